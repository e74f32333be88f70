"""A PAA contract for the year from 1 December 2021: premium 730, commission 146, nil rates.

By days December earns 31/365: 62.00 less 12.40. By months it earns a twelfth: 584/12 = 48.67.
"""

import json
from decimal import Decimal

import openpyxl
import pytest

import ifrs17
from projections.posting.postings import Poster
from tests.cli.books import cells, example_1, paa
from tests.support import books as b

START = "2021-12-01"
YEARLY = b.event("policy_adopted", b.START, policy={"period": "year"})
BOOK = [
    *b.setting("paa"),
    YEARLY,
    b.contract(
        b.premiums(730, start=START), b.acquisition(146, start=START), start=START, end="2022-11-30"
    ),
    b.received(730, START),
    b.commission(146, START),
]
BOTH = {"paa_earning": "months", "paa_acquisition": "expense"}


@pytest.fixture
def ledger():
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(BOOK)
        yield ledger


def column(frame, measure, name="difference"):
    return [str(amount) for amount in frame[frame.measure == measure][name]]


def test_one_key(ledger):
    frame = ledger.compare(set={"paa_acquisition": "expense"}, through=2022)
    assert column(frame, "profit", "base") == ["49.60", "534.40"]
    assert column(frame, "profit", "value") == ["-84.00", "668.00"]
    assert column(frame, "equity") == ["-133.60", "0.00"]
    assert list(frame.due_to_paa_acquisition) == list(frame.difference)
    assert set(frame["flags"]) == {""}


def test_two_keys_share_their_interaction_whatever_their_order(ledger):
    """Earning by months costs 0.93 with deferral and 1.17 without: 1.05 on average."""
    frame = ledger.compare(set=BOTH)
    assert column(frame, "profit") == ["-134.77"]
    assert column(frame, "profit", "due_to_paa_earning") == ["-1.05"]
    assert column(frame, "profit", "due_to_paa_acquisition") == ["-133.72"]
    turned = ledger.compare(set=dict(reversed(BOTH.items())))
    assert list(turned.due_to_paa_earning) == list(frame.due_to_paa_earning)


def test_keys_in_a_stated_order(ledger):
    frame = ledger.compare(set=BOTH, sequential=True)
    assert column(frame, "profit", "due_to_paa_earning") == ["-0.93"]
    assert column(frame, "profit", "due_to_paa_acquisition") == ["-133.84"]
    idle = {"finance": "oci", "loss_rates": "locked_in", "loss_allocation": "full"}
    many = ledger.compare(set=BOTH | idle)
    assert column(many, "profit", "due_to_paa_earning") == ["-0.93"]
    assert "in this order: paa_earning, paa_acquisition, finance" in " ".join(many.attrs["notes"])


def test_keys_that_repeat_the_official_policy_are_no_parts(ledger):
    frame = ledger.compare(policy={"period": "year", "finance": "profit_or_loss", **BOTH})
    assert [c for c in frame if c.startswith("due_to")] == [f"due_to_{key}" for key in BOTH]


def test_a_rate_change_moves_between_profit_and_oci_and_leaves_equity_alone():
    """Two claims of 200 are worth 371.88 at 5% and 347.11 at 10%."""
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append([*example_1(), YEARLY, b.curve(0.1, b.Y1, "flat")])
        frame = ledger.compare(set={"finance": "oci", "discount_coverage_units": True})
    finance = dict(zip(frame.measure, map(float, frame.due_to_finance), strict=True))
    assert finance == pytest.approx(
        {"profit": -24.77, "oci": 24.77, "equity": 0, "csm": 0}, abs=0.011
    )
    assert finance["equity"] == 0
    # Discounted units release 247.12 x 100/285.94 = 86.42, not 82.37.
    assert float(column(frame, "csm")[0]) == pytest.approx(-4.05, abs=0.011)


def test_a_replay_keeps_each_close_s_cut_off(ledger):
    ledger.close(b.Y1)
    ledger.append([b.incurred(50, "2021-12-15")])
    frame = ledger.compare(set={"paa_acquisition": "expense"})
    assert column(frame, "profit") == ["-133.60", "133.60"]
    assert column(frame, "profit", "base") == ["49.60", "484.40"]
    assert column(ledger.compare(restated=True), "profit") == ["-50.00", "50.00"]
    both = ledger.compare(restated=True, set={"paa_acquisition": "expense"})
    assert column(both, "profit", "due_to_restated") == ["-50.00", "50.00"]
    assert column(both, "profit", "due_to_paa_acquisition") == ["-133.60", "133.60"]


def test_a_policy_adopted_after_a_close_still_differs_in_the_closed_period(ledger):
    ledger.close(b.Y1)
    ledger.append([b.event("policy_adopted", b.Y2, policy={"paa_acquisition": "expense"})])
    frame = ledger.compare(set={"paa_acquisition": "expense"})
    assert column(frame, "profit") == ["-133.60", "0.00"]
    assert column(frame, "equity") == ["-133.60", "0.00"]


def test_an_engine_s_difference_is_not_put_down_to_the_policy(ledger, monkeypatch):
    post = Poster.post

    def one_more(poster, *arguments):
        entries = post(poster, *arguments)
        poster.balances["lrc_paa"] -= 100
        next(entry for entry in entries if entry.step == "premium_earned").units -= 100
        return entries

    with monkeypatch.context() as older:
        older.setattr(Poster, "post", one_more)
        ledger.close(b.Y1)
    frame = ledger.compare(set={"paa_acquisition": "expense"}, through=2021)
    assert column(frame, "profit", "due_to_engine_correction") == ["-1.00"]
    assert column(frame, "profit", "due_to_paa_acquisition") == ["-133.60"]


def test_another_calendar_is_restated_and_shown_on_shared_periods(ledger):
    ledger.close(b.Y1)
    ledger.append([b.incurred(50, "2021-12-15")])
    frame = ledger.compare(set={"period": "month"}, through="2022-02-01")
    assert list(frame.period_end.dt.strftime("%F").unique()) == [b.Y1, b.Y2]
    assert (
        column(frame, "profit", "base") == column(frame, "profit", "value") == ["-0.40", "534.40"]
    )
    with pytest.raises(ifrs17.Refused, match="never end on the same day"):
        ledger.compare(set={"year_end": "06-30"})
    assert "due_to_calendar" in ledger.compare(set={"year_end": "06-30", "period": "quarter"})


def test_two_points_name_the_events_between(run, load):
    load(BOOK)
    load([b.incurred(50, "2021-12-15"), *paa("new", 100)])  # 7, and 8 to 11
    load([b.event("event_reversed", b.Y1, seq=7, reason="twice")])
    two = "compare", "--known-at", "6", "--known-at", "11"
    rows = [row for row in run(*two, "--format", "csv").rows if row["measure"] == "profit"]
    found = [(row["group"], row["base"], row["difference"], row["events"]) for row in rows]
    assert found == [("G", "49.60", "-50.00", "7"), ("new", "0.00", "100.00", "8 to 11")]
    page = run(*two, "--group", "new").out
    assert "Events between the two points: 4" in page
    assert "claim_incurred" not in page
    with_now = run("compare", "--known-at", "11").out
    assert cells(with_now, "G") == ["50.00", "-", "50.00", "-"]
    assert "Reason: twice" in with_now
    from_nothing = run("compare", "--known-at", "0", "--known-at", "6").out
    assert cells(from_nothing, "Total")[0] == "49.60"


def test_policy_files_are_named_alternatives_in_every_format(run, load, tmp_path):
    load(BOOK)
    (tmp_path / "prudent.toml").write_text('[portfolio.P]\npaa_acquisition = "expense"\n')
    (tmp_path / "monthly.toml").write_text('paa_earning = "months"\n')
    before = (tmp_path / "ledger.db").read_bytes()
    command = "compare", "--policy", "prudent.toml", "--policy", "monthly.toml"
    expected = [("prudent", Decimal("-133.60")), ("monthly", Decimal("-0.93"))]

    def profits(rows):
        own = (row for row in rows if row["measure"] == "profit")
        return [(row["alternative"], Decimal(str(row["difference"]))) for row in own]

    assert profits(run(*command, "--format", "csv").rows) == expected
    assert profits(json.loads(run(*command, "--format", "json").out)) == expected
    assert run(*command, "--output", "out.xlsx").status == 0
    header, *rows = openpyxl.load_workbook("out.xlsx")["compare"].values
    assert profits(dict(zip(header, row, strict=True)) for row in rows) == expected
    assert run(*command, "--output", "out.txt").status == 0
    page = (tmp_path / "out.txt").read_text()
    assert cells(page[page.index("Alternative: monthly") :], "Difference") == ["(0.93)"]
    assert (tmp_path / "ledger.db").read_bytes() == before


def test_each_currency_has_its_own_totals(run, load):
    load([*BOOK, *paa("yen", 1200, currency="JPY")])
    page = run("compare", "--set", "paa_acquisition=expense").out
    assert cells(page[page.index("In JPY") :], "Base") == ["1,200"]
    assert cells(page[page.index("In EUR") :], "Base") == ["49.60"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "nothing to compare"),
        (["--set", "finance"], "is not KEY=VALUE"),
        (["--set", "finanse=oci"], "Use finance"),
        (["--set", "portfolio.Q.finance=oci"], "names no portfolio"),
        (["--policy", "absent.toml"], "cannot be read"),
        (["--known-at", "6", "--known-at", "0"], "out of order"),
        (["--known-at", "0"] * 3, "more than twice"),
        (["--known-at", "99"], "beyond the journal"),
        (["--restated", "--group", "H"], "no group 'H'"),
    ],
)
def test_what_cannot_be_compared_is_refused(run, load, arguments, said):
    load(BOOK)
    result = run("compare", *arguments)
    assert (result.status, result.out) == (2, "")
    assert said in result.err
