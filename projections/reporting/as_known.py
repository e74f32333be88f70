"""A batch's history as each close knew it, for the reports that no closed row holds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from projections.basis.clock import Period
from projections.basis.policy import Layer
from projections.closing.closes import Close
from projections.closing.open_periods import as_known
from projections.closing.versions import EntityView, entity_views
from projections.facts.tables import Facts
from projections.posting.books import Selection, Subject
from projections.reporting.views import Options, closings_respected
from projections.sharing.history import History, build

Row = tuple[Any, ...]
# A row with the books that it belongs to, whose currency is the row's.
Owned = tuple[Subject, Row]


class Stage(NamedTuple):
    """The `history` that the periods of those `days` were drawn from.

    The first of them catches up on whatever that has differently from the stage before.
    """

    history: History
    days: Period

    @property
    def first_closes(self) -> int:
        """The last day of the period that catches up, or 0 in the first stage."""
        opens = self.days.opens
        return opens and self.history.reference.policies.calendar.period(opens + 1).closes


ReadStages = Callable[[Iterable[Stage], Selection], Iterable[Owned]]
Replays = Callable[[Facts, Sequence[Close], Layer | None], Iterable[tuple[Close, Facts, History]]]


def every_close(
    facts: Facts, closes: Sequence[Close], overrides: Layer | None
) -> Iterator[tuple[Close, Facts, History]]:
    """For a report in which a later event may change what no entry shows, such as a reinsurer."""
    for _, alike in groupby(closes, key=lambda close: close.scope):
        *_, close = alike
        known = close.known(facts)
        yield close, known, build(known, overrides)


def views_of(facts: Facts, options: Options) -> list[tuple[EntityView, list[Close]]]:
    """Each set of entities that were closed alike, with the closes that the options respect."""
    if not closings_respected(facts.others, options).every_last():
        return [(EntityView(facts), [])]
    return [(view, view.closes) for view in entity_views(facts)]


def stages_of(
    facts: Facts,
    closes: Sequence[Close],
    overrides: Layer | None,
    last_day: int,
    replays: Replays = as_known,
) -> Iterator[Stage]:
    """One history is held at a time."""
    opens, shown = 0, closes[: sum(close.day < last_day for close in closes) + 1]
    for close, _, history in replays(facts, shown, overrides):
        yield Stage(history, Period(opens, min(close.day, last_day)))
        opens = close.day
        del history
    if opens < last_day or not shown:
        yield Stage(build(facts, overrides), Period(opens, last_day))
