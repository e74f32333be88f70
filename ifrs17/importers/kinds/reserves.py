"""A reserving team's IBNR, by class and accident year."""

import re
from collections import defaultdict
from decimal import Decimal

from ifrs17.importers.captions import words_of
from ifrs17.importers.kinds import terms
from ifrs17.importers.kinds.portfolios import event, foreign
from ifrs17.importers.known import Known, Placed
from ifrs17.importers.names import spelt_as
from ifrs17.importers.table import Entry, Source, Table
from ledger.records import Body

_YEAR = re.compile(r"(?:[AF]Y ?)?((?:19|2[0-2])\d\d)(?:[.,]0+|\s*[/-]\s*(\d\d|\d{4}))?", re.I)
_USUAL_DRIVER = "earned_premium"
# A portfolio, the words of a class, and an accident year.
Key = tuple[str, str, int]


def read(source: Source, known: Known) -> list[list[Placed]]:
    table, options = Table(source, "reserves"), source.options
    if (day := options.date or options.as_at) and table.has("date"):
        table.need("has valuation dates of its own", "Leave out --date and --as-at")
    table.fix("date", day)
    table.fix("portfolio", options.portfolio)
    table.fix("driver", options.driver)
    table.require("date", otherwise="give --date")
    table.require("portfolio", "class", otherwise="give --portfolio")
    if not table.has("driver"):
        table.notes.append(f"No driver is given, so it is {_USUAL_DRIVER}. If not, give --driver.")
    entries = [
        entry
        for entry in table.entries(("date", "portfolio", "class", "driver"))
        if terms.settle(table, entry, "accident_year", _accident_year)
        and terms.settle(table, entry, "driver", terms.driver)
        and _placed(table, known, entry)
    ]
    homes = {entry["portfolio"] for entry in entries}
    stored = [record.body for record in known.imported("reserve/", "reserve_estimated", homes)]
    # A class in another spelling would stand beside the last estimate, and not replace it.
    spellings = {_key(body)[:2]: body.get("class") for body in stored}
    lines: dict[str, int] = {}
    events: list[Placed] = []
    for entry in entries:
        portfolio, words, year = _key(entry.values)
        name = f"reserve/{portfolio}/{words}/{year}/{entry['date']}"
        if lines.setdefault(name, entry.row.line) != entry.row.line:
            message = f"repeats the class and year of line {lines[name]}"
            remedy = "Name what tells them apart with --column class=HEADING, or give --where"
            table.fault(entry, "accident_year", message, remedy)
            continue
        fields = {field: entry[field] for field in ("ibnr", "handling_costs", "risk_adjustment")}
        fields |= {"class": spellings.setdefault((portfolio, words), entry["class"])}
        fields |= {"driver": entry["driver"] or _USUAL_DRIVER, "accident_year": year}
        body = event("reserve_estimated", name, entry["date"], portfolio=portfolio, **fields)
        events.append((entry.row.line, body))
    if not table.sheet.problems:
        _tell_of_dropped(table, stored, [body for _, body in events])
    return [events]


def _accident_year(text: str) -> int:
    """2023/24 is the year that ends in 2024."""
    if found := _YEAR.fullmatch(text):
        first = int(found[1])
        if not found[2] or int(found[2]) % 100 == (first + 1) % 100:
            return first + bool(found[2])
    raise ValueError(f"{text!r:.60} is not one accident year. Give each a row, like 2024")


def _placed(table: Table, known: Known, entry: Entry) -> bool:
    """A map may send several classes to one portfolio, and each class keeps its own name."""
    field = "portfolio" if table.has("portfolio") else "class"
    name = entry[field]
    if field == "class":
        name = table.options.values.get("portfolio", {}).get(name.casefold(), name)
    original = table.original(entry.row, field)
    is_translated = original != table.cell(entry.row, field)
    if is_translated and (field == "class" or not table.has("class")):
        entry.values["class"] = original
    issued = [each for each, body in known.portfolios.items() if "kind" not in body]
    if (portfolio := spelt_as(name, issued)) is None:
        remedy = f"Send it to one of {', '.join(issued):.300} in a map, under [values.portfolio]"
        remedy = remedy if issued else "Import its policies or openings first"
        table.fault(entry, field, f"{name!r} is not a portfolio of contracts issued", remedy)
        return False
    entry.values["portfolio"], own = portfolio, known.portfolios[portfolio]["currency"]
    if other := foreign(table, entry, own):
        message = f"is in {other}, but portfolio {portfolio!r} is in {own}"
        table.fault(entry, "currency", message, f"Give its reserves in {own}")
    return not other


def _key(body: Body) -> Key:
    return body["portfolio"], words_of(body.get("class") or ""), body["accident_year"]


def _tell_of_dropped(table: Table, stored: list[Body], given: list[Body]) -> None:
    day = max((body["date"] for body in given), default="")
    standing: dict[Key, Body] = {}
    for body in sorted([*stored, *given], key=lambda body: body["date"]):
        if body["date"] <= day:
            standing[_key(body)] = body
    dropped = defaultdict(list)
    for (portfolio, _, year), body in sorted(standing.items()):
        if body["date"] < day and Decimal(body["ibnr"]):
            dropped[body.get("class", portfolio)].append(f"{year} ({Decimal(body['ibnr']):,})")
    if dropped:
        named = "; ".join(f"{name} {', '.join(years)}" for name, years in dropped.items())
        table.notes.append(
            f"Earlier estimates that {day} lacks still stand: {named:.600}. "
            "To release one, list it with 0."
        )
