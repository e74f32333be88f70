"""Reads stored events through the index, with all that they name and some of their cohorts."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import chain
from typing import NamedTuple, Protocol

from ledger.journal import filing
from ledger.journal.filing import INCURRED, spelling
from ledger.records import Body, Record
from ledger.references import portfolio_in

# How many contracts are read from each end of a cohort, in turn. After the last, all are read.
WITNESSES = (1, 8, 64, 512, 4096)
_BUCKETS = ("onerous", "profitable", "remaining", "net_gain", "net_cost")
OF_GROUPS = (filing.GROUP_CASH, filing.GROUP_CLAIMS, filing.GROUP_TERMS)
# These may name a group that no contract falls into yet.
_AHEAD_OF_CONTRACTS = ("ratios_set", "default_risk_set", "treaty_recognised")


class Lookup(Protocol):
    """The index of events, as `ledger.journal.index` gives it."""

    def under(self, namespace: str, names: Collection[str]) -> dict[str, list[int]]: ...
    def earliest(
        self, namespace: str, name: str, most: int, dates: tuple[str, str] = ...
    ) -> list[int]: ...
    def latest(
        self, namespace: str, name: str, most: int, dates: tuple[str, str] = ...
    ) -> list[int]: ...
    def holds(self, namespaces: Collection[str], names: Collection[str]) -> bool: ...
    def records(self, seqs: Collection[int], portfolios: Collection[str]) -> list[Record]: ...
    def targets(self, reversals: Collection[Body]) -> list[Record]: ...
    def reversals(self, seqs: Mapping[str, int]) -> list[Record]: ...


class Cohort(NamedTuple):
    """A named group, or the groups of a portfolio's year, among which only a replay can choose.

    The latter have that portfolio, and bounds on the dates of their contracts.
    """

    groups: tuple[str, ...]
    portfolio: str | None = None
    dates: tuple[str, str] = ("", "9")


class Reading:
    """The events read so far, of the stored `portfolios` that an append touches."""

    def __init__(self, index: Lookup, portfolios: Collection[str]) -> None:
        self._index, self._touched = index, portfolios
        self._stored: dict[int, Record] = {}
        self._asked: dict[str, set[str]] = defaultdict(set)
        self._wanted: dict[str, set[str]] = defaultdict(set)
        self._wanted_cohorts: set[Cohort] = set()
        # The ids and seqs that are reversed: by stored events, and by those or the append.
        self._gone_before: set[object] = set()
        self._gone: set[object] = set()
        # What is known of the events that stood before the append, or come with it.
        self._by_type: dict[str, list[Record]] = defaultdict(list)
        self._portfolios: dict[str, Body] = {}
        self._contracts: dict[str, list[Body]] = defaultdict(list)
        self._claims: dict[str, list[Body]] = defaultdict(list)
        self._depths: dict[Cohort, int] = {}
        self._whole: set[Cohort] = set()

    @property
    def records(self) -> list[Record]:
        return sorted(self._stored.values(), key=lambda record: record.seq)

    def _read_all_wanted(self) -> None:
        while self._wanted or self._wanted_cohorts:
            self._read_wanted()
            cohorts, self._wanted_cohorts = self._wanted_cohorts, set()
            for cohort in cohorts - self._depths.keys():
                self._witness(cohort, WITNESSES[0])

    def _read_wanted(self) -> None:
        wanted, self._wanted = self._wanted, defaultdict(set)
        seqs: list[int] = []
        for namespace, names in wanted.items():
            if names := names - self._asked[namespace]:
                self._asked[namespace] |= names
                seqs += chain.from_iterable(self._index.under(namespace, names).values())
        self._read(seqs)

    def _read(self, seqs: Iterable[int]) -> None:
        self._take(self._index.records(set(seqs) - self._stored.keys(), self._touched))

    def _take(self, found: list[Record]) -> None:
        if found := [record for record in found if record.seq not in self._stored]:
            reversals = self._index.reversals({record.id: record.seq for record in found})
            self._stored.update((record.seq, record) for record in (*found, *reversals))
            for names in (self._gone_before, self._gone):
                names.update(target_of(record.body) for record in reversals)
            self._note([r for r in found if self._gone_before.isdisjoint((r.id, r.seq))])

    def _note(self, records: list[Record]) -> None:
        """Remember what the events define, and ask for what they need."""
        for record in records:
            body = record.body
            self._by_type[kind := body["type"]].append(record)
            if kind == "portfolio_defined":
                self._portfolios[body["portfolio"]] = body
            elif kind in ("contract_recognised", "treaty_recognised"):
                self._contracts[body["contract"]].append(body)
            elif kind in INCURRED:
                self._claims[body["claim"]].append(body)
        terms, claims = self._wanted[filing.TERMS], self._wanted[filing.CLAIM]
        for _, _, body in records:
            terms.update(map(spelling, contracts_in(body)))
            claims.update(spelling(body[f]) for f in ("claim", "from_claim") if f in body)
            for group in groups_in(body):
                cohort = self._cohort_named(group)
                if not (cohort.portfolio and body["type"] in _AHEAD_OF_CONTRACTS):
                    self._wanted_cohorts.add(cohort)

    def _witness(self, cohort: Cohort, depth: int) -> None:
        """Read the cohort's earliest and latest contracts. If those are all, read it whole."""
        sources = [(filing.MEMBER, group, ("", "9")) for group in cohort.groups]
        if cohort.portfolio is None:
            sources.append((filing.RENEWAL, cohort.groups[0], ("", "9")))
        else:
            sources.append((filing.UNGROUPED, cohort.portfolio, cohort.dates))
        self._depths[cohort] = depth
        ends = [self._read_ends(*source, depth) for source in sources]
        is_all = all(len(seqs) < 2 * depth for seqs in ends)
        if not any(ends) or (is_all and depth > WITNESSES[0]):
            self._whole.add(cohort)
            for namespace in (*OF_GROUPS, filing.RENEWAL):
                self._wanted[namespace].update(cohort.groups)
            members = (self._stored[seq].body for seq in chain(*ends) if seq in self._stored)
            names = (name for body in members for name in contracts_in(body))
            self._wanted[filing.ACCOUNT].update(map(spelling, names))

    def _read_ends(self, namespace: str, name: str, dates: tuple[str, str], depth: int) -> set[int]:
        """At each end, at least one contract that stands after the append, if there is any."""
        found: set[int] = set()
        for end in (self._index.earliest, self._index.latest):
            most = depth
            while True:
                self._read(seqs := end(namespace, name, most, dates))
                found.update(seqs)
                if len(seqs) < most:
                    return found
                read = (self._stored[seq] for seq in seqs if seq in self._stored)
                if any(self._gone.isdisjoint((record.seq, record.id)) for record in read):
                    break
                most *= 4
        return found

    # Which cohort an event belongs to.

    def _cohort_named(self, group: str) -> Cohort:
        name = portfolio_in(group)
        if name is None or name not in self._portfolios or not group.endswith(_BUCKETS):
            return Cohort((group,))
        _, year, bucket = group.rsplit("/", 2)
        if bucket not in _BUCKETS or (year == "all") == self._is_annual(name):
            return Cohort((group,))
        return self._cohort_of_year(name, year)

    def _cohort_of_year(self, portfolio: str, year: str) -> Cohort:
        groups = tuple(f"{portfolio}/{year}/{bucket}" for bucket in _BUCKETS)
        if year == "all":
            return Cohort(groups, portfolio)
        month = self._portfolios[portfolio].get("cohort_start_month", 1)
        # As text, a month comes after every earlier day and before each of its own.
        return Cohort(groups, portfolio, (f"{year}-{month:02}", f"{int(year) + 1:04}-{month:02}"))

    def _cohort_joined(self, contract: Body) -> Cohort:
        name, date = contract["portfolio"], contract["date"]
        if "group" in contract:
            return self._cohort_named(contract["group"])
        if name not in self._portfolios:
            return Cohort(("",))  # It is refused for its portfolio.
        if not self._is_annual(name):
            return self._cohort_of_year(name, "all")
        month = self._portfolios[name].get("cohort_start_month", 1)
        return self._cohort_of_year(name, str(int(date[:4]) - (int(date[5:7]) < month)))

    def _cohorts_of(self, body: Body) -> set[Cohort]:
        """Of the contracts or the group that an event is for."""
        if body["type"] == "contract_recognised":
            return {self._cohort_joined(body)}
        contracts = (c for name in contracts_in(body) for c in self._contracts.get(name, ()))
        named = [self._cohort_named(body["group"])] if "group" in body else []
        return {*named, *map(self._cohort_joined, contracts)}

    def _cohorts_of_claim(self, name: str) -> set[Cohort]:
        claims = (body for body in self._claims.get(name, ()) if body["type"] == "claim_incurred")
        return {cohort for body in claims for cohort in self._cohorts_of(body)}

    def _is_annual(self, portfolio: str) -> bool:
        return bool(self._portfolios[portfolio].get("annual_cohorts", True))

    def _is_held(self, cohort: Cohort) -> bool:
        if cohort.portfolio:
            return "kind" in self._portfolios[cohort.portfolio]
        treaties = self._by_type["treaty_recognised"]
        return any(treaty.body.get("group") == cohort.groups[0] for treaty in treaties)

    def _has_derived_treaties(self, portfolios: Collection[str] | None = None) -> bool:
        return any(
            "recoveries" in body and (portfolios is None or body["portfolio"] in portfolios)
            for _, _, body in self._by_type["treaty_recognised"]
        )


def target_of(reversal: Body) -> object:
    return reversal.get("event", reversal.get("seq"))


def contracts_in(body: Body) -> list[str]:
    names = [body[field] for field in ("contract", "replaced_by") if field in body]
    if "covers" in body:
        names += [entry["contract"] for entry in body["covers"] if "contract" in entry]
    return names


def groups_in(body: Body) -> list[str]:
    names = [body[field] for field in ("group", "with_group", "follows") if field in body]
    for field in ("covers", "renewals"):
        if field in body:
            names += [entry["group"] for entry in body[field] if "group" in entry]
    return [*names, *body.get("previous_carrying_amounts", ())]
