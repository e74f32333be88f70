"""A claims system's transactions. Each row is one event, which no other row or load changes."""

from collections import ChainMap, Counter, defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from ifrs17.importers.kinds import claim_codes
from ifrs17.importers.kinds.claim_events import (
    check_currency,
    day_of_loss,
    is_same_loss,
    is_valuation,
    stated_on,
    with_catastrophe,
)
from ifrs17.importers.kinds.opening_claims import PAID, OldLoss
from ifrs17.importers.kinds.portfolios import event
from ifrs17.importers.kinds.repeats import Repeats, listed
from ifrs17.importers.kinds.targets import Targets
from ifrs17.importers.known import Known, Placed, as_stored, loose, numbered
from ifrs17.importers.table import Entry, Table
from ledger.records import Body, Record

NIL = Decimal(0)
_MOVED = "Movements in the opening reserves"
_DRAWN = "Drawn from the opening balances by claims reported since"


def read(table: Table, known: Known) -> list[list[Placed]]:
    entries = table.entries(("claim", "date", "transaction"))
    by_claim: dict[str, list[Entry]] = defaultdict(list)
    for entry in sorted(claim_codes.coded(table, entries), key=lambda entry: entry["date"]):
        by_claim[entry["claim"]].append(entry)
    known.expect_claims(by_claim)
    known.expect_policies(entry["contract"] for entry in entries)
    targets = Targets(table, known, pools=True)
    maker = _Transactions(table, known, targets)
    events: list[Placed] = []
    for spelt, rows in by_claim.items():
        alike = [r for r in known.claims_like(spelt) if r.body["claim"] not in by_claim]
        events += maker.of(spelt, rows, known.claim(spelt) or next(reversed(alike), None))
    maker.tell()
    targets.tell()
    _tell_of_reserves(table, entries)
    return [targets.events, events]


class _Transactions:
    def __init__(self, table: Table, known: Known, targets: Targets) -> None:
        self._table, self._known, self._targets = table, known, targets
        self._openings, self._reserves = targets.openings, table.options.reserves or "changes"
        self._repeats = Repeats(table, "payment_id", "transaction")
        self._unreleased: list[int] = []
        self._moved: dict[str, tuple[Body, list[Body]]] = {}

    def of(self, name: str, rows: list[Entry], stored: Record | None) -> Iterator[Placed]:
        name, first = stored.body["claim"] if stored else name, self._described(rows)
        if not self._are_sound(first, rows, stored):
            return
        occurred = first["occurred"] or first["reported"] or first["date"]
        if stored:
            occurred = day_of_loss(stored.body)
        held = None if stored or first["occurred"] else self._openings.holding(name)
        loss = held or self._openings.loss(first, occurred, first["date"])
        if loss and (stored is None or stored.body["date"] >= str(loss.first_day)):
            for entry in (entry for entry in rows if entry["date"] < loss.first_day):
                self._openings.leave_out(entry)
            rows = [entry for entry in rows if entry["date"] >= loss.first_day]
        if not rows:
            return
        if loss and loss.balance and loss.is_reported_before and not stored:
            yield from self._on_opening_reserve(name, rows, loss.balance)
            return
        if not (opening := self._opening_events(name, first, rows, stored, loss)):
            return
        check_currency(self._table, self._known, name, rows, opening[0])
        if stored is None or stored.id.startswith("claim/"):
            yield from ((rows[0].row.line, body) for body in opening)
        made = list(self._movements(name, rows, is_own=True))
        if stored:
            self._check_valuations(stored.body, rows, made)
        yield from made

    def tell(self) -> None:
        self._repeats.tell()
        self._tell_of_overdrawn()
        if self._unreleased:
            self._table.notes.append(
                "Rows that close a claim from before the move and give no amount, so that "
                f"nothing is released: {listed(sorted(self._unreleased))}."
            )

    def _described(self, rows: list[Entry]) -> Entry:
        """The first row, with what any of them says of the claim."""
        names = ("contract", "group", "portfolio", "occurred", "reported", "catastrophe", "year")
        given = {name: next(filter(None, (row[name] for row in rows)), None) for name in names}
        return Entry(rows[0].row, rows[0].values | given, symbol=rows[0].symbol)

    def _are_sound(self, first: Entry, rows: list[Entry], stored: Record | None) -> bool:
        table, before = self._table, len(self._table.sheet.problems)
        remedy = "Correct it, or give each claim a number of its own"
        for entry in rows:
            for name in ("contract", "group", "occurred", "catastrophe"):
                if entry[name] and entry[name] != first[name]:
                    message = f"is {entry[name]}, but {first[name]} in the claim's earlier rows"
                    table.fault(entry, name, message, remedy)
            if first["occurred"] and entry["date"] < first["occurred"]:
                message = f"{entry['date']} is before the loss, on {first['occurred']}"
                table.fault(entry, "date", message, "Correct one of the dates")
        if stored and "opening" not in stored.body and not is_same_loss(self._known, first, stored):
            message = f"is journal event {stored.seq}, a claim of another policy or day"
            table.fault(first, "claim", message, remedy)
        return len(table.sheet.problems) == before

    def _on_opening_reserve(self, name: str, rows: list[Entry], balance: Body) -> Iterator[Placed]:
        """Only the sum of such claims' reserves was brought in, so each moves that sum."""
        check_currency(self._table, self._known, name, rows, balance)
        for entry in rows:
            self._openings.note_drawn(balance["claim"], PAID, entry["paid"] or NIL)
            self._openings.note_drawn(balance["claim"], _MOVED, entry["reserve_change"] or NIL)
            if self._is_balance(entry):
                message = f"{name!r} is within an opening reserve, so its own balance is not known"
                self._table.fault(entry, "claim", message, "Give its reserve's changes instead")
        _, moved = self._moved.setdefault(balance["claim"], (balance, []))
        for line, body in self._movements(name, rows, is_own=False):
            moved.append(placed := body | {"claim": balance["claim"], "meta": {"claim": name}})
            yield line, placed

    def _tell_of_overdrawn(self) -> None:
        def changes(bodies: Iterable[Body]) -> Counter[tuple[str, object, Decimal]]:
            own = (body for body in bodies if "change" in body)
            return Counter(
                (str(b["date"]), b.get("meta", {}).get("claim"), Decimal(b["change"])) for b in own
            )

        def total(counted: Counter[tuple[str, object, Decimal]]) -> Decimal:
            return sum((change for *_, change in counted.elements()), NIL)

        # By opening reserve: its amount, its stored changes, and this part's new ones.
        own = {}
        for name, history in self._known.histories(self._moved).items() if self._moved else ():
            balance, moved = self._moved[name]
            stored = changes(record.body for record in history)
            own[name] = Decimal(balance["amount"]), total(stored), total(changes(moved) - stored)
        parts = self._table.parts.gathered("opening reserves", own)
        for name, (amount, before, _) in ChainMap(*parts).items():
            left = amount + before + sum(part[name][2] for part in parts if name in part)
            if left < 0 <= amount:
                self._table.notes.append(
                    f"Releases exceed the opening reserve {name!r} by {-left:,}, so it is "
                    "negative. Check that the opening balances hold these claims' reserves."
                )

    def _opening_events(
        self,
        name: str,
        first: Entry,
        rows: list[Entry],
        stored: Record | None,
        loss: OldLoss | None,
    ) -> list[dict[str, Any]]:
        """A claim opens at nil. One that draws on a balance opens at that, and gives it back."""
        key, day = f"claim/{name}", rows[0]["date"]
        opened = day if loss else min(first["reported"] or day, day)
        if stored:
            body = with_catastrophe(as_stored(stored), first)
            given_back = self._known.holds(f"{key}/drawn")
            if str(day) > body["date"] or not given_back:
                body |= {"date": min(body["date"], str(day))}
                return [body, *([as_stored(given_back)] if given_back else [])]
        elif not first["occurred"] and not self._table.has("contract", "group"):
            message = f"{name!r} is not a claim in the journal"
            self._table.fault(first, "claim", message, "Import it with its policy first")
            return []
        occurred = first["occurred"] or min(first["reported"] or opened, opened)
        if (target := self._targets.of_claim(first, occurred, loss)) is None:
            return []
        body = event("claim_incurred", key, opened, claim=name, amount=NIL, **target)
        body = with_catastrophe(body, first) | ({"occurred": occurred} if occurred < opened else {})
        if loss is None or not loss.balance:
            return [body]
        moved = (e[n] or NIL for e in rows if e["date"] == day for n in ("paid", "reserve_change"))
        amount = max(sum(moved, NIL), NIL)
        self._openings.note_drawn(loss.balance["claim"], _DRAWN, amount)
        return [
            body | {"amount": amount} | loss.drawing(amount),
            event("claim_reestimated", f"{key}/drawn", opened, claim=name, change=-amount),
        ]

    def _movements(self, name: str, rows: list[Entry], *, is_own: bool) -> Iterator[Placed]:
        keyed: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        reopened = {entry["date"] for entry in rows if entry["code"] == "reopen"}
        for entry in rows:
            closes = entry["code"] == "close" and entry["date"] not in reopened
            if closes and not is_own and not entry["reserve_change"]:
                self._unreleased.append(entry.row.line)
            if entry["paid"]:
                keyed["payment", loose(entry["payment_id"]) if entry["payment_id"] else ""] += [
                    entry
                ]
            if entry["reserve_change"] or self._is_balance(entry) or (closes and is_own):
                keyed["reserve", loose(entry["payment_id"]) if entry["payment_id"] else ""] += [
                    entry
                ]
        for (kind, reference), same in keyed.items():
            for number, entry in enumerate(self._repeats.kept(same) if reference else same, 1):
                key = f"claim/{name}/{kind}/{numbered(reference, number)}" if reference else None
                if kind == "payment":
                    keeps = self._reserves != "eroded" or entry["paid"] < 0
                    fields = {"amount": entry["paid"], "keeps_outstanding": keeps}
                elif entry["code"] == "close" and is_own and entry["date"] not in reopened:
                    fields = {"outstanding": NIL}
                else:
                    field = "outstanding" if self._is_balance(entry) else "change"
                    fields = {field: entry["reserve_change"]}
                type_ = "claim_paid" if kind == "payment" else "claim_reestimated"
                yield entry.row.line, event(type_, key, entry["date"], claim=name, **fields)

    def _is_balance(self, entry: Entry) -> bool:
        is_stated = entry["code"] == "reserve" or (entry["code"] == "reopen" and entry["movement"])
        return self._reserves == "balances" and bool(is_stated)

    def _check_valuations(self, claim: Body, rows: list[Entry], made: list[Placed]) -> None:
        """A bordereau's totals already hold every transaction up to their day."""
        name, meta = claim["claim"], claim.get("meta", {})
        days = [stated_on(record) for record in self._known.history(name) if is_valuation(record)]
        # First figures with nothing paid have no event. Those as at a move are of its eve.
        if "valued" in meta and "paid_before" not in meta:
            days.append(meta["valued"])
        by_line = {entry.row.line: entry for entry in rows}
        for line, body in made if days else ():
            if str(body["date"]) <= max(days) and not self._known.holds(body.get("id", "")):
                message = f"claim {name!r} already has its totals to {max(days)}, from a list"
                remedy = "Leave out the transactions up to that day"
                self._table.fault(by_line[line], "date", message, remedy)


def _tell_of_reserves(table: Table, entries: list[Entry]) -> None:
    changes, falls, payments = table.parts.counted(
        "reserves",
        [entry for entry in entries if entry["reserve_change"]],
        [entry for entry in entries if (entry["reserve_change"] or 0) < 0],
        [entry for entry in entries if (entry["paid"] or 0) > 0],
    )
    if changes and payments and not falls and not table.options.reserves:
        table.notes.append(
            "No row lowers a reserve, and payments leave it as it is. Give --reserves eroded if "
            "they reduce it, or --reserves balances if each reserve row is the new balance."
        )
