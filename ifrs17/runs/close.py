"""Plans a close by partition, from verified events and from what the chain vouches for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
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
from ledger.problems import Problem, Refused
from ledger.records import Record
from ledger.validation.wording import one_such_as
from projections.closing.close_plan import (
    CohortsClosed,
    Plan,
    close_cohorts,
    plan_close,
    requested_version,
)
from projections.closing.closes import Close, closes_of
from projections.closing.entity_closes import EntityCloses
from projections.closing.snapshots import Snapshot, Start
from projections.closing.sound_names import require_sound_names
from projections.closing.stored import groups_of
from projections.closing.version_plan import Request, Versioning
from projections.closing.versions import entities_in
from projections.posting.books import GroupBooks, Selection
from projections.posting.totals import summarised


class Checkpoint(NamedTuple):
    """What to keep once the close is written. `new` are the blobs that it made, by their digest."""

    digest: str
    manifest: Manifest
    new: Mapping[bytes, bytes]


class _Work(NamedTuple):
    """`requested` stands for the close that is asked for, among the journal's own."""

    source: FactSource
    snapshots: list[Snapshot] | None
    closed: list[GroupBooks]
    request: Request
    requested: Record


class _Done(NamedTuple):
    parts: list[CohortsClosed]
    snapshots: list[Snapshot] | None
    blobs: Mapping[bytes, bytes]
    entities: set[str]


def plan(
    journal: Queries, head: Head, request: Request, runner: Runner
) -> tuple[Plan, Checkpoint | None]:
    """Only a final close leaves a checkpoint."""
    return with_or_without_kept(journal, partial(_planned, journal, head, request, runner))


def keep(store: Store, checkpoint: Checkpoint) -> None:
    """After the close has committed. A role that may not keep it, or a full disk, costs time."""
    with suppress(Refused), store.locked() as journal:
        if closes_of(journal.closes())[-1].checkpoint == checkpoint.digest:
            keep_blobs(journal.connection, checkpoint.new, checkpoint.manifest.digests())


def _planned(
    journal: Queries, head: Head, request: Request, runner: Runner, kept: KeptCheckpoint | None
) -> tuple[Plan, Checkpoint | None]:
    if kept and kept.close.seq > head.seq:  # A dry run holds no lock, and a close overtook it.
        raise Unusable
    shelf = Shelf(journal)
    manifest, general, sets = verify_new_events(journal, head, kept, shelf)
    versioning = Versioning(general, request, head.seq, engine.version())
    partitions, tasks = runner.shared(partitions_of(sets, head.seq)), {}
    snapshots = {p: _snapshots_of(kept, general, p.portfolios) for p in partitions}
    whole = None in snapshots.values()
    closed = by_partition(_closed(journal, closes_of(general), whole=whole), partitions)
    requested = requested_version(general, versioning)
    for partition in partitions:
        digests = [page.handle for name in partition.portfolios for page in manifest.pages[name]]
        source = FactSource(general, manifest.named, digests, shelf.new.only(digests), head.seq)
        work = _Work(source, snapshots[partition], closed[partition], request, requested)
        tasks[partition] = partial(_close_partition, work)
    parts, entities = [], set[str]()
    taken: dict[tuple[str, ...], list[Snapshot] | None] = {}
    for partition, done in zip(partitions, runner.run(journal, tasks), strict=True):
        parts += done.parts
        entities |= done.entities
        own = [*(taken.get(partition.portfolios) or ()), *(done.snapshots or ())]
        own.sort(key=itemgetter(0))
        taken[partition.portfolios] = None if done.snapshots is None else own
        shelf.new.include(done.blobs)
    if request.is_provisional:
        _require_entity(request.entity, entities)
        return plan_close(general, parts, versioning, ""), None
    manifest = manifest._replace(snapshots=taken)
    digest = shelf.put(manifest.packed())
    checkpoint = Checkpoint(digest.hex(), manifest, shelf.new.only([*manifest.digests(), digest]))
    return plan_close(general, parts, versioning, checkpoint.digest), checkpoint


def _snapshots_of(
    kept: KeptCheckpoint | None, general: Sequence[Record], portfolios: Sequence[str]
) -> list[Snapshot] | None:
    # The catch-up of a declared correction needs the stored rows by year, which no snapshot has.
    declared = max((r.seq for r in general if r.body.get("engine_correction")), default=0)
    if kept is None or declared > min([kept.close.cut_off, *dict(kept.close.cut_offs).values()]):
        return None
    return kept.manifest.snapshots_of(portfolios)


def _require_entity(entity: str | None, known: set[str]) -> None:
    if entity is not None and entity not in known - {""}:
        remedy = one_such_as(entity, known) or "Leave it out"
        raise Refused(Problem(f"no portfolio belongs to {entity!r:.80}", remedy, "entity"))


def _closed(journal: Queries, closes: Sequence[Close], *, whole: bool) -> list[GroupBooks]:
    """Snapshots know what the closed periods add up to, so with them the last one is enough."""
    rows = ClosedRows(journal)
    if whole and closes:
        return summarised(rows.books(closes), closes[-1].open_year_opens)
    return groups_of(rows.sound(closes[-1:]))


def _close_partition(work: _Work, journal: Queries, partition: Partition) -> _Done:
    shelf, facts = Shelf(journal), work.source.read(journal, partition.portfolios, partition.up_to)
    require_sound_names(facts)
    request, last = work.request, next(reversed(closes_of(facts.others)), None)
    facts = replace(facts, others=[*facts.others, work.requested])
    start = Start(facts, last, work.snapshots, shelf.get, share=partition.share)
    if request.entity is not None:
        start = replace(start, shown=Selection(entities=[request.entity]))
    closes, parts, snapshots = EntityCloses(start), [], []
    after = 0 if request.is_provisional else request.day
    for part, taken in close_cohorts(closes.final(after, shelf.put), work.closed) if after else ():
        parts.append(part)
        snapshots += taken
    versioned = (part for part, _ in close_cohorts(closes.provisional(after), work.closed))
    parts += (part.after(after) for part in versioned if part.through > after)
    kept = snapshots if after and closes.are_measured_alike(after) else None
    return _Done(parts, kept, shelf.new, entities_in(facts.others))
