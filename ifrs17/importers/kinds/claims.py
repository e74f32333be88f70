"""A claims list, a bordereau or a list of payments: which claim each row is, and of what day."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import count

from ifrs17.importers.captions import says
from ifrs17.importers.kinds import claim_codes, claim_transactions, directions
from ifrs17.importers.kinds.claim_events import Claim, ClaimEvents, is_same_loss
from ifrs17.importers.kinds.claims_without_ids import Matched, WithoutIds
from ifrs17.importers.kinds.dropped_claims import tell_of_dropped
from ifrs17.importers.kinds.repeats import Repeats, listed
from ifrs17.importers.kinds.targets import Targets
from ifrs17.importers.known import Known, Placed, numbered
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.table import Entry, Source, Table
from ledger.records import Record

NIL = Decimal(0)


def read(source: Source, known: Known) -> list[list[Placed]]:
    # Rows with no claim number can be one claim only if they share a day of loss.
    table = Table(source, "claims", keys=[["claim", "occurred", "reported", "date"]])
    options = source.options
    table.together = ("claim",) if table.has("claim") else None
    table.fix("portfolio", options.portfolio)
    if options.group:
        table.columns.pop("contract", None)
        table.fix("group", options.group)
    if claim_codes.are_transactions(table):
        return claim_transactions.read(table, known)
    for name in ("signs", "reserves"):
        if getattr(options, name):
            table.need("is not a list of transactions", f"Leave out --{name}")
    if options.as_at and table.has("as_at"):
        table.need("has valuation dates of its own", "Leave out --as-at")
    table.fix("as_at", options.as_at)
    table.require("paid", "incurred", "outstanding")
    settling = _is_settling(table)
    if settling:
        table.columns["paid"] = table.columns.pop("incurred")
        table.notes.append(
            f"{table.heading('paid')!r} is read as paid on {table.heading('paid_on')!r}, "
            "and as outstanding where that is empty."
        )
    if _is_of_a_period(table):
        remedy = "Give --incremental if it is that period's payments, or --cumulative for totals"
        table.need(f"does not show whether {table.heading('paid')!r} is all paid to date", remedy)
    if options.incremental or table.has("direction"):
        table.require("paid")
    table.require("occurred", "reported", "date", "paid_on", "as_at")
    entries = table.entries(("claim", "as_at", "date"))
    cumulative = _is_cumulative(table)
    if cumulative is False:
        directions.turn(table, entries, "paid")
    elif table.has("direction"):
        remedy = "Give --incremental if each row is one payment, or else --column direction="
        table.need("has a direction, as only a list of payments can", remedy)
    if settling:
        _leave_undated_outstanding(table, entries)
    entries = [entry for entry in entries if _figured(table, entry) and _dated(table, entry)]
    table.itemised = cumulative is False
    targets = Targets(table, known, pools=True)
    is_repeated = len({entry["claim"] for entry in entries}) < len(entries)
    # Only the id of a listed payment depends on this, so other files are never read again for it.
    keyed = table.itemised and table.has("claim")
    keyed = keyed and not table.parts.anywhere("a claim of several rows", is_repeated)
    maker = ClaimEvents(table, known, targets, cumulative, keyed=keyed)
    claims = list(_claims(table, known, entries, cumulative))
    events = [placed for claim in claims for placed in maker.of(claim)]
    targets.tell()
    if table.has("as_at") and cumulative:
        given = [body for _, body in events if body["type"] == "claim_incurred"]
        given += [claim.stored.body for claim in claims if claim.stored]
        tell_of_dropped(table, known, given, max((str(e["as_at"]) for e in entries), default=""))
    if not table.has("paid") and not (table.has("incurred") and table.has("outstanding")):
        table.notes.append(
            "No column gives payments, so the claims stay outstanding. "
            "If the amounts were paid, name them with --column paid=HEADING."
        )
    elif cumulative is False:
        table.notes.append(
            "Each row is read as one payment. For totals to date, give --cumulative."
        )
    fallen = [n for n, body in events if body["type"] == "claim_paid" and body["amount"] < 0]
    if fallen and cumulative is not False:
        table.notes.append(
            f"Rows whose total paid falls, or is negative, booked as recoveries: {listed(fallen)}."
        )
    return [targets.events, events]


def _is_of_a_period(table: Table) -> bool:
    """Read as a total to date, a month's payments would take back those of the months before."""
    options, words = table.options, r"month|quarter|year|period|[mqy]td|movement|incremental"
    stated = options.cumulative or options.incremental
    return not stated and table.has("as_at") and says(words, table.heading("paid"))


def _is_settling(table: Table) -> bool:
    """A bare amount beside a day of payment is what was paid on that day."""
    return (
        table.has("paid_on")
        and table.has("incurred")
        and not table.has("paid", "outstanding", "as_at")
        and not {"paid", "incurred"} & {*table.options.columns, *table.options.units}
        and "amount" in heading_key(table.heading("incurred"))
        and "incurred" not in heading_key(table.heading("incurred"))
    )


def _leave_undated_outstanding(table: Table, entries: list[Entry]) -> None:
    rows = Counter(entry["claim"] for entry in entries)
    for entry in (entry for entry in entries if entry["paid_on"] is None):
        if entry["claim"] and rows[entry["claim"]] > 1:
            remedy = "Give the day of payment, or put the reserve in a column of its own"
            table.fault(entry, "paid_on", "is empty, in a claim of several rows", remedy)
        entry.values |= {"paid": NIL, "outstanding": entry["paid"]}


def _figured(table: Table, entry: Entry) -> bool:
    """Settles `paid` and `outstanding`. A blank amount is nil, unless the other two give it."""
    paid, left, incurred = entry["paid"], entry["outstanding"], entry["incurred"]
    if paid is None and left is None and incurred is None and not table.has("paid"):
        table.fault(
            entry,
            "incurred" if table.has("incurred") else "outstanding",
            "is empty",
            "Give an amount, or 0",
        )
        return False
    if incurred is not None and not table.options.incremental:
        if paid is None:
            paid = NIL if left is None else incurred - left
        if left is None:
            left = incurred - paid
        if abs(paid + left - incurred) > Decimal("0.011"):
            message = f"{incurred} is not paid {paid} plus outstanding {left}"
            remedy = "Correct it. If paid and outstanding are right, give --column incurred="
            table.fault(entry, "incurred", message, remedy)
            return False
    if left is None and table.has("outstanding"):
        left = NIL
    entry.values |= {"paid": paid or NIL, "outstanding": left}
    return True


def _dated(table: Table, entry: Entry) -> bool:
    """Settles `day`, on which the row's figures stood, and `opened`, the claim's own date."""
    opened = entry["reported"] or entry["date"] or entry["occurred"]
    day = entry["as_at"] or entry["paid_on"] or entry["date"]
    if day is None and entry["paid"] and not table.options.paid_at_once:
        if table.has("paid_on"):
            remedy = "Give the day of payment, or --as-at DATE if each row is a total to that day"
            table.fault(entry, "paid_on", f"is empty, but {entry['paid']} is paid", remedy)
            return False
        remedy = (
            "Give --as-at DATE if each row is a total to that day, "
            "or --paid-at-once if each claim was paid on its own date"
        )
        table.need("does not say when its claims were paid", remedy)
    if (day := day or opened) is None:
        table.fault(entry, "occurred", "is empty", "Give the day of the loss")
        return False
    for name in ("occurred", "reported", "paid_on"):
        if entry[name] and entry[name] > day:
            message = f"{entry[name]} is after {day}, the day of the row's figures"
            table.fault(entry, name, message, "Correct one of the dates")
            return False
    entry.values |= {"day": day, "opened": opened}
    return True


def _is_cumulative(table: Table) -> bool | None:
    """None where the file does not say. That matters only to a claim with several rows."""
    options, heading = table.options, heading_key(table.heading("paid"))
    if options.cumulative or options.incremental:
        return options.cumulative
    if table.has("as_at") or not table.has("paid_on", "date"):
        return True
    if "cum" in heading or "todate" in heading:
        return True
    if "total" in heading:
        # Beside a day of payment, it may be that payment with its tax and fees.
        return None if table.has("paid_on") else True
    return None if table.has("incurred", "outstanding") else False


def _claims(
    table: Table, known: Known, entries: list[Entry], cumulative: bool | None
) -> Iterator[Claim]:
    """Rows with one id are one claim if they agree on the policy and the day of the loss."""
    by_id: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        whose = entry["contract"] or entry["group"] or entry["portfolio"] or "claim"
        by_id[entry["claim"] or f"{whose}/{entry['occurred'] or entry['opened']}"].append(entry)
    repeats = Repeats(table, "claim", "claim")
    without_ids = WithoutIds(table, known, cumulative)
    known.expect_claims(by_id)
    known.expect_policies(entry["contract"] for entry in entries)
    for spelt, rows in by_id.items():
        alike = [record.body["claim"] for record in known.claims_like(spelt)]
        respelt = [spelt, *(name for name in alike if name not in by_id)]
        name = spelt if spelt in alike else respelt[-1]
        stored = list(_slots(known, name))
        free = (numbered(name, number) for number in count(len(stored) + 1))
        if table.has("claim"):
            matched = _matched(
                known, list(_parted(table, rows, repeats, cumulative)), stored, repeats
            )
        else:
            matched = without_ids.matched(rows, stored)
        for part, match in matched:
            yield Claim(match.body["claim"] if match else next(free), part, match)
    repeats.tell()
    without_ids.tell()


def _matched(
    known: Known, parts: list[list[Entry]], stored: list[Record], repeats: Repeats
) -> Matched:
    """Only one claim may have an id, unless the user has said that others share it."""
    free, every = list(stored), []
    for part in parts:
        if match := next((record for record in free if is_same_loss(known, part[0], record)), None):
            free.remove(match)
        every.append((part, match))
    other = f"journal event {stored[0].seq}, a claim of another policy or day" if stored else ""
    if found := next((part for part, match in every if match), None):
        other = f"line {found[0].row.line}, with another policy or day of loss"
    matched = []
    for part, match in every:
        if match or not other or repeats.allows(part[0], other):
            matched.append((part, match))
            other = other or f"line {part[0].row.line}, with another policy or day of loss"
    return matched


def _slots(known: Known, name: str) -> Iterator[Record]:
    for number in count(1):
        if (record := known.claim(numbered(name, number))) is None:
            return
        yield record


def _parted(
    table: Table, rows: list[Entry], repeats: Repeats, cumulative: bool | None
) -> Iterator[list[Entry]]:
    """Each claim's rows, oldest first. Later rows may leave the policy and the loss blank."""
    losses: dict[tuple[dt.date, str], list[Entry]] = defaultdict(list)
    before = dt.date.min, ""
    for entry in sorted(rows, key=lambda e: (e["day"], not e["occurred"])):
        before = entry["occurred"] or before[0], entry["contract"] or entry["group"] or before[1]
        losses[before].append(entry)
    for _, same in sorted(losses.items()):
        by_day: dict[dt.date, list[Entry]] = defaultdict(list)
        for entry in same:
            by_day[entry["day"]].append(entry)
        if cumulative is False or len(by_day) == len(same):
            yield same
            continue
        if _are_movements(table, by_day):
            message = (
                f"claim {same[0]['claim']!r} has several movements a day, so they are no totals"
            )
            option = "--incremental" if table.has("paid") else "--column paid=HEADING"
            remedy = (
                "Name the column of their codes with --column transaction=HEADING. "
                f"If every amount is a payment, give {option} instead"
            )
            table.need(message, remedy)
            continue
        kept = [repeats.kept(each) for each in by_day.values()]
        for number in range(max(map(len, kept))):
            yield [each[number] for each in kept if each[number:]]


def _are_movements(table: Table, by_day: dict[dt.date, list[Entry]]) -> bool:
    """Unlike rows of one day are other claims only if nothing marks them as one claim's history."""
    if table.has("as_at") or not table.has("date", "paid_on", "payment_id"):
        return False
    differ = any(entry.values != rows[0].values for rows in by_day.values() for entry in rows)
    return differ and (len(by_day) > 1 or table.has("payment_id"))
