"""Checks a pack. Anyone can redo its list of hashes, so each member is traced to the chain."""

import csv
import hashlib
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ifrs17.audit import members, packed_loads, packed_sample
from ifrs17.audit.archive import ASK, DAMAGED, Archive
from ifrs17.audit.packed_events import PackedEvents
from ifrs17.audit.packed_periods import PackedPeriods
from ifrs17.storage import engine
from ledger.collector import collect_now
from ledger.journal import chain
from ledger.journal.chain import GENESIS, Verification
from ledger.journal.loads import AppendEnd, anchor_in
from ledger.problems import Problem, Refused
from ledger.records import Record
from projections.closing.audit import audit
from projections.closing.closes import Close
from projections.closing.stored import EntryRow, GroupRow, PeriodRows
from projections.closing.versions import Closings, versions_of
from projections.facts.tables import Facts

_UNREADABLE = (ValueError, TypeError, KeyError, RecursionError, OSError, *DAMAGED)
# Later releases may add columns to these, and change nothing else.
_STABLE = ("balances", "pnl", "postings", "trial-balance", "movements")


def check_pack(path: Path, head: str | None, *, unlimited: bool = False) -> Verification:
    chain.parse_hash(head, "head")
    with Archive(path, unlimited=unlimited) as archive:
        pack = _Pack(archive, path)
        try:
            verification = pack.traced(head)
        except _Stopped:
            verification = Verification(0, GENESIS)
    return replace(verification, faults=tuple(pack.faults), differences=tuple(pack.differences))


class _Stopped(Exception):
    """A member that the rest are traced through is unusable."""


class _Pack:
    """No member is held. Each is known by its digest, and read again when it is needed."""

    def __init__(self, archive: Archive, path: Path) -> None:
        self.faults: list[Problem] = []
        self.differences: list[Problem] = []
        self._archive, self._path, self._digests = archive, path, archive.digests
        self._named: set[str] = set()
        self._matching: set[Close] = set()
        self._general: Sequence[Record] = ()
        for name, message in archive.faults:
            self._fault(name, message)
        if not {members.MANIFEST, members.SUMS} & {*self._digests, *self._named}:
            remedy = "Give a file that ifrs17 audit-pack wrote"
            raise Refused(Problem("is not an audit pack", remedy, source=str(path)))

    def _fault(self, name: str, message: str) -> None:
        if name not in self._named:
            self._named.add(name)
            self.faults.append(Problem(message, ASK, source=name))

    def _stop(self, name: str) -> _Stopped:
        self._fault(name, "cannot be read" if name in self._digests else "is missing")
        return _Stopped()

    def _is(self, name: str, data: bytes) -> bool:
        return self._digests.get(name) == hashlib.sha256(data).hexdigest()

    def _expect(self, name: str, data: bytes, source: str) -> None:
        if name not in self._digests:
            self._fault(name, "is missing")
        elif not self._is(name, data):
            self._fault(name, f"was altered: it does not follow from {source}")

    def traced(self, head: str | None) -> Verification:
        self._check_sums()
        end, made_by = self._manifest()
        sound, periods = self._check_events(head, end, made_by)
        if not periods:
            return sound
        collect_now()  # what the replay held, before the reports are drawn
        closes = [version.close for version in periods.held]
        if self._matching.issuperset(closes):
            reports = members.reports(periods.own[-1].close, self._shown(periods), self._general)
            self._check_reports(reports, same_engine=made_by == engine.version())
        known = {members.MANIFEST, members.EVENTS, members.POLICY, members.SUMS, members.LOADS}
        known.update(packed_sample.NAMES)
        known.update(name for close in closes for name in members.row_names(close))
        for name in sorted(self._digests.keys() - known):
            if not name.startswith("reports/"):
                self._fault(name, "was inserted: it is no part of a pack")
        return replace(
            sound,
            periods=periods.final_periods,
            versions=periods.versions,
            provisional=bool(periods.provisional),
        )

    def _shown(self, periods: PackedPeriods) -> Iterator[PeriodRows]:
        return periods.shown(lambda version: self._rows(version.close))

    def _check_events(
        self, head: str | None, end: str, made_by: str
    ) -> tuple[Verification, PackedPeriods | None]:
        """With all that follows from them. There are no periods if the events cannot be used."""
        events, lines = PackedEvents(), partial(self._archive.lines, members.EVENTS)
        try:
            sound = chain.verify(events.gathered(lines()), head)
        except _UNREADABLE:
            raise self._stop(members.EVENTS) from None
        self.faults += [replace(p, source=members.EVENTS, remedy=ASK) for p in sound.faults]
        if not events.are_all_accepted or any(problem.seq for problem in sound.faults):
            return sound, None
        self._general, versions = events.general, versions_of(events.general)
        periods = PackedPeriods(versions, end)
        if not periods.own:
            self._fault(members.MANIFEST, f"is for {end!r:.20}, which no event in the pack closes")
            return sound, None
        last, source = periods.own[-1].close, "the events"
        if not events.are_as_written:
            self._fault(members.EVENTS, "was altered: it does not follow from its own rows")
        assert events.last
        self._expect(members.MANIFEST, members.manifest(events.last, periods, made_by), source)
        self._expect(members.POLICY, members.policy(events.closes[last.seq]), source)
        self._check_loads(events.appends)
        through = max(version.close.day for version in periods.held)
        replay, today = events.replay(lines), engine.version()
        audited = audit(versions, replay, lambda v: self._checked_rows(v.close), today, through)
        self.faults += [replace(problem, remedy=ASK) for problem in audited.faults]
        self.differences += audited.differences
        if self._digests.keys() & packed_sample.NAMES and not audited.faults:
            self._check_sample(periods, Closings(events.general), events.partitions(lines), made_by)
        return sound, periods

    def _check_sample(
        self,
        periods: PackedPeriods,
        closings: Closings,
        partitions: Iterable[tuple[Sequence[str], Facts]],
        made_by: str,
    ) -> None:
        try:
            sample = packed_sample.sample_in(self._archive.read(packed_sample.SELECTION))
        except _UNREADABLE:
            self._stop(packed_sample.SELECTION)
            return
        books = members.books_of(periods.own[-1].close, self._shown(periods))
        contracts = packed_sample.contracts_of(books, closings, partitions)
        for name, today in packed_sample.members_of(contracts, sample).items():
            if made_by == engine.version() or name not in self._digests:
                self._expect(name, today, "the events and the seed")
            elif not self._is(name, today):
                self._differs(name)

    def _check_loads(self, appends: list[AppendEnd]) -> None:
        if members.LOADS not in self._digests:
            if any(anchor_in(append.first_source) for append in appends):
                self._fault(members.LOADS, "is missing, though a withdrawal rests on it")
            return
        try:
            found = packed_loads.faults_in(self._archive.lines(members.LOADS), appends)
        except (*_UNREADABLE, IndexError):
            raise self._stop(members.LOADS) from None
        for problem in found:
            self._fault(members.LOADS, f"does not follow from the events: {problem.message}")

    def _check_sums(self) -> None:
        if members.SUMS not in self._digests:
            self._fault(members.SUMS, "is missing")
            return
        try:
            given = self._archive.read(members.SUMS)
        except _UNREADABLE:
            raise self._stop(members.SUMS) from None
        listed, actual = (
            {line[66:]: line[:64] for line in text.decode(errors="replace").splitlines()}
            for text in (given, members.sums(self._digests))
        )
        for name in sorted(listed.keys() | actual.keys()):
            if name not in actual:
                self._fault(name or members.SUMS, f"is missing, though {members.SUMS} lists it")
            elif name not in listed:
                self._fault(name, f"was inserted: {members.SUMS} does not list it")
            elif listed[name] != actual[name]:
                self._fault(name, f"was altered: it does not match its hash in {members.SUMS}")
        if not self.faults:
            self._expect(members.SUMS, members.sums(self._digests), "the other members")

    def _manifest(self) -> tuple[str, str]:
        try:
            given = json.loads(self._archive.read(members.MANIFEST))
            newer = given["format"] > members.FORMAT and members.MANIFEST not in self._named
            found = str(given["period_end"]), str(given["engine"])
        except _UNREADABLE:
            raise self._stop(members.MANIFEST) from None
        if newer:
            message = "was written by a newer release"
            raise Refused(Problem(message, "Upgrade ifrs17-ledger", source=str(self._path)))
        return found

    def _rows(self, close: Close) -> PeriodRows:
        parts: list[list[Any]] = []
        for name, kind in zip(members.row_names(close), (GroupRow, EntryRow), strict=True):
            try:
                parts.append([kind(*json.loads(line)) for line in self._archive.lines(name)])
                hash(tuple(parts[-1]))  # a cell is never a list or an object
            except _UNREADABLE:
                raise self._stop(name) from None
        return PeriodRows(*parts)

    def _checked_rows(self, close: Close) -> PeriodRows:
        rows = self._rows(close)
        if rows.match(close.digest):
            self._matching.add(close)
            for name, data in members.closed(close, rows).items():
                self._expect(name, data, "its own rows")
        return rows

    def _check_reports(self, reports: Iterable[tuple[str, bytes]], *, same_engine: bool) -> None:
        stable = set(map(members.report_name, _STABLE))
        unmet = {name for name in self._digests if name.startswith("reports/")}
        for name, today in reports:
            unmet.discard(name)
            if self._is(name, today):
                continue
            if same_engine or (name in stable and not self._agrees(name, today)):
                self._expect(name, today, "the closed rows")
            elif name in self._digests:
                self._differs(name)
        for name in sorted(unmet):
            if same_engine:
                self._fault(name, "was inserted: it is no part of a pack")
            else:
                self._differs(name)

    def _differs(self, name: str) -> None:
        if name not in self._named:
            message = "is not as this release draws it from the closed rows"
            remedy = "To check it in full, use the release named in the manifest"
            self.differences.append(Problem(message, remedy, source=name))

    def _agrees(self, name: str, today: bytes) -> bool:
        """In the columns that the pack's report has."""
        try:
            rows, all_rows = _cells(self._archive.lines(name)), _cells(io.BytesIO(today))
            all_names = next(all_rows)
            places = [all_names.index(column) for column in next(rows)]
            pairs = zip(rows, all_rows, strict=True)
            return all(row == [whole[place] for place in places] for row, whole in pairs)
        except (*_UNREADABLE, csv.Error, StopIteration):
            return False


def _cells(lines: Iterable[bytes]) -> Iterator[list[str]]:
    return csv.reader(line.decode() for line in lines)
