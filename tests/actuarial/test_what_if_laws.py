"""A sensitivity and a forecast against the same things appended as events, over random histories.

IFRS17_SEEDS=500 runs the first 500 seeds, and IFRS17_SEEDS=500:1000 the next.
"""

import random
from collections import defaultdict

import pytest

import ifrs17
from ledger.records import Record
from ledger.validation.drafts import drafts_of
from projections.posting.replay import replay
from projections.reporting.reports import REPORTS
from tests.actuarial.plain import lived, shocked
from tests.actuarial.plain.cut import cut
from tests.actuarial.test_forecast import SEEDS
from tests.support.histories import adoption
from tests.support.histories.story import DIGITS

SIZES = {
    "claims": 0.4,
    "expenses": 0.8,
    "risk_adjustment": 0.8,
    "incurred_claims": 0.2,
    "rates": 0.02,
    "underlying_items": 0.3,
    "exchange_rates": 0.2,
}

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def records_of(events, after=0):
    drafts = drafts_of(enumerate(events, 1), "history")
    return [Record(after + seq, f"{after}/{d.id}", d.body) for seq, d in enumerate(drafts, 1)]


def figures_of(rows):
    return {
        (str(row["period_end"])[:10], row["group"], name): float(amount)
        for row in rows
        for name, amount in row.items()
        if name not in ("period_end", "portfolio", "group", "currency", "entity", "kind")
    }


def figures_appended(records, events, through):
    books = replay([*records, *records_of(events, len(records))], through=through)
    tables = (REPORTS[name](books) for name in ("pnl", "balances"))
    return figures_of(
        dict(zip((column.name for column in table.columns), row, strict=True))
        for table in tables
        for row in table.rows
    )


def differences(book, found, wanted):
    """Beyond the rounding of a few entries, and of cash in each currency of the book."""
    [home] = {entity["functional_currency"] for entity in book.of("entity_defined")}
    currencies = {home, *(portfolio["currency"] for portfolio in book.portfolios.values())}
    unit = max(10 ** -DIGITS[each] * book.exchange(each, home) for each in currencies)
    pairs = {key: (found.get(key, 0), wanted.get(key, 0)) for key in sorted({*found, *wanted})}
    return {key: pair for key, pair in pairs.items() if abs(pair[0] - pair[1]) > 5 * unit}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sensitivity_equals_the_same_shock_appended(seed):
    book, draw = cut(seed), random.Random(f"shocks {seed}")
    events = [adoption(book.policy), *book.events, *shocked.valuations(book)]
    sizes = {name: size * draw.choice([1, 1, -1]) for name, size in SIZES.items()}
    if shocked.has_foreign_flows_on_its_day(book):
        del sizes["exchange_rates"]
    shocks = {f"{name}={size * 100:+g}%": (name, size) for name, size in sizes.items()}
    shocks["payment_delay=+7m"] = "payment_delay", 7
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(events)
        result = ledger.sensitivity(shocks, as_at=book.date, reverse=None, by_group=True)
    found = {
        (row["shock"], row["group"], name): row[f"{name}_net"]
        for row in result.step("effects").records()
        for name in ("csm", "profit", "equity")
    }
    records, wanted = records_of(events), defaultdict(float)
    before = figures_appended(records, [], book.date)
    lines = {"csm": ["csm"], "profit": ["profit", "equity"], "oci": ["equity"]}
    for shock, (name, size) in shocks.items():
        appended = shocked.events_of(book, name, size)
        after = figures_appended(records, appended, book.date) if appended else {}
        for (date, group, line), amount in after.items():
            for measure in lines.get(line, ()) if date == str(book.date) else ():
                wanted[shock, group, measure] += amount - before[date, group, line]
    assert differences(book, found, wanted) == {}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_forecast_equals_the_expected_experience_appended(seed):
    book, future, last = lived.past_and_future(seed, years=4)
    events = [adoption(book.policy), *book.events]
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(events)
        view = {"as_at": book.date, "through": last, "exact": False}
        reports = [ledger.forecast_report(name, **view) for name in ("pnl", "balances")]
    found = figures_of(row for report in reports for row in report.to_dict("records"))
    assert differences(book, found, figures_appended(records_of(events), future, last)) == {}
