"""Checks a pack. Anyone can redo its list of hashes, so each member is traced to the chain."""

import csv
import hashlib
import io
import json
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from ifrs17.audit import members
from ifrs17.audit.packed_events import PackedEvents
from ifrs17.storage import engine
from ledger.journal import chain
from ledger.journal.chain import GENESIS, Verification
from ledger.problems import Problem, Refused
from projections.closing.audit import audit
from projections.closing.closes import Close, closes_of
from projections.closing.stored import EntryRow, GroupRow, PeriodRows

_ASK = "Ask for the pack again"
_UNREADABLE = (ValueError, TypeError, KeyError, RecursionError)
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)
# Later releases may add columns to these, and change nothing else.
_STABLE = ("balances", "pnl", "postings", "trial-balance", "movements")


def check_pack(path: Path, head: str | None) -> Verification:
    chain.verify([], head)  # which refuses what is not a hash
    pack = _Pack(path)
    try:
        verification = pack.traced(head)
    except _Stopped:
        verification = Verification(0, GENESIS)
    return replace(verification, faults=tuple(pack.faults), differences=tuple(pack.differences))


class _Stopped(Exception):
    """A member that the rest are traced through is unusable."""


class _Pack:
    def __init__(self, path: Path) -> None:
        self.faults: list[Problem] = []
        self.differences: list[Problem] = []
        # Every member has its digest. The events are not held, but read again when needed.
        self._digests: dict[str, str] = {}
        self._files: dict[str, bytes] = {}
        self._named: set[str] = set()
        try:
            with zipfile.ZipFile(path) as archive:
                self._read(archive)
        except OSError as error:
            message = f"cannot be read: {error.strerror or error}"
            raise Refused(Problem(message, "Check its name", source=str(path))) from None
        except _DAMAGED:
            raise Refused(Problem("is not a whole ZIP archive", _ASK, source=str(path))) from None
        if not {members.MANIFEST, members.SUMS} & {*self._files, *self._named}:
            remedy = "Give a file that ifrs17 audit-pack wrote"
            raise Refused(Problem("is not an audit pack", remedy, source=str(path)))
        self._path = path

    def _read(self, archive: zipfile.ZipFile) -> None:
        # Packing the files again adds their folders.
        for info in (info for info in archive.infolist() if not info.filename.endswith("/")):
            if info.filename in self._digests:
                self._fault(info.filename, "is in the archive twice")
            try:
                if info.filename == members.EVENTS:
                    with archive.open(info) as file:
                        digest = hashlib.file_digest(cast(io.BufferedIOBase, file), "sha256")
                else:
                    self._files[info.filename] = archive.read(info)
                    digest = hashlib.sha256(self._files[info.filename])
                self._digests[info.filename] = digest.hexdigest()
            except (*_DAMAGED, OSError):
                self._fault(info.filename, "is damaged")

    def _fault(self, name: str, message: str) -> None:
        if name not in self._named:
            self._named.add(name)
            self.faults.append(Problem(message, _ASK, source=name))

    def _stop(self, name: str) -> _Stopped:
        self._fault(name, "cannot be read" if name in self._digests else "is missing")
        return _Stopped()

    def _expect(self, name: str, data: bytes, source: str) -> None:
        if name not in self._files:
            self._fault(name, "is missing")
        elif self._files[name] != data:
            self._fault(name, f"was altered: it does not follow from {source}")

    def traced(self, head: str | None) -> Verification:
        self._check_sums()
        end, made_by = self._manifest()
        events = PackedEvents()
        try:
            sound = chain.verify(events.gathered(self._event_lines()), head)
        except (*_UNREADABLE, *_DAMAGED):
            raise self._stop(members.EVENTS) from None
        self.faults += [replace(p, source=members.EVENTS, remedy=_ASK) for p in sound.faults]
        if not events.are_all_accepted or any(problem.seq for problem in sound.faults):
            return sound
        records = events.general
        closes = [close for close in closes_of(records) if close.end <= end]
        if not closes or closes[-1].end != end:
            self._fault(members.MANIFEST, f"is for {end!r:.20}, which no event in the pack closes")
            return sound
        last, source = closes[-1], "the events"
        if not events.are_as_written:
            self._fault(members.EVENTS, "was altered: it does not follow from its own rows")
        assert events.last
        self._expect(members.MANIFEST, members.manifest(events.last, last, made_by), source)
        self._expect(members.POLICY, members.policy(events.closes[last.seq]), source)
        # Each period's rows are read when wanted, so that no replay has them all beside it.
        unmatched = [close for close in closes if not self._rows(close).match(close.digest)]
        audited = audit(
            closes_of(records),
            events.replay(self._event_lines),
            self._rows,
            engine.version(),
            last.day,
        )
        self.faults += [replace(problem, remedy=_ASK) for problem in audited.faults]
        self.differences += audited.differences
        if not unmatched:
            reports = members.reports(last, list(map(self._rows, closes)))
            self._check_reports(reports, same_engine=made_by == engine.version())
        known = {members.MANIFEST, members.EVENTS, members.POLICY, members.SUMS}
        known.update(name for close in closes for name in members.row_names(close))
        for name in sorted(self._files.keys() - known):
            if not name.startswith("reports/"):
                self._fault(name, "was inserted: it is no part of a pack")
        return replace(sound, periods=len(closes))

    def _lines(self, name: str) -> list[bytes]:
        return self._files[name].splitlines()

    def _event_lines(self) -> Iterator[bytes]:
        with zipfile.ZipFile(self._path) as archive, archive.open(members.EVENTS) as file:
            yield from io.BufferedReader(cast(io.RawIOBase, file), 2**20)

    def _check_sums(self) -> None:
        if members.SUMS not in self._files:
            self._fault(members.SUMS, "is missing")
            return
        listed, actual = (
            {line[66:]: line[:64] for line in text.decode(errors="replace").splitlines()}
            for text in (self._files[members.SUMS], members.sums(self._digests))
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
            given = json.loads(self._files[members.MANIFEST])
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
                parts.append([kind(*json.loads(line)) for line in self._lines(name)])
                hash(tuple(parts[-1]))  # a cell is never a list or an object
            except _UNREADABLE:
                raise self._stop(name) from None
        rows = PeriodRows(*parts)
        if rows.match(close.digest):
            for name, data in members.closed(close, rows).items():
                self._expect(name, data, "its own rows")
        return rows

    def _check_reports(self, reports: dict[str, bytes], *, same_engine: bool) -> None:
        stable = set(map(members.report_name, _STABLE))
        held = {name for name in self._files if name.startswith("reports/")}
        for name in sorted(held | (set(reports) if same_engine else stable)):
            if self._files.get(name) == reports.get(name):
                continue
            if same_engine and name not in reports:
                self._fault(name, "was inserted: it is no part of a pack")
            elif same_engine or (name in stable and not self._agrees(name, reports[name])):
                self._expect(name, reports[name], "the closed rows")
            elif name not in self._named:
                message = "is not as this release draws it from the closed rows"
                remedy = "To check it in full, use the release named in the manifest"
                self.differences.append(Problem(message, remedy, source=name))

    def _agrees(self, name: str, today: bytes) -> bool:
        """In the columns that the pack's report has."""
        try:
            (header, *rows), (all_names, *all_rows) = (
                list(_cells(data)) for data in (self._files[name], today)
            )
            places = [all_names.index(column) for column in header]
        except (*_UNREADABLE, csv.Error):
            return False
        return rows == [[row[place] for place in places] for row in all_rows]


def _cells(data: bytes) -> Iterator[Sequence[str]]:
    return csv.reader(io.StringIO(data.decode(), newline=""))
