from pathlib import Path

import pytest

from ifrs17 import Refused
from ledger.validation.reader import read_events

NEW = {"currency": "EUR", "rate": 0}
FOREIGN = [
    (encoding, name)
    for encoding, names in {
        "cp1250": "Majątkowe Łódź,Życie,Mały,Pojištění,Léčebné,Felelősség,Osobná zodpovednosť",
        "cp949": "자동차보험,화재",
        "gbk": "车险,财产保险,险",
        "big5": "車險",
        "shift_jis": "自動車,カスコ",
        "windows-1251": "Каско",
        "cp1253": "Ζωή",
        "cp1254": "Sağl\u0131k",
        "cp850": "Décès",
        "mac-roman": "Gebäude",
    }.items()
    for name in names.split(",")
]
WESTERN = "Décès,Größe,Daños,Habitação,Søforsikring,Responsabilità,Main-d'œuvre,Intérêts à 5 €"


def policies(name):
    return f"Policy,Portfolio,Start,End,Premium\r\nA,{name},2024-01-01,2024-12-31,1\r\n"


def portfolios(office):
    return [name for (name,) in office.events("portfolio_defined", "portfolio")]


@pytest.mark.parametrize(("encoding", "name"), FOREIGN)
def test_another_code_page_is_refused_until_it_is_named(office, encoding, name):
    data = policies(name).encode(encoding)
    [problem] = office.refusal("policies", data, **NEW).problems
    assert (problem.row, "--encoding" in problem.remedy) == (2, True)
    office.load("policies", data, encoding=encoding, **NEW)
    assert portfolios(office) == [name]


@pytest.mark.parametrize("name", WESTERN.split(","))
def test_windows_1252_is_read_with_a_note(office, name):
    result = office.load("policies", policies(name).encode("cp1252"), **NEW)
    assert portfolios(office) == [name]
    assert "is read as Windows-1252, in which line 2 has" in result.notes[0]


def test_a_map_gives_the_encoding_and_a_byte_order_mark_stands_over_it(office):
    Path("map.toml").write_text('encoding = "cp1250"')
    office.load("policies", policies("Łódź").encode("cp1250"), map="map.toml", **NEW)
    again = office.load("policies", policies("Łódź").encode("utf-8-sig"), map="map.toml", **NEW)
    assert (portfolios(office), again.appended.added) == (["Łódź"], 0)


@pytest.mark.parametrize(
    ("saved", "given", "words"),
    [
        ("utf-8", "cp1250", "is UTF-8 text"),
        ("utf-8", "gbk", "is UTF-8 text"),
        ("cp1250", "utf-8", "line 2: is not valid utf-8"),
        ("cp1250", "utf-16", "not valid utf-16"),
        *(("cp1250", name, "is not an encoding") for name in ("polish", "rot13", "idna", "hex")),
    ],
)
def test_a_wrong_encoding_is_refused(office, saved, given, words):
    data = policies("Łódź").encode(saved)
    assert words in str(office.refusal("policies", data, encoding=given, **NEW))


def test_events_and_maps_in_another_code_page_are_refused(office):
    line = '\n{"type":"entity_defined","date":"2024-01-01","entity":"Łódź"}'
    with pytest.raises(Refused, match="line 2: is not UTF-8"):
        read_events(office.file(line.encode("cp1250")))
    path = office.file('portfolio = "Łódź"'.encode("cp1250"), "map.toml")
    assert "line 1: is not UTF-8" in str(office.refusal("policies", policies("x"), map=path))


def test_the_note_shows_a_garbled_word_that_follows_a_sound_one(office):
    data = policies("Lakás") + "B,Tűz,2024-01-01,2024-12-31,1\r\nC,Ház,2024-01-01,2024-12-31,1\r\n"
    notes = office.load("policies", data.encode("cp1250"), **NEW).notes
    assert "line 2 has 'Lakás', line 3 has 'Tûz'. If that is wrong" in notes[0]


@pytest.mark.parametrize("streamed_from", [0, 2**20])
def test_events_and_maps_are_not_read_as_windows_1252_in_silence(
    office, recwarn, monkeypatch, streamed_from
):
    monkeypatch.setattr("ledger.validation.reader.STREAMED_FROM", streamed_from)
    line = '\n{"type":"entity_defined","date":"2024-01-01","entity":"Plzeň",'
    line += '"functional_currency":"CZK"}'
    read_events(office.file(line.encode()))
    read_events(office.file(line.encode("cp1250")))
    path = office.file('portfolio = "Plzeň"'.encode("cp1250"), "map.toml")
    office.load("policies", policies("x").replace("Portfolio", "Note"), map=path, **NEW)
    events, mapped = (str(each.message) for each in recwarn)
    assert "Windows-1252, in which line 2 has 'Plzeò'" in events
    assert "map.toml is not UTF-8, and is read as Windows-1252, in which line 1" in mapped
