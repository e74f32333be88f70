"""An append in the sets that can be checked apart, so that memory is bounded by the largest.

Two events are in one set if a name joins them, in the append or in the journal's index. Events
with no portfolio are in every set. A reversal goes with the event that it reverses.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from ledger.journal.holding import Held
from ledger.journal.queries import PAGE, Queries
from ledger.journal.scope import LINKED, Scope, linked
from ledger.records import Body, Record
from ledger.references import RULES, Key, mentioned_by

# Small sets are checked together, up to this much new text and in at most about so many turns.
SET_BYTES = 4 * 2**20
MOST_TURNS = 256
_EVERYWHERE = 0


class Turn(NamedTuple):
    """The places of some new drafts, and the stored portfolios that they are checked with."""

    places: Sequence[int]
    portfolios: set[str]


def turns(journal: Queries, new: Held, head: int) -> list[Turn]:
    joined = _Joined()
    unowned: dict[int, Body] = {}
    nodes, sizes = array("i"), array("i")
    for place, draft in enumerate(new):
        body = draft.body
        sizes.append(len(draft.text))
        if RULES[body["type"]].home:
            nodes.append(joined.node_of(mentioned_by(body)))
        else:
            unowned[place] = body
            nodes.append(joined.node_of([]) if body["type"] == "event_reversed" else _EVERYWHERE)
    _join_reversals(journal, new, head, joined, nodes, unowned)
    general = [Record(head + 1 + place, "", body) for place, body in unowned.items()]
    stored = _join_stored(journal, joined, Scope(journal, [general]).portfolios())
    if any(body["type"] == "error_declared" for body in unowned.values()):
        # It may name events of any portfolio, and only the whole journal can tell.
        return [Turn(range(len(new)), stored)]

    places: dict[int, array[int]] = defaultdict(lambda: array("i"))
    weights: dict[int, float] = defaultdict(float)
    roots = {node: joined.root(node) for node in set(nodes)}
    for place, root in enumerate(map(roots.__getitem__, nodes)):
        places[root].append(place)
    for root, own in places.items():
        weights[root] = sum(map(sizes.__getitem__, own))
    everywhere = places.pop(_EVERYWHERE, array("i"))
    weights.pop(_EVERYWHERE, None)
    portfolios: dict[int, set[str]] = defaultdict(set)
    for name in sorted(stored):
        portfolios[joined.root(joined.node_of([("portfolio", name)]))].add(name)
    for root in portfolios:
        weights[root] += SET_BYTES * min(1, MOST_TURNS / len(portfolios))
    return [
        Turn(
            array("i", sorted(chain(everywhere, *(places[root] for root in batch)))),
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


class _Joined:
    """Disjoint sets of names."""

    def __init__(self) -> None:
        self._parents = [_EVERYWHERE]
        self._nodes: dict[str, dict[str, int]] = defaultdict(dict)

    def node_of(self, keys: Sequence[Key]) -> int:
        """Join the keys. With none, this is a set of its own."""
        if len(keys) == 1 and (known := self._nodes[keys[0][0]].get(keys[0][1])):
            return known
        node = None
        for namespace, name in keys:
            if found := self._nodes[namespace].get(name):
                node = found if node in (None, found) else self.join(node, found)
        if node is None:
            node = len(self._parents)
            self._parents.append(node)
        for namespace, name in keys:
            self._nodes[namespace][name] = node
        return node

    def join(self, one: int, other: int) -> int:
        low, high = sorted((self.root(one), self.root(other)))
        self._parents[high] = low
        return low

    def root(self, node: int) -> int:
        parents = self._parents
        while parents[node] != node:
            parents[node] = parents[parents[node]]
            node = parents[node]
        return node

    def keys(self) -> Iterator[Key]:
        """Those known at the time of the call."""
        known = [(namespace, list(names)) for namespace, names in self._nodes.items()]
        return ((namespace, name) for namespace, names in known for name in names)


def _join_reversals(
    journal: Queries,
    new: Held,
    head: int,
    joined: _Joined,
    nodes: Sequence[int],
    unowned: dict[int, Body],
) -> None:
    reversals = {place: b for place, b in unowned.items() if b["type"] == "event_reversed"}
    ids = {body["event"] for body in reversals.values() if "event" in body}
    seqs = {body["seq"] for body in reversals.values() if "seq" in body}
    targets: dict[str | int, int] = {name: nodes[at] for name, at in new.places(ids).items()}
    targets |= {seq: nodes[seq - head - 1] for seq in seqs if head < seq <= head + len(new)}
    for stored in journal.find(ids, seqs):
        home = stored.portfolio
        node = _EVERYWHERE if home is None else joined.node_of([("portfolio", home)])
        targets[stored.id] = targets[stored.seq] = node
    for place, body in reversals.items():
        target = body["event"] if "event" in body else body["seq"]
        joined.join(nodes[place], targets.get(target, nodes[place]))


def _join_stored(journal: Queries, joined: _Joined, reached: set[str]) -> set[str]:
    """Join names to the stored portfolios they lead to, and give all that must be read."""
    touched, keys = set(reached), joined.keys()
    while page := list(islice(keys, PAGE)):
        for namespace, name, portfolio in journal.entries(page):
            joined.node_of([(namespace, name), ("portfolio", portfolio)])
            touched.add(portfolio)
    stored = linked(journal, touched)
    for _, name, other in journal.entries((LINKED, name) for name in stored):
        joined.node_of([("portfolio", name), ("portfolio", other)])
    return stored
