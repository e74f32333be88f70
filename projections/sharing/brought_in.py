"""What an opening balance says of its past, for the drivers and the treaty terms that need it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ledger.records import Body
from projections.basis.clock import (
    NEVER,
    Floats,
    Ints,
    Mask,
    Period,
    date_of,
    day_of,
    ends_of_months,
    years_table,
)
from projections.basis.columns import integers
from projections.basis.flows import AT_FACE, Flows, Kind
from projections.contracts.cash import opening_premium
from projections.contracts.contract import Contract
from projections.contracts.group import Group
from projections.contracts.run_off import RunOff
from projections.facts.tables import Type

CEDABLE = "cedable_premium"


class StatedDrivers:
    """A group's drivers by stretch of days, each spread evenly over its own."""

    def __init__(self, rows: Sequence[Body], moved_on: int) -> None:
        self._rows = rows
        self._opens = integers(day_of(row["start"]) - 1 for row in rows)
        self._closes = integers(day_of(row["end"]) for row in rows)
        # A move is dated on a period's last day, or on the first of the next.
        self._eve = moved_on - (date_of(moved_on).day == 1)
        self.has_cover_left = bool(self._closes.max() > self._eve)

    @staticmethod
    def of(group: Group) -> "StatedDrivers | None":
        rows = group.transition.get("drivers")
        return StatedDrivers(rows, group.first_day) if rows else None

    @staticmethod
    def of_cover_left(group: Group) -> "StatedDrivers | None":
        return stated if (stated := StatedDrivers.of(group)) and stated.has_cover_left else None

    def _values(self, driver: str) -> Floats:
        return np.array([float(row.get(driver, 0)) for row in self._rows])

    def _days(self, period: Period) -> Ints:
        first, last = np.maximum(self._opens, period.opens), np.minimum(self._closes, period.closes)
        return np.asarray(np.maximum(last - first, 0))

    def _total(self, driver: str, period: Period) -> float:
        return float(self._values(driver) @ (self._days(period) / (self._closes - self._opens)))

    def before_move(self, driver: str, period: Period) -> float:
        return self._total(driver, Period(period.opens, min(period.closes, self._eve)))

    def since_move(self, driver: str, day: int) -> float:
        return self._total(driver, Period(self._eve, day))

    def share_by(self, driver: str, day: int) -> float:
        whole = float(self._values(driver).sum())
        return self._total(driver, Period(0, day)) / whole if whole else 0

    def run_off(self, driver: str, before: float, years: Floats) -> RunOff:
        days = [self._eve, *sorted(self._closes[self._closes > self._eve].tolist())]
        amounts = np.array([self.since_move(driver, day) for day in days])
        return RunOff(years[days], amounts / amounts[-1], before)

    def policy_days(self, period: Period) -> float:
        return float(self._values("policies_in_force") @ self._days(period))


class OpeningPremium(NamedTuple):
    """How the premium behind an opening balance lies over its cover, for a treaty with dates."""

    unearned: float
    run_off: RunOff
    years: Floats

    @staticmethod
    def of(group: Group) -> "OpeningPremium | None":
        if group.model == "paa":
            if not (group.transition and group.contracts.has_run_off[0]):
                return None
            unearned = float(opening_premium(group.contracts.at(0)))
            return OpeningPremium(unearned, group.contracts.run_off[0], years_table("months"))
        stated = StatedDrivers.of_cover_left(group)
        if not (stated and (unearned := stated.since_move(CEDABLE, NEVER))):
            return None
        before = float(group.transition.get("provided", 0))
        return OpeningPremium(unearned, stated.run_off(CEDABLE, before, group.years), group.years)

    @property
    def start(self) -> float:
        """When the whole cover began, on a scale on which the cover left runs from 0 to 1."""
        before = self.run_off.before
        return -before / (1 - before) if before < 1 else 0

    @property
    def earned(self) -> float:
        """Before the move."""
        return -self.start * self.unearned

    def at(self, day: int) -> float:
        """On that scale. Cover before the move is taken to have passed at the average rate."""
        first, last = self.run_off.times[[0, -1]]
        earlier = min(self.years[day] - first, 0) / max(last - first, 1e-9)
        return float(self.run_off.at_time(self.years[day]) + max(earlier, self.start))


class AccountToDate(NamedTuple):
    """As `transition.account` gives it."""

    recognised: int
    premium: float
    premium_earned: float
    paid_beyond: float
    claims_paid: float
    subject_premium: float
    commission_settled: float
    reinstatements_settled: float

    @staticmethod
    def of(contract: Contract) -> "AccountToDate | None":
        if not (given := contract.terms.get("transition", {}).get("account")):
            return None
        amounts = (float(given.get(name, 0)) for name in AccountToDate._fields[1:])
        return AccountToDate(day_of(given["recognised"]), *amounts)


def first_recognised(contract: Contract) -> int:
    """In these books, or in those that it was brought in from."""
    return past.recognised if (past := AccountToDate.of(contract)) else contract.recognised


def days_of_account(contract: Contract, first: int, last: int) -> list[int]:
    """Each month's end. An account that is brought in is also drawn up on that day."""
    opening = [contract.recognised] if AccountToDate.of(contract) else []
    return sorted({*opening, *ends_of_months(first, last)})


class SingleClaims(NamedTuple):
    """By a group's claims. `is_brought_in` marks an opening claim that is one loss.

    `reported` is the day of the first report, in any books. `risk` is the insured risk where the
    claim names one, and empty otherwise. `paid_before` has a row for each that was part paid.
    """

    is_brought_in: Mask
    reported: Ints
    risk: list[str]
    paid_before: Flows

    @staticmethod
    def of(group: Group) -> "SingleClaims":
        claims, events = group.reported, group.contracts.reference.value.events.facts.claims
        is_single, reported = np.zeros(len(claims), dtype=np.bool_), claims.day.copy()
        risk, paid = [""] * len(claims), np.zeros(len(claims))
        events = events[events.has_rare & (events.type == Type.CLAIM_INCURRED)]
        events, order = events[np.isin(events.claim, claims.name)], claims.name.argsort()
        places = order[claims.name.searchsorted(events.claim, sorter=order)]
        for place, given in zip(places.tolist(), events.rare, strict=True):
            risk[place] = given.get("insured_risk", "")
            if "first_reported" in given:
                is_single[place], reported[place] = True, day_of(given["first_reported"])
                paid[place] = float(given.get("paid_before", 0))
        at = paid.nonzero()[0]
        rows = Flows.of(Kind.CLAIM, paid[at], claims.occurred[at], start=0, pay=AT_FACE)
        rows = rows.tagged(since=claims.day[at], contract=at)
        return SingleClaims(is_single, reported, risk, rows)
