"""From a journal to a pack. Nothing in it tells when it was made, or what was appended since."""

import datetime as dt
import hashlib
import zipfile
from bisect import bisect
from collections.abc import Iterable, Mapping
from typing import IO, BinaryIO, NamedTuple

from ifrs17.audit import members, packed_loads, packed_sample
from ifrs17.audit.packed_periods import PackedPeriods
from ifrs17.runs import by_contract
from ifrs17.runs.runner import Runner
from ifrs17.storage import engine
from ifrs17.storage.closed_rows import ClosedRows
from ifrs17.storage.store import Store
from ifrs17.storage.version_rows import VersionRows
from ledger.journal import chain
from ledger.journal.queries import Queries
from ledger.problems import Problem, Refused
from ledger.references import COMPARATIVES_STATED
from projections.closing.stored import PeriodRows
from projections.closing.versions import Closings, Version, versions_of
from projections.reporting.by_contract.sample import Sample
from projections.reporting.views import Options


class Contents(NamedTuple):
    """Each member comes in pieces, since the events may not fit in memory."""

    members: dict[str, Iterable[bytes]]
    events: int
    periods: PackedPeriods
    head_hash: str
    warnings: list[str]


def contents_of(store: Store, day: dt.date, sample: Sample | None, runner: Runner) -> Contents:
    with store.reading() as journal:
        general = journal.records_of(())
        every = versions_of(general)
        if not (own := PackedPeriods(every, str(day)).own):
            ends = sorted({version.close.end for version in every})
            nearest = " or ".join(ends[max(bisect(ends, str(day)) - 1, 0) :][:2])
            remedy = f"Give {nearest}, or close it first" if every else "Close it first"
            raise Refused(Problem(f"{day} is not the end of a closed period", remedy))
        close = own[-1].close
        if sample and close.is_provisional and (own[-1].entity or close.engine != engine.version()):
            message = "needs a period whose latest version is of the whole journal, by this engine"
            raise Refused(Problem(message, f"Run close {day} --provisional first", "sample"))
        # The chain can end only where an append does.
        end = journal.find((), {close.seq})[0].append_end
        found = {row.seq: row for row in journal.find((), {close.seq, end})}
        periods = PackedPeriods([each for each in every if each.close.seq <= end], str(day))
        rows = {version: _sound(journal, version) for version in periods.held}
    if faults := chain.verify(store.envelopes(up_to=end)).faults:
        raise Refused(faults)
    packed = [record for record in general if record.seq <= end]
    files = {members.POLICY: members.policy(found[close.seq])}
    for version, stored in rows.items():
        files |= members.closed(version.close, stored)
    files.update(members.reports(close, periods.shown(rows.__getitem__), packed))
    if sample:
        with store.reading() as journal:
            contracts, _ = by_contract.contracts(journal, end, Options(through=day), runner)
        files |= packed_sample.members_of(contracts, sample)
    pieces: dict[str, Iterable[bytes]] = {
        members.MANIFEST: [members.manifest(found[end], periods, engine.version())],
        members.EVENTS: map(members.event_line, store.envelopes(up_to=end)),
    }
    if records := packed_loads.packed_records(store, end):
        pieces[members.LOADS] = packed_loads.lines_of(store, records)
    pieces |= {name: [data] for name, data in files.items()}
    warnings = _warnings(periods, Closings(general))
    later = (body for seq, _, body in general if seq > end and body["type"] == COMPARATIVES_STATED)
    if any(body["date"] < str(day) for body in later):
        warnings.append(
            "Comparatives were loaded after this close, so the pack's statements lack them. "
            "The pack of a period that was closed since has them."
        )
    return Contents(pieces, end, periods, found[end].hash, warnings)


def _sound(journal: Queries, version: Version) -> PeriodRows:
    if version.is_final:
        return ClosedRows(journal).sound([version.close])[0]
    return VersionRows(journal).sound(version)


def _warnings(periods: PackedPeriods, closings: Closings) -> list[str]:
    end, warnings = periods.own[-1].close.end, []
    if any(end in closings.awaiting_version(name) for name in (None, *closings.named)):
        warnings.append(
            f"A load has entered the period to {end} since its last version, and the pack's "
            f"reports leave it out. To include it, run close {end} --provisional first."
        )
    if periods.own[0].entity:
        names = ", ".join(sorted(version.entity or "" for version in periods.own))
        warnings.append(f"The pack's reports are only of {names}: no other has closed to {end}.")
    return warnings


def write_archive(pieces: Mapping[str, Iterable[bytes]], file: BinaryIO) -> str:
    """Adds the list of hashes, and returns the archive's own SHA-256."""
    whole = _Hashing(file)
    with zipfile.ZipFile(whole, "w") as archive:
        digests = {name: _write_member(archive, name, own) for name, own in pieces.items()}
        _write_member(archive, members.SUMS, [members.sums(digests)])
    return whole.digest.hexdigest()


def _write_member(archive: zipfile.ZipFile, name: str, pieces: Iterable[bytes]) -> str:
    info = zipfile.ZipInfo(name)  # dated 1980
    info.create_system, info.external_attr = 3, 0o100644 << 16  # whatever the platform
    info.compress_type = zipfile.ZIP_DEFLATED
    # The size of the events is not known beforehand, and may pass the plain format's limit.
    with archive.open(info, "w", force_zip64=name in (members.EVENTS, members.LOADS)) as member:
        hashing = _Hashing(member)
        for piece in pieces:
            hashing.write(piece)
    return hashing.digest.hexdigest()


class _Hashing:
    """It cannot seek, so an archive is written in one pass, and alike to a file and to a pipe."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.digest = file, hashlib.sha256()

    def write(self, data: bytes) -> int:
        self.digest.update(data)
        return self._file.write(data)

    def flush(self) -> None:
        self._file.flush()

    def close(self) -> None:
        """The file is its owner's to close."""
