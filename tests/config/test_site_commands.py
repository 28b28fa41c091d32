import json

import openpyxl
import pytest

from pitsentry.config.load import load_site
from pitsentry.rules.standards.packs import builtin, builtin_ids
from pitsentry.rules.standards.schema import Pack
from tests.support.cli import pitsentry, pitsentry_json
from tests.support.site_files import head, point


def written(folder, text):
    (folder / "site.toml").write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize("language", ["zh", "en"])
def test_a_new_site_passes_check_and_its_table_can_be_filled_in(tmp_path, language):
    folder = tmp_path / "新 基坑"
    assert pitsentry("init", folder, "--lang", language).code == 0
    assert pitsentry("check", folder).code == 0
    book = openpyxl.load_workbook(folder / "points.xlsx")
    for column, value in enumerate(["1-1", "A", book["lists"]["C9"].value, book["lists"]["D3"].value], 1):
        book.active.cell(2, column, value)
    book.save(folder / "points.xlsx")
    site = load_site(folder)
    assert (site.name, site.language, site.points["1-1"].kind) == ("新 基坑", language, "flexible")


@pytest.mark.parametrize("language", ["zh", "en"])
def test_the_commented_examples_of_a_new_site_work(tmp_path, language):
    pitsentry("init", tmp_path, "--lang", language)
    lines = (tmp_path / "site.toml").read_text(encoding="utf-8").splitlines()
    opened = [line[2:] if line.startswith("# [[") or line.split()[2:3] == ["="] else line for line in lines]
    site = load_site(written(tmp_path, "\n".join(opened)))
    assert (site.points["ZQS-1"].limits[0].alarm, len(site.sources), len(site.contacts)) == (18, 1, 1)


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "points.csv").write_text("mine")
    assert pitsentry("init", tmp_path).code == 0
    written(tmp_path, "mine")
    assert pitsentry("init", tmp_path).code == 1
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"points.csv": "mine", "site.toml": "mine"}


def test_notes_do_not_fail_the_check(tmp_path):
    (tmp_path / "points.xls").write_text("")
    result = pitsentry_json("check", written(tmp_path, head() + point()))
    assert (result["ok"], result["errors"]) == (True, [])
    assert {note["topic"] for note in result["notes"]} == {"notification", "file", "required", "count"}


def test_errors_fail_the_check_in_words_and_in_json(tmp_path):
    written(tmp_path, head(grade=0))
    assert pitsentry("check", tmp_path) == (1, "", "site.toml:6 sections[A].grade: This must be at least 1.\n")
    finished = pitsentry("check", tmp_path, "--json")
    (error,) = json.loads(finished.out)["errors"]
    assert (finished.code, error["file"], error["line"], error["key"]) == (1, "site.toml", 6, "sections[A].grade")


def test_limits_as_json_and_as_a_table(tmp_path):
    written(tmp_path, head('"beijing", "gb50497-2019"') + point() + point("base_heave", name="[red]Q"))
    keys = ("point", "criterion", "alarm", "control", "days", "source")
    assert [tuple(map(row.get, keys)) for row in pitsentry_json("limits", tmp_path, "--point", "p")] == [
        ("P", "cumulative", 16, 20, None, "Beijing table 11.6.2, grade 1"),
        ("P", "rate", 1.6, 2, 2, "Beijing table 11.6.2, grade 1"),
    ]
    table = pitsentry("limits", tmp_path).out
    assert "[red]Q" in table
    assert "confirm against the printed standard" in table
    assert pitsentry("limits", tmp_path, "--point", "R").code == 1


@pytest.mark.parametrize("name", builtin_ids())
def test_each_standard_prints_and_its_json_is_the_whole_pack(name):
    assert builtin(name).title.en in pitsentry("standards", name).out
    assert Pack.model_validate(pitsentry_json("standards", name)).model_dump() == builtin(name).model_dump()


def test_the_list_of_standards_can_include_a_sites_own(tmp_path):
    (written(tmp_path, head()) / "standards").mkdir()
    (tmp_path / "standards" / "own.toml").write_text('name = { zh = "Own" }\ntitle = { zh = "Own rules" }')
    assert len(pitsentry_json("standards")) == 6
    assert pitsentry_json("standards", "--site", tmp_path)[-1] == {
        "id": "own",
        "title": "Own rules",
        "status": "current",
    }
    assert 'Did you mean "gb50497-2019"' in pitsentry("standards", "gb50497").err
