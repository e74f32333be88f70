"""Premiums, expenses and recoveries in cash: an event for each row, and one for its commission."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from ifrs17.importers.captions import says
from ifrs17.importers.kinds import directions, receipts
from ifrs17.importers.kinds.portfolios import event, foreign
from ifrs17.importers.kinds.repeats import Repeats, listed
from ifrs17.importers.kinds.targets import Targets
from ifrs17.importers.known import Known, Placed, as_stored, loose, numbered
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.table import Entry, Source, Table
from ledger.money import plain

Booking = Callable[[str | None, Entry, dict[str, Any]], Iterator[dict[str, Any]]]
"""A row's events, from its key and its target."""

_ACQUISITION = ("acquisition", "commission", "brokerage")
_CASH = ("premium_received", "expense_paid", "acquisition_cost_paid")
_OTHER = ("expense", "maintenance", "admin", "claimshandling", "claimhandling", "overhead", "other")


def premiums(source: Source, known: Known) -> list[list[Placed]]:
    table = _table(source, "premiums")
    table.fix("portfolio", source.options.portfolio)
    receipts.find_columns(table)
    entries = receipts.settle_amounts(
        table, _entries(table, "amount" if table.has("amount") else "net")
    )
    targets = Targets(table, known, pools=False)
    events = _events(table, known, entries, targets.of_premium, partial(_premium, table, known))
    targets.tell()
    _check_opening_receipts(table, known, events)
    for kind, end, what in (
        ("premium_received", "received", "premium received"),
        ("acquisition_cost_paid", "acquisition", "commission paid"),
    ):
        if twice := [
            line
            for line, body in events
            if body["type"] == kind
            and known.holds(f"policy/{body.get('contract')}/{end}")
            and Decimal(body["amount"]) > 0
        ]:
            table.notes.append(
                f"Rows for policies that were imported with their {what}: {listed(twice)}. "
                "These receipts add to that."
            )
    return [targets.events, events]


def _premium(
    table: Table, known: Known, key: str | None, entry: Entry, target: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """A ceding commission is no acquisition cost, but a part of the premium given back (86(b))."""
    day, amount, commission = entry["date"], entry["amount"], entry["commission"]
    is_held = (known.portfolio_of(target) or {}).get("kind") == "reinsurance_held"
    contract = known.contract(target["contract"]) if "contract" in target else None
    if is_held or (contract and "ceding_commission" in contract.body):
        amount, commission = amount - (commission or 0), None
        _doubt_purpose(table, entry)
    kind = "reinsurance_premium_paid" if is_held else "premium_received"
    terms = {"due": entry["due"], "purpose": entry["purpose"] and receipts.purpose_of(table, entry)}
    terms["final"] = receipts.is_final(table, entry)
    if amount or not commission:
        yield event(kind, key and f"premium/{key}", day, amount=amount, **terms, **target)
    if commission:
        cost = event("acquisition_cost_paid", None, day, amount=commission, **target)
        yield _once(known, cost, key and f"premium/{key}/commission", f"expense/{key}")


def _doubt_purpose(table: Table, entry: Entry) -> None:
    for index, heading in () if table.named("purpose") else table.unread():
        if says(
            "reinstatement|profit commission|sliding scale|interest",
            label := entry.row.cells[index],
        ):
            remedy = f"Give --column purpose={heading!r}, or --column purpose= if all is premium"
            table.need(f"has {label!r:.60} under {heading!r}, which would be unread", remedy)


def _once(known: Known, body: dict[str, Any], key: str | None, other: str) -> dict[str, Any]:
    """A receipt's commission may have been imported as the other of premiums and expenses."""
    stored = key and body["type"] == "acquisition_cost_paid" and known.holds(other)
    if stored and stored.body == body | {"amount": plain(body["amount"])}:
        return as_stored(stored)
    return body | {"id": key} if key else body


def _check_opening_receipts(table: Table, known: Known, events: list[Placed]) -> None:
    """More than was receivable would be revenue, and is more likely for a policy yet to come."""
    rows: dict[str, list[Placed]] = defaultdict(list)
    for line, body in events:
        if body["type"] == "premium_received" and "meta" in body:
            rows[body["contract"]].append((line, body))
    for name, own in rows.items():
        contract = known.contract(name)
        if not contract or known.portfolios[contract.body["portfolio"]]["model"] != "paa":
            continue
        terms = (contract.body, *(record.body for record in known.alterations(name)))
        series = (s for body in terms for s in body.get("estimates", ()) if s["type"] == "premium")
        due = Decimal(contract.body["transition"].get("premium_receivable", 0))
        due += sum(max(Decimal(amount), Decimal(0)) for s in series for amount in s["amounts"])
        # A row that is stored already is counted once.
        again = {(body["date"], body["meta"]["policy"]) for _, body in own}
        stored = (record.body for record in known.cash([{"contract": name}], ["premium_received"]))
        earlier = (b for b in stored if (b["date"], b.get("meta", {}).get("policy")) not in again)
        received = sum(Decimal(b["amount"]) for b in (*earlier, *(body for _, body in own)))
        for line, body in own if received > due + 1 else ():
            message = (
                f"{body['meta']['policy']!r:.60} is not a policy in the journal, and such receipts "
                f"come to {received:,} where {name!r} has {due:,} receivable"
            )
            remedy = "Import the policy or its endorsement first, or correct the opening balance"
            table.fault_at(line, "contract", message, remedy)


def expenses(source: Source, known: Known) -> list[list[Placed]]:
    table = _table(source, "expenses")
    table.fix("portfolio", source.options.portfolio)
    if source.options.acquisition:
        table.fix("type", "acquisition")
    elif not table.has("type"):
        table.notes.append(
            "No column gives a type, so no row is an acquisition cost. "
            "For a list of commissions, give --acquisition."
        )
    entries = _entries(table, "type")
    directions.turn(table, entries, "amount")
    targets = Targets(table, known, pools=True)

    def expense(key: str | None, entry: Entry, target: dict[str, Any]) -> Iterator[dict[str, Any]]:
        if kind := _expense_type(table, entry):
            body = event(kind, None, entry["date"], amount=entry["amount"], **target)
            yield _once(known, body, key and f"expense/{key}", f"premium/{key}/commission")

    events = _events(table, known, entries, lambda e: targets.of(e, e["date"]), expense)
    targets.tell()
    return [targets.events, events]


def recoveries(source: Source, known: Known) -> list[list[Placed]]:
    table = Table(source, "recoveries", keys=[["id"], ["contract", "claim"]])
    table.require("contract", "claim")

    def recovery(key: str | None, entry: Entry, target: dict[str, Any]) -> Iterator[dict[str, Any]]:
        key = key and f"recovery/{key}"
        terms = {"amount": entry["amount"], "final": receipts.is_final(table, entry)}
        yield event("recovery_received", key, entry["date"], **terms, **target)

    return [_events(table, known, _entries(table), partial(_recovered, table, known), recovery)]


def _recovered(table: Table, known: Known, entry: Entry) -> dict[str, Any] | None:
    """A derived treaty settles what is due on it. A stated recovery has a name of its own."""
    name, claim = entry["contract"], entry["claim"]
    treaties = [c for c in known.covers(name) if c["type"] == "treaty_recognised"] if name else []
    if name and not treaties:
        remedy = "Import the treaty first"
        table.fault(entry, "contract", f"{name!r:.60} is not a treaty in the journal", remedy)
        return None
    if not (name or claim):
        table.fault(entry, "contract", "is empty", "Give the treaty, or the claim")
        return None
    begun = [treaty for treaty in treaties if treaty["date"] <= str(entry["date"])] or treaties
    held = [body for body in known.portfolios.values() if body.get("kind") == "reinsurance_held"]
    homes = {known.portfolios[t["portfolio"]]["currency"] for t in begun[-1:]}
    for home in homes or {body["currency"] for body in held}:
        if other := foreign(table, entry, home):
            remedy = "Name the treaty, and give the amount in its currency"
            table.fault(entry, "currency", f"is {other}, where a treaty is in {home}", remedy)
    is_derived = begun and begun[-1].get("recoveries") == "derived"
    target = {
        "contract": begun[-1]["contract"] if is_derived or not claim else None,
        "claim": claim,
    }
    return {field: value for field, value in target.items() if value}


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


def _table(source: Source, kind: str) -> Table:
    """Rows without an id are told apart by counting those that are alike, so those go together."""
    keys = [["id"]] if source.options.group else [["id"], ["contract", "id", "group"]]
    return Table(source, kind, keys=keys)


def _entries(table: Table, *required: str) -> list[Entry]:
    options = table.options
    if options.group:
        table.columns.pop("contract", None)
        table.fix("group", options.group)
    if not table.has("date"):
        table.fix("date", options.date)
    elif options.date:
        table.need("has dates of its own", "Leave out --date")
    table.require("date", otherwise="give --date")
    return table.entries(("date", *required))


def _events(
    table: Table,
    known: Known,
    entries: list[Entry],
    target_of: Callable[[Entry], dict[str, Any] | None],
    book: Booking,
) -> list[Placed]:
    named = [{"contract": entry["contract"]} for entry in entries if entry["contract"]]
    known.expect_policies((target["contract"] for target in named), with_cash=True)
    booked = {
        (body["contract"], body["date"], body["amount"]) for _, _, body in known.cash(named, _CASH)
    }
    events = []
    for key, entry in _keyed(table, entries):
        if (target := target_of(entry)) is None:
            continue
        # A renewal that came since must not move a row, or the row would count again.
        if booked and (entry["contract"], str(entry["date"]), plain(entry["amount"])) in booked:
            target["contract"] = entry["contract"]
        events += [(entry.row.line, body) for body in book(key, entry, target)]
    if entries[2:] and all(entry["amount"] < 0 for entry in entries):
        table.notes.append(
            "Every amount is negative, so each is booked as a refund. "
            "If the file shows them as credits, give --scale -1."
        )
    return events


def _keyed(table: Table, entries: list[Entry]) -> Iterator[tuple[str | None, Entry]]:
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
            yield numbered(key, number), entry
    repeats.tell()
