"""Premiums received and expenses paid: an event for each row."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from ifrs17.importers.kinds import directions
from ifrs17.importers.kinds.portfolios import event
from ifrs17.importers.kinds.repeats import Repeats, listed
from ifrs17.importers.kinds.targets import Targets
from ifrs17.importers.known import Known, Placed, loose, numbered
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.table import Entry, Source, Table
from ledger.money import plain

_ACQUISITION = ("acquisition", "commission", "brokerage")
_CASH = ("premium_received", "expense_paid", "acquisition_cost_paid")
_OTHER = ("expense", "maintenance", "admin", "claimshandling", "claimhandling", "overhead", "other")


def premiums(source: Source, known: Known) -> list[list[Placed]]:
    table = Table(source, "premiums")
    files = _read(table, known, "premium", lambda _: "premium_received")
    twice = [
        line
        for line, body in files[-1]
        if known.holds(f"policy/{body.get('contract')}/received") and body["amount"] > 0
    ]
    if twice:
        table.notes.append(
            f"Rows for policies that were imported with their premium received: {listed(twice)}. "
            "These receipts add to that."
        )
    return files


def expenses(source: Source, known: Known) -> list[list[Placed]]:
    table = Table(source, "expenses")
    table.fix("portfolio", source.options.portfolio)
    if source.options.acquisition:
        table.fix("type", "acquisition")
    elif not table.has("type"):
        table.notes.append(
            "No column gives a type, so no row is an acquisition cost. "
            "For a list of commissions, give --acquisition."
        )
    return _read(table, known, "expense", partial(_expense_type, table))


def _expense_type(table: Table, entry: Entry) -> str | None:
    key = heading_key(entry["type"] or "expense")
    if entry["amount"] > 0 and directions.is_back(entry["type"] or ""):
        remedy = "Write a refund as negative, or give the type in a map, under [values.type]"
        table.fault(entry, "type", f"{entry['type']!r:.60} has a positive amount", remedy)
        return None
    acquisition = any(word in key for word in _ACQUISITION)
    if acquisition and not key.startswith("non"):
        return "acquisition_cost_paid"
    if not acquisition and any(word in key for word in _OTHER) and "attributable" not in key:
        return "expense_paid"
    remedy = 'Say which in a map, under [values.type], as in "Rent" = "expense"'
    table.fault(entry, "type", f"{entry['type']!r:.60} is not acquisition or expense", remedy)
    return None


def _read(
    table: Table, known: Known, what: str, type_of: Callable[[Entry], str | None]
) -> list[list[Placed]]:
    options = table.options
    if options.group:
        table.columns.pop("contract", None)
        table.fix("group", options.group)
    if not table.has("date"):
        table.fix("date", options.date)
    elif options.date:
        table.need("has dates of its own", "Leave out --date")
    table.require("date", otherwise="give --date")
    entries = table.entries(("date", "type"))
    directions.turn(table, entries, "amount")
    targets = Targets(table, known, pools=what == "expense")
    named = [{"contract": entry["contract"]} for entry in entries if entry["contract"]]
    known.expect_policies((target["contract"] for target in named), with_cash=True)
    booked = {
        (body["contract"], body["date"], body["amount"]) for _, _, body in known.cash(named, _CASH)
    }
    events = []
    for key, entry in _keyed(table, entries, what):
        target, kind = targets.of(entry, entry["due"] or entry["date"]), type_of(entry)
        if target is None or kind is None:
            continue
        # A renewal that came since must not move a row, or the row would count again.
        if (entry["contract"], str(entry["date"]), plain(entry["amount"])) in booked and entry[
            "contract"
        ]:
            target["contract"] = entry["contract"]
        body = event(kind, key, entry["date"], amount=entry["amount"], due=entry["due"], **target)
        events.append((entry.row.line, body))
    targets.tell()
    if entries[2:] and all(entry["amount"] < 0 for entry in entries):
        table.notes.append(
            "Every amount is negative, so each is booked as a refund. "
            "If the file shows them as credits, give --scale -1."
        )
    return [targets.events, events]


def _keyed(table: Table, entries: list[Entry], what: str) -> Iterator[tuple[str | None, Entry]]:
    """With no key, an event's id comes from its content, and the journal sees any overlap."""
    keyed: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry["id"] is None:
            yield None, entry
        else:
            keyed[loose(entry["id"])].append(entry)
    repeats = Repeats(table, "id", "payment")
    for key, rows in keyed.items():
        in_order = sorted(repeats.kept(rows), key=lambda entry: entry["date"])
        for number, entry in enumerate(in_order, 1):
            yield f"{what}/{numbered(key, number)}", entry
    repeats.tell()
