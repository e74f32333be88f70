"""What a group posted within a window, and the check that a report's parts come to that."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from ledger.money import minor_digits, to_minor
from projections.basis.clock import date_of
from projections.basis.movements import Unreconciled
from projections.posting.books import ENGINE, ENGINE_RESTATED, TO_EQUITY, Entry, GroupBooks
from projections.posting.disclosure_inputs import Claims
from projections.posting.totals import entries_in, periods_in, totals_of
from projections.reporting.by_contract.window import Window

MANUAL_STEPS = ("manual_adjustment", "adjustment_reversed")
ROUNDING, EARLIER_ENGINE = "rounding", "measured_by_an_earlier_engine"


class Posting(NamedTuple):
    """In minor units. `entries` are against the accounts that they were measured against.

    Those that were `restated` went to opening equity instead, and are among the `entries` too.
    `claims` are the parts of `lic_pv`. `leeway` is the most that rounding can have moved a line.
    """

    books: GroupBooks
    day: int
    entries: list[Entry]
    restated: list[Entry]
    balances: Counter[str]
    claims: Claims
    leeway: int
    has_other_engine: bool

    @property
    def sign(self) -> int:
        """Turns an amount as the group's reinsurer sees it into one as it is posted, and back."""
        return -1 if self.books.subject.held else 1

    @property
    def digits(self) -> int:
        return minor_digits(self.books.subject.currency)

    def left_over(
        self, line: str, posted: int, measured: float, shown: int, size: float
    ) -> Iterator[tuple[str, int]]:
        """Names what lies between the posted figure and the sum `shown` of its rounded parts.

        `measured` is their sum before rounding, in minor units. `size` bounds its float error.
        """
        gap = posted - to_minor(measured, 0)
        if abs(gap) <= self.leeway + 1e-12 * size * 10**self.digits:
            gap = 0
        elif not self.has_other_engine:
            raise Unreconciled(
                f"group {self.books.subject.group!r}, period to {date_of(self.day)}: the parts of "
                f"{line} add up to {measured:.2f} minor units, but {posted} are posted"
            )
        yield EARLIER_ENGINE, gap
        yield ROUNDING, posted - gap - shown


def posting_of(books: GroupBooks, window: Window, engine: str) -> Posting:
    """`engine` is the version of today's."""
    entries, held = list(entries_in([books], window.days)), books.subject.held
    last = books.periods[-1]
    years = (last.facts or {}).get("claims", {}).values()
    claims, balances = Claims(*map(sum, zip(*years, strict=True))), last.balances
    # A catch-up holds the rounding of every period that it goes back to.
    rounded = sum(len(p.entries) + 1 for p in books.periods) if any(e.cause for e in entries) else 0
    is_corrected = any(entry.cause in (ENGINE, ENGINE_RESTATED) for entry in entries)
    leeway = max(rounded, len(entries)) + 3 * len(years) + 3
    if window.rates and (shown := window.shown(books.subject)) != books.subject:
        periods = [p for p in periods_in([books], window.days) if p.entries or p.balances]
        rates = {p.period: window.rates.of(books.subject, p.period) for p in periods}
        entries = [
            replace(entry, units=round(entry.units * rates[posted.period].average))
            for posted in periods
            for entry in posted.entries
        ]
        closing = rates[last.period].closing if last.period in rates else 0
        balances = {component: round(units * closing) for component, units in balances.items()}
        claims = Claims(*(round(units * closing) for units in claims))
        # The rounding in the currency posted is translated too, and each figure is rounded again.
        most = max((rate for each in rates.values() for rate in each), default=0)
        leeway = ceil(leeway * most) + len(entries) + len(balances) + len(claims)
        books = books._replace(subject=shown)
    return Posting(
        books,
        window.days.closes,
        list(totals_of(entries, held=held).values()),
        list(totals_of((e for e in entries if e.cause in TO_EQUITY), held=held).values()),
        Counter(balances),
        claims,
        leeway,
        is_corrected or any(close.engine != engine for close in window.closes),
    )
