"""Revenue, the CSM and the finance reserve by approach to transition (114-116)."""

from collections.abc import Iterator

from projections.disclosures import by_component, finance, revenue, roll
from projections.disclosures.schedule import TOTAL, Across, Disclosure, Line, Schedule, Sums, total
from projections.disclosures.years import KINDS, GroupYear, Year

_COLUMNS = (
    Across("modified_retrospective", "Modified retrospective approach"),
    Across("fair_value", "Fair value approach"),
    Across("opening_balances", "Opening balances as given"),
    Across("full_retrospective", "New, or fully retrospective"),
    TOTAL,
)
_ROLL = (
    Line("opening", "Opening CSM", "101(c)", always=True),
    *roll.RESTATEMENTS,
    *(line for line in by_component.SERVICE if line.role == "line"),
    *roll.FINANCE,
    Line("loss_to_goodwill", "Loss recovery taken to goodwill", "B95D"),
)
CSM_LINES = (*_ROLL, total(Line("closing", "Closing CSM", "101(c)", always=True), _ROLL))


def _approach(group: GroupYear) -> str:
    return group.books.approach or "full_retrospective"


def _schedules(year: Year) -> Iterator[Schedule]:
    for kind in KINDS:
        groups = year.of(kind)
        if not any(group.books.approach for group in groups):
            continue
        earned, csm, reserve = Sums(), Sums(), Sums()
        for group in groups:
            approach = _approach(group)
            for entry in revenue.revenue_entries(group):
                earned.add(revenue.REVENUE.name, -entry.units, approach)
            for line, units in finance.reserve_of(group):
                reserve.add(line, units, approach)
            if group.is_paa and group.was_paa:
                continue
            if opening := group.opening.get("csm"):
                csm.add("opening", opening, approach)
            for _, line, column, units in by_component.movements(group):
                if column == "csm":
                    csm.add(line, units, approach)
        for sums, lines, part, title in (
            (earned, [revenue.REVENUE], "revenue", "revenue" if kind == "issued" else "premiums"),
            (csm, CSM_LINES, "csm", "contractual service margin"),
            (reserve, finance.RESERVE_LINES, "reserve", "finance reserve in equity"),
        ):
            yield from sums.schedules(year, lines, _COLUMNS, kind=kind, part=part, title=title)


DISCLOSURE = Disclosure(
    "transition",
    "Amounts by approach to transition",
    "114-116",
    "Expenses, and falls in the CSM, are in brackets.",
    _schedules,
)
