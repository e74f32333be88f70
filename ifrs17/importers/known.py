"""What the journal already holds, as an import needs to look it up.

Apart from `imported` and `latest_claims`, only the events of the policies and claims that a file
names are read. Every answer is right without the `expect` calls, which let a file's names be looked
up in a few queries.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import Any

from sqlalchemy import select

from ifrs17.storage.pending import RECOGNITIONS
from ifrs17.storage.store import Store
from ifrs17.storage.withdrawal import View
from ledger.journal import filing, loads
from ledger.journal.filing import loose, policy_of, spelling
from ledger.journal.index import Index, index_of
from ledger.journal.queries import PAGE
from ledger.journal.released import Released, numbered_id, target_of
from ledger.journal.tables import EVENTS
from ledger.journal.verified import sound_records
from ledger.problems import Problem, Refused
from ledger.records import Body, Record
from ledger.references import Key, portfolio_in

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


class Known:
    """The journal as it stood at `head`, or as a withdrawal's `view` of it has it."""

    def __init__(self, store: Store, view: View | None = None) -> None:
        self._store, view = store, view or View()
        self._unseen, self._pending, self._view = view.unseen, view.pending, view
        # By id: each event that was asked for, or None if the journal has none.
        self._by_id: dict[str, Record | None] = {}
        self._presumed: dict[str, Record | None] = {}
        # By the id or the seq that each names.
        self._reversals: dict[object, Record] = {}
        self._filed: dict[Key, list[Record]] = {}
        self._by_balance: dict[str, dict[str, list[Record]]] = {}
        self._homes: dict[str, str | None] = {}
        with store.reading() as journal:
            self.head = journal.head().seq
            self._is_indexed = bool(self.head and index_of(journal, self.head))
            everything = [] if self._is_indexed else journal.records(self.head)
            self._released = Released(journal, view.leaving)
        if not self._is_indexed:
            everything, self._pending = [*everything, *(view.pending or ())], None
        self._keep(everything, everything)
        for record in filter(self.stands, everything):
            for key in filing.keys_of(record.body, record.body.get("portfolio")):
                self._filed.setdefault(key, []).append(record)

    @property
    def is_partial(self) -> bool:
        """A load is set aside, so events may stand without the contract that they name."""
        return bool(self._released.leaving)

    # By id.

    def expect_ids(self, ids: Iterable[str]) -> None:
        """These ids, and those of their corrections."""
        stems, number = set(ids), 1
        while stems:
            named = {numbered_id(stem, number): stem for stem in stems}
            self._find(named)
            stems = {stem for name, stem in named.items() if self._by_id.get(name)}
            number += 1

    def ever(self, event_id: str) -> Record | None:
        """The event with this id, though it may have been reversed. Not one that was withdrawn."""
        record = self._with_id(event_id)
        return self.latest(event_id)[0] if record and self.is_released(record) else record

    def _with_id(self, event_id: str) -> Record | None:
        if event_id not in self._by_id:
            self._find([event_id])
        return self._by_id.get(event_id)

    def stands(self, record: Record) -> bool:
        leaving, reversal = self._released.leaving, self._reversal_of(record)
        is_reversed = reversal is not None and reversal.seq not in leaving
        is_absent = record.seq in leaving or record.seq in self._unseen
        return not (is_reversed or is_absent) and record.body["type"] != "event_reversed"

    def is_released(self, record: Record) -> bool:
        """Its load was taken back, so it is as if it had never come."""
        return self._released.has(record.seq, self._reversal_of(record))

    def _reversal_of(self, record: Record) -> Record | None:
        return self._reversals.get(record.id) or self._reversals.get(record.seq)

    def came_by_import(self, record: Record) -> bool:
        with self._store.reading() as journal:
            writer = loads.writer_of(journal, record.seq)
        return writer is None or (writer.kind != loads.APPEND and bool(writer.sha256))

    def latest(self, event_id: str) -> tuple[Record | None, str]:
        """The last of an id and its corrections, ID~2, ID~3, and the id for one more.

        Those that were withdrawn are passed over.
        """
        record, number = None, 1
        while found := self._with_id(numbered_id(event_id, number)):
            record, number = record if self.is_released(found) else found, number + 1
        return record, numbered_id(event_id, number)

    def holds(self, event_id: str) -> Record | None:
        """Presumes that an id which has not been read is new, until `presumed_rightly` is asked."""
        record, number = None, 1
        while found := self._by_id.get(following := numbered_id(event_id, number)):
            record, number = record if self.is_released(found) else found, number + 1
        held = record if record and self.stands(record) else None
        if self._is_indexed and following not in self._by_id:
            self._presumed.setdefault(event_id, held)
        return held

    def presumed_rightly(self) -> bool:
        """False if `holds` has missed an event. It knows of that event from then on."""
        presumed, self._presumed = self._presumed, {}
        self.expect_ids(presumed)
        return all(self.holds(event_id) == held for event_id, held in presumed.items())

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

    def _paged(self, seqs: Sequence[int], size: int) -> Iterator[Record]:
        for start in range(0, len(seqs), size):
            with self._store.reading() as journal:
                records = sound_records(journal, seqs[start : start + size])
            yield from self._standing(records)

    def sources(self, records: Collection[Record]) -> dict[int, tuple[str, int]]:
        """By seq, the file that each event came from, with its fingerprint, and the line."""
        query = select(EVENTS.c.seq, EVENTS.c.source, EVENTS.c.source_row)
        with self._store.reading() as journal:
            rows = journal.among(query, EVENTS.c.seq, [record.seq for record in records])
            found = {seq: (source, line) for seq, source, line in rows}
        return {r.seq: ("", 0) for r in records if r.seq > self.head} | found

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

    # Reading.

    @contextmanager
    def _index(self) -> Iterator[Index]:
        with self._store.reading() as journal:
            if (index := index_of(journal, self.head)) is None:
                message = "The index of events changed during the import"
                raise Refused(Problem(message, "Run it again"))
            yield index

    def _under(self, namespace: str, name: str) -> list[Record]:
        """The events that are filed there and stand, in order."""
        found = self._filed.get((namespace, name))
        return self._load(namespace, [name]) if found is None else found

    def _recognitions(self, namespace: str, name: str) -> list[Record]:
        found = self._under(namespace, spelling(name))
        return [record for record in found if record.body["type"] in RECOGNITIONS]

    def _load(self, namespace: str, names: Collection[str]) -> list[Record]:
        unread = [name for name in names if (namespace, name) not in self._filed]
        if unread and self._is_indexed:
            with self._index() as index:
                seqs = index.under(namespace, unread)
                found = self._kept(index, index.records([*chain.from_iterable(seqs.values())]))
                # The index knows nothing of pending events.
                pending = self._pending.under(namespace, unread) if self._pending else {}
                self._kept(index, [*chain.from_iterable(pending.values())])
            by_seq = {record.seq: record for record in found if self.stands(record)}
            for name in unread:
                own = sorted(seqs.get(name, ()))
                self._filed[namespace, name] = [by_seq[seq] for seq in own if seq in by_seq]
                self._filed[namespace, name] += filter(self.stands, pending.get(name, ()))
        return [record for name in names for record in self._filed.get((namespace, name), ())]

    def _first_recognition(self, namespace: str, name: str | None) -> Record | None:
        """Any that stands, under that name or under every name."""
        most = 8
        for pending in self._pending.recognitions(namespace, name) if self._pending else ():
            if self._standing([pending]):
                return pending
        while True:
            if self._is_indexed:
                with self._index() as index:
                    seqs = index.any_of(namespace, most, name)
                    found = self._kept(index, index.records(seqs))
            else:
                keys = (
                    key for key in self._filed if key[0] == namespace and name in (None, key[1])
                )
                found = [record for key in keys for record in self._filed[key]]
            for record in found:
                if record.body["type"] in RECOGNITIONS and self.stands(record):
                    return record
            if not self._is_indexed or len(seqs) < most:
                return None
            most *= 8

    def _find(self, ids: Iterable[str]) -> None:
        if self._is_indexed and (unread := [name for name in ids if name not in self._by_id]):
            self._by_id.update(dict.fromkeys(unread))
            with self._index() as index:
                pending = self._pending.with_ids(unread) if self._pending else []
                self._kept(index, index.with_ids(unread) + pending)

    def _standing(self, records: list[Record]) -> list[Record]:
        """Holds none of them, since they may be far more than the file names."""
        if self._is_indexed and records:
            with self._index() as index:
                self._keep([], self._reversals_in(index, records))
        return list(filter(self.stands, records))

    def _kept(self, index: Index, records: list[Record]) -> list[Record]:
        self._keep(records, self._reversals_in(index, records) if records else [])
        return records

    def _reversals_in(self, index: Index, records: list[Record]) -> list[Record]:
        seqs = {record.id: record.seq for record in records}
        return index.reversals(seqs) + (self._pending.reversals(seqs) if self._pending else [])

    def _keep(self, records: list[Record], reversals: list[Record]) -> None:
        self._by_id.update((record.id, record) for record in records)
        for reversal in (r for r in reversals if r.body["type"] == "event_reversed"):
            # One that is pending stands over the stored one whose place it takes.
            known = self._reversals.setdefault(target := target_of(reversal.body), reversal)
            self._reversals[target] = max(known, reversal, key=_seq)


def _developments(records: list[Record]) -> list[Record]:
    found = (r for r in records if r.body["type"] in ("claim_paid", "claim_reestimated"))
    return sorted(found, key=lambda r: (r.body["date"], r.body["type"], r.seq))


def _date(body: Body) -> str:
    return str(body["date"])


def _seq(record: Record) -> int:
    return record.seq
