"""The effect of contracts initially recognised, for groups not under the PAA (107, 108).

Within a group, a loss falls on the contracts that were net outflows on its day, and a reversal on
those that were net inflows. The CSM is what then remains of each origin's cash flows.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from projections.posting import acquired
from projections.posting.books import ENGINE, Entry, Posted, is_first_format
from projections.reporting.disclosures.roll import through
from projections.reporting.disclosures.rounding import evened
from projections.reporting.disclosures.schedule import (
    TOTAL,
    Across,
    Disclosure,
    Line,
    Schedule,
    Sums,
    heading,
    total,
)
from projections.reporting.disclosures.years import KINDS, GroupYear, Year

_CLAIMS = Line("claims", "Claims and other expenses", "107(a)", held="Present value of recoveries")
_ACQUISITION = Line("acquisition", "Insurance acquisition cash flows", "107(a)")
_REST = (
    Line("premiums", "Present value of inflows", "107(b)", held="Present value of premiums"),
    Line("lrc_ra", "Risk adjustment", "107(c)"),
    Line("csm", "Contractual service margin", "107(d)", always=True),
)
_EFFECT = Line(
    "effect",
    "Losses on initial recognition",
    "107",
    through("EffectsOfContractsInitiallyRecognisedInPeriod"),
    held="Net cost expensed on initial recognition",
    always=True,
)
_OUTFLOWS = total(Line("outflows", "Present value of outflows", "107(a)"), _CLAIMS, _ACQUISITION)
LINES = (
    _CLAIMS,
    _ACQUISITION,
    _OUTFLOWS,
    *_REST,
    total(_EFFECT, _CLAIMS, _ACQUISITION, _REST),
    heading(""),
    Line("loss_to_goodwill", "Of which taken to goodwill", "B95A", role="memo"),
    Line("loss_recovery", "Recovery of losses on new underlying contracts", "66A", role="memo"),
)
_ORIGINS = {"issued": "Issued", "acquired": "Acquired", "mixed": "Issued and acquired"}
_ISSUED_COLUMNS = tuple(
    Across(f"{origin}{suffix}", f"{title}: {words}")
    for origin, title in _ORIGINS.items()
    for suffix, words in (("", "not onerous"), ("_onerous", "onerous"))
)
_HELD_COLUMNS = tuple(Across(o, t.replace("Issued", "Purchased")) for o, t in _ORIGINS.items())
_LOSSES = ("loss_on_new_contracts", "loss_to_goodwill")


class Shown(NamedTuple):
    """With no `entry`, it is the acquired contracts' part of a line, moved to their column."""

    day: int
    entry: Entry | None
    line: str
    column: str
    units: int


def _line_of(entry: Entry) -> str | None:
    if entry.is_opening:
        return None
    if acquired.is_recognition(entry):
        return acquired.line_of(entry)
    if entry.step in _LOSSES and entry.component == "loss_recovery":
        return "loss_recovery"
    return entry.step if entry.key[:2] == ("loss_to_goodwill", "loss_component") else None


def _origin_by(group: GroupYear, day: int) -> str | None:
    """A group whose events were reversed has no facts now, but had them when it was closed."""
    known = (p.facts for p in reversed(group.books.periods) if p.period.closes <= day)
    return next((str(facts["origin"]) for facts in known if facts and facts["contracts"]), None)


def shown(group: GroupYear) -> Iterator[Shown]:
    """A group with contracts of one origin has one column. Any other is split, period by period."""
    if group.is_paa or not group.posted:
        return
    first, last = group.posted[0], group.posted[-1]
    # A part of an earlier year may end in a period that has no facts.
    later = (p.period.closes for p in group.books.periods if p.facts)
    described = next((day for day in later if day >= last.period.closes), last.period.closes)
    origin = _origin_by(group, described) or "issued"
    has_one = origin != "mixed" and _origin_by(group, first.period.opens) in (None, origin)
    losses = (e for e in group.entries if e.step in _LOSSES and not e.is_opening)
    suffix = "_onerous" if any(entry.component == "loss_component" for entry in losses) else ""
    for posted in group.posted:
        day = posted.period.closes
        entries = [(e, line) for e in evened(posted.entries) if (line := _line_of(e))]
        if has_one or is_first_format(last.facts):
            found = [Shown(day, entry, line, origin, entry.units) for entry, line in entries]
        elif posted.facts and is_first_format(posted.facts):
            found = [Shown(day, e, line, posted.facts["origin"], e.units) for e, line in entries]
        else:
            found = list(_split(posted, entries, origin))
        yield from (each._replace(column=each.column + suffix) for each in found)


def _split(posted: Posted, entries: list[tuple[Entry, str]], origin: str) -> Iterator[Shown]:
    day = posted.period.closes
    own = (*acquired.FULFILMENT, acquired.EFFECT)
    parts = {cause: part for cause, part in posted.parts.items() if part.keys() & own}
    whole = {cause for cause in parts if _is_all_acquired(posted, cause)}
    for entry, line in entries:
        column = "acquired" if entry.cause in whole or line == "loss_to_goodwill" else "issued"
        # Neither a recovery of losses nor a changed engine says which contracts it is about.
        is_unknown = line == "loss_recovery" or entry.cause == ENGINE
        yield Shown(day, entry, line, origin if is_unknown else column, entry.units)
    for part in (part for cause, part in parts.items() if cause not in whole):
        lines = {line: part.get(line, 0) for line in acquired.FULFILMENT}
        lines["csm"] = part.get(acquired.EFFECT, 0) - sum(lines.values())  # 38
        for line, units in lines.items():
            yield Shown(day, None, line, "issued", -units)
            yield Shown(day, None, line, "acquired", units)


def _is_all_acquired(posted: Posted, cause: str) -> bool:
    """Whether nothing but the rounding of the entries would be left for the contracts issued."""
    left = Counter({line: -posted.parts[cause].get(line, 0) for line in acquired.FULFILMENT})
    own = [e for e in posted.entries if e.cause == cause and acquired.is_recognition(e)]
    for entry in own:
        left[acquired.line_of(entry)] += entry.units
    return all(abs(left[line]) <= len(own) for line in acquired.FULFILMENT)


def _schedules(year: Year) -> Iterator[Schedule]:
    for kind, columns in zip(KINDS, (_ISSUED_COLUMNS, _HELD_COLUMNS), strict=True):
        sums = Sums()
        for each in (each for group in year.of(kind) for each in shown(group)):
            sums.add(each.line, each.units, each.column)
        lines = [line for line in LINES if kind == "issued" or line != _OUTFLOWS]
        yield from sums.schedules(year, lines, (*columns, TOTAL), kind=kind)


DISCLOSURE = Disclosure(
    "new-business",
    "Contracts initially recognised",
    "107-108",
    "Groups not under the premium allocation approach. Inflows are in brackets.",
    _schedules,
    described=True,
)
