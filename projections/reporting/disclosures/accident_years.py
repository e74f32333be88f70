"""The year's claims, split into this accident year and earlier ones (103(b), 130).

The note's first line can differ from the triangle by rounding, by exchange rates where a group is
translated, and by claims that came in through opening equity.
"""

from collections import Counter
from collections.abc import Iterator

from projections.posting.books import Entry, Posted
from projections.posting.claim_parts import CLAIM_STEPS, CURRENT, LIC, PAST, claims_in
from projections.reporting.disclosures.roll import MANUAL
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

_THIS, _EARLIER = "this_year", "earlier_years"
_COLUMNS = (Across(_THIS, "This accident year"), Across(_EARLIER, "Earlier accident years"), TOTAL)
_PARTS = (
    Line(
        "undiscounted",
        "Claims paid and outstanding, undiscounted",
        "130",
        held="Recoveries received and outstanding, undiscounted",
        always=True,
    ),
    Line("investment_components", "Less investment components", "85"),
    Line("in_finance", "Less interest and exchange differences within finance", "87"),
    Line("discounting", "Discounting", "36", held="Discounting, and the allowance for default"),
    Line("risk_adjustment", "Risk adjustment", "37"),
    Line("remaining_coverage", "On earlier claims, within the remaining coverage", "66(c)(i)"),
    Line("manual_adjustments", "Manual adjustments"),
    Line("not_analysed", "Closed by an earlier release, or corrected by this one"),
)
_CLAIMS = Line("claims", "Claims incurred", "103(b)", held="Recoveries of claims", always=True)
LINES = (*_PARTS, total(_CLAIMS, _PARTS))
_COLUMN_OF = {CURRENT: _THIS, PAST: _EARLIER, "incurred_claims": _THIS}
_COLUMN_OF |= {"reinsurance_recoveries": _THIS, "past_service_changes": _EARLIER}


def moved_to_this_year(group: GroupYear) -> Iterator[tuple[Entry, int]]:
    """From past service to this year's claims, each with an entry of its component and cause.

    A change to a claim of an earlier quarter moves there, and a catch-up on an earlier year's
    claims moves the other way. So the notes are the same whatever the length of the periods.
    """
    for posted in group.posted:
        for (cause, component), units in _moved(group, posted).items():
            own = (e for e in posted.entries if e.step in CLAIM_STEPS and e.cause == cause)
            entry = next((entry for entry in own if entry.component == component), None)
            if units:
                yield entry or Entry(PAST, component, "rounding", "", "", "", 0, cause), units


def _moved(group: GroupYear, posted: Posted) -> Counter[tuple[str, str]]:
    moved: Counter[tuple[str, str]] = Counter()
    for cause, part in posted.parts.items():
        for what, is_this_year, units in claims_in(part, group.year_end):
            step, _, component = what.partition("/")
            if component and is_this_year == (step == PAST):
                moved[cause, component] += units if is_this_year else -units
    return moved


def _add(sums: Sums, group: GroupYear, posted: Posted) -> None:
    analysed = set()
    for cause, part in posted.parts.items():
        for what, is_this_year, units in claims_in(part, group.year_end):
            analysed.add(cause)
            if "/" not in what:
                column = _THIS if is_this_year else _EARLIER
                units = units if what == "undiscounted" else -units
                # The discount is the present value, less the amounts at their face.
                sums.add(what, units, column)
                sums.add("discounting", -units, column)
    line_of = dict(zip(LIC, ("discounting", "risk_adjustment"), strict=True))
    for entry in (entry for entry in posted.entries if not entry.is_opening):
        if entry.step in CLAIM_STEPS and entry.component not in LIC:
            sums.add("remaining_coverage", entry.units, _COLUMN_OF[entry.step])
        elif entry.step in CLAIM_STEPS:
            line = line_of[entry.component] if entry.cause in analysed else "not_analysed"
            sums.add(line, entry.units, _COLUMN_OF[entry.step])
        elif entry.step in MANUAL and entry.other in _COLUMN_OF:
            sums.add("manual_adjustments", entry.units, _COLUMN_OF[entry.other])
    for (_, component), units in _moved(group, posted).items():
        sums.add(line_of[component], units, _THIS)
        sums.add(line_of[component], -units, _EARLIER)


def _schedules(year: Year) -> Iterator[Schedule]:
    for kind in KINDS:
        sums = Sums()
        for group in year.of(kind):
            for posted in group.posted:
                _add(sums, group, posted)
        yield from sums.schedules(year, LINES, _COLUMNS, kind=kind)


DISCLOSURE = Disclosure(
    "claims-incurred",
    "Claims by accident year",
    "103(b), 130",
    "Releases and recoveries are in brackets. The first line is the year's move in the triangle.",
    _schedules,
)
