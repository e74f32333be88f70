"""An append in the sets that can be checked apart, so that memory is bounded by the largest.

Two events are in one set if a name joins them, in the append or in the journal's index. Events
with no portfolio are in every set. A reversal goes with the event that it reverses.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ledger.journal.holding import Held
from ledger.journal.queries import Queries
from ledger.journal.scope import LINKED, Scope, indexed, linked
from ledger.validation.mentions import NO_KEY, Mentions, Numbers

# Small sets are checked together, up to this much new text and in at most about so many turns.
SET_BYTES = 4 * 2**20
MOST_TURNS = 256
_EVERYWHERE = NO_KEY


class Turn(NamedTuple):
    """The places of some new drafts, and the stored portfolios that they are checked with."""

    places: Numbers
    portfolios: set[str]


def turns(journal: Queries, new: Held, mentions: Mentions, head: int) -> list[Turn]:
    """`mentions` are those of the new drafts."""
    keys, is_owned = mentions.keys, mentions.events.home != NO_KEY

    def key_of(portfolio: str) -> int:
        return keys.number(("portfolio", portfolio))

    ties = [(keys.find(entry[:2]), key_of(entry[2])) for entry in indexed(journal, mentions)]
    touched = Scope(journal, mentions[np.flatnonzero(~is_owned)]).portfolios()
    stored = linked(journal, touched | {keys[key][1] for _, key in ties})
    if mentions.records("error_declared"):
        # It may name events of any portfolio, and only the whole journal can tell.
        return [Turn(np.arange(len(new)), stored)]
    links = journal.entries((LINKED, name) for name in stored)
    ties += [(key_of(name), key_of(other)) for _, name, other in links]
    of_portfolios = {name: key_of(name) for name in sorted(stored)}
    nodes = _with_reversals(journal, new, mentions, head)
    events, mentioned = mentions.every_key()
    ones, others = np.array(ties, np.int32).reshape(-1, 2).T
    ones = np.append(nodes[events[is_owned[events]]], ones)
    roots = _roots(len(keys), ones, np.append(mentioned[is_owned[events]], others))
    sets, firsts, of_events = np.unique(roots[nodes], return_index=True, return_inverse=True)
    sizes = np.bincount(of_events, new.sizes())
    weights = defaultdict(float, {int(sets[n]): float(sizes[n]) for n in firsts.argsort()})
    weights.pop(_EVERYWHERE, None)
    portfolios: dict[int, set[str]] = defaultdict(set)
    for name, key in of_portfolios.items():
        portfolios[int(roots[key])].add(name)
    for root in portfolios:
        weights[root] += SET_BYTES * min(1, MOST_TURNS / len(portfolios))
    return [
        Turn(
            np.flatnonzero(np.isin(sets, [*batch, _EVERYWHERE])[of_events]).astype(np.int32),
            {name for root in batch for name in portfolios.get(root, ())},
        )
        for batch in _batches(weights)
    ]


def _batches(weights: dict[int, float]) -> list[list[int]]:
    batches: list[list[int]] = [[]]
    filled = 0.0
    for root, weight in weights.items():
        if batches[-1] and filled + weight > SET_BYTES:
            batches.append([])
            filled = 0
        batches[-1].append(root)
        filled += weight
    return batches


def _roots(count: int, ones: Numbers, others: Numbers) -> Numbers:
    """For each of so many nodes, the lowest that some chain of those pairs joins it to."""
    roots = np.arange(count, dtype=np.int32)
    while (differ := ones != others).any():
        ones, others = ones[differ], others[differ]
        np.minimum.at(roots, np.maximum(ones, others), np.minimum(ones, others))
        while ((lower := roots[roots]) != roots).any():
            roots = lower
        ones, others = roots[ones], roots[others]
    return roots


def _with_reversals(journal: Queries, new: Held, mentions: Mentions, head: int) -> Numbers:
    """The name that leads to each event's portfolio. A reversal has that of what it reverses."""
    nodes, reversals = mentions.events.home.copy(), mentions.records("event_reversed")
    targets = {seq - head - 1: body.get("event", body.get("seq")) for seq, _, body in reversals}
    ids = {target for target in targets.values() if isinstance(target, str)}
    seqs = {target for target in targets.values() if isinstance(target, int)}
    homes: dict[object, int] = {}
    named = {*ids, *seqs}
    for stored in journal.each_found(ids, seqs):
        if stored.portfolio is not None:
            home = mentions.keys.number(("portfolio", stored.portfolio))
            homes.update((name, home) for name in (stored.id, stored.seq) if name in named)
    places: dict[object, int] = {s: s - head - 1 for s in seqs if head < s <= head + len(new)}
    places.update(new.places(ids).items())
    for place, target in targets.items():
        nodes[place] = homes.get(target, _EVERYWHERE)
    of_new = {place: places[target] for place, target in targets.items() if target in places}
    # One that reverses another reversal is refused, but must find it to say so.
    for _ in range(2):
        nodes[list(of_new)] = nodes[list(of_new.values())]
    return nodes
