"""Whether a provisional period stands on its own once a load has entered it."""

from collections.abc import Iterator, Set
from dataclasses import replace
from typing import NamedTuple

from ledger.problems import Problem
from ledger.references import Key, defined_by
from ledger.validation.integrity import Integrity
from projections.closing.checks import check
from projections.closing.closes import Close
from projections.closing.proposal import Proposal
from projections.closing.versions import entity_views, stages_of
from projections.facts.tables import Facts


class Unsound(NamedTuple):
    """A fault of the period that `close` ends. `needed` is the outside event that would mend it."""

    close: Close
    problem: Problem
    needed: int | None = None


def faults_of_versions(facts: Facts, day: int, first: int, reversals: Set[int]) -> list[Unsound]:
    """Of the first unsound period from that day on. No event of the load is before seq `first`.

    The whole journal has passed the door, so any fault comes of an event that the period lacks.
    `reversals` are those that must find what they reverse in it.
    """
    for view in entity_views(facts):
        for close in (close for close in stages_of(view.closes) if close.day >= day):
            if found := list(_faults(view.facts, close, first, reversals)):
                return found
    return []


def _faults(facts: Facts, close: Close, first: int, reversals: Set[int]) -> Iterator[Unsound]:
    known = close.known(facts)
    idle = {seq: gone for seq, gone in known.reversals.items() if not close.scope.has(gone)}
    for seq in sorted(idle.keys() & reversals):
        yield Unsound(close, Problem("reverses an event", "", seq=seq), idle[seq])
    known = known.without(idle)
    records = [*Proposal(known, first - 1).referred_to(), *known.outlines(known.seqs >= first)]
    integrity = Integrity.of(records, first - 1)
    problems = integrity.problems()
    outside = _defined_outside(facts, close) if problems else {}
    for problem in problems or check(known, first - 1):
        key = integrity.missing.get(problem)
        if key in outside and key:
            named = replace(problem, message=f"needs {key[0]} {key[1]!r}")
            yield Unsound(close, named, outside[key])
        else:
            yield Unsound(close, problem)


def _defined_outside(facts: Facts, close: Close) -> dict[Key, int]:
    standing = facts.standing()
    outside = standing.outlines(close.scope.lacks(standing.seqs))
    return {key: seq for seq, _, body in reversed(outside) for key in defined_by(body)}
