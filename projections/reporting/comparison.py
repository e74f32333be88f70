"""Two sets of books side by side, and each cause's part of the difference, in minor units."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import combinations
from math import factorial
from typing import NamedTuple

from projections.basis.clock import Calendar
from projections.posting.accounts import ACCOUNTS
from projections.posting.books import Books, Entry, Subject
from projections.posting.profit_lines import pnl_lines

MEASURES = ("profit", "oci", "equity", "csm")
# The kinds of account that make up equity in the trial balance.
_EQUITY = ("income", "expense", "oci", "equity")

Cell = tuple[int, Subject, str]
# By period end and group: equity, the OCI and opening equity within it, and the CSM. They are
# totals to date, so that the rounding of parts never builds up. A cell that is absent is nil.
Figures = Counter[Cell]
Under = Callable[[frozenset[str]], Figures]


class Line(NamedTuple):
    """`parts` add up to `value - base`."""

    day: int
    subject: Subject
    measure: str
    base: int
    value: int
    parts: dict[str, int]


def shared_calendar(calendars: Collection[Calendar]) -> Calendar | None:
    """The shortest periods that are whole periods of each. Every length divides the longer ones."""
    longest = max(calendars, key=lambda calendar: (calendar.months, calendar.year_end_month))
    fits = all((longest.year_end_month - c.year_end_month) % c.months == 0 for c in calendars)
    return longest if fits else None


def figures_of(books: Books, calendar: Calendar) -> Figures:
    """On a calendar whose periods are whole periods of the books'."""
    figures: Figures = Counter()
    for group in books.groups:
        totals = {"equity": 0, "oci": 0, "opening_equity": 0}
        for posted in group.periods:
            lines = pnl_lines(posted.entries)
            lines["equity"] = sum(map(_added_to_equity, posted.entries))
            # A restatement of accumulated OCI is in no column of `pnl`, and is counted here.
            lines["opening_equity"] = lines["equity"] - lines["profit"] - lines["oci"]
            totals = {name: units + lines[name] for name, units in totals.items()}
            day = calendar.period(posted.period.closes).closes
            for name, units in (totals | {"csm": posted.balances.get("csm", 0)}).items():
                figures[day, group.subject, name] = units
        for period in calendar.periods(day + 1, books.through):
            for name, units in totals.items():
                figures[period.closes, group.subject, name] = units
    return figures


def _added_to_equity(entry: Entry) -> int:
    credited, debited = (ACCOUNTS[name].kind in _EQUITY for name in (entry.account, entry.other))
    return entry.units * (credited - debited)


def less(after: Figures, before: Figures) -> Figures:
    cells = after.keys() | before.keys()
    return Counter({cell: after[cell] - before[cell] for cell in cells})


def sequential(keys: Sequence[str], under: Under) -> dict[str, Figures]:
    """Each key's effect once those before it have changed."""
    return {
        key: less(under(frozenset(keys[: place + 1])), under(frozenset(keys[:place])))
        for place, key in enumerate(keys)
    }


def shapley(keys: Sequence[str], under: Under) -> dict[str, Figures]:
    """Each key's effect averaged over every order of changing them, so that no order matters."""
    count = len(keys)
    # Summed over the orders, so still whole numbers.
    sums: dict[str, Figures] = {key: Counter() for key in keys}
    for key in keys:
        others = [other for other in keys if other != key]
        for size in range(count):
            orders = factorial(size) * factorial(count - size - 1)
            for before in map(frozenset, combinations(others, size)):
                for cell, effect in less(under(before | {key}), under(before)).items():
                    sums[key][cell] += orders * effect
    parts: dict[str, Figures] = {key: Counter() for key in keys}
    for cell in {cell for figures in sums.values() for cell in figures}:
        shares = _whole_units({key: sums[key][cell] for key in keys}, factorial(count))
        for key, units in shares.items():
            parts[key][cell] = units
    return parts


def _whole_units(numerators: Mapping[str, int], denominator: int) -> dict[str, int]:
    """The largest remainders round up, and of equal ones the first by name."""
    units = {key: numerator // denominator for key, numerator in numerators.items()}
    short = sum(numerators.values()) // denominator - sum(units.values())
    for key in sorted(units, key=lambda key: (-(numerators[key] % denominator), key))[:short]:
        units[key] += 1
    return units


def lines_of(base: Figures, value: Figures, parts: Mapping[str, Figures]) -> Iterator[Line]:
    """By period and group, from the group's first period on either side."""
    sides = [base, value, *parts.values()]
    previous: dict[Subject, int] = {}
    for day, subject in sorted({cell[:2] for cell in base.keys() | value.keys()}):
        measures = [_measures(side, subject, previous.get(subject, 0), day) for side in sides]
        for name, (was, now, *shares) in zip(MEASURES, zip(*measures, strict=True), strict=True):
            yield Line(day, subject, name, was, now, dict(zip(parts, shares, strict=True)))
        previous[subject] = day


def _measures(figures: Figures, subject: Subject, opens: int, closes: int) -> tuple[int, ...]:
    equity, oci, opening_equity = (
        figures[closes, subject, name] - figures[opens, subject, name]
        for name in ("equity", "oci", "opening_equity")
    )
    held = figures[closes, subject, "equity"], figures[closes, subject, "csm"]
    return equity - oci - opening_equity, oci, *held
