"""Which portfolios an append touches, found through the index without reading any events."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ledger.journal.queries import Queries, storable
from ledger.journal.tables import Entry
from ledger.records import Again, Body, Record, many
from ledger.references import RULES, Key, defined_by, mentioned_by_any, with_portfolios

# The index's own namespaces, beside those of the reference table.
LINKED = "linked_portfolio"
ON_CURVE = "portfolio_on_curve"
_DEFINED_ONCE = ("contract", "claim", "recovery")


class Scope:
    """`pages` of events are gone through more than once."""

    def __init__(self, journal: Queries, pages: Iterable[Sequence[Record]]) -> None:
        self._journal = journal
        self._pages = Again(lambda: ([record[2] for record in page] for page in pages))
        # An empty journal has no name to look up, so a first load is spared one pass.
        named = map(mentioned_by_any, self._pages) if journal.head().seq else ()
        self._indexed = set[Entry]().union(*map(journal.entries, named))

    def portfolios(self) -> set[str]:
        touched = {entry.portfolio for entry in self._indexed}
        unowned = [body for body in chain(*self._pages) if not RULES[body["type"]].home]
        reversals = [body for body in unowned if body["type"] == "event_reversed"]
        ids = {body["event"] for body in reversals if "event" in body}
        seqs = {body["seq"] for body in reversals if "seq" in body}
        withdrawn = []
        for target in self._journal.find(ids, seqs):
            if target.portfolio is not None:
                touched.add(target.portfolio)
            elif target.type in RULES and RULES[target.type].reversible:
                withdrawn.append(json.loads(target.body))
        return linked(self._journal, touched | self._reached(unowned, withdrawn))

    def is_defined_in(self, records: Iterable[Record]) -> bool:
        """Whether these events define every contract and claim named that the index of names has.

        So a definition that the index of events has lost is not taken to be absent.
        """
        named = {entry[:2] for entry in self._indexed if entry.namespace in _DEFINED_ONCE}
        return named <= {key for record in records for key in defined_by(record.body)}

    def _reached(self, added: list[Body], withdrawn: list[Body]) -> set[str]:
        """The portfolios that events with no portfolio bear on."""
        if any(RULES[body["type"]].reach == "all" for body in added) or any(
            RULES[body["type"]].reach != "curve" for body in withdrawn
        ):
            return self._journal.portfolios()
        # A curve sets the buckets, and so the groups, of contracts from its date on.
        since: dict[str, str] = {}
        for body in added + withdrawn:
            if RULES[body["type"]].reach == "curve":
                date: str = body["date"]
                since[body["curve"]] = min(date, since.get(body["curve"], date))
        needed = {body["curve"] for body in withdrawn}
        return {
            portfolio
            for _, curve, portfolio in self._journal.entries((ON_CURVE, name) for name in since)
            if curve in needed or self._journal.prices_since(portfolio, since[curve])
        }

    def new_entries(self, portfolios: Sequence[str | None]) -> list[Entry]:
        """What the index gains, given each event's portfolio."""
        # In the order of the events, which is often that of the names, and so quick to sort.
        names: dict[Entry, None] = {}
        others = set()
        for portfolio, bodies in self._owned(portfolios):
            defining = [b for b in bodies if not RULES[b["type"]].defining.isdisjoint(b)]
            keys = with_portfolios(
                list(dict.fromkeys(chain.from_iterable(map(defined_by, defining))))
            )
            names |= dict.fromkeys(many(Entry, [(*key, portfolio) for key in keys]))
            curves = (body["curve"] for body in defining if body["type"] == "portfolio_defined")
            others |= {Entry(ON_CURVE, curve, portfolio) for curve in curves}
        entries = [*names, *self._indexed]
        if len({*filter(None, portfolios), *(entry.portfolio for entry in entries)}) > 1:
            others |= _links(self._owned(portfolios), entries)
        others -= self._journal.entries(entry[:2] for entry in others)
        return sorted([*(entry for entry in names if entry not in self._indexed), *others])

    def _owned(self, portfolios: Sequence[str | None]) -> Iterator[tuple[str, list[Body]]]:
        """Each page's events, by their portfolio."""
        left = iter(portfolios)
        for page in self._pages:
            owned: dict[str, list[Body]] = defaultdict(list)
            for body, portfolio in zip(page, left, strict=False):
                if portfolio:
                    owned[portfolio].append(body)
            yield from owned.items()


def _links(owned: Iterable[tuple[str, list[Body]]], entries: list[Entry]) -> set[Entry]:
    """A portfolio is linked to each other that has held a name which its events mention.

    A treaty links portfolios. So does a replacement that moves a contract to another, because
    the events already stored for it keep the portfolio they were written with.
    """
    # Nearly every name has one home, so the few further ones are kept apart.
    homes: dict[str, dict[str, str]] = defaultdict(dict)
    further: dict[Key, set[str]] = defaultdict(set)
    for namespace, name, home in entries:
        if homes[namespace].setdefault(name, home) != home:
            further[namespace, name].add(home)
    links = set()
    for own, bodies in owned:
        keys = mentioned_by_any(bodies)
        reached = {homes[namespace].get(name, own) for namespace, name in keys}
        for other in reached.union(*(further[key] for key in further.keys() & keys)) - {own}:
            links |= {Entry(LINKED, own, other), Entry(LINKED, other, own)}
    return links


def linked(journal: Queries, portfolios: Iterable[str]) -> set[str]:
    """These portfolios, and all that must be read with them."""
    found = latest = set(portfolios)
    while latest:
        latest = {e.portfolio for e in journal.entries((LINKED, name) for name in latest)} - found
        found = found | latest
    return found


def linked_sets(journal: Queries) -> list[list[str]]:
    """Every portfolio, in the sets that must be read together."""
    names = journal.portfolios()
    links: dict[str, set[str]] = defaultdict(set)
    for _, name, other in journal.entries((LINKED, name) for name in names):
        links[name].add(other)
        links[other].add(name)
    sets, seen = [], set[str]()
    for name in sorted(names):
        found = latest = {name} - seen
        while latest:
            latest = {other for each in latest for other in links[each]} - found
            found = found | latest
        seen |= found
        sets += [sorted(found)] if found else []
    return sets


def portfolios_named(journal: Queries, groups: Iterable[str]) -> set[str]:
    """Those that the groups have at some time belonged to."""
    keys = with_portfolios([("group", name) for name in groups if storable(name)])
    return {entry.portfolio for entry in journal.entries(keys)}
