"""The rows of every sheet of balances, gathered by group."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

from ifrs17.importers.captions import says
from ifrs17.importers.kinds.homes import require_one_home
from ifrs17.importers.kinds.openings.sheets import AMOUNTS, BALANCES, LAYOUTS, Book, Line
from ifrs17.importers.table import Entry, Table

CLAIM_AMOUNTS = ("outstanding", "case_reserves", "ibnr", "paid_to_date")
_OF_CLAIMS = (*CLAIM_AMOUNTS, "risk_adjustment", "present_value", "investment_component")
_CLAIM_KEYS: tuple[str, ...] = (
    "accident_year",
    "claim",
    "occurred",
    "risk_discounted",
    "first_reported",
)
_CLAIM_KEYS += (
    "catastrophe",
    "insured_risk",
    "currency_of_claim",
    "beside_reserves",
    "exchange_before",
)
_OF_GROUPS = [f for f in LAYOUTS[BALANCES] if f.name not in (*_OF_CLAIMS, *_CLAIM_KEYS)]
_KINDS = {
    "issued": "direct gross assumed inwards insurance",
    "ceded": "reinsuranceheld held reinsurance outwards treaty",
}


@dataclass
class Opening:
    """`given` has the row that gives each of the group's own fields."""

    name: str
    lines: list[Line] = field(default_factory=list)
    given: dict[str, Line] = field(default_factory=dict)
    claim_lines: list[Line] = field(default_factory=list)
    portfolio: dict[str, Any] = field(default_factory=dict)
    """The definition of its portfolio, as far as that is settled."""
    estimates: list[dict[str, Any]] = field(default_factory=list)
    last_flow: dt.date | None = None
    schedules: dict[str, Any] = field(default_factory=dict)
    """The fields of its transition that have sheets of their own."""
    terms: dict[str, Any] = field(default_factory=dict)
    old_rates: dict[str, Any] | None = None

    def __getitem__(self, name: str) -> Any:
        return self.given[name].get(name) if name in self.given else None

    @property
    def first(self) -> Line:
        return self.lines[0]

    def line(self, name: str) -> Line:
        return self.given.get(name, self.first)

    @property
    def day(self) -> dt.date:
        day: dt.date = self["date"]
        return day

    @property
    def is_held(self) -> bool:
        return self.portfolio.get("kind") == "reinsurance_held"

    @property
    def is_derived(self) -> bool:
        stated = self.line("recoveries").choice("recoveries", {"stated": "", "derived": ""})
        return stated == "derived" if stated else bool(self["covers"])

    def said_kind(self) -> str | None:
        """From its column, the business that it covers, or the name of its sheet."""
        if kind := self.line("kind").choice("kind", _KINDS):
            return kind
        tabs = [line.table.options.sheet or "" for line in self.lines]
        is_ceded = says("ceded|held|treaty|treaties|outwards?|reinsurance", *tabs)
        is_ceded &= not says("assumed|issued|inwards?|gross|net", *tabs)
        return "ceded" if is_ceded or self["covers"] else None


def openings_of(book: Book) -> dict[str, Opening]:
    openings: dict[str, Opening] = {}
    for table in book.tables(BALANCES):
        for entry in _entries(table):
            name = entry["group"]
            _add(openings.setdefault(name, Opening(name)), Line(table, entry))
    book.check()
    days = {opening.day for opening in openings.values()} - {None}
    for opening in (each for each in openings.values() if not each.day):
        dated = next((each for each in openings.values() if each.day), None)
        if dated is None or len(days) > 1:
            opening.first.table.require("date", otherwise="give --date")
            opening.first.table.check_header()
        else:
            opening.given["date"] = dated.line("date")
    return openings


def _entries(table: Table) -> list[Entry]:
    options = table.options
    table.fix("portfolio", options.portfolio)
    if options.date and table.has("date"):
        table.need("has dates of its own", "Leave out --date")
    table.fix("date", options.date)
    if table.together is None:
        table.together = ("group",)
        table.require("date", otherwise="give --date")
    table.require(*AMOUNTS)
    entries = table.entries(("date", "portfolio"))
    require_one_home(table, entries, "group")
    if ceded := [heading for _, heading in table.unread() if says("ceded|reinsur.*", heading)]:
        table.notes.append(
            f"The columns {', '.join(map(repr, ceded)):.200} are not booked. "
            "Give ceded balances as rows of their own."
        )
    if table.has("csm") and not table.has(*CLAIM_AMOUNTS, "lrc_ra"):
        # Beside a CSM and no claims, these are of the remaining coverage.
        for name, meant in (("risk_adjustment", "lrc_ra"), ("present_value", "lrc_pv")):
            for entry in entries if table.has(name) and not table.has(meant) else ():
                entry.values[meant] = entry[name]
    return entries


def _add(opening: Opening, line: Line) -> None:
    is_remaining = line.table.has("csm") and not line.table.has(*CLAIM_AMOUNTS, "lrc_ra")
    has_claims = any(line.get(name) for name in _OF_CLAIMS) and not is_remaining
    if has_claims or any(line.get(name) for name in ("accident_year", "claim")):
        opening.claim_lines.append(line)
    for name, kind, *_ in _OF_GROUPS:
        if (value := line.get(name)) is None:
            continue
        earlier = opening.given.setdefault(name, line)
        if earlier is line or (kind == "money" and not value):
            continue
        if kind == "money" and not opening[name]:
            opening.given[name] = line
        elif kind == "money":
            message = f"{opening.name!r} repeats {earlier.seen_from(line)}"
            line.fault("group", message, "Give a group's remaining coverage on one row")
        elif str(value).casefold() != str(opening[name]).casefold():
            message = f"is {value}, but {opening[name]} for {opening.name!r}"
            line.fault(name, f"{message} on {earlier.seen_from(line)}", "Make them agree")
    opening.lines.append(line)
