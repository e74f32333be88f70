"""Does closes again for `verify`, unit by unit, so that the journal is never held whole."""

from collections.abc import Sequence
from functools import partial

from ifrs17 import units
from ifrs17.units import Runner, Unit, by_unit
from ledger.journal.queries import Queries
from projections.audit import closed_again
from projections.books import GroupBooks
from projections.closes import Close


def replayed(
    journal: Queries, runner: Runner, last: Close | None, closed: Sequence[GroupBooks], close: Close
) -> list[GroupBooks]:
    if close.cut_off <= units.SMALL_JOURNAL:  # and so needs no trust in the index of names
        return closed_again(journal.records(close.cut_off), last, closed, close)
    own = by_unit(closed, runner.units(journal, close.cut_off))
    tasks = {unit: partial(_of_unit, last, groups, close) for unit, groups in own.items()}
    return sorted((g for part in runner.run(journal, tasks) for g in part), key=lambda g: g.subject)


def _of_unit(
    last: Close | None, closed: list[GroupBooks], close: Close, journal: Queries, unit: Unit
) -> list[GroupBooks]:
    return closed_again(journal.records_of(unit.portfolios, unit.up_to), last, closed, close)
