"""The reports of contracts and of traditional figures, beside the statements, on random histories.

Each history is closed twice while some of its events are still on their way. With an odd seed, the
second close is provisional.
"""

import datetime as dt
import os
import random
import warnings
from collections import Counter, defaultdict
from decimal import Decimal

import pytest

from ifrs17 import Ledger, Refused
from ifrs17.api.reports import tables_of
from ifrs17.api.view import report_view_of
from projections.contracts.group import FIXED
from projections.measure.group_roll import GroupRoll
from projections.reporting.by_contract.cash import EXPECTED
from projections.sharing.history import build
from tests.properties.books import recorded
from tests.properties.sweep import seeds_of
from tests.support.histories import adoption, policy, settled, unsettled_history

SEEDS = seeds_of(os.environ.get("IFRS17_SEEDS", "8"))


def appended(ledger, events):
    """Gives those that must wait, since they need an event that has not come."""
    waiting = []
    while events:
        try:
            ledger.append(events)
            break
        except Refused as refusal:
            places = {problem.row - 1 for problem in refusal.problems if problem.row}
            places = places or set(range(len(events)))
            waiting += [event for place, event in enumerate(events) if place in places]
            events = [event for place, event in enumerate(events) if place not in places]
    return waiting


class Played:
    """`days` are the ends of a closed period with a catch-up, of the next, and of a later one."""

    def __init__(self, seed, internal=False, **view):
        rng, self.ledger, self._view = random.Random(seed), Ledger(":memory:"), view
        drawn = unsettled_history(seed, combined=True, shared=True, internal=internal)
        self.events = [adoption(policy(seed)), *settled(drawn)]
        events = [{"id": f"e{place}"} | event for place, event in enumerate(self.events)]
        calendar = build(recorded(self.events[:1])).reference.policies.calendar
        issued = sorted(e["date"] for e in events if e["type"] == "contract_recognised")
        first = calendar.period(dt.date.fromisoformat(issued[len(issued) // 2]).toordinal())
        second = calendar.period(first.closes + 1)
        ends = first.closes, second.closes, second.closes + 1, second.closes + 400
        first, *self.days = (dt.date.fromordinal(calendar.period(day).closes) for day in ends)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for day in (first, self.days[0]):
                may_wait = ({"contract", "claim", "group"} & event.keys() for event in events)
                late = [bool(each) and rng.random() < 0.1 for each in may_wait]
                waiting = appended(
                    self.ledger, [e for e, is_late in zip(events, late, strict=True) if not is_late]
                )
                events = [
                    e for e, is_late in zip(events, late, strict=True) if is_late or e in waiting
                ]
                self.ledger.close(day, provisional=day != first and seed % 2 == 1)
            self.ledger.append(events) if events else None
        self._rows = {}

    def rows(self, name, day, **options):
        if (key := (name, day, *options.items())) not in self._rows:
            view = report_view_of(through=day, **self._view | options)
            [table], _ = tables_of(self.ledger, [name], view)
            names = [column.name for column in table.columns]
            self._rows[key] = [dict(zip(names, row, strict=True)) for row in table.rows]
        return self._rows[key]

    def posted(self, name, day, since=None):
        rows = self.rows(name, self.days[-1])
        return [row for row in rows if (since or day) <= row["period_end"] <= day]


@pytest.fixture(scope="module", params=SEEDS)
def case(request):
    own = Played(request.param)
    yield own
    own.ledger.disconnect()


def totals(rows, column, key="group"):
    found = Counter()
    for row in rows:
        found[row[key]] += row[column] or 0
    return {name: amount for name, amount in found.items() if amount}


def test_contracts_add_up_to_what_each_group_posted(case):
    for day in case.days:
        rows, postings = case.rows("contracts", day), case.posted("postings", day)
        for column in ("lrc", "lic"):
            assert totals(rows, column) == totals(case.posted("balances", day), column)
        revenue = totals(case.posted("pnl", day), "insurance_revenue")
        assert totals(rows, "insurance_revenue") == revenue
        for column, sign in (("reinsurance_premiums", -1), ("acquisition_expenses", 1)):
            own = totals([row for row in postings if row["account"] == column], "amount")
            assert totals(rows, column) == {group: sign * a for group, a in own.items()}
        for step, sign in (
            ("premiums_received", 1),
            ("acquisition_paid", -1),
            ("expenses_paid", -1),
            ("claims_paid", -1),
        ):
            own = totals(
                [r for r in postings if (r["account"], r["step"]) == ("cash", step)], "amount"
            )
            assert totals(rows, step) == {group: sign * a for group, a in own.items()}


def test_rounding_is_no_more_than_rounding_and_each_row_casts(case):
    for day in case.days:
        rows = case.rows("contracts", day)
        counts = Counter(row["group"] for row in rows)
        entries = Counter(row["group"] for row in case.posted("movements", day))
        for row in rows:
            assert bool(row["contract"]) != bool(row["item"])
            assert row["item"] != "measured_by_an_earlier_engine"
            unit = Decimal(1).scaleb(row["lic"].as_tuple().exponent)
            if row["item"] == "rounding":
                largest = max(abs(cell) for cell in row.values() if isinstance(cell, Decimal))
                assert largest <= unit * (counts[row["group"]] + entries[row["group"]])
            elif row["contract"] and row["model"] == "paa":
                added = (
                    "unearned_premium",
                    "acquisition_payable",
                    "investment_components",
                    "financing",
                )
                parts = (
                    sum(row[name] for name in added)
                    - row["receivable"]
                    - row["deferred_acquisition"]
                )
                assert abs(parts - row["lrc"]) <= 3 * unit


def test_a_contract_asked_for_alone_has_its_row_of_the_whole_report(case):
    for day in case.days[:2]:
        by_name = defaultdict(list)
        for row in case.rows("contracts", day):
            by_name[row["contract"]].append(row)
        by_name.pop("", None)
        for name, rows in by_name.items():
            assert case.rows("contracts", day, contract=name) == rows


def test_expected_flows_add_up_to_those_that_the_engine_carries(case):
    day, history = case.days[1], build(recorded(case.events))
    rows = case.rows("contracts", day)
    for group in history.groups.values():
        portfolio, own = group.portfolio, [row for row in rows if row["group"] == group.name]
        if group.model == "paa" or not own:
            continue
        roll = GroupRoll(group, history.reference, {cover.group: {} for cover in group.covers})
        periods = list(roll.periods(day.toordinal()))
        pair = portfolio.currency, portfolio.functional_currency
        rate = float(history.reference.exchange.on(*pair, day.toordinal())) * (
            -1 if portfolio.held else 1
        )
        for column, kinds in EXPECTED.items() if periods else ():
            carried = periods[-1].coverage.only(*kinds).total() * rate
            unit = 10.0 ** own[0]["lic"].as_tuple().exponent
            shown = float(sum(row[column] for row in own))
            assert shown == pytest.approx(carried, abs=unit * len(own)), (group.name, column)


def by_currency(rows, column, kind=None):
    return totals([row for row in rows if kind in (None, row["kind"])], column, "currency")


def test_each_bridge_adds_up_and_ends_on_the_statements(case):
    for day in case.days:
        rows = case.rows("traditional", day)
        if not rows:
            assert not case.posted("balances", day)
            continue
        pnl, balances = (
            case.posted("pnl", day, rows[0]["period_start"]),
            case.posted("balances", day),
        )
        for section, line, posted in (
            ("revenue", "insurance_revenue", pnl),
            ("profit", "profit", pnl),
            ("lrc", "lrc", balances),
            ("lic", "lic", balances),
        ):
            own = [row for row in rows if row["section"] == section]
            end = [row for row in own if row["line"] == line]
            assert totals(end, "gross", "currency") == by_currency(posted, line, "issued")
            if section != "revenue":
                assert totals(end, "net", "currency") == by_currency(posted, line)
            first = ("underwriting_result", "net_unearned_premium", "claims_reserves")
            subtotals = (line, *(["earned_premium"] if section == "revenue" else first))
            steps = [row for row in own if row["line"] not in subtotals]
            for column in ("gross", "ceded", "net"):
                assert totals(steps, column, "currency") == totals(end, column, "currency")
            assert not [row for row in own if row["line"] == "measured_by_an_earlier_engine"]


def test_the_years_add_up_to_the_whole(case):
    for day in case.days:
        rows = case.rows("traditional", day)

        def total(section, line, rows=rows):
            own = [row for row in rows if (row["section"], row["line"]) == (section, line)]
            return [totals(own, column, "currency") for column in ("gross", "ceded")]

        for line in ("case_reserves", "ibnr", "recoveries_due"):
            assert total("accident_year", line) == total("year_to_date", line)
        for line in (
            "case_reserves",
            "ibnr",
            "unearned_premium",
            "deferred_acquisition",
            "receivable",
        ):
            assert total("underwriting_year", line) == total("year_to_date", line)
        for line in ("earned_premium", "claims_paid", "claims_incurred", "acquisition_costs"):
            assert total("underwriting_year", line) == total("accident_year", line)
        assert total("accident_year", "claims_incurred_this_year") == total(
            "year_to_date", "claims_incurred"
        )


def test_the_working_of_a_contract_comes_to_its_row(case):
    day = case.days[0]
    for row in [row for row in case.rows("contracts", day) if row["contract"]][::3]:
        found = case.ledger.explain(contract=row["contract"], period=day)
        if found.group != row["group"]:
            continue  # A late event moved it, so it has a row in each group.
        assert found.figures == {n: cell for n, cell in row.items() if isinstance(cell, Decimal)}
        unit, sign = (
            Decimal(1).scaleb(row["lic"].as_tuple().exponent),
            -1 if row["kind"] != "issued" else 1,
        )
        for each in found.working:
            assert abs(each.amount * sign - row[each.name]) <= 2 * unit, each


@pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
def test_the_events_of_cash_and_of_paa_revenue_add_up_to_their_entry(case):
    day, steps = case.days[0], ("premiums_received", "claims_paid", "premium_earned")
    steps += ("acquisition_paid", "acquisition_amortised", "expenses_incurred", "manual_adjustment")
    for row in case.posted("movements", day):
        is_general = row["step"] == "acquisition_amortised" and row["component"] != "lrc_paa"
        if row["step"] in steps and not is_general and row["detail"] not in ("rounding", FIXED):
            found = case.ledger.explain(row["entry"], all=True)
            parts, rest = [event.part for event in found.trail.events], found.trail.of_no_event
            assert sum(parts) == found.trail.total == row["amount"] - sum(rest.values()), row
            unit = Decimal(1).scaleb(row["amount"].as_tuple().exponent)
            assert abs(rest.get("rounding", 0)) <= unit * (len(parts) + 2), row
