"""Plans a close by partition, from verified events and from what the chain vouches for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from ifrs17.runs.new_events import verify_new_events
from ifrs17.runs.partitions import Partition, by_partition, partitions_of
from ifrs17.runs.runner import Runner
from ifrs17.storage import engine
from ifrs17.storage.checkpoint import KeptCheckpoint, Manifest, with_or_without_kept
from ifrs17.storage.closed_rows import ClosedRows
from ifrs17.storage.snapshot_rows import Shelf, Unusable, keep_blobs
from ifrs17.storage.store import Store
from ifrs17.storage.stored_facts import FactSource
from ledger.journal.chain import Head
from ledger.journal.queries import Queries
from ledger.problems import Refused
from projections.closing.close_plan import CohortsClosed, Plan, close_cohorts, plan_close
from projections.closing.closes import Close, closes_of
from projections.closing.snapshots import Snapshot, Start, roll_on
from projections.closing.sound_names import require_sound_names
from projections.closing.stored import groups_of
from projections.posting.books import GroupBooks
from projections.posting.totals import summarised


class Checkpoint(NamedTuple):
    """What to keep once the close is written. `new` are the blobs that it made, by their digest."""

    digest: str
    manifest: Manifest
    new: Mapping[bytes, bytes]


class _Work(NamedTuple):
    source: FactSource
    snapshots: list[Snapshot] | None
    closed: list[GroupBooks]
    day: int


class _Done(NamedTuple):
    parts: list[CohortsClosed]
    snapshots: list[Snapshot]
    blobs: Mapping[bytes, bytes]


def plan(journal: Queries, head: Head, day: int, runner: Runner) -> tuple[Plan, Checkpoint]:
    return with_or_without_kept(journal, partial(_planned, journal, head, day, runner))


def keep(store: Store, checkpoint: Checkpoint) -> None:
    """After the close has committed. A role that may not keep it, or a full disk, costs time."""
    with suppress(Refused), store.locked() as journal:
        if closes_of(journal.closes())[-1].checkpoint == checkpoint.digest:
            keep_blobs(journal.connection, checkpoint.new, checkpoint.manifest.digests())


def _planned(
    journal: Queries, head: Head, day: int, runner: Runner, kept: KeptCheckpoint | None
) -> tuple[Plan, Checkpoint]:
    if kept and kept.close.seq > head.seq:  # A dry run holds no lock, and a close overtook it.
        raise Unusable
    shelf = Shelf(journal)
    manifest, general, sets = verify_new_events(journal, head, kept, shelf)
    # The catch-up of a declared correction needs the stored rows by year, which no snapshot has.
    declared = (r.seq for r in general if r.body.get("engine_correction"))
    before = kept.manifest if kept and max(declared, default=0) <= kept.close.cut_off else None
    partitions, tasks = runner.shared(partitions_of(sets, head.seq)), {}
    closed = by_partition(_closed(journal, closes_of(general), whole=before is None), partitions)
    for partition in partitions:
        digests = [page.handle for name in partition.portfolios for page in manifest.pages[name]]
        source = FactSource(general, manifest.named, digests, shelf.new.only(digests), head.seq)
        snapshots = before and before.snapshots_of(partition.portfolios)
        tasks[partition] = partial(
            _close_partition, _Work(source, snapshots, closed[partition], day)
        )
    parts, taken = [], {partition.portfolios: list[Snapshot]() for partition in partitions}
    for partition, done in zip(partitions, runner.run(journal, tasks), strict=True):
        parts += done.parts
        taken[partition.portfolios] += done.snapshots
        shelf.new.include(done.blobs)
    manifest = manifest._replace(
        snapshots={names: sorted(own, key=itemgetter(0)) for names, own in taken.items()}
    )
    digest = shelf.put(manifest.packed())
    checkpoint = Checkpoint(digest.hex(), manifest, shelf.new.only([*manifest.digests(), digest]))
    planned = plan_close(general, parts, day, head.seq, engine.version(), checkpoint.digest)
    return planned, checkpoint


def _closed(journal: Queries, closes: Sequence[Close], *, whole: bool) -> list[GroupBooks]:
    """Snapshots know what the closed periods add up to, so with them the last one is enough."""
    rows = ClosedRows(journal)
    if whole and closes:
        return summarised(rows.books(closes), closes[-1].open_year_opens)
    return groups_of(rows.sound(closes[-1:]))


def _close_partition(work: _Work, journal: Queries, partition: Partition) -> _Done:
    shelf, facts = Shelf(journal), work.source.read(journal, partition.portfolios, partition.up_to)
    require_sound_names(facts)
    last = next(reversed(closes_of(facts.others)), None)
    start, done = (
        Start(facts, last, work.snapshots, shelf.get, share=partition.share),
        _Done([], [], shelf.new),
    )
    for rolled in roll_on(start, work.day, lambda _: True, shelf.put):
        done.parts.append(close_cohorts(rolled, work.closed))
        done.snapshots.extend(rolled.snapshots)
        del rolled
    return done
