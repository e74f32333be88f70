"""Which portfolios an append touches, found through the index without reading any events."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from ledger.journal.queries import PAGE, Queries, storable
from ledger.journal.tables import Entry
from ledger.records import Body, Record, many
from ledger.references import RULES, defined_by, with_portfolios
from ledger.validation.mentions import IS_DEFINITION, NO_KEY, Mentions, Numbers

# The index's own namespaces, beside those of the reference table.
LINKED = "linked_portfolio"
ON_CURVE = "portfolio_on_curve"
_DEFINED_ONCE = ("contract", "claim", "recovery")


class Scope:
    def __init__(self, journal: Queries, mentions: Mentions) -> None:
        self._journal, self._mentions = journal, mentions
        self._indexed = set(indexed(journal, mentions))

    def portfolios(self) -> set[str]:
        touched = {entry.portfolio for entry in self._indexed}
        unowned = [record.body for record in self._mentions.records()]
        reversals = [body for body in unowned if body["type"] == "event_reversed"]
        ids = {body["event"] for body in reversals if "event" in body}
        seqs = {body["seq"] for body in reversals if "seq" in body}
        withdrawn = []
        for target in self._journal.each_found(ids, seqs):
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

    def new_entries(self, portfolios: Numbers) -> list[Entry]:
        """What the index gains, given the key of each event's portfolio."""
        mentions, keys = self._mentions, self._mentions.keys
        rows = IS_DEFINITION[mentions.names.part] & (portfolios != NO_KEY)[mentions.names.event]
        names, homes = mentions.names.key[rows], portfolios[mentions.names.event[rows]]
        spelt = keys.spelt[names]
        defined = _distinct_pairs(np.append(names, spelt), np.append(homes, homes))
        own = zip(keys.listed(defined[0]), keys.names(defined[1]), strict=True)
        entries = many(Entry, [(*key, portfolio) for key, portfolio in own])
        others = set(self._links(portfolios, *defined))
        others |= {
            Entry(ON_CURVE, record.body["curve"], record.body["portfolio"])
            for record in mentions.records("portfolio_defined")
        }
        others -= self._journal.entries(entry[:2] for entry in others)
        return sorted([*(entry for entry in entries if entry not in self._indexed), *others])

    def _links(self, portfolios: Numbers, names: Numbers, homes: Numbers) -> Iterator[Entry]:
        """A portfolio is linked to each other that has held a name which its events mention.

        A treaty links portfolios. So does a replacement that moves a contract to another, because
        the events already stored for it keep the portfolio they were written with. `homes` are
        those that the events give the `names` which they define.
        """
        keys = self._mentions.keys
        stored = [(keys.find(e[:2]), keys.number(("portfolio", e[2]))) for e in self._indexed]
        stored_names, stored_homes = np.array(stored, np.int64).reshape(-1, 2).T
        names, homes = _distinct_pairs(
            np.append(names, stored_names), np.append(homes, stored_homes)
        )
        events, mentioned = self._mentions.every_key()
        own, firsts = portfolios[events], names.searchsorted(np.arange(len(keys) + 1))
        # Nearly every name has one home, so each round has far fewer rows than the last.
        rows, ends = firsts[mentioned], firsts[mentioned + 1]
        while (is_left := (rows < ends) & (own != NO_KEY)).any():
            rows, ends, own = rows[is_left], ends[is_left], own[is_left]
            differ = homes[rows] != own
            pairs = _distinct_pairs(own[differ], homes[rows[differ]])
            for (_, one), (_, other) in zip(*map(keys.listed, pairs), strict=True):
                yield from (Entry(LINKED, one, other), Entry(LINKED, other, one))
            rows = rows + 1


def _distinct_pairs(keys: Numbers, others: Numbers) -> tuple[Numbers, Numbers]:
    """In their order, and without those whose first is no key."""
    pairs = np.sort(((keys.astype(np.int64) << 32) + others)[keys != NO_KEY])
    pairs = pairs[np.diff(pairs, prepend=0) != 0]
    return pairs >> 32, pairs & (1 << 32) - 1


def indexed(journal: Queries, mentions: Mentions) -> Iterator[Entry]:
    """What the index of names has of those mentioned. An empty journal has none to look up."""
    keys = mentions.distinct_keys() if journal.head().seq else np.zeros(0, np.int64)
    for first in range(0, len(keys), PAGE):
        yield from journal.entries(mentions.keys.listed(keys[first : first + PAGE]))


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
