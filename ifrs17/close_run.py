"""Plans a close unit by unit, from verified events and from what the chain vouches for."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ifrs17 import engine
from ifrs17.checkpoint import Manifest, Pin, VouchedShelf, fingerprints_of
from ifrs17.closed_rows import ClosedRows
from ifrs17.links import Links
from ifrs17.snapshot_rows import Unusable, keep_blobs
from ifrs17.store import Store
from ifrs17.units import Runner, Unit, by_unit, units_of
from ledger.collector import collecting_afterwards
from ledger.journal.chain import Head
from ledger.journal.queries import Queries
from ledger.journal.verified import contents_of, pages_between, records_from
from ledger.problems import Refused
from ledger.records import Record
from projections.books import GroupBooks
from projections.close_plan import Part, Plan, part_of_close, plan_close
from projections.closes import Close, closes_of
from projections.snapshots import Snapshot, TargetNotFound, roll_on
from projections.stored import groups_of
from projections.totals import summarised


class Checkpoint(NamedTuple):
    """What to keep once the close is written. `new` are the blobs that it made, by their digest."""

    digest: str
    manifest: Manifest
    new: dict[bytes, bytes]


class _Work(NamedTuple):
    """One unit's. `pins` hold its events since the `snapshots`, which reverse its `targets`."""

    general: list[Record]
    pins: list[bytes]
    targets: set[int]
    snapshots: list[Snapshot]
    closed: list[GroupBooks]
    day: int


def plan(journal: Queries, head: Head, day: int, runner: Runner) -> tuple[Plan, Checkpoint]:
    # Nothing has verified this event yet. The walk from its cut-off passes over it.
    last = next(reversed(closes_of(journal.closes(head.seq))), None)
    # Another engine's states would hide the corrections that this one makes.
    if last and last.checkpoint and last.engine == engine.version() and last.cut_off < last.seq:
        with suppress(Unusable):
            return _planned(journal, head, day, runner, last)
    return _planned(journal, head, day, runner, None)


def keep(store: Store, checkpoint: Checkpoint) -> None:
    """After the close has committed. A role that may not keep it, or a full disk, costs time."""
    with suppress(Refused), store.locked() as journal:
        if closes_of(journal.closes())[-1].checkpoint == checkpoint.digest:
            keep_blobs(journal.connection, checkpoint.new, checkpoint.manifest.digests())


def _planned(
    journal: Queries, head: Head, day: int, runner: Runner, base: Close | None
) -> tuple[Plan, Checkpoint]:
    """From the checkpoint of the `base` close, or with none from the first event."""
    shelf, cut_off = VouchedShelf(journal), base.cut_off if base else 0
    links = Links()
    pins = _walk(journal, cut_off, head.seq, links)
    general, kept = shelf.new_events([pins.pop(None)] if None in pins else []), {}
    if base:
        # Only a verified event may name the checkpoint, or the blobs would vouch for themselves.
        if closes_of(general)[-1:] != [base] or _declares_engine_error(general):
            raise Unusable
        manifest = Manifest.read(journal, base.checkpoint)
        general[:0], kept = shelf.events(manifest.general), dict(manifest.snapshots)
        links.include(shelf.get(manifest.links))
    units = units_of(links.sets(), head.seq)
    targets = _targets(journal, general, cut_off, units) if base else {}
    closed = by_unit(_closed(journal, closes_of(general), whole=base is None), units)
    by_portfolio = {names[0]: snapshot for names, snapshot in kept.items() if names}
    tasks = {}
    for unit in units:
        own = [pins[name] for name in unit.portfolios if name in pins]
        snapshots = [by_portfolio[name] for name in unit.portfolios if name in by_portfolio]
        work = _Work(general, own, targets.get(unit, set()), snapshots, closed[unit], day)
        tasks[unit] = partial(_close_unit, work)
    parts, taken = [], {}
    for unit, done in zip(units, runner.run(journal, tasks), strict=True):
        if done is None:
            raise Unusable
        part, taken[unit.portfolios], blobs = done
        parts.append(part)
        shelf.new |= blobs
    pinned = shelf.put_events([record.seq for record in general])
    manifest = Manifest(pinned, shelf.put(links.packed()), taken)
    checkpoint = Checkpoint(shelf.put(manifest.packed()).hex(), manifest, shelf.new)
    planned = plan_close(general, parts, day, head.seq, engine.version(), checkpoint.digest)
    return planned, checkpoint


def _walk(journal: Queries, after: int, up_to: int, links: Links) -> dict[str | None, bytes]:
    """Verifies that part of the chain, adds it to the links, and pins each portfolio's events."""
    pins: dict[str | None, Pin] = defaultdict(Pin)
    for page in pages_between(journal, after, up_to):
        with collecting_afterwards():
            contents = contents_of(page)
            links.add(page, records_from(contents))
            for row, fingerprint in zip(page, fingerprints_of(contents).values(), strict=True):
                pins[row.portfolio].add(row.seq, fingerprint)
    return {portfolio: pin.packed() for portfolio, pin in pins.items()}


def _declares_engine_error(new: Sequence[Record]) -> bool:
    """Its catch-up needs the stored rows by financial year, which no snapshot has."""
    return any(record.body.get("engine_correction") for record in new)


def _targets(
    journal: Queries, general: Sequence[Record], cut_off: int, units: Sequence[Unit]
) -> Mapping[Unit, set[int]]:
    """The events reversed since the cut-off. The look-up is a hint, which each unit verifies."""
    unit_of = {name: unit for unit in units for name in unit.portfolios}
    named = {
        body.get("event", body.get("seq"))
        for seq, _, body in general
        if seq > cut_off and body["type"] == "event_reversed"
    }
    named.difference_update(key for record in general for key in (record.seq, record.id))
    ids, seqs = [n for n in named if isinstance(n, str)], [n for n in named if isinstance(n, int)]
    targets = defaultdict(set)
    for row in journal.find(ids, seqs):
        if row.portfolio in unit_of:
            targets[unit_of[row.portfolio]].add(row.seq)
            named -= {row.seq, row.id}
    if named:
        raise Unusable
    return targets


def _closed(journal: Queries, closes: Sequence[Close], *, whole: bool) -> list[GroupBooks]:
    """Snapshots know what the closed periods add up to, so with them the last one is enough."""
    rows = ClosedRows(journal)
    if whole and closes:
        return summarised(rows.books(closes), closes[-1].open_year_opens)
    return groups_of(rows.sound(closes[-1:]))


def _close_unit(
    work: _Work, journal: Queries, _: Unit
) -> tuple[Part, Snapshot, dict[bytes, bytes]] | None:
    shelf = VouchedShelf(journal)
    new = shelf.new_events(work.pins)
    try:
        rolled = roll_on(work.general, new, work.targets, work.snapshots, shelf, work.day)
    except (Unusable, TargetNotFound):
        return None
    return part_of_close(rolled, work.closed), rolled.snapshot, shelf.new
