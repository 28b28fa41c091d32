import csv

import pytest

from tests.support.cli import pitsentry, pitsentry_json
from tests.support.sites import point

SIGNED = ("--by", "监理", "--reason", "复测")


@pytest.fixture
def site(make_pit):
    pit = make_pit(point("P"), point("=Q"), point("CX", 'item = "deep_horizontal"\ninitial = 0.0'), point("idle"))
    pit.feed(
        ("P", "2026-03-01 08:00", 1.0), ("P", "2026-03-17 08:00", 17.0), ("=Q", "2026-03-01", -1.0),
        ("CX", "2026-03-01", {0.5: 1.0, 1.0: -2.0}), ("[red]X", "2026-03-01", 1.0), automatic=False,
    )  # fmt: skip
    return pit.folder


def test_status_json_follows_the_contract(site):
    rows = {row["point"]: row for row in pitsentry_json("status", site)}
    keys = ("time", "value", "cumulative", "rate", "level")
    assert [rows["P"][key] for key in keys] == ["2026-03-17T08:00:00+08:00", 17, 17, 1, "alarm"]
    assert [rows["idle"][key] for key in keys] == [None] * 5
    assert (rows["CX"]["cumulative"], rows["CX"]["depth"]) == (-2, 1)


def test_tables_speak_chinese_and_never_show_silence_as_normal(site):
    assert "报警" in pitsentry("status", site, "--lang", "zh").out
    assert "正常" not in pitsentry("--lang=zh", "status", site).out
    assert "北京 表11.6.2" in pitsentry("--lang", "zh", "alarms", site).out
    assert "[red]X" in pitsentry("set-aside", site).out


def test_export_has_a_row_for_each_depth_and_no_formula(site, tmp_path):
    assert pitsentry("export", site, tmp_path / "out.csv").code == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    assert rows[0] == ["time", "point", "depth", "value", "cumulative", "rate"]
    assert [row[1:] for row in rows[2:]] == [
        ["P", "", "17.0", "17.0", "1.0"],
        ["'=Q", "", "-1.0", "-1.0", ""],
        ["CX", "0.5", "1.0", "1.0", ""],
        ["CX", "1.0", "-2.0", "-2.0", ""],
    ]
    assert "Cannot write" in pitsentry("export", site, tmp_path / "absent" / "out.csv").err


def test_an_alarm_is_answered_and_closed(site):
    states = []
    for action in (("ack", site, 1, "--by", "监理"), ("close", site, 1, *SIGNED)):
        assert pitsentry("alarm", *action).code == 0
        states.append(pitsentry_json("alarms", site)[0]["state"])
    assert states == ["acknowledged", "closed"] and pitsentry_json("alarms", site, "--open") == []
    assert [entry["action"] for entry in pitsentry_json("audit", site)] == ["acknowledge", "close"]


def test_corrections_reach_the_status(site):
    cumulatives = []
    for action, *options in (
        ("void", "--time", "2026-03-17 08:00"),
        ("restore", "--time", "2026-03-17T08:00"),
        ("rezero", "--time", "2026-03-10", "--zero", "15"),
        ("cancel-rezero", "--time", "2026-03-10"),
    ):
        assert pitsentry("correct", action, site, "P", *options, *SIGNED).code == 0
        cumulatives.append(pitsentry_json("status", site)[0]["cumulative"])
    assert cumulatives == [1, 17, 3, 17]
    assert 'no point "Z"' in pitsentry("correct", "retire", site, "Z", *SIGNED).err


def test_the_works_log_decides_what_is_due(site):
    assert len(pitsentry_json("due", site)) == 4
    assert pitsentry("works", "add", site, "A", "stage", "backfilled", "--by", "施工员").code == 0
    assert pitsentry_json("due", site) == [] and "Backfilled" in pitsentry("works", "list", site).out
    pitsentry("works", "strike", site, 1, *SIGNED)
    assert "11.5.2" in pitsentry("due", site).out


def test_a_loosening_is_tried_with_replay_and_put_in_force_with_apply(site):
    path = site / "site.toml"
    path.write_text(path.read_text("utf-8").replace("grade = 1", "grade = 2"), "utf-8")
    (row,) = pitsentry_json("replay", site)
    assert (row["stored"]["peak"], row["replayed"]["peak"]) == ("alarm", "normal")
    for command in ("check", "limits", "status"):
        assert "NOT in force" in pitsentry(command, site).err
    assert "alarm value 16 mm" in pitsentry("apply", site, *SIGNED).out
    assert pitsentry("status", site).err == ""
