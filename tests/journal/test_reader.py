import datetime as dt
import gzip
import json
from decimal import Decimal

import pytest

from ledger.problems import Refused
from ledger.validation.reader import read_events
from tests.support.journal import claim, contract, curve, file_of, places, premium, series

LINE = '{"type":"premium_received","date":"2021-01-01","contract":"Zoë","amount":%s}'
GOOD = LINE % 1


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "in.jsonl"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_events(path)

    return read


@pytest.fixture
def faults(read):
    def faults(content):
        with pytest.raises(Refused) as refusal:
            read(content)
        for problem in refusal.value.problems:
            assert problem.source.endswith("in.jsonl")
            assert problem.remedy
            assert str(problem).isprintable()
            assert "Decimal(" not in str(problem)
        return refusal.value.problems

    return faults


@pytest.mark.parametrize(
    ("written", "stored"),
    [
        ("123456789012345.678901234567", "123456789012345.678901234567"),
        ("0.1000000000000000055", "0.1000000000000000055"),
        ('"200.00"', "200"),
        ("2e2", "200"),
        ("-0.0", "0"),
    ],
)
def test_amounts_keep_every_digit(read, written, stored):
    assert read(LINE % written)[0].body["amount"] == stored


@pytest.mark.parametrize(
    "amount",
    ['"-0.0.669"', '"12,34,5"', "NaN", '"NaN"', "-Infinity", "1e400", "true", "null", "[1.5]"],
)
def test_a_bad_amount_is_refused_with_line_and_field(faults, amount):
    assert places(faults(f"{GOOD}\n{LINE % amount}")) == [(2, "amount")]


@pytest.mark.parametrize("amount", ["-0.0.669", "12,34,5", "1,080"])
def test_bad_syntax_is_refused_with_line_and_column(faults, amount):
    [problem] = faults(f"{GOOD}\n{LINE % amount}")
    assert problem.row == 2
    assert "at column" in problem.message
    assert amount in problem.remedy


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_line_ends_and_blank_lines(read, encoding, newline):
    drafts = read(newline.join([GOOD, "", " \t", LINE % 2, ""]).encode(encoding))
    assert [(d.row, d.body["contract"], d.body["amount"]) for d in drafts] == [
        (1, "Zoë", "1"),
        (4, "Zoë", "2"),
    ]


def test_joined_files_and_line_separators_within_text(read):
    tagged = json.dumps(premium(meta={"note": "a\u2028b\x85c"}), ensure_ascii=False)
    drafts = read(f"\ufeff{GOOD}\n\ufeff{tagged}\n\x1a")
    assert drafts[1].body["meta"] == {"note": "a\u2028b\x85c"}


def test_an_empty_file_has_no_events(read):
    assert read("") == read("\n\n") == []


def test_every_fault_is_reported_at_once(faults):
    lines = [
        json.dumps(contract(coverage_end="2020-12-31")).encode(),
        GOOD.encode("cp1252"),
        GOOD.encode(),
        json.dumps(premium("x", date="2021-02-30")).encode(),
        json.dumps(contract(estimates=[series("claim", 1), series("claim", "x")])).encode(),
        GOOD[:-9].encode(),
    ]
    assert places(faults(b"\n".join(lines))) == [
        (1, "coverage_end"),
        (2, None),
        (4, "date"),
        (4, "amount"),
        (5, "estimates[1].amounts[0]"),
        (6, None),
    ]


@pytest.mark.parametrize(
    ("given", "field", "remedy"),
    [
        (premium(type="premium_recieved"), "type", "Use premium_received"),
        (premium(type=["x"]), "type", "claim_paid"),
        (premium(type=None) | {"type": None}, "type", "claim_paid"),
        (premium(type="period_closed"), "type", "Remove"),
        (premium(None, Amount=5), "Amount", "Use amount"),
        (premium(zzz=5), "zzz", "meta"),
        (premium(**{"\x1b[2J": 5}), "\\x1b[2J", "meta"),
        (contract(estimates=[{"type": "claim", "amonts": []}]), "estimates[0].amonts", "amounts"),
        (claim(payments={"amounts": [], "strat": 1}), "payments.strat", "Use start"),
        (contract(estimates=[series("claims", 1)]), "estimates[0].type", "'claim'"),
        (contract(estimates={}), "estimates", "square brackets"),
        (curve(rate=5), "rates.1", '"5%"'),
        (premium(contract="a\0b"), "contract", "Remove it"),
        (premium(contract="\ud800"), "contract", "Remove it"),
        (premium(contract=1.5), "contract", "double quotes"),
        (premium(meta={"a": ["\0"]}), "meta.a[0]", "Remove it"),
        (premium(meta={"\0": 1}), "meta", "Remove it"),
        (premium(meta={"\ud800": 1}), "meta", "Remove it"),
        (premium(meta={"a": float("nan")}), "meta.a", "double quotes"),
        (premium(meta="note"), "meta", '{"key": value}'),
    ],
)
def test_a_fault_names_its_field_and_remedy(faults, given, field, remedy):
    [problem] = faults(json.dumps(given))
    assert problem.field == field
    assert remedy in problem.remedy


@pytest.mark.parametrize(
    ("line", "field"),
    [(LINE % '1,"amount":2', "amount"), (LINE % '1,"meta":{"a":1,"a":1}', "a")],
)
def test_a_repeated_key_is_refused(faults, line, field):
    assert places(faults(line)) == [(1, field)]


@pytest.mark.parametrize(
    "value",
    [
        "[" * 100_000 + "]" * 100_000,
        "[" * 900 + "]" * 900,
        '{"a":' * 300 + "1" + "}" * 300,
        "9" * 5000,
        "1e99999999999999999999999",
        "1e-999999999",
        '"\0"',
    ],
    ids=["abyss", "deep", "deep-object", "digits", "exponent", "tiny", "raw-nul"],
)
@pytest.mark.parametrize("where", ["%s", '1,"meta":{"a":%s}', '1,"\\ud800":%s'])
def test_extreme_values_are_refused_in_few_words(faults, value, where):
    [problem] = faults(f"{GOOD}\n{LINE % (where % value)}")
    assert problem.row == 2
    assert len(problem.message + problem.remedy) < 300


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (json.dumps([premium()] * 9, indent=1), "JSON array"),
        (json.dumps(premium(), indent=1), "several lines"),
        ("type,date\n" * 9, "not JSON Lines"),
        (gzip.compress(GOOD.encode()), "gzip"),
        (b"PK\x03\x04{", "workbook"),
        (GOOD.encode("utf-16")[:-1], "UTF-16"),
        (f"{GOOD}\n[1]", "not an object"),
        (GOOD + GOOD, "extra data"),
    ],
    ids=range(8),
)
def test_another_format_is_one_fault(faults, content, words):
    [problem] = faults(content)
    assert words in problem.message


@pytest.mark.parametrize("name", ["absent.jsonl", ".", "a\0b"])
def test_a_path_that_cannot_be_read(tmp_path, name):
    with pytest.raises(Refused, match="cannot be read"):
        read_events(tmp_path / name)


def test_spelling_does_not_change_identity(read):
    [written] = read(
        '{"rates": {"10.0": "3%", "2": 0.010}, "curve": " c", "date": "2021-01-01", "id": null,'
        ' "type": "curve_published", "meta": {"b": 1.50, "a": "2021-01-01"}}'
    )
    day = dt.date(2021, 1, 1)
    rates = {2: 0.01, 10: Decimal("0.03")}
    [given] = file_of(curve("c", date=day, meta={"a": day, "b": 1.5}) | {"rates": rates})
    assert written.id == given.id
    assert written.text == (
        '{"curve":"c","date":"2021-01-01","meta":{"a":"2021-01-01","b":"1.5"},'
        '"rates":{"10":"0.03","2":"0.01"},"type":"curve_published"}'
    )


def test_a_default_is_the_same_as_nothing():
    assert file_of(claim(investment_component="0.00"))[0].id == file_of(claim())[0].id
