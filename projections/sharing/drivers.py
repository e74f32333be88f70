"""The drivers by which reserves and overheads are spread: each one's value for one group."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from projections.basis.clock import ALL_DAYS, Ints, Mask, Period
from projections.basis.flows import Flows, Kind, joined
from projections.contracts.group import Group
from projections.contracts.policies import Policies
from projections.sharing.brought_in import StatedDrivers
from projections.sharing.earned_premium import EarnedPremium
from projections.sharing.losses import Losses, insured_losses

OPENING_RESERVES = "opening_reserves"
OF_CLAIMS = ("case_reserves", "claims_paid", "claim_count", OPENING_RESERVES)
OF_MONEY = ("earned_premium", "written_premium", "case_reserves", "claims_paid", OPENING_RESERVES)


class Window(NamedTuple):
    """The days of the `cover` and of the `losses` that count, and of what is `done` about those."""

    cover: Period
    losses: Period
    done: Period

    @staticmethod
    def of_period(period: Period) -> "Window":
        return Window(period, ALL_DAYS, period)

    @staticmethod
    def of_accident_year(year: Period, day: int) -> "Window":
        so_far = Period(year.opens, min(year.closes, day))
        return Window(so_far, so_far, Period(0, day))


class Drivers:
    """Each method has its driver's name. Amounts are in the group's currency."""

    def __init__(self, group: Group, policies: Policies) -> None:
        self._group, self._policies = group, policies
        # One period's last day is the next one's eve, and that of every reserve in its year.
        self._earned = cache(lambda day: float(self._premium.earned(day).sum()))

    @cached_property
    def _premium(self) -> EarnedPremium:
        return EarnedPremium(self._group, self._policies)

    @cached_property
    def _stated(self) -> StatedDrivers | None:
        return StatedDrivers.of(self._group)

    def _before_the_move(self, driver: str, days: Period) -> float:
        return self._stated.before_move(driver, days) if self._stated else 0

    @cached_property
    def _losses(self) -> Losses:
        return insured_losses(self._group)

    @cached_property
    def _last_day(self) -> int:
        """After it nothing is written, earned or in force. The 24ths method earns a little late."""
        ends = np.append(self._group.contracts.end, self._group.cover_changes.rows.end)
        return max(int(ends.max()) + 62, self._premium.last_change)

    def value(self, driver: str, window: Window) -> float:
        """A negative value gives no share."""
        if self._group.first_day > window.done.closes:
            return 0
        if driver not in OF_CLAIMS and window.cover.opens > self._last_day:
            return 0
        return max(round(float(getattr(self, driver)(window)), 6), 0)

    def so_far(self, driver: str, window: Window) -> float:
        """With its sign, since what happens later may be added to it."""
        return float(getattr(self, driver)(window))

    def earned_premium(self, window: Window) -> float:
        own = self._earned(window.cover.closes) - self._earned(window.cover.opens)
        return own + self._before_the_move("earned_premium", window.cover)

    def to_be_earned(self, day: int, through: int) -> float:
        """Of the premium as it stands on one day, the part for the cover up to a later one."""
        return float(self._premium.earned(day, through).sum()) - self._earned(day)

    def written_premium(self, window: Window) -> float:
        own = float(self._premium.written_within(window.cover).sum())
        return own + self._before_the_move("written_premium", window.cover)

    def policies_in_force(self, window: Window) -> float:
        """On the average day."""
        (opens, closes), contracts = window.cover, self._group.contracts
        last = np.minimum(self._group.ends(window.done.closes), closes)
        days = np.maximum(last - np.maximum(contracts.start - 1, opens), 0)
        # A group of old claims is brought in with a cover of that one day.
        has_cover = ~contracts.written.giving("transition") | (contracts.end > contracts.day)
        is_known = contracts.day <= window.done.closes
        days = days * (has_cover & is_known) * 1.0
        if self._stated:
            # The stated policies take the place of the one contract, but for an extension of it.
            end, day = int(contracts.end[0]), self._group.first_day
            days[0] = max(last[0] - max(end, opens), 0) if self._stated.has_cover_left else days[0]
            days[0] += self._stated.policy_days(Period(opens, min(max(last[0], day), closes)))
        return float(days.sum()) / (closes - opens)

    def case_reserves(self, window: Window) -> float:
        rows = joined(self._losses[:3]).only(Kind.CLAIM)
        rows = rows[~self._group.reported.is_ibnr[rows.contract]]
        return _of(rows, window._replace(done=Period(0, window.done.closes))).total()

    def claims_paid(self, window: Window) -> float:
        return _of(self._losses.paid, window).total() + self._of_losses("claims_paid", window)

    def claim_count(self, window: Window) -> float:
        claims = self._group.reported
        counts = _is_in(claims.occurred, window.losses) & _is_in(claims.day, window.done)
        own = float((counts & ~claims.is_ibnr & ~claims.is_opening).sum())
        return own + self._of_losses("claim_count", window)

    def _of_losses(self, driver: str, window: Window) -> float:
        """What was done before the move counts for an accident year, and for no later period."""
        return 0 if window.done.opens else self._before_the_move(driver, window.losses)

    def opening_reserves(self, window: Window) -> float:
        """Of a year before the move: the IBNR brought in, or all that was if none is marked so."""
        if not self._group.transition or self._group.first_day < window.cover.closes:
            return 0
        if self._stated:
            return self._before_the_move(OPENING_RESERVES, window.losses)
        claims, rows = self._group.reported, _of(self._losses.opening.only(Kind.CLAIM), window)
        amount = abs(rows[claims.is_ibnr[rows.contract]].total() or rows.total())
        # A year that was brought in with nothing outstanding is still that group's.
        return (
            max(amount, 1e-6) * (claims.is_opening & _is_in(claims.occurred, window.losses)).any()
        )


def _of(rows: Flows, window: Window) -> Flows:
    return rows[_is_in(rows.due, window.losses) & _is_in(rows.since, window.done)]


def _is_in(days: Ints, period: Period) -> Mask:
    return (days > period.opens) & (days <= period.closes)
