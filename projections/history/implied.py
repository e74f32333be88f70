"""The estimates that a portfolio's ratios imply for contracts that have none of their own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from projections.clock import Floats, Ints, month_end, month_of, years_table
from projections.curves import CurveHistory, factors
from projections.flows import Flows, Kind, counting, joined
from projections.history.contract import Contract, days
from projections.history.ratios import Ratios


class Terms(NamedTuple):
    """Which ratios apply: a contract's own expenses or risk adjustment displace theirs."""

    ratios: Ratios
    expenses: bool
    risk: bool


def alike(
    contracts: Sequence[Contract], ratios: Sequence[Ratios | None], on: Sequence[int]
) -> Iterator[tuple[Terms, Ints]]:
    """The places of the contracts that ratios apply to on those days, by their terms."""
    places: dict[tuple[int, bool, bool], list[int]] = defaultdict(list)
    expense, risk = Kind.EXPENSE, Kind.RISK_ADJUSTMENT
    for place, (contract, own, day) in enumerate(zip(contracts, ratios, on, strict=True)):
        if own is not None and contract.claims_stated_from > day and not contract.is_derived:
            key = id(own), contract.stated_from(expense) > day, contract.stated_from(risk) > day
            places[key].append(place)
    for (_, expenses, with_risk), found in places.items():
        if (own := ratios[found[0]]) and own.imply_outflows:
            yield Terms(own, expenses, with_risk), days(found)


def outflows(terms: Terms, premiums: Floats, starts: Ints, ends: Ints) -> Flows:
    """For premiums earned evenly, with each month's claims incurred at its end.

    A row's `contract` is its premium's place.
    """
    years = years_table("months")
    counts = np.maximum(month_of(ends) - month_of(starts) + 1, 1)
    place, nth = np.repeat(np.arange(len(counts)), counts), counting(counts)
    start, end = starts[place], ends[place]
    due = np.minimum(month_end(month_of(start) + nth), end)
    before = np.where(nth, np.roll(due, 1), start)
    span = years[end] - years[start]
    share = np.where(
        span > 0, (years[due] - years[before]) / np.where(span > 0, span, 1), due == end
    )
    return terms.ratios.outflows(premiums[place] * share, due, before, place, terms[1:])


def implied(
    contracts: Sequence[Contract],
    ratios: Sequence[Ratios | None],
    on: Sequence[int],
    premiums: Floats,
    starts: Ints,
    ends: Ints,
) -> Flows:
    """A row's `contract` is its place among those given."""
    parts = []
    for terms, places in alike(contracts, ratios, on):
        rows = outflows(terms, premiums[places], starts[places], ends[places])
        parts.append(rows.tagged(contract=places[rows.contract]))
    return joined(parts)


def values(
    terms: Terms,
    premiums: Floats,
    starts: Ints,
    ends: Ints,
    on: Ints,
    curve: CurveHistory,
    years: Floats,
) -> Floats:
    """Each premium's implied outflows and risk adjustment, valued on its day."""
    _, first, which = np.unique((on << 40) + (starts << 20) + ends, True, True)
    on, count = on[first], len(first)
    rows = outflows(terms, np.ones(count), starts[first], ends[first])
    on = on[rows.contract]
    each = rows.amount * factors(curve.at_each(on, years), years[rows.pay], years[on])
    risk = rows.by_contract(count, each * (rows.kind == Kind.RISK_ADJUSTMENT))[which]
    return premiums * (rows.by_contract(count, each)[which] - risk) + np.abs(premiums) * risk
