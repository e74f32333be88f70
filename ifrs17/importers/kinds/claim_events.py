"""The events that take a claim from what the journal has to what its rows say."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from ifrs17.importers.kinds.opening_claims import PAID, OldLoss
from ifrs17.importers.kinds.portfolios import event, foreign
from ifrs17.importers.kinds.targets import Targets
from ifrs17.importers.known import Known, Placed, as_stored, loose, policy_of
from ifrs17.importers.table import Entry, Table
from ledger.records import Body, Record

NIL = Decimal(0)
_STATED_ON = re.compile(r"claim/.*/(?:paid|outstanding)/(\d{4}-\d\d-\d\d)(?:~\d+)?", re.DOTALL)
_NO_CATASTROPHE = ("n", "no", "none", "false", "0", "-", "n/a", "na")
_DRAWN = "Drawn from the opening balances, as far as they reach"


class Claim(NamedTuple):
    name: str
    rows: list[Entry]
    stored: Record | None


class _Standing:
    """What is paid and outstanding. The latter is None where only a replay could tell."""

    def __init__(self, amount: Decimal, history: Iterable[Body] = ()) -> None:
        self.paid = NIL
        self.outstanding: Decimal | None = amount
        for body in history:
            left = self.outstanding
            if "change" in body:
                self.outstanding = None if left is None else left + Decimal(body["change"])
                continue
            if body["type"] == "claim_reestimated":
                self.outstanding = Decimal(body["outstanding"])
                continue
            self.paid += (amount := Decimal(body["amount"]))
            if body.get("keeps_outstanding"):
                continue
            if body.get("final") or amount == left:
                self.outstanding = NIL
            else:
                sure = left is not None and min(left, amount) >= 0
                self.outstanding = max((left or NIL) - amount, NIL) if sure else None


class ClaimEvents:
    """`keyed`: each claim has one row, so its id is the row's own key."""

    def __init__(
        self, table: Table, known: Known, targets: Targets, cumulative: bool | None, *, keyed: bool
    ) -> None:
        self._keyed = keyed
        self._table, self._known, self._targets = table, known, targets
        self._cumulative = cumulative

    def of(self, claim: Claim) -> Iterator[Placed]:
        history = self._known.history(claim.name) if claim.stored else []
        loss, table, held = self._old_loss(claim), self._table, None
        if not claim.stored and (loss or not claim.rows[0]["occurred"]):
            held = self._targets.openings.holding(claim.name)
        if (old := held or loss) and old.balance and not table.has("outstanding", "incurred"):
            is_itemised = self._cumulative is False and table.has("claim")
            if is_itemised and not claim.stored and not old.balance.get("ibnr"):
                yield from self._paid_from(old, old.balance, claim)
                return
        if held and held.balance:
            # Its totals would move that reserve a second time.
            message = f"{claim.name!r} has transactions on the opening reserve "
            remedy = "Leave out its row and go on with transactions, or withdraw their loads first"
            table.fault(claim.rows[0], "claim", message + repr(held.balance["claim"]), remedy)
            return
        claim, paid_before = self._since_the_move(claim, loss)
        if not claim.rows or (incurred := self._incurred(claim, loss)) is None:
            return
        if paid_before is not None and not claim.stored:
            incurred["meta"] = incurred.get("meta", {}) | {"paid_before": str(paid_before)}
        days = {str(entry["day"]) for entry in claim.rows} | set(map(stated_on, history))
        otherwise = "give --incremental if each row is one payment"
        if not self._table.has("paid"):
            days |= set() if claim.rows[0]["reported"] else {incurred["date"]}
            otherwise = "give --column paid=HEADING if every amount there is a payment"
        if self._cumulative is None and (len(days) > 1 or claim.rows[1:]):
            remedy = f"Give --cumulative if each row is a total to date, or {otherwise}"
            self._table.need(f"claim {claim.name!r} has figures on several days", remedy)
            return
        if claim.stored is None or claim.stored.id.startswith("claim/"):
            yield claim.rows[0].row.line, incurred
        develop = self._payments if self._cumulative is False else self._valuations
        events = develop(claim, Decimal(incurred["amount"]), history)
        if loss and "from_claim" in incurred and self._has_no_reserve(claim, incurred, history):
            events = self._later_from_balance(claim, incurred, history, events)
        yield from events

    def _has_no_reserve(self, claim: Claim, incurred: Body, history: list[Record]) -> bool:
        """Neither this file nor an earlier one has said how much of the balance is this claim's."""
        if self._table.has("outstanding", "incurred") or any(e["outstanding"] for e in claim.rows):
            return False
        if any(record.body["type"] == "claim_reestimated" for record in history):
            return False
        if not claim.stored or self._is_first(claim):
            return True
        first = incurred.get("meta", {}).get("valued") or min(map(stated_on, history), default="")
        paid = (Decimal(r.body["amount"]) for r in history if stated_on(r) <= first)
        return sum(paid) == Decimal(incurred["amount"])

    def _later_from_balance(
        self, claim: Claim, incurred: Body, history: list[Record], events: Iterable[Placed]
    ) -> Iterator[Placed]:
        """The claim drew only its first payments, so what it has yet to cost is in the balance."""
        is_first = not claim.stored or self._is_first(claim)
        firsts = {e.row.line for e in claim.rows if is_first and e["day"] == claim.rows[0]["day"]}
        own = (r.body for r in history if r.body["claim"] == claim.name)
        stored = Counter((body["date"], Decimal(body["amount"])) for body in own)
        for line, body in events:
            if body["type"] == "claim_paid" and line not in firsts:
                stored[payment := (body["date"], body["amount"])] -= 1
                if stored[payment] < 0:
                    self._require_one_currency(line, incurred)
                    self._targets.openings.note_drawn(incurred["from_claim"], PAID, body["amount"])
                    body = _on_balance(body, incurred["from_claim"])
            yield line, body

    def _require_one_currency(self, line: int, incurred: Body) -> None:
        """A payment is in the currency of the claim that it is booked on."""
        balance = self._known.claim(incurred["from_claim"])
        home = (self._known.portfolio_of(incurred) or {}).get("currency")
        own = incurred.get("currency", home)
        theirs = balance.body.get("currency", home) if balance else own
        if own != theirs:
            message = f"is in {own}, but the opening balance that must pay it is in {theirs}"
            remedy = "Give the claim's reserve too, in a column for outstanding"
            self._table.fault_at(line, "paid", message, remedy)

    def _is_first(self, claim: Claim) -> bool:
        """The first row has the figures at which the stored claim was booked."""
        valued = claim.stored and claim.stored.body.get("meta", {}).get("valued")
        return not self._table.has("as_at", "paid_on", "date") or valued == str(
            claim.rows[0]["day"]
        )

    def _old_loss(self, claim: Claim) -> OldLoss | None:
        """A claim that was stored as a new one, before the move was known of, stays so."""
        first, stored = claim.rows[0], claim.stored and claim.stored.body
        if stored and "from_claim" not in stored and "paid_before" not in stored.get("meta", {}):
            return None
        occurred = first["occurred"] or first["opened"]
        if stored:
            occurred = day_of_loss(stored)
            target = {name: stored.get(name) for name in ("contract", "group")}
            first = Entry(first.row, first.values | target, symbol=first.symbol)
        return occurred and self._targets.openings.loss(first, occurred, first["day"])

    def _paid_from(self, loss: OldLoss, balance: Body, claim: Claim) -> Iterator[Placed]:
        """A list of payments never says how much of the reserve is this claim's."""
        openings, references = self._targets.openings, Counter[str]()
        check_currency(self._table, self._known, claim.name, claim.rows, balance)
        for entry in claim.rows:
            if entry["day"] < loss.first_day:
                openings.leave_out(entry)
            elif paid := entry["paid"]:
                openings.note_drawn(balance["claim"], PAID, paid)
                key = self._payment_id(claim, entry, references)
                body = event("claim_paid", key, entry["day"], claim=claim.name, amount=paid)
                yield entry.row.line, _on_balance(body, balance["claim"])

    def _since_the_move(self, claim: Claim, loss: OldLoss | None) -> tuple[Claim, Decimal | None]:
        """Its rows without what was paid before the move, and that amount if the rows show it."""
        if loss is None:
            return claim, None
        begins, stored = loss.first_day, claim.stored.body if claim.stored else {}
        old = [entry for entry in claim.rows if (entry["paid_on"] or entry["day"]) < begins]
        rows = [entry for entry in claim.rows if entry["day"] >= begins]
        before = Decimal(stored.get("meta", {}).get("paid_before", 0))
        for entry in (entry for entry in old[:-1] if entry["day"] < begins):
            self._targets.openings.leave_out(entry)
        if old:
            paid = (entry["paid"] for entry in (old if self._cumulative is False else old[-1:]))
            before, was = sum(paid, NIL), before
            if stored and before != was:
                message = f"claim {claim.name!r} has {was} as paid before the move, not {before}"
                remedy = "Withdraw the loads that hold it, and import the list as at the move first"
                self._table.fault(old[-1], "paid", message, remedy)
        if old and old[-1]["day"] < begins:
            # The last figures before the move say how much of the opening balance is this claim's.
            left = old[-1]["outstanding"]
            if left is None:
                left = (old[-1]["incurred"] or before) - before
            values = {"day": begins, "paid_on": None, "outstanding": left, "incurred": None}
            values["paid"] = NIL if self._cumulative is False else before
            if not rows or (left and stored.get("date", str(begins)) == str(begins)):
                rows.insert(0, Entry(old[-1].row, old[-1].values | values, symbol=old[-1].symbol))
        for entry in rows if before else ():
            entry.values["incurred"] = entry["incurred"] and entry["incurred"] - before
            if self._cumulative is not False:
                entry.values["paid"] -= before
        if not old and not before and loss.is_reported_before and self._cumulative is not False:
            self._targets.openings.doubt_paid(rows)
        return claim._replace(rows=rows), before if old else None

    def _incurred(self, claim: Claim, loss: OldLoss | None) -> dict[str, Any] | None:
        first, stored = claim.rows[0], claim.stored
        amount = first_estimate(claim.rows, self._cumulative)
        if stored:
            check_currency(self._table, self._known, claim.name, claim.rows, stored.body)
            body = with_catastrophe(as_stored(stored), claim.rows[-1])
            # With no later day of its own, another amount is a conflict and not a development.
            if self._is_first(claim) and stored.id.startswith("claim/") and self._cumulative:
                is_changed = amount != Decimal(body["amount"])
                body |= {"amount": amount}
                body |= loss.drawing(amount) if loss and is_changed and amount >= 0 else {}
            return body
        if first["opened"] is None and not self._table.has("contract", "group"):
            message = f"{claim.name!r} is not a claim in the journal"
            self._table.fault(first, "claim", message, "Import it with its policy first")
            return None
        if (opened := first["opened"]) is None:
            self._table.fault(first, "occurred", "is not given", "Give the day of the loss")
            return None
        occurred = first["occurred"] or opened
        if (target := self._targets.of_claim(first, occurred, loss)) is None:
            return None
        check_currency(self._table, self._known, claim.name, claim.rows, target)
        if loss and opened < loss.first_day:
            opened = max(first["paid_on"] or first["day"], loss.first_day)
        body = event(
            "claim_incurred", f"claim/{claim.name}", opened, claim=claim.name, amount=amount
        )
        if loss and loss.balance and amount >= 0:
            body |= loss.drawing(amount)
            self._targets.openings.note_drawn(loss.balance["claim"], _DRAWN, amount)
        body |= target | ({"occurred": str(occurred)} if occurred != opened else {})
        if self._cumulative and self._table.has("as_at", "paid_on", "date"):
            # Its first figures have no event of their own, yet a correction must find their day.
            body["meta"] = body.get("meta", {}) | {"valued": str(first["day"])}
        return with_catastrophe(body, claim.rows[-1])

    def _valuations(self, claim: Claim, amount: Decimal, history: list[Record]) -> Iterator[Placed]:
        """Each row is a total to date, so the payment is its rise since the day before."""
        days = {str(entry["day"]) for entry in claim.rows}
        others = [
            (stated_on(record), record.body)
            for record in history
            if not (is_valuation(record) and stated_on(record) in days)
        ]
        made: list[tuple[str, Body]] = []
        for entry in claim.rows:
            day = entry["day"]
            before = sorted(others + made, key=lambda each: (each[0], each[1]["type"]))
            so_far = [body for stated, body in before if stated <= str(day)]
            paid = entry["paid"] - _Standing(amount, so_far).paid
            key, bodies = f"claim/{claim.name}/paid/{day}", []
            gives_paid = self._table.has("paid") or (
                self._table.has("incurred") and self._table.has("outstanding")
            )
            left = entry["outstanding"]
            if not gives_paid:
                # What the journal has as paid is part of an amount incurred.
                left, paid = left + paid if self._table.has("incurred") else left, NIL
            if paid or self._known.holds(key):
                when = entry["paid_on"] or day
                bodies.append(event("claim_paid", key, when, claim=claim.name, amount=paid))
            bodies += self._estimate(claim, day, left, _Standing(amount, [*so_far, *bodies]))
            later = [stated for stated, _ in others if stated > str(day)]
            first_valued = (
                claim.stored.body.get("meta", {}).get("valued", "") if claim.stored else ""
            )
            if first_valued > str(day) and first_valued not in days:
                later.insert(0, first_valued)
            if later and not all(self._known.holds(body["id"]) for body in bodies):
                message = f"claim {claim.name!r} already has figures of {later[-1]}, after {day}"
                remedy = (
                    "Import valuations in order of date. If the later ones came in files of their "
                    "own, give --replace to have them worked out again"
                )
                self._table.fault(entry, "claim", message, remedy)
                return
            if later and self._corrects(claim, amount, bodies):
                message = f"claim {claim.name!r} has figures of {later[-1]}, which rest on these"
                remedy = (
                    "To correct them, give --replace with the later valuations in the same file, "
                    "or --supersede with the load's number from ifrs17 loads"
                )
                self._table.fault(entry, "claim", message, remedy)
                return
            made += [(str(day), body) for body in bodies]
            yield from ((entry.row.line, body) for body in bodies)

    def _corrects(self, claim: Claim, amount: Decimal, bodies: list[dict[str, Any]]) -> bool:
        stored = [held.body for body in bodies if (held := self._known.holds(body["id"]))]
        was, now = (
            [Decimal(body["amount" if "amount" in body else "outstanding"]) for body in side]
            for side in (stored, bodies)
        )
        return was != now or bool(claim.stored and Decimal(claim.stored.body["amount"]) != amount)

    def _payments(self, claim: Claim, amount: Decimal, history: list[Record]) -> Iterator[Placed]:
        """Each row is one payment. Without a reference, its id comes from its content."""
        unmatched = Counter(
            (r.body["date"], Decimal(r.body["amount"])) for r in history if "amount" in r.body
        ) - Counter((str(entry["day"]), entry["paid"]) for entry in claim.rows)
        last_of_day = {entry["day"]: entry for entry in claim.rows}
        paid, references = NIL, Counter[str]()
        for entry in claim.rows:
            day, line = entry["day"], entry.row.line
            paid += entry["paid"]
            if entry["paid"]:
                key = self._payment_id(claim, entry, references)
                yield line, event("claim_paid", key, day, claim=claim.name, amount=entry["paid"])
            left = entry["outstanding"]
            if left is None and entry["incurred"] is not None:
                earlier = sum(a for stated, a in unmatched.elements() if stated <= str(day))
                left = entry["incurred"] - paid - earlier
            if last_of_day[day] is entry:
                yield from ((line, body) for body in self._estimate(claim, day, left, None))

    def _payment_id(self, claim: Claim, entry: Entry, seen: Counter[str]) -> str | None:
        if reference := entry["payment_id"]:
            seen[loose(reference)] += 1
            if seen[loose(reference)] > 1:
                message = f"{reference!r} is given twice for claim {claim.name!r}"
                self._table.fault(
                    entry,
                    "payment_id",
                    message,
                    "Keep one. If the rows are different payments, give --column payment_id=",
                )
        stored = self._known.holds(key := f"claim/{claim.name}/paid/{entry['day']}")
        if stored and Decimal(stored.body["amount"]) == entry["paid"] and not seen[key]:
            seen[key] += 1  # the row came before as a claim's only one, and so as a total
            return key
        if not reference and not seen[key]:
            day = entry["day"]
            amounts = [each["paid"] for each in claim.rows if each["day"] == day]
            # Another amount for a stored day may be a correction, so it must meet the stored one.
            if Decimal(stored.body["amount"]) not in amounts if stored else self._keyed:
                seen[key] += 1
                return key
        return reference and f"claim/{claim.name}/payment/{loose(reference)}"

    def _estimate(
        self, claim: Claim, day: dt.date, left: Decimal | None, standing: _Standing | None
    ) -> list[dict[str, Any]]:
        key = f"claim/{claim.name}/outstanding/{day}"
        if left is None or (
            standing and standing.outstanding == left and not self._known.holds(key)
        ):
            return []
        return [event("claim_reestimated", key, day, claim=claim.name, outstanding=left)]


def _on_balance(payment: dict[str, Any], balance: str) -> dict[str, Any]:
    """Money that comes back is no part of what the balance is held for."""
    meta = {"claim": payment["claim"]}
    return payment | {"claim": balance, "keeps_outstanding": payment["amount"] < 0, "meta": meta}


def check_currency(table: Table, known: Known, name: str, rows: list[Entry], body: Body) -> None:
    currency = body.get("currency") or (known.portfolio_of(body) or {}).get("currency")
    for entry in rows if currency else ():
        if other := foreign(table, entry, currency):
            message = f"is in {other}, but claim {name!r} is in {currency}"
            table.fault(entry, "currency", message, "Keep a claim in one currency")


def with_catastrophe(body: dict[str, Any], entry: Entry) -> dict[str, Any]:
    name = entry["catastrophe"]
    return body | {"catastrophe": name} if name and name.lower() not in _NO_CATASTROPHE else body


def day_of_loss(claim: Body) -> dt.date:
    return dt.date.fromisoformat(claim.get("occurred") or claim["date"])


def is_same_loss(known: Known, entry: Entry, stored: Record) -> bool:
    body, target = stored.body, entry["contract"] or entry["group"]
    if entry["occurred"] and entry["occurred"] != day_of_loss(body):
        return False
    names = [policy_of(body), body.get("contract", ""), body.get("group", "")]
    if contract := "contract" in body and known.contract(body["contract"]):
        names += [policy_of(contract.body), contract.body.get("group", "")]
    # A claim of an opening group may have come without its policy, which the journal lacks.
    if "from_claim" in body and "policy" not in body.get("meta", {}) and entry["contract"]:
        target = target if known.covers(target) else None
    return target is None or loose(target) in map(loose, filter(None, names))


def first_estimate(rows: list[Entry], cumulative: bool | None) -> Decimal:
    """What the first day's rows show a claim to cost."""
    rows = [entry for entry in rows if entry["day"] == rows[0]["day"]]
    if cumulative is False and rows[-1]["incurred"] is not None:
        return Decimal(rows[-1]["incurred"])
    return Decimal(sum((entry["paid"] for entry in rows), rows[-1]["outstanding"] or NIL))


def outstanding_of(claim: Record, history: list[Record]) -> Decimal:
    """For notes and for matching. Only a replay knows of a recovery on a day of other payments."""
    left = Decimal(claim.body["amount"])
    for body in (record.body for record in history):
        if "outstanding" in body:
            left = Decimal(body["outstanding"])
        elif "change" in body:
            left += Decimal(body["change"])
        elif body.get("keeps_outstanding"):
            continue
        elif body.get("final"):
            left = NIL
        elif left > 0:
            left = max(left - Decimal(body["amount"]), NIL)
        elif left < 0:
            left = min(left - min(Decimal(body["amount"]), NIL), NIL)
    return left


def is_valuation(record: Record) -> bool:
    """It came from a claim's totals to a day."""
    return bool(_STATED_ON.fullmatch(record.id))


def stated_on(record: Record) -> str:
    """A payment in a valuation may be dated before the valuation that told of it."""
    found = _STATED_ON.fullmatch(record.id)
    return found[1] if found else str(record.body["date"])
