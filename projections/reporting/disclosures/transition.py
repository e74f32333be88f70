"""Revenue, the CSM and the finance reserve by approach to transition (114-116)."""

from collections.abc import Iterator

from projections.posting.books import Basis
from projections.reporting.disclosures import by_component, finance, revenue, roll
from projections.reporting.disclosures.schedule import (
    TOTAL,
    Across,
    Disclosure,
    Line,
    Schedule,
    Sums,
    total,
)
from projections.reporting.disclosures.years import KINDS, GroupYear, Year

_COLUMNS = (
    Across("modified_retrospective", "Modified retrospective approach"),
    Across("fair_value", "Fair value approach"),
    Across("opening_balances", "Opening balances as given"),
    Across("full_retrospective", "New, or fully retrospective"),
    TOTAL,
)
_MOVED = Line("approach_changed", "Opening balances moved to or from another approach")
_ROLL = (
    Line("opening", "Opening CSM", "101(c)", always=True),
    _MOVED,
    *roll.RESTATEMENTS,
    *(line for line in by_component.SERVICE if line.role == "line"),
    *roll.FINANCE,
    Line("loss_to_goodwill", "Loss recovery taken to goodwill", "B95D"),
)
CSM_LINES = (*_ROLL, total(Line("closing", "Closing CSM", "101(c)", always=True), _ROLL))
_RESERVE = (finance.OPENING_RESERVE, _MOVED, *finance.RESERVE_MOVEMENTS)
_RESERVE_LINES = (*_RESERVE, total(finance.CLOSING_RESERVE, _RESERVE))


def _column(basis: Basis) -> str:
    return basis.approach or "full_retrospective"


def _add(sums: Sums, line: str, units: int, group: GroupYear) -> None:
    """An opening balance stands where the year before closed it, and moves across from there."""
    was, now = _column(group.opening_basis), _column(group.basis)
    sums.add(line, units, was if line == "opening" else now)
    if line == "opening" and was != now:
        sums.add(_MOVED.name, -units, was)
        sums.add(_MOVED.name, units, now)


def _schedules(year: Year) -> Iterator[Schedule]:
    for kind in KINDS:
        groups = year.of(kind)
        if not any(group.basis.approach or group.opening_basis.approach for group in groups):
            continue
        earned, csm, reserve = Sums(), Sums(), Sums()
        for group in groups:
            for entry in revenue.revenue_entries(group):
                _add(earned, revenue.REVENUE.name, -entry.units, group)
            for line, units in finance.reserve_of(group):
                _add(reserve, line, units, group)
            if group.is_paa and group.was_paa:
                continue
            if opening := group.opening.get("csm"):
                _add(csm, "opening", opening, group)
            for _, line, column, units in by_component.movements(group):
                if column == "csm":
                    _add(csm, line, units, group)
        for sums, lines, part, title in (
            (earned, [revenue.REVENUE], "revenue", "revenue" if kind == "issued" else "premiums"),
            (csm, CSM_LINES, "csm", "contractual service margin"),
            (reserve, _RESERVE_LINES, "reserve", "finance reserve in equity"),
        ):
            yield from sums.schedules(year, lines, _COLUMNS, kind=kind, part=part, title=title)


DISCLOSURE = Disclosure(
    "transition",
    "Amounts by approach to transition",
    "114-116",
    "Expenses, and falls in the CSM, are in brackets.",
    _schedules,
)
