"""From a journal to a pack. Nothing in it tells when it was made, or what was appended since."""

import datetime as dt
import hashlib
import io
import zipfile
from collections.abc import Mapping
from typing import BinaryIO, NamedTuple

from ifrs17 import engine
from ifrs17.closed_rows import ClosedRows
from ifrs17.pack import members
from ifrs17.store import Store
from ledger.journal import chain
from ledger.problems import Problem, Refused
from projections.closes import closes_of


class Contents(NamedTuple):
    members: dict[str, bytes]
    events: int
    periods: int
    head_hash: str


def contents_of(store: Store, day: dt.date) -> Contents:
    with store.reading() as journal:
        every = closes_of(journal.closes())
        closes = [close for close in every if close.day <= day.toordinal()]
        if not closes or closes[-1].day != day.toordinal():
            nearest = " or ".join(close.end for close in every[max(len(closes) - 1, 0) :][:2])
            remedy = f"Give {nearest}, or close it first" if every else "Close it first"
            raise Refused(Problem(f"{day} is not the end of a closed period", remedy))
        close = closes[-1]
        periods = ClosedRows(journal).sound(closes)
    # The chain can end only where an append does.
    end = max(each.seq for each in every if each.cut_off == close.cut_off)
    rows = list(store.envelopes(up_to=end))
    if faults := chain.verify(rows).faults:
        raise Refused(faults)
    files = {
        members.MANIFEST: members.manifest(rows[-1], close, engine.version()),
        members.EVENTS: members.events(rows),
        members.POLICY: members.policy(rows, close),
    }
    for each, own in zip(closes, periods, strict=True):
        files |= members.closed(each, own)
    files |= members.reports(close, periods)
    files[members.SUMS] = members.sums(files)
    return Contents(files, end, len(closes), rows[-1].hash)


def write_archive(files: Mapping[str, bytes], file: BinaryIO) -> str:
    """Returns the archive's SHA-256."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            info = zipfile.ZipInfo(name)  # dated 1980
            info.create_system, info.external_attr = 3, 0o100644 << 16  # whatever the platform
            archive.writestr(info, data, zipfile.ZIP_DEFLATED)
    file.write(buffer.getbuffer())
    return hashlib.sha256(buffer.getbuffer()).hexdigest()
