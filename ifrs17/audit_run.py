"""Does closes again for `verify`, unit by unit, so that the journal is never held whole.

It reads no cache. The units come from the events, and each goes on from a snapshot in memory.
"""

from collections.abc import Sequence
from functools import partial

from ifrs17.links import Links
from ifrs17.units import Runner, Unit, by_unit, units_of
from ledger.journal.queries import Queries
from ledger.journal.verified import contents_of, records_from
from projections.audit import Reclosed, close_again
from projections.books import GroupBooks
from projections.closes import Close


class Replays:
    """A `projections.audit.Replay` of a journal whose chain is sound up to that event."""

    def __init__(self, journal: Queries, runner: Runner, up_to: int) -> None:
        self._journal = journal
        self._runner = runner
        self._sets = _linked_sets(journal, up_to)
        self._done: dict[tuple[str, ...], Reclosed] = {}

    def __call__(
        self, closed: Sequence[GroupBooks], close: Close, *, afresh: bool
    ) -> list[GroupBooks]:
        before = {} if afresh else self._done
        units = by_unit(closed, units_of(self._sets, close.cut_off))
        tasks = {
            unit: partial(_of_unit, before.get(unit.portfolios), groups, close)
            for unit, groups in units.items()
        }
        results = self._runner.run(self._journal, tasks)
        self._done = {u.portfolios: done for u, (_, done) in zip(units, results, strict=True)}
        return sorted((g for groups, _ in results for g in groups), key=lambda g: g.subject)


def _linked_sets(journal: Queries, up_to: int) -> list[tuple[str, ...]]:
    links, after = Links(), 0
    while page := journal.envelopes(after, up_to):
        links.add(page, records_from(contents_of(page)))
        after = page[-1].seq
    return links.sets()


def _of_unit(
    before: Reclosed | None, closed: list[GroupBooks], close: Close, journal: Queries, unit: Unit
) -> tuple[list[GroupBooks], Reclosed]:
    new = journal.records_of(unit.portfolios, unit.up_to, after=before.cut_off if before else 0)
    reversals = [record.body for record in new if record.body["type"] == "event_reversed"]
    ids, seqs = ({body[field] for body in reversals if field in body} for field in ("event", "seq"))
    targets = {row.seq for row in journal.find(ids, seqs) if row.portfolio in unit.portfolios}
    return close_again(before, new, targets, journal.records_at, closed, close)
