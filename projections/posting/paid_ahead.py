"""Amounts settled before their day, which are no longer cash flows to come (132(b)).

The measurement keeps expecting such an amount until its day, and holds the cash at its face beside
it. The maturity note sets one against the other.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from projections.basis.clock import Period
from projections.basis.flows import POOLED, Flows, Kind, in_contract_order, joined
from projections.contracts.group import Group
from projections.contracts.logs import Actual, Actuals
from projections.contracts.reference_data import ReferenceData
from projections.measure.csm import DUST
from projections.measure.experience import Unsettled
from projections.measure.premium_account import PremiumAccount


class PaidAhead(NamedTuple):
    """`face` is the cash, signed as a liability. `settled` is the part of the rows that it pays."""

    face: float
    settled: Flows


class _Amount(NamedTuple):
    """It pays the rows of its `period` first, nearest to `due`, and then later ones in turn."""

    amount: float
    due: int
    period: Period


def paid_ahead(
    group: Group, rows: Flows, unsettled: Unsettled, day: int, reference: ReferenceData
) -> PaidAhead:
    """`rows` are what the remaining coverage still expects on that day."""
    premiums: dict[int, list[_Amount]] = defaultdict(list)
    face = 0.0
    for (contract, due), amount in sorted(_prepaid(group, day, reference).items()):
        face += amount
        if due > day:
            premiums[contract].append(_Amount(amount, due, reference.policies.measured_over(due)))
    for contract, amount in _early(unsettled.account):
        face += amount
        premiums[contract].append(_Amount(amount, day, Period(day, day)))
    settled = []
    of_group = premiums.pop(POOLED, [])
    if premiums:
        expected = group.premium_rows
        expected = in_contract_order(expected[(expected.since <= day) & (expected.due > day)])
        edges = np.searchsorted(expected.contract, np.arange(len(group.contracts) + 1))
        for contract, amounts in premiums.items():
            settled.append(_met(expected[edges[contract] : edges[contract + 1]], amounts))
    if of_group:
        settled.append(_met(joined([rows.only(Kind.PREMIUM), -joined(settled)]), of_group))
    if (early := -unsettled.acquisition) > 0:
        face -= early
        settled.append(_met(rows.only(Kind.ACQUISITION), [_Amount(early, day, Period(day, day))]))
    return PaidAhead(face, joined(settled))


def _early(account: PremiumAccount) -> Iterator[tuple[int, float]]:
    """By contract, the excess that `premium_variance = "still_due"` takes as early payment.

    What is to be paid back is a cash flow to come. The group's own cash pays arrears first.
    """
    beyond = account.ahead - account.refundable
    for contract in np.flatnonzero(beyond > DUST).tolist():
        yield contract, float(beyond[contract])
    if (of_group := account.pool + float(np.minimum(beyond, 0).sum())) > DUST:
        yield POOLED, of_group


def _prepaid(group: Group, day: int, reference: ReferenceData) -> dict[tuple[int, int], float]:
    """Premiums whose cash has moved and that do not count yet, by contract and the day due.

    One for a contract that is not recognised yet pays nothing that is expected, and has day 0.
    """
    later, kept = group.actuals.rows.after(day).only(Kind.PREMIUM), group.kept
    never = [Actual(k.day, k.seq, Kind.PREMIUM, POOLED, k.amount) for k in kept if k.day > day]
    if not (later := later.joined(Actuals.of(never))):
        return {}
    cash = group.cash.rows
    if not (has_moved := np.isin(later.seq, cash.seq[: cash.count(day)])).any():
        return {}
    has_moved &= ~np.isin(later.seq, cash.after(day).seq)
    # A later cancellation brings forward the day on which one counts, but not what it was for.
    events = reference.events.facts.cash
    events = events[events.due != 0]
    dues = dict(zip(events.seq.tolist(), events.due.tolist(), strict=True))
    recognised, unexpected = group.contracts.count(day), {each.seq for each in kept}
    amounts: dict[tuple[int, int], float] = defaultdict(float)
    for _, seq, _, contract, amount in later[has_moved]:
        is_expected = contract < recognised and seq not in unexpected
        amounts[contract, dues.get(seq, 0) if is_expected else 0] += amount
    return amounts


def _met(rows: Flows, amounts: Iterable[_Amount]) -> Flows:
    """The part of the rows that those amounts pay."""
    rows = rows.compacted()
    left = rows.amount.copy()
    for amount, due, period in amounts:
        places = np.flatnonzero((left * amount > 0) & (rows.due > period.opens))
        days = rows.due[places]
        places = places[np.lexsort((np.abs(days - due), days > period.closes))]
        sizes = np.abs(left[places])
        before = np.cumsum(sizes) - sizes
        left[places] -= np.sign(amount) * np.clip(abs(amount) - before, 0, sizes)
    return Flows(rows.keys, rows.amount - left)
