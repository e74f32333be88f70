"""Values that would give absurd books are refused when new, and left alone once stored."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import ifrs17
from ifrs17.api import journal as journal_api
from ledger.validation.implausible import OBJECTIONS
from projections.basis import postable
from tests.cli.books import write
from tests.cli.conftest import _in_an_empty_folder, run  # noqa: F401
from tests.importers.conftest import POLICIES, office  # noqa: F401
from tests.support.journal import DAY, claim, contract, curve, event, portfolio, premium, series
from tests.support.journal import reversal as undo

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::ifrs17.LedgerWarning")


@pytest.fixture
def ledger(db):
    with ifrs17.Ledger(db) as opened:
        yield opened


@pytest.fixture
def books():
    with ifrs17.Ledger(":memory:") as opened:
        yield opened


def exchange(rate, **more):
    return event("exchange_rate_published", currency="USD", to="EUR", rate=rate, **more)


def long_book(rate, years=50, **more):
    """A claim of 600 is expected in so many years, and a premium of 900 is paid at once."""
    end = f"{2021 + years}-01-01"
    estimates = [series("premium", 900, DAY), series("claim", 600, end)]
    cover = contract(estimates=estimates, coverage_end=end, group="G")
    return [curve(rate=rate, id="curve"), portfolio(**more), cover, premium(900)]


def faults(call, *arguments, **options):
    with pytest.raises(ifrs17.Refused) as refusal:
        call(*arguments, **options)
    return refusal.value.problems


def as_an_earlier_release(patch):
    patch.setattr(postable, "MOST_DIGITS", 100)
    for kind in list(OBJECTIONS):
        patch.delitem(OBJECTIONS, kind)


@pytest.mark.parametrize("rate", [-0.75, "-0.75", " -7.5e-1", Decimal("-0.750")])
def test_a_bare_rate_below_the_floor_is_refused_with_both_readings(books, rate):
    [problem] = faults(books.append, [portfolio(), curve(rate=rate)])
    assert str(problem) == (
        '<events>, line 2, field rates.1: -0.75 may be a percent. Write "-0.75%" if it is, '
        'or "-75%".'
    )


@pytest.mark.parametrize(
    ("rate", "stored"), [("-75%", "-0.75"), ("-0.75%", "-0.0075"), (-0.2, "-0.2"), (1, "1")]
)
def test_a_percent_or_a_rate_within_the_bounds_is_stored(books, rate, stored):
    books.append([curve(rate=rate)])
    assert books._store().records()[0].body["rates"] == {"1": stored}


@pytest.mark.parametrize("event", [curve(rate=-0.2001), exchange(1e-40), exchange("1000000001")])
@pytest.mark.parametrize("room", [0, 2**20])
def test_it_is_refused_from_a_file_whether_held_in_memory_or_not(run, monkeypatch, event, room):  # noqa: F811
    monkeypatch.setattr(journal_api, "LARGE_APPEND", room)
    result = run("append", write(Path("in.jsonl"), [portfolio(), event]))
    assert result.status == 2
    assert result.err.startswith("error: in.jsonl, line 2, field rate")
    assert run("status").status == 2  # there is still no journal


def test_stored_values_are_skipped_when_sent_again_and_restored(ledger, monkeypatch, tmp_path):
    old = [curve(rate=-0.75), exchange("1e-40", id="fx")]
    with monkeypatch.context() as patch:
        as_an_earlier_release(patch)
        head = ledger.append(old).head_hash
    ledger.dump(tmp_path / "dump")
    with ifrs17.Ledger(tmp_path / "copy.db") as copy:
        copy.restore(tmp_path / "dump")
        assert copy.append(old).head_hash == head
    again = ledger.append([*old, portfolio()], overlap="skip")
    assert (again.added, again.skipped) == (1, 2)
    assert faults(ledger.append, [*old, portfolio("Q")], overlap="keep")[0].field == "rates.1"


@pytest.mark.parametrize(
    ("table", "options", "stored"),
    [
        ("term,spot\n1,-0.75\n", {"unit": "fraction"}, None),
        ("term,spot\n1,-0.75\n", {}, None),
        ("term,spot\n1,-0.75\n", {"unit": "percent"}, "-0.0075"),
        ("term,spot\n1,-75%\n", {}, "-0.75"),
        ("term,spot (%)\n1,-75\n", {}, "-0.75"),
        ("term,forward\n1,-7500\n", {"unit": "bp"}, "-0.75"),
    ],
)
def test_an_imported_curve_is_held_to_the_same_floor(office, table, options, stored):  # noqa: F811
    if stored is None:
        assert "may be a percent" in str(office.refusal("curve", table, date=DAY, **options))
    else:
        office.load("curve", table, date=DAY, **options)
        assert office.events("curve_published", "rates") == [({"1": stored},)]


def test_the_other_ways_to_a_rate_are_held_to_it_too(office):  # noqa: F811
    assert "may be a percent" in str(office.refusal("policies", POLICIES, rate=-0.75))
    rates = "Date,USD\n2021-01-01,1e-40\n"
    assert "no exchange rate" in str(office.refusal("fx", rates, base="EUR"))
    bare = office.file("term,spot\n1,-0.75\n")
    built = {"spread": 0, "illiquidity": "50%", "name": "built", "date": DAY, "append": True}
    [problem] = faults(office.ledger.curve_bottom_up, bare, unit="fraction", **built)
    assert "may be a percent" in problem.message
    office.start("policies", POLICIES, rate="-75%")
    office.ledger.curve_bottom_up("-30%", **built)
    flat, own = (rates for (rates,) in office.events("curve_published", "rates"))
    assert (set(flat.values()), set(own.values())) == ({"-0.75"}, {"-0.3"})


HUGE = "900000000000000"


@pytest.mark.parametrize("is_foreign", [True, False])
@pytest.mark.parametrize("field", ["premium", "claim", "estimates"])
def test_an_amount_too_large_once_converted_is_refused_at_the_door(books, field, is_foreign):
    """9e14 dollars at 1,000 euros each are 9e17 euros, as a flow or as a whole portfolio."""
    dollars = {"currency": "USD"} if is_foreign else {}
    setting = event("entity_defined", entity="E", functional_currency="EUR")
    own = portfolio(entity="E", currency="EUR" if is_foreign else "USD")
    books.append([curve(), setting, own, exchange(1000), contract()])
    large = {
        "premium": premium(HUGE, **dollars),
        "claim": claim(amount=HUGE, **dollars),
        "estimates": contract("C2", estimates=[series("claim", HUGE) | dollars]),
    }[field]
    [problem] = faults(books.append, [premium(), large])
    assert (problem.row, problem.field) == (2, field if field == "estimates" else "amount")
    assert problem.message == "comes to EUR 9.0 x 10^17, but only amounts below 10^16 can be posted"


@pytest.mark.parametrize(
    ("events", "size"),
    [
        (long_book("-75%"), "EUR 7.6 x 10^32"),  # 600 x 4^50
        (long_book("-99.9999%", 250), "no finite amount"),  # 600 x 10^1500
    ],
)
def test_a_close_or_report_that_meets_one_is_refused_until_it_is_reversed(ledger, events, size):
    head = ledger.append(events).head_hash
    for problems in (faults(ledger.close, "2021-03-31"), faults(ledger.report, "balances")):
        assert "the period to 2021-03-31, a figure of group 'G'" in problems[0].message
        assert f"comes to {size}," in problems[0].message
    assert ledger.status().head_hash == head
    ledger.append([undo("curve"), curve(rate=0)])
    ledger.close("2021-03-31")
    assert ledger.report("balances").lrc_pv.sum() == 600


def test_a_stored_exchange_rate_that_is_absurd_stops_a_close_and_a_presentation(books, monkeypatch):
    with monkeypatch.context() as patch:
        as_an_earlier_release(patch)
        books.append([*long_book(0), exchange("1e-40")])
    assert "comes to USD 9.0 x 10^42" in faults(books.report, "pnl", currency="USD")[0].message
    books.append([event("entity_defined", entity="E", functional_currency="USD")])
    with monkeypatch.context() as patch:
        as_an_earlier_release(patch)
        books.append([portfolio("Q", entity="E"), contract("C2", portfolio="Q")])
    assert "comes to USD" in faults(books.close, "2021-03-31")[0].message


def test_an_absurd_figure_that_was_closed_comes_out_as_a_late_event(books, monkeypatch):
    with monkeypatch.context() as patch, np.errstate(all="ignore"):
        as_an_earlier_release(patch)
        patch.setattr("ifrs17.storage.engine.version", lambda: "0.1.0+earlier")
        books.append(long_book(-0.75, 24))  # 600 x 4^24 = 1.7e17
        books.close("2021-03-31")
    assert books.report("balances", through="2021-03-31").lrc_pv.sum() > 10**17
    assert "can be posted" in faults(books.export, "netsuite", "2021-03-31")[0].message
    books.append([undo("curve"), curve(rate=0)])
    books.close("2021-06-30")
    postings = books.report("postings", through="2021-06-30")
    assert set(postings.cause.fillna("")) == {"", "late_events"}
    assert books.report("balances", through="2021-06-30").lrc_pv.iloc[-1] == 600
    assert books.verify().ok
