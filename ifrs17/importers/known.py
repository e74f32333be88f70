"""What the journal already holds, as an import needs to look it up.

Apart from `imported` and `latest_claims`, only the events of the policies and claims that a file
names are read. Every answer is right without the `expect` calls, which let a file's names be looked
up in a few queries.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from itertools import chain
from typing import Any

from sqlalchemy import select

from ifrs17.importers.stored_events import StoredEvents
from ifrs17.storage.pending import RECOGNITIONS
from ifrs17.storage.store import Store
from ifrs17.storage.withdrawal import View
from ledger.journal import filing
from ledger.journal.filing import loose, policy_of, spelling
from ledger.journal.queries import PAGE
from ledger.journal.tables import EVENTS
from ledger.records import Body, Record
from ledger.references import portfolio_in

__all__ = ["Known", "Placed", "as_stored", "loose", "numbered", "policy_of"]

Placed = tuple[int, dict[str, Any]]
"""An event, and the line of the file that it comes from."""

# A page for a reader that may stop early, and one of bare ids.
FEW, MANY = 500, 50_000


def as_stored(record: Record) -> dict[str, Any]:
    """An event that a file implies and the journal has, to be counted as skipped."""
    return record.body | {"id": record.id}


def numbered(name: str, number: int) -> str:
    return name if number == 1 else f"{name}#{number}"


class Known(StoredEvents):
    def __init__(self, store: Store, view: View | None = None) -> None:
        super().__init__(store, view)
        self._by_balance: dict[str, dict[str, list[Record]]] = {}
        self._homes: dict[str, str | None] = {}

    def imported(self, prefix: str, kind: str, portfolios: Collection[str]) -> Iterator[Record]:
        """The events of one type whose ids an importer began with `prefix`, which ends in /."""
        column = EVENTS.c
        query = select(column.seq, column.portfolio).where(
            column.id > prefix, column.id < f"{prefix[:-1]}0", column.type == kind
        )
        with self._store.reading() as journal:
            seqs = sorted(seq for seq, home in journal.rows(query) if home in portfolios)
        every = self._view.pending or ()
        pending = [r for r in every if r.id.startswith(prefix) and r.body["type"] == kind]
        own = [r for r in self._standing(pending) if self._home_of(r.body) in portfolios]
        return chain(self._paged([seq for seq in seqs if seq <= self.head], PAGE), own)

    def _home_of(self, body: Body) -> str | None:
        return body.get("portfolio") or (self.portfolio_of(body) or {}).get("portfolio")

    def latest_claims(
        self, portfolio: str, most: int, is_listed: Callable[[str], bool]
    ) -> tuple[Iterator[Record], bool]:
        """The imported ones among its last `most` claims, newest first, and whether it has more.

        Those whose name `is_listed` are left out.
        """
        column, seqs, before, count = EVENTS.c, array("q"), self.head + 1, 0
        query = select(column.seq, column.id).order_by(column.seq.desc())
        query = query.where(column.portfolio == portfolio, column.type == "claim_incurred")
        while count <= most:
            with self._store.reading() as journal:
                size = min(most + 1 - count, MANY)
                rows = list(journal.rows(query.where(column.seq < before).limit(size)))
            for seq, name in rows[: most - count]:
                if name.startswith("claim/") and not is_listed(name.removeprefix("claim/")):
                    seqs.append(seq)
            count += len(rows)
            if len(rows) < size:
                break
            before = rows[-1][0]
        found = (r for r in self._paged(seqs, FEW) if not is_listed(r.body["claim"]))
        return found, count > most

    # The setting.

    def general(self, kind: str) -> list[Record]:
        """The events of a type that has no portfolio."""
        return [r for r in self._under(filing.SETTING, "") if r.body["type"] == kind]

    @cached_property
    def portfolios(self) -> dict[str, Body]:
        return {r.body["portfolio"]: r.body for r in self._under(filing.DEFINED, "")}

    @cached_property
    def curves(self) -> dict[str, Body]:
        return {r.body["curve"]: r.body for r in self.general("curve_published")}

    @cached_property
    def curves_begin(self) -> dict[str, str]:
        bodies = (record.body for record in self.general("curve_published"))
        return {b["curve"]: b["date"] for b in sorted(bodies, key=_date, reverse=True)}

    # Contracts.

    @cached_property
    def has_contracts(self) -> bool:
        return self._first_recognition(filing.TERMS, None) is not None

    def expect_policies(self, names: Iterable[str | None], *, with_cash: bool = False) -> set[str]:
        """Gives the spellings under which anything is filed."""
        spellings = {spelling(name) for name in names if name}
        found = self._load(filing.TERMS, spellings) + self._load(filing.POLICY, spellings)
        contracts = {spelling(r.body["contract"]) for r in found if r.body["type"] in RECOGNITIONS}
        self._load(filing.TERMS, contracts)
        if with_cash:
            self._load(filing.ACCOUNT, spellings | contracts)
        spaces = filing.TERMS, filing.POLICY
        return {
            name
            for space in spaces
            for name in spellings
            if found and self._filed.get((space, name))
        }

    def contract(self, name: str) -> Record | None:
        found = self._recognitions(filing.TERMS, name)
        return next((r for r in reversed(found) if r.body["contract"] == name), None)

    def covers(self, policy: str) -> list[Body]:
        """A policy's contracts, oldest first. Another spelling serves if only one policy fits."""
        found = self._recognitions(filing.TERMS, policy) + self._recognitions(filing.POLICY, policy)
        spellings: dict[str, list[Body]] = defaultdict(list)
        for record in sorted(found, key=lambda r: (r.body["coverage_start"], r.seq)):
            if loose(spelt := policy_of(record.body)) == loose(policy):
                spellings[spelt].append(record.body)
        if policy in spellings:
            return spellings[policy]
        if contract := self.contract(policy):
            return [contract.body]
        return next(iter(spellings.values())) if len(spellings) == 1 else []

    def alterations(self, name: str) -> list[Record]:
        """A contract's endorsements, its ending and its new estimates."""
        found = (r for r in self._under(filing.TERMS, spelling(name)))
        return [
            r for r in found if r.body["type"] in filing.ALTERATIONS and r.body["contract"] == name
        ]

    def portfolio_of(self, target: Body) -> Body | None:
        if "contract" in target:
            record = self.contract(target["contract"])
            return record and self.portfolios.get(record.body["portfolio"])
        if (group := target["group"]) not in self._homes:
            member = self._first_recognition(filing.MEMBER, group)
            self._homes[group] = member.body["portfolio"] if member else portfolio_in(group)
        return self.portfolios.get(self._homes[group] or "")

    def openings(self, portfolio: str) -> list[Body]:
        """The contracts that stand for groups which were brought in without their history."""
        bodies = (record.body for record in self._under(filing.SETTING, portfolio))
        return [b for b in bodies if b["type"] == "contract_recognised" and "transition" in b]

    # Claims and cash.

    def opening_claims(self, opening: Body) -> list[Body]:
        found = self._under(filing.GROUP_CLAIMS, opening["group"])
        own = self._under(filing.ACCOUNT, spelling(opening["contract"]))
        found = found + [r for r in own if r.body["contract"] == opening["contract"]]
        return [r.body for r in found if r.body["type"] == "claim_incurred" and "opening" in r.body]

    def claims_of_group(self, group: str) -> list[Body]:
        """Those that name the group, and no contract."""
        return [record.body for record in self._under(filing.GROUP_CLAIMS, group)]

    def expect_claims(self, names: Iterable[str]) -> None:
        """These claims, those that were numbered after them, and their contracts."""
        found = self._load(filing.CLAIM, set(map(spelling, names)))
        stems, number = {r.body["claim"] for r in found}, 2
        while stems:
            found += self._load(filing.CLAIM, {spelling(numbered(s, number)) for s in stems})
            stems, number = {s for s in stems if self.claim(numbered(s, number))}, number + 1
        self.expect_policies(record.body.get("contract") for record in found)

    def claim(self, name: str) -> Record | None:
        return next((r for r in reversed(self.claims_like(name)) if r.body["claim"] == name), None)

    def claims_like(self, name: str) -> list[Record]:
        """The claims of that name in any spelling, in the order in which they came."""
        return [
            record
            for record in self._under(filing.CLAIM, spelling(name))
            if record.body["type"] == "claim_incurred"
            and loose(record.body["claim"]) == loose(name)
        ]

    def history(self, claim: str) -> list[Record]:
        """A claim's payments and re-estimates, in the order in which they apply.

        They include what was paid for it from the opening balance that it was drawn from.
        """
        own = [r for r in self._under(filing.CLAIM, spelling(claim)) if r.body["claim"] == claim]
        for balance in {record.body.get("from_claim") for record in own} - {None}:
            own += self._within(str(balance)).get(claim, ())
        return _developments(own)

    def _within(self, balance: str) -> dict[str, list[Record]]:
        """The events of a bulk claim that were for one of the claims within it, by that claim."""
        if balance not in self._by_balance:
            found = self._by_balance[balance] = defaultdict(list)
            for record in self._under(filing.CLAIM, spelling(balance)):
                if record.body["claim"] == balance and "claim" in record.body.get("meta", ()):
                    found[str(record.body["meta"]["claim"])].append(record)
        return self._by_balance[balance]

    def histories(self, claims: Collection[str]) -> dict[str, list[Record]]:
        """Their own `history`, for claims that the file does not name and that need not be held."""
        if self._pending or not self._is_indexed:
            self._load(filing.CLAIM, set(map(spelling, claims)))
            return {claim: self.history(claim) for claim in claims}
        with self._index() as index:
            seqs = index.under(filing.CLAIM, set(map(spelling, claims)))
            records = index.records([*chain.from_iterable(seqs.values())])
        found: dict[str, list[Record]] = {claim: [] for claim in claims}
        for record in _developments(self._standing(records)):
            found.get(record.body["claim"], []).append(record)
        return found

    def cash(self, targets: Iterable[Body], types: Collection[str]) -> list[Record]:
        """The events of these types for the contracts, groups and claims that `targets` name."""
        names: dict[str, set[str]] = defaultdict(set)
        for target in targets:
            if "contract" in target:
                names[filing.ACCOUNT].add(spelling(target["contract"]))
            elif "group" in target:
                names[filing.GROUP_CASH].add(target["group"])
            else:
                names[filing.CLAIM].add(spelling(target["claim"]))
        found = chain.from_iterable(self._load(space, own) for space, own in names.items())
        return sorted((r for r in found if r.body["type"] in types), key=_seq)

    def _recognitions(self, namespace: str, name: str) -> list[Record]:
        found = self._under(namespace, spelling(name))
        return [record for record in found if record.body["type"] in RECOGNITIONS]


def _developments(records: list[Record]) -> list[Record]:
    found = (r for r in records if r.body["type"] in ("claim_paid", "claim_reestimated"))
    return sorted(found, key=lambda r: (r.body["date"], r.body["type"], r.seq))


def _date(body: Body) -> str:
    return str(body["date"])


def _seq(record: Record) -> int:
    return record.seq
