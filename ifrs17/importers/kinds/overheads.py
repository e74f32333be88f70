"""Cost centres' costs, each with its function, its attributable share and its driver."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import partial

from ifrs17.importers.captions import words_of
from ifrs17.importers.kinds import terms
from ifrs17.importers.kinds.portfolios import event, foreign, stated_currency
from ifrs17.importers.kinds.repeats import Repeats
from ifrs17.importers.known import Known, Placed, loose, numbered
from ifrs17.importers.names import spelt_as
from ifrs17.importers.table import Entry, Source, Table

_COSTS = r"(?: costs?| expenses?)?"
_OUTSIDE = "not attributable"
FUNCTIONS = {
    "acquisition": rf"(?:acquisition|acq|underwriting|sales|selling|distribution){_COSTS}",
    "maintenance": rf"(?:policy )?(?:maintenance|maint|admin|administration|servicing){_COSTS}",
    "claims_handling": rf"claims?(?: handling| management| settlement)?{_COSTS}|ulae|che",
    _OUTSIDE: rf"no[nt] ?attributable{_COSTS}",
}
_FIELDS = (
    "portfolios",
    "amount",
    "function",
    "driver",
    "attributable",
    "nature",
    "cost_centre",
    "currency",
)
_WHOLE = {"yes": 1, "y": 1, "true": 1, "no": 0, "n": 0, "false": 0}


def read(source: Source, known: Known) -> list[list[Placed]]:
    table, options = Table(source, "overheads", keys=[["id", "date"]]), source.options
    if options.date and table.has("date"):
        table.need("has dates of its own", "Leave out --date")
    for name in ("date", "entity", "driver"):
        table.fix(name, getattr(options, name))
    table.fix("portfolios", options.portfolio)
    table.require("date", otherwise="give --date")
    table.require("driver", otherwise="give --driver")
    entries = table.entries(("date", "attributable"))
    shares = partial(_attributable, in_percent=_are_percents(table))
    entries = [
        entry
        for entry in entries
        if terms.settle(table, entry, "function", lambda t: terms.code(t, FUNCTIONS, "function"))
        and terms.settle(table, entry, "attributable", shares)
        and terms.settle(table, entry, "driver", terms.driver)
        and _completed(table, known, entry)
    ]
    events: list[Placed] = []
    for key, entry in _keyed(table, known, entries):
        body = event("overhead_paid", key, entry["date"], **{name: entry[name] for name in _FIELDS})
        # A portfolio that was defined since must not make the same row a changed one.
        stored = known.holds(key) if key and entry["is_implied"] else None
        if stored and set(stored.body["portfolios"]) < set(body["portfolios"]):
            body["portfolios"] = stored.body["portfolios"]
            if body.get("currency") == known.portfolios[body["portfolios"][0]]["currency"]:
                body["currency"] = stored.body.get("currency")
        events.append((entry.row.line, body))
    booked = sum((e["amount"] * e["attributable"] for e in entries), Decimal(0))
    rest = sum((entry["amount"] for entry in entries), Decimal(0)) - booked
    if sums := table.parts.gathered("overheads", (booked, rest)):
        booked, rest = map(sum, zip(*sums, strict=True))
        table.notes.append(
            f"Attributable: {booked:,.2f}. Not attributable, and not booked: {rest:,.2f}."
        )
    return [events]


def _are_percents(table: Table) -> bool:
    bare = []
    for text in table.labels("attributable") - {""}:
        try:
            bare += [] if "%" in text else [terms.number(text)]
        except ValueError:
            continue  # a word, or a fault of its own row
    if terms.is_in_percent(table, "attributable") and any(bare) and max(bare) <= 1:
        message = f"has nothing above 1 under {table.heading('attributable')!r}"
        table.need(f"{message}, so they may be fractions", "Write each with its sign, like 70%")
    return any(value > 1 for value in bare)


def _attributable(text: str, *, in_percent: bool) -> Decimal:
    if text.lower() in _WHOLE:
        return Decimal(_WHOLE[text.lower()])
    return terms.share(text, in_percent=in_percent)


def _completed(table: Table, known: Known, entry: Entry) -> bool:
    values = entry.values
    if entry["function"] == _OUTSIDE:
        values |= {"function": "maintenance", "attributable": Decimal(0)}
    elif entry["attributable"] is None:
        values["attributable"] = Decimal(1)
    if entry["driver"] is None:
        if entry["attributable"]:
            table.fault(entry, "driver", "is empty", f"Give one of {', '.join(terms.DRIVERS)}")
            return False
        values["driver"] = "policies_in_force"
    values["is_implied"] = not entry["portfolios"]
    if not (portfolios := _portfolios(table, known, entry)):
        return False
    currencies = {known.portfolios[name]["currency"] for name in portfolios}
    if len(currencies) > 1 and not stated_currency(table, entry):
        table.need("is for portfolios in several currencies", "Give --currency CODE")
        return False
    home = currencies.pop() if len(currencies) == 1 else None
    values |= {"portfolios": portfolios, "currency": foreign(table, entry, home)}
    return True


def _portfolios(table: Table, known: Known, entry: Entry) -> list[str]:
    """Those named, or else all that the entity has issued."""
    issued = {name: body for name, body in known.portfolios.items() if "kind" not in body}
    if text := entry["portfolios"]:
        names = [text] if spelt_as(text, issued) else terms.items(text)
        if unknown := [name for name in names if not spelt_as(name, issued)]:
            message = f"{unknown[0]!r:.60} is not a portfolio of contracts issued"
            table.fault(entry, "portfolios", message, f"Use {', '.join(issued):.300}")
            return []
        return sorted({spelt_as(name, issued) or name for name in names})
    entities = {body.get("entity", "") for body in issued.values()}
    if not issued:
        table.need("is for contracts, but the journal has none", "Import policies first")
    elif entry["entity"] and entities != {""}:
        if (entity := spelt_as(entry["entity"], entities)) is None:
            message = f"{entry['entity']!r} has no portfolio of contracts issued"
            table.fault(entry, "entity", message, f"Use {', '.join(sorted(entities - {''})):.300}")
        return sorted(name for name, body in issued.items() if body.get("entity", "") == entity)
    elif len(entities) > 1:
        remedy = "Give --entity NAME, or --portfolio with their names, such as 'motor, home'"
        table.need("does not say which portfolios bear its costs", remedy)
    else:
        return sorted(issued)
    return []


def _keyed(table: Table, known: Known, entries: list[Entry]) -> Iterator[tuple[str | None, Entry]]:
    """With no id, a cost is known by its entity, cost centre, nature and day."""
    keyed: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        entity = known.portfolios[entry["portfolios"][0]].get("entity", "")
        what = words_of(entry["cost_centre"] or ""), words_of(entry["nature"] or "")[:60]
        if entry["id"]:
            keyed[f"overhead/{entity}/{loose(entry['id'])}"].append(entry)
        elif any(what):
            keyed[f"overhead/{entity}/{'/'.join(what)}/{entry['date']}"].append(entry)
        else:
            yield None, entry
    repeats = Repeats(table, "id" if table.has("id") else "amount", "cost")
    for key, rows in keyed.items():
        alike: dict[str, list[Entry]] = defaultdict(list)
        for entry in rows:
            alike[str([entry[n] for n in ("function", "portfolios", "driver", "amount")])] += [
                entry
            ]
        kept = [entry for _, same in sorted(alike.items()) for entry in repeats.kept(same)]
        yield from ((numbered(key, number), entry) for number, entry in enumerate(kept, 1))
    repeats.tell()
