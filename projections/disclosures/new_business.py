"""The effect of contracts initially recognised, for groups not under the PAA (107, 108)."""

from collections.abc import Iterator

from projections.books import Entry
from projections.disclosures.roll import through
from projections.disclosures.schedule import (
    TOTAL,
    Across,
    Disclosure,
    Line,
    Schedule,
    Sums,
    heading,
    looked_up,
    total,
)
from projections.disclosures.years import KINDS, GroupYear, Year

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
_BY_DETAIL = {"premiums": "premiums", "acquisition": "acquisition"} | dict.fromkeys(
    ("claims", "expenses", "investment_components", "shared_returns"), "claims"
)
_ORIGINS = {"issued": "Issued", "acquired": "Acquired", "mixed": "Issued and acquired"}
_ISSUED_COLUMNS = tuple(
    Across(f"{origin}{suffix}", f"{title}: {words}")
    for origin, title in _ORIGINS.items()
    for suffix, words in (("", "not onerous"), ("_onerous", "onerous"))
)
_HELD_COLUMNS = tuple(Across(o, t.replace("Issued", "Purchased")) for o, t in _ORIGINS.items())
_LOSSES = ("loss_on_new_contracts", "loss_to_goodwill")


def _line_of(entry: Entry) -> str | None:
    if entry.step in ("new_contracts", "retroactive_cost"):
        is_cash = entry.component == "lrc_pv"
        return looked_up(_BY_DETAIL, entry.detail, entry) if is_cash else entry.component
    if entry.step in _LOSSES and entry.component == "loss_recovery":
        return "loss_recovery"
    return entry.step if entry.key[:2] == ("loss_to_goodwill", "loss_component") else None


def _column_of(group: GroupYear, entries: list[Entry]) -> str:
    # A group whose events were reversed has no facts now, but had them when it was closed.
    known = [posted.facts for posted in group.books.periods if posted.facts]
    origin: str = (group.facts or (known[-1] if known else {})).get("origin", "issued")
    is_onerous = any(e.step in _LOSSES and e.component == "loss_component" for e in entries)
    return f"{origin}_onerous" if is_onerous else origin


def _schedules(year: Year) -> Iterator[Schedule]:
    for kind, columns in zip(KINDS, (_ISSUED_COLUMNS, _HELD_COLUMNS), strict=True):
        sums = Sums()
        for group in (group for group in year.of(kind) if not group.is_paa):
            entries = [entry for entry in group.entries if not entry.is_opening]
            column = _column_of(group, entries)
            for entry in entries:
                if line := _line_of(entry):
                    sums.add(line, entry.units, column)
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
