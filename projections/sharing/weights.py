"""The weights by which each reserve and overhead is spread, from all the groups that it reaches.

A batch holds only some of those groups. So the drivers are measured first, a few cohorts at a
time, and every batch then takes its own groups' shares.
"""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ledger.collector import collect_now, collecting_afterwards
from projections.contracts.events import Dated
from projections.contracts.group import Group
from projections.contracts.reference_data import ReferenceData
from projections.facts.cohorts import Cohorts
from projections.facts.tables import Facts, Whole
from projections.sharing.drivers import OF_CLAIMS, OF_MONEY, OPENING_RESERVES, Drivers
from projections.sharing.pools import TABLE, Way, own_driver, pools_of, portfolios_of, ways_of

# Without these the other events could not be read, so an earlier view of the journal keeps them.
_SETTING = ("portfolio_defined", "entity_defined", "curve_published", "exchange_rate_published")
# Gives the groups issued of some facts.
ReadGroups = Callable[[Facts], Sequence[Group]]


class Weights(NamedTuple):
    """By group: its portfolio, and its value of the `driver`, which is above nil.

    `warning` says why these are not the weights that were asked for.
    """

    driver: str
    values: Mapping[str, tuple[str, float]]
    warning: str = ""


def currency_of(event: Dated, reference: ReferenceData) -> str:
    return event.body.get("currency") or reference.portfolios[portfolios_of(event)[0]].currency


def whole_of(facts: Facts) -> Whole:
    return facts.whole or Cohorts(facts).whole()


def weights_of(
    events: Sequence[Dated], whole: Whole, reference: ReferenceData, read: ReadGroups
) -> dict[int, Weights]:
    """By seq, of the events whose pools hold any of these cohorts.

    An event whose driver has always been nil has no values.
    """
    ways = {event.seq: tuple(ways_of(event, reference.policies)) for event in events}
    known = whole.up_to, whole.scopes, whole.left_out
    key = known, tuple(ways.items()), repr(reference.policies.overrides)
    if key not in whole.worked_out:
        whole.worked_out[key] = _Weighing(events, ways, pools_of(events, ways, whole.spans_of))
    weighing: _Weighing = whole.worked_out[key]
    pools, weights = weighing.pools, weighing.weights
    own = [event for event in events if not whole.own.isdisjoint(pools[event.seq])]

    def last_known(event: Dated, seq: int) -> Weights:
        then = _Weighing([event], ways, pools)
        then.measure(pools[event.seq], whole, reference, read, _between_withdrawals(whole, seq))
        return then.first_usable(event)

    if new := [event for event in own if event.seq not in weights]:
        weighing.measure({n for event in new for n in pools[event.seq]}, whole, reference, read)
    for event in new:
        weights[event.seq] = weighing.first_usable(event)
        if not weights[event.seq].values:
            eves = _eves_of_reversals(whole, pools[event.seq])
            known_at = partial(last_known, event)
            weights[event.seq] = _last_weights(event.seq, whole.up_to, eves, known_at)
    return {event.seq: weights[event.seq] for event in own}


class _Weighing:
    """The values of some events' drivers, in the cohorts that have been measured so far."""

    def __init__(
        self,
        events: Sequence[Dated],
        ways: Mapping[int, Sequence[Way]],
        pools: Mapping[int, frozenset[int]],
    ) -> None:
        self._events, self._ways, self.pools = events, ways, pools
        self._values = {
            e.seq: [dict[str, tuple[str, float]]() for _ in ways[e.seq]] for e in events
        }
        self._measured: set[int] = set()
        self.weights: dict[int, Weights] = {}

    @collecting_afterwards()  # so that freeing a part walks only what is new
    def measure(
        self,
        cohorts: Set[int],
        whole: Whole,
        reference: ReferenceData,
        read: ReadGroups,
        last: int | None = None,
    ) -> None:
        """With `last`, as they were known at that seq."""
        drivers = {way.driver for event in self._events for way in self._ways[event.seq]}
        for part in whole.parts(cohorts - self._measured):
            for group in read(_needed(_as_known(part, last), drivers)):
                self._add(group, whole.cohort_of(group.name), reference)
                del group  # or memory would hold its history while the next is built
            collect_now()
        self._measured |= cohorts

    def _add(self, group: Group, cohort: int, reference: ReferenceData) -> None:
        portfolio, value_of = group.portfolio, cache(Drivers(group, reference.policies).value)
        for event in (event for event in self._events if portfolio.name in portfolios_of(event)):
            pairs = zip(self._ways[event.seq], self._values[event.seq], strict=True)
            for (driver, window, _), values in pairs:
                if driver == TABLE:
                    value = float(event.body["driver"].get(group.name, 0))
                elif group.transition and event.day < group.first_day:
                    continue  # It was in other books then, though in the same period.
                else:
                    value = value_of(driver, window)
                if value and driver in OF_MONEY:
                    pair = portfolio.currency, currency_of(event, reference)
                    value *= float(reference.rate(event, *pair, event.day))
                if value:
                    assert cohort in self.pools[event.seq], (group.name, event.seq)
                    values[group.name] = portfolio.name, value

    def first_usable(self, event: Dated) -> Weights:
        pairs = zip(self._ways[event.seq], self._values[event.seq], strict=True)
        for (driver, _, warning), values in pairs:
            named = event.body["driver"].items() if driver == TABLE else ()
            if unknown := [name for name, weight in named if float(weight) and name not in values]:
                return Weights(driver, {}, f"{unknown[0]!r} is no group of its portfolios")
            if values:
                return Weights(driver, dict(sorted(values.items())), warning)
        return Weights(own_driver(event), {})


def _as_known(facts: Facts, last: int | None) -> Facts:
    if last is None:
        return facts
    is_known = facts.seqs <= last
    facts.by_table(is_known)[-1] |= np.array([r.body["type"] in _SETTING for r in facts.others])
    return facts.only(is_known)


def _needed(facts: Facts, drivers: set[str]) -> Facts:
    """Following the claims is much of the cost of building a cohort, and few drivers read them."""
    if drivers.intersection(OF_CLAIMS) - {OPENING_RESERVES}:
        return facts
    return replace(facts, claims=facts.claims[facts.claims.opening])


def _between_withdrawals(whole: Whole, seq: int) -> int:
    """A load is withdrawn all at once, so a place among its reversals stands for their eve."""
    loads = {
        each.seq: each.body.get("meta", {}).get("load")
        for each in whole.facts.others
        if each.body["type"] == "event_reversed"
    }
    while loads.get(seq) is not None and loads[seq] == loads.get(seq + 1):
        seq -= 1
    return seq


def _eves_of_reversals(whole: Whole, pool: Set[int]) -> list[int]:
    """The seq before each unbroken run of reversals that takes an event from those cohorts."""
    reversals = whole.as_known(whole.facts).reversals
    seqs, targets = np.array(sorted(reversals.items()), dtype=np.int64).reshape(-1, 2).T
    is_own = np.zeros(len(seqs), dtype=np.bool_)
    for part in whole.parts(pool) if reversals else ():
        is_own |= np.isin(targets, part.seqs)
    run_starts = np.maximum.accumulate(seqs * (np.diff(seqs, prepend=-1) > 1))
    return sorted(set((run_starts[is_own] - 1).tolist()))


def _last_weights(
    seq: int, head: int, eves: list[int], known_at: Callable[[int], Weights]
) -> Weights:
    """As they stood before the later event that made the driver nil, which is found by halving.

    It may have been nil before, so the search starts from the last of the `eves` with weights.
    """
    later_eves = (eve for eve in reversed(eves) if eve > seq)
    low, step = next((eve for eve in later_eves if known_at(eve).values), seq), 1
    # The rest of its own append may be what first gave it weights.
    while not (weights := known_at(low)).values:
        if low >= head:
            return weights
        low, step = min(low + step, head), step * 2
    high = head
    while high - low > 1:
        if (later := known_at(middle := (low + high) // 2)).values:
            low, weights = middle, later
        else:
            high = middle
    warning = f"journal event {high} made its driver nil everywhere, so it keeps its last weights"
    return weights._replace(warning=warning)
