"""Rows that the journal has met before: the same, changed, or under another kind of id."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from ifrs17.importers.imported import unstamped
from ifrs17.importers.kinds.repeats import NOT_FOR_CHANGES
from ifrs17.importers.known import Known
from ledger.journal.identity import Overlap
from ledger.journal.released import stem_of
from ledger.problems import Problem
from ledger.records import Body, Record
from ledger.validation.reader import Draft, drafts_of
from ledger.validation.wording import spelt

_CASH = ("premium_received", "expense_paid", "acquisition_cost_paid", "claim_paid")
_DERIVED = re.compile(r"[0-9a-f]{32}-\d+(~\d+)?")
_PAID_ON = re.compile(r"claim/.*/paid/[\d-]{10}", re.DOTALL)
_RESTARTED = ". If the ids start again in each file, leave them unread: --column id="
_SUPERSEDE = (
    ". To put this file in the place of a wrong one, give --supersede with that one's number "
    "from ifrs17 loads"
)
# The sheet and the digest tell a table, whatever its file is called.
_TABLE = re.compile(r"(?:, sheet .*)? sha256:[0-9a-f]{64}$")
_OTHERWISE = {
    "policies": f" from the policy's first day, with its whole premium. {NOT_FOR_CHANGES}",
    "claims": ", or a later --as-at if the claim has developed",
    "triangle": ", or gives its earlier history",
    "cash-flows": ", or another --date or --run for a further run",
    "curve": ", or another --name",
    "premiums": _RESTARTED,
    "expenses": _RESTARTED,
    "recoveries": _RESTARTED,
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
        if self._known.expect_ids([draft.id for draft in drafts]):
            drafts = [each for draft in drafts for each in self._keyed(draft)]
        if self._overlap != "keep" and any(draft.body["type"] in _CASH for draft in drafts):
            others = self._other_cash(drafts)
            drafts = self._without_twins(drafts, others)
            drafts = list(self._read_anew(drafts, others))
            self._check_receipts(drafts)
        return drafts

    def _keyed(self, draft: Draft) -> Iterator[Draft]:
        """A stored id is taken for good, so its correction is ID~2."""
        stored, following = self._known.latest(draft.id)
        if draft.derived:
            yield draft
        elif stored is None:
            yield draft if following == draft.id else draft._replace(id=following)
        elif not self._known.stands(stored):
            again = stored.body == draft.body and not self._corrects
            yield draft._replace(id=stored.id if again else following)
        elif stored.body == draft.body:
            yield draft._replace(id=stored.id)
        elif self._corrects:
            yield from self._reversal(stored, following, draft)
            yield draft._replace(id=following)
        elif self._overlap == "keep" and self._itemised and _is_payment(draft):
            yield draft._replace(id=f"{draft.id}/{draft.body['amount']}")
        else:
            self.problems.append(self._changed(draft, stored))

    def _reversal(self, stored: Record, following: str, draft: Draft) -> list[Draft]:
        reversal = {
            "type": "event_reversed",
            "id": f"{following}/reversal",
            "date": stored.body["date"],
            "event": stored.id,
            "reason": "Replaced by an import",
        }
        self.replaced += 1
        return drafts_of([(draft.row, reversal)], draft.source)

    def _changed(self, draft: Draft, stored: Record) -> Problem:
        message = f"{draft.id!r} differs from journal event {stored.seq}: {_changes(stored, draft)}"
        remedy = f"Give --replace if this row corrects it{_OTHERWISE.get(self._kind, '')}"
        if self._kind == "policies" and "transaction" in draft.body.get("meta", ()):
            remedy = (
                "Give --replace if this row corrects it. If it is a further transaction, give it "
                "a number of its own, in a column named with --column endorsement=HEADING"
            )
        if self._itemised and _is_payment(draft):
            remedy += ". If it is a further payment of that day, give --overlap keep"
        if self._kind == "claims" and draft.body["type"] != "claim_incurred":
            remedy += _SUPERSEDE
        elif self._kind == "claims":
            remedy += ". If it is another claim, give it a number of its own"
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
        gone = {draft.body["event"] for draft in drafts if draft.body["type"] == "event_reversed"}
        for record in known.cash((contract for _, contract in new), ["premium_received"]):
            if record.id not in gone:
                received[record.body.get("contract", "")] += Decimal(record.body["amount"])
        twice = []
        for draft, contract in new:
            name = contract["contract"]
            key = f"policy/{name}/received"
            if received[name] <= 0 or not (draft.id == key or known.holds(key)):
                continue
            if draft.id != key and draft.id.startswith("policy/"):
                continue  # It comes with the endorsement that makes it due.
            terms = (contract, *(record.body for record in known.alterations(name)))
            estimates = [series for body in terms for series in body.get("estimates", ())]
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

    def _other_cash(self, drafts: list[Draft]) -> list[Record]:
        """What the journal has for the drafts' contracts, groups and claims, beside the drafts."""
        cash = [draft.body for draft in drafts if draft.body["type"] in _CASH]
        ids = {draft.id for draft in drafts} if cash else set()
        return [
            record
            for record in self._known.cash(cash, _CASH)
            if (stem_of(record.id) if _DERIVED.fullmatch(record.id) else record.id) not in ids
        ]

    def _read_anew(self, drafts: list[Draft], others: list[Record]) -> Iterator[Draft]:
        """A payment with no id is known by its content, which another option changes."""
        others = [record for record in others if _DERIVED.fullmatch(record.id)]
        has_derived = others and any(draft.derived for draft in drafts)
        sources = self._known.sources(others) if has_derived else {}
        earlier = {_place(*sources[r.seq], r.body): r for r in others if sources}
        changed = []
        for draft in drafts:
            is_open = earlier and draft.derived
            if stored := is_open and earlier.get(_place(draft.source, draft.row, draft.body)):
                if self._corrects and not self._known.ever(draft.id):
                    yield from self._reversal(stored, self._known.latest(stored.id)[1], draft)
                else:
                    changed.append((draft, stored))
            yield draft
        if changed:
            draft, stored = changed[0]
            message = (
                f"line {draft.row} is already journal event {stored.seq}, read in another way: "
                f"{_changes(stored, draft)}. Rows like that: {len(changed):,}"
            )
            remedy = (
                "Give --replace if this reading corrects it, or --overlap keep if both are cash"
            )
            if self._known.ever(draft.id):
                remedy = (
                    "This reading was itself replaced, so reverse the other and append these rows"
                )
            self.problems.append(Problem(message, remedy, source=unstamped(draft.source)))

    def _without_twins(self, drafts: list[Draft], stored: list[Record]) -> list[Draft]:
        """The journal cannot see that a payment with a key and one without are the same."""
        known = self._known
        others: dict[tuple[bool, str], list[Record]] = defaultdict(list)
        for record in stored:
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


def _changes(stored: Record, draft: Draft) -> str:
    was, now = stored.body, draft.body
    return ", ".join(
        f"{name} {spelt(was.get(name)):.120} is now {spelt(now.get(name)):.120}"
        for name in sorted({*was, *now})
        if was.get(name) != now.get(name)
    )


def _place(source: str, line: int, body: Body) -> tuple[str, int, str]:
    """A row may hold both a premium and a cost, but a cost is an expense or an acquisition."""
    table = _TABLE.search(source)
    return table[0] if table else "", line, body["type"].replace("acquisition_cost", "expense")


def _is_payment(draft: Draft) -> bool:
    return bool(_PAID_ON.fullmatch(draft.id)) and draft.body["type"] == "claim_paid"


def _content(body: dict[str, object]) -> str:
    return json.dumps(body, sort_keys=True)
