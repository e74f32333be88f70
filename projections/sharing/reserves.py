"""Each group's share of the reserves for claims not yet reported, as rows of incurred claims."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from projections.basis.clock import NEVER, Floats, Ints, Period, months_after, years_table
from projections.basis.flows import AT_FACE, NO_FLOWS, Flows, Kind, in_day_order, joined
from projections.contracts.events import Dated
from projections.contracts.group import HANDLING, IBNR, Group
from projections.contracts.logs import EventDay
from projections.contracts.ratios import Ratios
from projections.contracts.series import flows_of
from projections.sharing.pools import estimated_on

# A portfolio, a class and an accident year.
Key = tuple[str, str, int]


class Estimate(NamedTuple):
    """What stands from `day` under a key, for the `losses` of those days."""

    day: int
    seq: int
    key: Key
    losses: Period
    rows: Flows
    # Of a reserve that was brought in: the day of its estimate, and whether this is its first row.
    estimated_on: str | None = None
    is_opening: bool = False


class Reserves:
    def __init__(self, events: Iterable[Dated]) -> None:
        self._days: dict[Key, list[int]] = defaultdict(list)
        for event in (event for event in events if event.body["type"] == "reserve_estimated"):
            self._days[_key_of(event)].append(event.day)
        self.ibnr: dict[Group, list[Estimate]] = defaultdict(list)
        self._handling: dict[Group, list[Estimate]] = defaultdict(list)
        self._first_days: dict[Key, int] = {}
        self._holders: dict[Key, list[Group]] = {}

    def estimate(
        self, event: Dated, losses: Period, shares: Mapping[Group, Mapping[str, Decimal]]
    ) -> None:
        """In the order of their days. A group that had a share, and now has none, gets nil."""
        (day, seq, body), key = event, _key_of(event)
        until = min((each for each in self._days[key] if each > day), default=NEVER)
        first, origin = self._first_days.setdefault(key, day), body.get("estimated_on")
        for group in dict.fromkeys([*self._holders.get(key, ()), *shares]):
            rows = _rows(group, event, day, middle(losses), first, shares.get(group, {}))
            for book, own in zip((self.ibnr, self._handling), rows, strict=True):
                book[group].append(Estimate(day, seq, key, losses, own, origin, bool(origin)))
            group.claim_events.add(EventDay(day, seq))
            if "risk_adjustment" not in body and shares.get(group, {}).get("ibnr"):
                for when, cause in _new_risk_ratios(group, Period(day, until - 1)):
                    own, _ = _rows(group, event, when, middle(losses), first, shares[group])
                    self.ibnr[group].append(Estimate(when, cause, key, losses, own, origin))
                    group.claim_events.add(EventDay(when, cause))
        self._holders[key] = list(shares)

    def give_rows(self) -> None:
        for detail, book in ((IBNR, self.ibnr), (HANDLING, self._handling)):
            for group, estimates in book.items():
                group.add_further_claims(detail, changes_in(estimates), brought_in(estimates))


def _key_of(event: Dated) -> Key:
    return event.body["portfolio"], event.body.get("class", ""), event.body["accident_year"]


def _new_risk_ratios(group: Group, period: Period) -> Iterator[tuple[int, int]]:
    """A risk adjustment that follows the portfolio's ratio is a current one (40(b))."""
    before = (group.ratios.latest(period.opens) or Ratios()).risk_adjustment
    for day, ratios in zip(group.ratios.days, group.ratios, strict=True):
        if period.opens < day <= period.closes and ratios.risk_adjustment != before:
            yield day, max(ratios.seqs)
            before = ratios.risk_adjustment


def changes_in(estimates: Iterable[Estimate]) -> Flows:
    """Each estimate less the one that it replaces."""
    standing: dict[Key, Flows] = {}
    parts = []
    for day, _, key, _, rows, *_ in estimates:
        parts.append(joined([rows, -standing.get(key, NO_FLOWS)]).compacted().tagged(since=day))
        standing[key] = rows
    return in_day_order(joined(parts))


def brought_in(estimates: Iterable[Estimate]) -> Flows:
    return joined(
        each.rows.compacted().tagged(since=each.day) for each in estimates if each.is_opening
    )


def middle(days: Period) -> int:
    """The day on which the losses are taken to have occurred: 30 June, of a whole calendar year."""
    years = years_table("months")
    half = (years[days.opens] + years[days.closes]) / 2
    return max(int(years.searchsorted(half - 1e-9)), days.opens + 1)


def _rows(
    group: Group, event: Dated, day: int, occurred: int, first: int, amounts: Mapping[str, Decimal]
) -> tuple[Flows, Flows]:
    """The IBNR with its risk adjustment as it is on that day, and the costs of handling it."""
    if not amounts:
        return NO_FLOWS, NO_FLOWS
    ratios, ibnr = group.ratios.latest(estimated_on(event)) or Ratios(), float(amounts["ibnr"])
    pay, shares = _payments(event, ratios, occurred)
    ratio = (group.ratios.latest(day) or Ratios()).risk_adjustment or 0
    risk = float(amounts.get("risk_adjustment", abs(ibnr) * ratio))
    of_risk = pay, np.abs(shares) / np.abs(shares).sum()
    if "discount_risk_adjustment" not in event.body:
        of_risk = np.array([AT_FACE]), np.ones(1)

    def rows(kind: Kind, amount: float, pay: Ints, shares: Floats) -> Flows:
        return Flows.of(kind, amount * shares, occurred, start=first, pay=pay)

    claims = joined(
        [rows(Kind.CLAIM, ibnr, pay, shares), rows(Kind.RISK_ADJUSTMENT, risk, *of_risk)]
    )
    return claims, rows(Kind.CLAIM, float(amounts.get("handling_costs", 0)), pay, shares)


def _payments(event: Dated, ratios: Ratios, occurred: int) -> tuple[Ints, Floats]:
    """As given, or else the part of the portfolio's pattern that is still to come."""
    day = estimated_on(event)
    given = flows_of([event.body["payments"]], day) if "payments" in event.body else NO_FLOWS
    if given.total():
        return given.due, given.amount / given.total()
    delays, shares = np.array(ratios.pattern).T
    pay = months_after(occurred, delays.astype(np.int64))
    if not (is_left := (pay > day) & (shares > 0)).any():
        return np.array([day]), np.ones(1)
    return pay[is_left], shares[is_left] / shares[is_left].sum()
