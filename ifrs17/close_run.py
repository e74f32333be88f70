"""Plans a close unit by unit: from each one's snapshot where it holds, and else from the start."""

from collections.abc import Sequence
from functools import partial

from ifrs17 import engine, snapshot_rows
from ifrs17.closed_rows import ClosedRows
from ifrs17.units import Runner, Unit, by_unit
from ledger.journal.chain import Head
from ledger.journal.queries import Queries
from ledger.records import Record
from projections.books import GroupBooks
from projections.close_plan import Part, Plan, part_from_snapshot, part_from_start, plan_close
from projections.closes import Close, closes_of
from projections.snapshots import Snapshot, is_overtaken
from projections.stored import groups_of
from projections.totals import summarised

# With fewer events than this, a unit replays faster than its snapshot is written and read.
SNAPSHOT_FROM = 1000


def plan(
    journal: Queries, head: Head, day: int, runner: Runner
) -> tuple[Plan, dict[str, Snapshot]]:
    """Also gives the snapshots to keep once the close is written."""
    rows = ClosedRows(journal)
    general = journal.records_of((), head.seq)
    closes, units = closes_of(general), runner.units(journal, head.seq)
    parts: dict[Unit, Part] = {}
    if closes and (keys := _kept(journal, units, closes[-1])):
        previous = by_unit(groups_of(rows.sound(closes[-1:])), list(keys))
        tasks = {
            u: partial(_from_snapshot, k, previous[u], closes[-1], day) for u, k in keys.items()
        }
        done = zip(tasks, runner.run(journal, tasks), strict=True)
        parts = {unit: part for unit, part in done if part}
    if rest := [unit for unit in units if unit not in parts]:
        closed = summarised(rows.books(closes), closes[-1].open_year_opens) if closes else []
        stored = by_unit(closed, rest)
        afresh = {unit: partial(_from_start, stored[unit], day) for unit in rest}
        parts |= zip(rest, runner.run(journal, afresh), strict=True)
    journal.require_whole(head.seq)
    snapshots = {
        snapshot_rows.key_of(unit.portfolios, day, head.hash): part.snapshot
        for unit, part in parts.items()
        if part.snapshot
    }
    ordered = [parts[unit] for unit in units]
    return plan_close(general, ordered, day, head.seq, engine.version()), snapshots


def _kept(journal: Queries, units: Sequence[Unit], last: Close) -> dict[Unit, str]:
    kept = snapshot_rows.keys_kept(journal)
    at_cut_off = journal.find((), [last.cut_off]) if kept else []
    keys = {
        u: snapshot_rows.key_of(u.portfolios, last.day, e.hash) for e in at_cut_off for u in units
    }
    return {unit: key for unit, key in keys.items() if key in kept}


def _from_start(stored: list[GroupBooks], day: int, journal: Queries, unit: Unit) -> Part:
    records = journal.records_of(unit.portfolios, unit.up_to)
    return part_from_start(records, stored, day, keep=len(records) >= SNAPSHOT_FROM)


def _from_snapshot(
    key: str,
    previous: list[GroupBooks],
    last: Close,
    day: int,
    journal: Queries,
    unit: Unit,
) -> Part | None:
    snapshot = snapshot_rows.read_snapshot(journal, key)
    if snapshot is None:
        return None
    new = journal.records_of(unit.portfolios, unit.up_to, after=last.cut_off)
    records = journal.records_at(snapshot.seqs) + new
    if is_overtaken(snapshot, records, last.day, last.cut_off, _reversed(journal, new, unit)):
        return None
    return part_from_snapshot(records, snapshot, previous, day)


def _reversed(journal: Queries, new: Sequence[Record], unit: Unit) -> list[int]:
    reversals = [record.body for record in new if record.body["type"] == "event_reversed"]
    ids, seqs = ({body[field] for body in reversals if field in body} for field in ("event", "seq"))
    return [e.seq for e in journal.find(ids, seqs) if e.portfolio in (None, *unit.portfolios)]
