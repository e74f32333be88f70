"""What the periods after a close come to, given what was posted up to it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from projections.basis.policy import Layer
from projections.closing.catch_up import catch_ups
from projections.closing.closes import Close, earliest_days
from projections.closing.snapshots import Rolled
from projections.facts.tables import Facts
from projections.posting.books import EVERYTHING, Books, GroupBooks, Posted, Selection
from projections.posting.replay import Described, measure
from projections.posting.totals import joined, summarised
from projections.sharing.history import History, build


def open_periods(
    facts: Facts,
    last: Close | None,
    closed: Sequence[GroupBooks],
    measured: Books,
    overrides: Layer | None = None,
    as_known: Sequence[GroupBooks] | None = None,
) -> list[GroupBooks]:
    """The periods after the last close, the first with its catch-up on those before."""
    if last is None:
        return measured.groups
    catching_up = catch_ups(facts, last, closed, measured.groups, overrides, as_known)
    gone = {group.subject: group._replace(periods=[]) for group in closed}
    groups = []
    for subject, group in sorted((gone | {g.subject: g for g in measured.groups}).items()):
        periods = [each for each in group.periods if each.period.closes > last.day]
        entries, parts = catching_up.get(subject, ([], {}))
        # A group that was once posted keeps its rows, though its contracts have gone or moved.
        if subject in gone or entries:
            until = periods[0].period.opens if periods else measured.through
            idle = measured.calendar.periods(last.day + 1, until)
            periods[:0] = [Posted(period, [], {}) for period in idle]
        if periods and (entries or parts):
            first = periods[0]
            periods[0] = first._replace(
                entries=[*entries, *first.entries], parts={**parts, **first.parts}
            )
        if periods:
            groups.append(group._replace(periods=periods))
    return groups


@dataclass
class PostedSoFar:
    """Some groups as they were posted up to the `last` close.

    `as_known` is what the events that this close knew come to, if that has been measured.
    """

    groups: list[GroupBooks]
    last: Close | None
    overrides: Layer | None = None
    as_known: Sequence[GroupBooks] | None = None

    def following(self, facts: Facts, measured: Books) -> list[GroupBooks]:
        return open_periods(facts, self.last, self.groups, measured, self.overrides, self.as_known)

    def close(self, close: Close, facts: Facts, measured: Books) -> list[GroupBooks]:
        """Adds the periods up to that close, from the facts that it knows, and gives them."""
        later = self.following(facts, measured)
        self.groups, self.last = joined([*self.groups, *later], close.day), close
        self.as_known = summarised(measured.groups, 0)
        return later


def in_stages(
    rolling: Iterable[Rolled], closed: Callable[[Rolled], list[GroupBooks]]
) -> Iterator[tuple[Rolled, list[GroupBooks]]]:
    """Each result with the periods that it posts, each stage catching up on the one before.

    `closed` gives what a batch had posted by the last final close.
    """
    for rolled in rolling:
        if rolled.follows_final:
            posted = PostedSoFar(closed(rolled), rolled.last, as_known=rolled.known_totals)
        if rolled.stage:
            yield rolled, posted.close(rolled.stage, rolled.facts, rolled.books)
        else:
            yield rolled, posted.following(rolled.facts, rolled.books)
        del rolled


def close_in_turn(
    posted: PostedSoFar,
    facts: Facts,
    closes: Sequence[Close],
    selection: Selection = EVERYTHING,
    described: Described | None = None,
) -> list[GroupBooks]:
    """Does each of the closes again on the events that it knew, and gives their periods."""
    found = []
    for close, known, history in as_known(facts, closes, posted.overrides):
        measured = measure(history, close.day, selection, after_close(posted.last, described))
        found += posted.close(close, known, measured)
        del history  # or memory would hold it while the next is built
    return found


def after_close(last: Close | None, described: Described | None = None) -> Described:
    after = last.day if last else 0
    return lambda period: period.closes > after and (not described or described(period))


def as_known(
    facts: Facts, closes: Sequence[Close], overrides: Layer | None
) -> Iterator[tuple[Close, Facts, History]]:
    """Only the closes that a later one cannot stand in for."""

    def at(close: Close) -> tuple[Close, Facts, History]:
        known = close.known(facts)
        return close, known, build(known, overrides)

    reached, covered = _reached(facts, closes) if closes else set(), list[Close]()
    for close in closes:
        if close.day not in reached and close is not closes[-1]:
            covered.append(close)
            continue
        _, known, history = at(close)
        # Until a treaty is recognised, business written later can change its day and its group.
        waits = [
            (treaty.issued, treaty.recognised)
            for group in history.groups.values()
            for treaties in ((group.contracts, group.unrecognised) if group.portfolio.held else ())
            for treaty in treaties.where(~treaties.is_cession)
        ]
        for earlier in covered:
            is_waiting = any(entered <= earlier.day < day for entered, day in waits)
            if is_waiting and earlier.scope != close.scope:
                yield at(earlier)
        yield close, known, history
        del history
        covered = []


def _reached(facts: Facts, closes: Sequence[Close]) -> set[int]:
    """The days of the closes that an event before the next one could reach back to."""
    seqs, days, _ = earliest_days(facts.with_pools(), closes[0].scope)
    cut_offs, ends = np.array([(close.cut_off, close.day) for close in closes]).T
    before = cut_offs.searchsorted(seqs) - 1
    for place, close in enumerate(closes):
        if close.loads:
            before[~close.scope.lacks(seqs) & (before >= place)] = place - 1
    return set(ends[before[(days <= ends[before]) & (before < len(closes) - 1)]].tolist())
