"""How the hash chain vouches for what a close keeps, whatever that is.

`period_closed` holds the digest of a manifest, and the manifest holds the digest of each blob. Some
blobs are pins: a list of events with the digest of their content, as it was when a close verified
their part of the chain. So a later close can read a few old events, and know them to be unchanged.
"""

import hashlib
import json
from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Self

from ifrs17.snapshot_rows import SNAPSHOTS, Unusable, digest_of, read_blob
from ledger.journal.queries import Queries
from ledger.journal.verified import (
    Content,
    contents_at,
    contents_of,
    pages_at,
    records_from,
    require_sound,
)
from ledger.problems import Problem, Refused
from ledger.records import Record
from projections.snapshots import Snapshot, packed_seqs, unpacked_seqs

FORMAT = 1
_DIGEST_SIZE = 32


class Manifest(NamedTuple):
    """`general` pins the events that have no portfolio. The snapshots pin all the others."""

    general: bytes
    links: bytes
    snapshots: Mapping[tuple[str, ...], Snapshot]

    def packed(self) -> bytes:
        units = [
            [portfolios, {name: digest.hex() for name, digest in snapshot.items()}]
            for portfolios, snapshot in self.snapshots.items()
        ]
        return json.dumps([FORMAT, self.general.hex(), self.links.hex(), units]).encode()

    @classmethod
    def read(cls, journal: Queries, checkpoint: str) -> Self:
        if not journal.can_read(SNAPSHOTS.name):
            raise Unusable
        version, *content = json.loads(read_blob(journal, bytes.fromhex(checkpoint)))
        if version != FORMAT:
            raise Unusable
        general, links, units = content
        snapshots = {
            tuple(portfolios): {name: bytes.fromhex(digest) for name, digest in blobs.items()}
            for portfolios, blobs in units
        }
        return cls(bytes.fromhex(general), bytes.fromhex(links), snapshots)

    def digests(self) -> set[bytes]:
        blobs = (digest for snapshot in self.snapshots.values() for digest in snapshot.values())
        return {self.general, self.links, *blobs}


class Pin:
    """Gathers verified events, in the order of their seq."""

    def __init__(self) -> None:
        self._seqs = array("q")
        self._digest = hashlib.sha256()

    def add(self, seq: int, fingerprint: bytes) -> None:
        self._seqs.append(seq)
        self._digest.update(fingerprint)

    def packed(self) -> bytes:
        return self._digest.digest() + packed_seqs(self._seqs)


def fingerprints_of(contents: Iterable[Content]) -> dict[int, bytes]:
    """By seq."""
    texts = {seq: f"{seq},{version},{name!a},{body}" for seq, name, body, version in contents}
    sha256 = hashlib.sha256
    return {seq: sha256(t.encode("utf-8", "surrogateescape")).digest() for seq, t in texts.items()}


class VouchedShelf:
    """A close's `projections.snapshots.Shelf`. A handle is the blob's digest."""

    def __init__(self, journal: Queries) -> None:
        self._journal = journal
        self._fingerprints: dict[int, bytes] = {}
        self.new: dict[bytes, bytes] = {}

    def put(self, blob: bytes) -> bytes:
        self.new[digest := digest_of(blob)] = blob
        return digest

    def get(self, handle: bytes) -> bytes:
        return read_blob(self._journal, handle)

    def put_events(self, seqs: Sequence[int]) -> bytes:
        """They must have been read through this shelf."""
        pin = Pin()
        for seq in seqs:
            pin.add(seq, self._fingerprints[seq])
        return self.put(pin.packed())

    def events(self, handle: bytes) -> list[Record]:
        pin = self.get(handle)
        return self._pinned(pin, map(contents_of, pages_at(self._journal, _seqs_of(pin))))

    def new_events(self, pins: Iterable[bytes]) -> list[Record]:
        """Of pins that this close has made, so their hashes have just been verified."""
        pages = ((pin, contents_at(self._journal, _seqs_of(pin))) for pin in pins)
        return [record for pin, own in pages for record in self._pinned(pin, own)]

    def _pinned(self, pin: bytes, pages: Iterable[list[Content]]) -> list[Record]:
        """The pin is known to be genuine, so a mismatch is the journal's fault."""
        records, digest = [], hashlib.sha256()
        for page in pages:
            fingerprints = fingerprints_of(page)
            self._fingerprints |= fingerprints
            digest.update(b"".join(fingerprints.values()))
            records += records_from(page)
        if digest.digest() != pin[:_DIGEST_SIZE]:
            raise self._altered(_seqs_of(pin))
        return records

    def _altered(self, seqs: Sequence[int]) -> Refused:
        """The next row shows which event it was, unless the rest of the chain was rewritten."""
        require_sound(self._journal, range(1, self._journal.head().seq + 1))
        message = (
            f"An event from {seqs[0]} to {seqs[-1]} is not as a close verified it, "
            "though its hash fits: it was altered, and the chain was rewritten from there"
        )
        remedy = "Run ifrs17 verify --head with a hash that you kept, and restore from a backup"
        return Refused(Problem(message, remedy))


def _seqs_of(pin: bytes) -> list[int]:
    return unpacked_seqs(pin[_DIGEST_SIZE:])
