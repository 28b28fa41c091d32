from string import Formatter

from babel.messages.pofile import read_po

from pitsentry.i18n import CATALOGUE, Msg, speaking
from tools.catalogue import source_strings


def fields(template):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name is not None}


def test_every_string_has_its_chinese_with_the_same_fields():
    with CATALOGUE.open("rb") as file:
        chinese = {entry.id: entry.string for entry in read_po(file) if entry.id and entry.string}
    assert source_strings() - chinese.keys() == set(), "run make translations, and translate these"
    assert [english for english, text in chinese.items() if fields(english) != fields(text)] == ["{en}"]


def test_a_stored_message_can_be_read_in_either_language():
    stored = Msg("Readings have resumed: {points}", points=["{P}", Msg.bilingual("北", "north")]).to_json()
    shown = []
    for language in ("zh", "en"):
        with speaking(language):
            shown.append(str(Msg.from_json(stored)))
    assert shown == ["数据已恢复：{P}、北", "Readings have resumed: {P}, north"]
