"""Rows that the journal has met before: the same, changed, or under another kind of id."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from ifrs17.importers.imported import unstamped
from ifrs17.importers.known import Known
from ledger.journal.identity import Overlap
from ledger.problems import Problem
from ledger.records import Record
from ledger.validation.reader import Draft, drafts_of

_CASH = ("premium_received", "expense_paid", "acquisition_cost_paid", "claim_paid")
_DERIVED = re.compile(r"[0-9a-f]{32}-\d+")
_PAID_ON = re.compile(r"claim/.*/paid/[\d-]{10}", re.DOTALL)
_RESTARTED = ". If the ids start again in each file, leave them unread: --column id="
_OTHERWISE = {
    "claims": ", or a later --as-at if the claim has developed",
    "cash-flows": ", or another --date or --run for a further run",
    "curve": ", or another --name",
    "premiums": _RESTARTED,
    "expenses": _RESTARTED,
}


class Identity:
    def __init__(
        self, known: Known, kind: str, overlap: Overlap, corrects: bool, itemised: bool
    ) -> None:
        self._itemised = itemised
        self._known, self._kind, self._overlap, self._corrects = known, kind, overlap, corrects
        self.problems: list[Problem] = []
        self.replaced = 0

    def of(self, drafts: list[Draft]) -> list[Draft]:
        self._known.expect_ids(draft.id for draft in drafts)
        drafts = self._without_twins([each for draft in drafts for each in self._keyed(draft)])
        if self._overlap != "keep":
            self._check_receipts(drafts)
        return drafts

    def _keyed(self, draft: Draft) -> Iterator[Draft]:
        """A stored id is taken for good, so its correction is ID~2."""
        stored, following = self._known.latest(draft.id)
        if stored is None or draft.derived:
            yield draft
        elif not self._known.stands(stored):
            again = stored.body == draft.body and not self._corrects
            yield draft._replace(id=stored.id if again else following)
        elif stored.body == draft.body:
            yield draft._replace(id=stored.id)
        elif self._corrects:
            reversal = {
                "type": "event_reversed",
                "id": f"{following}/reversal",
                "date": stored.body["date"],
                "event": stored.id,
                "reason": "Replaced by an import",
            }
            yield from drafts_of([(draft.row, reversal)], draft.source)
            yield draft._replace(id=following)
            self.replaced += 1
        elif self._overlap == "keep" and self._itemised and _is_payment(draft):
            yield draft._replace(id=f"{draft.id}/{draft.body['amount']}")
        else:
            self.problems.append(self._changed(draft, stored))

    def _changed(self, draft: Draft, stored: Record) -> Problem:
        was, now = stored.body, draft.body
        changes = ", ".join(
            f"{name} {was.get(name)!s:.120} is now {now.get(name)!s:.120}"
            for name in sorted({*was, *now})
            if was.get(name) != now.get(name)
        )
        message = f"{draft.id!r} differs from journal event {stored.seq}: {changes}"
        remedy = f"Give --replace if this row corrects it{_OTHERWISE.get(self._kind, '')}"
        if self._itemised and _is_payment(draft):
            remedy += ". If it is a further payment of that day, give --overlap keep"
        return Problem(message, remedy, source=unstamped(draft.source), row=draft.row)

    def _check_receipts(self, drafts: list[Draft]) -> None:
        """A premium that came with its policy as received in full must not come again as cash."""
        known = self._known
        receipts = [
            draft
            for draft in drafts
            if draft.body["type"] == "premium_received"
            and "contract" in draft.body
            and not known.ever(draft.id)
            and Decimal(draft.body["amount"]) > 0
        ]
        known.expect_policies(draft.body["contract"] for draft in receipts)
        new = [(d, stored.body) for d in receipts if (stored := known.contract(d.body["contract"]))]
        known.expect_ids(f"policy/{contract['contract']}/received" for _, contract in new)
        received: dict[str, Decimal] = defaultdict(Decimal)
        for record in known.cash((contract for _, contract in new), ["premium_received"]):
            received[record.body.get("contract", "")] += Decimal(record.body["amount"])
        twice = []
        for draft, contract in new:
            name = contract["contract"]
            key = f"policy/{name}/received"
            if received[name] <= 0 or not (draft.id == key or known.holds(key)):
                continue
            estimates = contract.get("estimates", ())
            due = sum(Decimal(a) for s in estimates if s["type"] == "premium" for a in s["amounts"])
            if received[name] + Decimal(draft.body["amount"]) > due:
                twice.append((draft, name))
        if twice:
            draft, name = twice[0]
            message = (
                f"line {draft.row} would take {name!r} past its premium, counting both the policy "
                f"list's receipt and the premiums'. Rows like that: {len(twice):,}"
            )
            remedy = "Leave out the receipts of one file, or give --overlap keep if both are cash"
            self.problems.append(Problem(message, remedy, source=unstamped(draft.source)))

    def _without_twins(self, drafts: list[Draft]) -> list[Draft]:
        """The journal cannot see that a payment with a key and one without are the same."""
        known = self._known
        cash = [draft.body for draft in drafts if draft.body["type"] in _CASH]
        if self._overlap == "keep" or not cash:
            return drafts
        ids = {draft.id for draft in drafts}
        others: dict[tuple[bool, str], list[Record]] = defaultdict(list)
        for record in (record for record in known.cash(cash, _CASH) if record.id not in ids):
            others[bool(_DERIVED.fullmatch(record.id)), _content(record.body)].append(record)
        kept, twins = [], []
        for draft in drafts:
            new = others and not known.ever(draft.id)
            if same := new and others.get((not draft.derived, _content(draft.body))):
                twins.append((draft, twin := same.pop()))
                draft = draft._replace(id=twin.id, derived=False)
            kept.append(draft)
        if twins and self._overlap == "refuse":
            draft, twin = twins[0]
            message = (
                f"line {draft.row} is the same payment as journal event {twin.seq}, but only one "
                f"of them has an id. Rows like that: {len(twins):,}"
            )
            remedy = "Give --overlap skip if they are the same, or --overlap keep if they are not"
            self.problems.append(Problem(message, remedy, source=unstamped(draft.source)))
        return kept


def _is_payment(draft: Draft) -> bool:
    return bool(_PAID_ON.fullmatch(draft.id)) and draft.body["type"] == "claim_paid"


def _content(body: dict[str, object]) -> str:
    return json.dumps(body, sort_keys=True)
