"""What each published exchange rate does to the foreign cash flows that lie ahead (30, B128)."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from projections.basis.clock import Floats, Ints
from projections.basis.columns import alike, integers, sums
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.contracts.changes import EXCHANGE_RATES, Change
from projections.contracts.group import ForeignPart, Group
from projections.contracts.reference_data import ReferenceData
from projections.contracts.shares import BY_ROW, SharedRows, SummedParts


class _Step(NamedTuple):
    """On a day: how many parts stood at the rate `before`, and how many now stand at `rate`."""

    day: int
    known: int
    before: float
    joined: int
    rate: float


def revalue(group: Group, parts: list[ForeignPart], reference: ReferenceData) -> None:
    """Whenever a rate is published, what lies ahead moves to it."""
    by_currency: dict[str, list[ForeignPart]] = defaultdict(list)
    for each in sorted(parts, key=lambda each: each.since):
        by_currency[each.currency] += [each] * bool(len(each.part.flows))
    by_day: dict[int, list[tuple[Flows, partial[SharedRows]]]] = defaultdict(list)
    for own in filter(None, by_currency.values()):
        currency = _Currency(group, own, reference)
        for step, whole in currency.changes():
            by_day[step.day].append((whole, partial(currency.by_contract, step)))
    for day, found in sorted(by_day.items()):
        summed = SummedParts(joined(whole for whole, _ in found), [find for _, find in found])
        ends, seqs = group.last_end(day), reference.exchange.events_through(day)
        group.changes.add(Change(day, seqs, "financial", EXCHANGE_RATES, summed, ends))


class _Currency:
    """Each rate is applied to sums over like dates, so the work is not rates times contracts."""

    def __init__(self, group: Group, parts: list[ForeignPart], reference: ReferenceData) -> None:
        self._group, self._parts, self._reference = group, parts, reference

    def _steps(self) -> Iterator[_Step]:
        exchange, since = self._reference.exchange, integers(each.since for each in self._parts)
        currencies = self._parts[0].currency, self._group.portfolio.currency
        known, before = 0, 0.0
        for day in exchange.days_after(max(self._group.first_day, int(since[0])) - 1):
            count = int(since.searchsorted(day, side="right"))
            rate = float(exchange.on(*currencies, day))
            yield _Step(day, known, before, count, rate)
            known, before = count, rate

    def changes(self) -> Iterator[tuple[_Step, Flows]]:
        standing, opens = NO_FLOWS, 0
        for step in self._steps():
            new = self._parts[step.known : step.joined]
            moved = [each.part.whole * (step.rate - each.rate) for each in new]
            moved = [rows for rows, each in zip(moved, new, strict=True) if each.rate != step.rate]
            moved += [standing * (step.rate - step.before)] * (step.rate != step.before)
            if len(rows := self._ahead(joined(moved), step.day)):
                yield step, rows
            earlier, opens = opens, self._reference.policies.measured_over(step.day).opens
            if new or opens != earlier:
                rows = self._ahead(joined([standing, *(each.part.whole for each in new)]), step.day)
                standing = _summed(rows, opens, self._group.first_day)

    def _ahead(self, rows: Flows, day: int) -> Flows:
        rows = rows.after(day - 1, self._group.years)
        return rows[rows.kind != Kind.COVERAGE_UNITS]

    @cached_property
    def _rows(self) -> tuple[Flows, Ints, Floats]:
        """By contract, each with its part's place and first rate."""
        found = [each.part.by_contract() for each in self._parts]
        places = np.arange(len(found)).repeat(integers(map(len, found)))
        return joined(found), places, np.array([each.rate for each in self._parts])[places]

    def by_contract(self, step: _Step) -> SharedRows:
        rows, places, first = self._rows
        gains = (step.rate - np.where(places < step.known, step.before, first)) * (
            places < step.joined
        )
        return SharedRows(self._ahead((rows * gains)[gains != 0], step.day), BY_ROW)


def _summed(rows: Flows, opens: int, first_day: int) -> Flows:
    """A contract that joined in the period is measured on its own day's curve, so stays apart."""
    rows = rows.tagged(since=np.where(rows.since > opens, rows.since, first_day))
    firsts, which = alike(rows.kind, rows.start, rows.due, rows.pay, rows.since)
    return Flows(rows[firsts].keys, sums(which, rows.amount, len(firsts)))
