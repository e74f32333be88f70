"""The few stored events against which an append on contracts and claims is checked.

An excerpt holds the setting of the portfolios, the contracts and claims that the append names,
and witnesses: other contracts of their groups, for the refusals that depend on those. It grows
until a check of it must end as a check of the whole portfolios would, and gives up where it
cannot tell. Of the stored events that a refused append would break, it may name only some.

These are the refusals that depend on other contracts, and what settles each:

- Contracts issued more than a year apart: the group's earliest and latest contracts.
- An event for a group with no contract in force: one contract that serves it.
- Stated coverage units beside default ones: one contract of the group, or the whole cohort if an
  update gives units to default ones.
- History before an opening balance: that balance.
- A recovery or `follows` on a group that the treaty does not cover: one contract that it covers.
- A test of an acquisition asset, a valuation with `entity_share`, or a derived recovery that names
  a claim but no treaty: the whole cohort.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain

from ledger.events.fields import FIRST_DAY
from ledger.journal import filing
from ledger.journal.filing import ALTERATIONS, CASH, DEVELOPMENT, INCURRED, spelling
from ledger.problems import Problem
from ledger.records import CLOSE_TYPES, Body, Record
from projections.closing.checks import GROUP_WIDE_FIELDS, Outline, outline
from projections.closing.excerpt_reading import (
    OF_GROUPS,
    WITNESSES,
    Cohort,
    Lookup,
    Reading,
    contracts_in,
    groups_in,
    target_of,
)

_ALL = 2**62
_DEFERRED = ("acquisition_cost_paid", "acquisition_asset_opened")
_CLAIMS = INCURRED | DEVELOPMENT


class _NeedsEverything(Exception):
    pass


class Excerpt(Reading):
    """`new` are the append's events, and `portfolios` the stored ones that it touches."""

    def __init__(self, index: Lookup, new: Sequence[Record], portfolios: Collection[str]) -> None:
        super().__init__(index, portfolios)
        self._new = new
        # The append's events, with each reversal as the event that it reverses.
        self._changed: list[Body] = []
        self._withdrawn: list[Body] = []
        # The cohorts whose contracts the append adds to or alters, and those it may take some from.
        self._reshaped: set[Cohort] = set()
        self._shrunk: set[Cohort] = set()
        self._has_other_models = False
        self._outlines: tuple[int, Outline, Outline] | None = None

    def gather(self) -> bool:
        """Read what the append names. False if it must be checked against whole portfolios."""
        try:
            self._read_named()
            self._complete()
        except _NeedsEverything:
            return False
        return True

    def widen(self, doubted: Collection[Problem], *, is_accepted: bool) -> bool | None:
        """After a check of `records`, which found these problems, whether old or new.

        None if that check stands. True if more was read, so that it must be made again. False if
        only whole portfolios can tell.
        """
        size = len(self._stored)
        try:
            while len(self._stored) == size:
                unsure = self._behind(doubted) or (self._unsettled() if is_accepted else set())
                if not unsure:
                    return None
                for cohort in unsure:
                    depth = self._depths.get(cohort, WITNESSES[0])
                    self._witness(cohort, next((n for n in WITNESSES if n > depth), _ALL))
                self._complete()
        except _NeedsEverything:
            return False
        return True

    # What the append names.

    def _read_named(self) -> None:
        reversals = [r.body for r in self._new if r.body["type"] == "event_reversed"]
        self._gone.update(map(target_of, reversals))
        added = [r for r in self._new if r.body["type"] != "event_reversed"]
        targets = self._index.targets(reversals) if reversals else []
        self._withdrawn = [
            r.body for r in (*targets, *self._new) if r.id in self._gone or r.seq in self._gone
        ]
        self._changed = [r.body for r in added] + self._withdrawn
        if not all(map(_is_about_contracts, self._changed)):
            raise _NeedsEverything
        self._wanted[filing.SETTING] = {"", *self._touched}
        self._read_wanted()
        self._require_plain_setting()
        self._take(targets)
        self._note(added)
        for body in self._changed:
            if body["type"] not in _CLAIMS:
                self._wanted[filing.ACCOUNT].update(map(spelling, contracts_in(body)))
        for body in self._withdrawn:
            if body["type"] in INCURRED:
                self._wanted[filing.DRAWN].add(spelling(body["claim"]))
        self._read_all_wanted()
        self._find_reshaped()

    def _require_plain_setting(self) -> None:
        first_close = min(
            (r.seq for kind in CLOSE_TYPES for r in self._by_type[kind]), default=_ALL
        )
        is_from_the_start = True
        for seq, _, body in self._by_type["policy_adopted"]:
            own = body["policy"].get("portfolio")
            parts = [own.get(name) for name in self._touched] if isinstance(own, dict) else []
            for part in (body["policy"], *parts):
                if isinstance(part, dict) and "model" in part:
                    self._has_other_models |= part["model"] != "portfolio"
                    is_from_the_start &= body["date"] == str(FIRST_DAY) and seq < first_close
        if self._has_other_models and not is_from_the_start:
            # A group's model then depends on the day of its first contract.
            raise _NeedsEverything
        if not all(map(self._has_its_rates, self._by_type["treaty_recognised"])):
            raise _NeedsEverything

    def _has_its_rates(self, treaty: Record) -> bool:
        """Whether every rate that a treaty may need is known, however early it is recognised."""
        own, day = self._portfolios.get(treaty.body["portfolio"]), _first_day(treaty.body)
        if own is None:
            return False
        curves, rates = (
            [record.body for record in self._by_type[kind] if record.body["date"] <= day]
            for kind in ("curve_published", "exchange_rate_published")
        )
        needed = {own[field] for field in ("csm_curve", "crediting_curve") if field in own}
        currencies = {p["currency"] for p in self._portfolios.values() if "kind" not in p} | {
            record.body["functional_currency"]
            for record in self._by_type["entity_defined"]
            if record.body["entity"] == own.get("entity")
        }
        quoted: dict[str, set[str]] = defaultdict(set)
        for rate in (rate for rate in rates if "average" not in rate):
            quoted[rate["currency"]].add(rate["to"])
            quoted[rate["to"]].add(rate["currency"])
        near = {own["currency"], *quoted[own["currency"]]}
        reached = near.union(*(quoted[currency] for currency in near))
        return needed <= {curve["curve"] for curve in curves} and currencies <= reached

    def _find_reshaped(self) -> None:
        for bodies, are_reversed in ((self._changed, False), (self._withdrawn, True)):
            for body in bodies:
                kind = body["type"]
                is_of_terms = kind == "contract_recognised" or kind in ALTERATIONS
                # A cost that is taken away may have been the group's acquisition asset.
                if is_of_terms or (are_reversed and kind in _DEFERRED):
                    cohorts = self._cohorts_of(body)
                    if any(map(self._is_held, cohorts)):
                        raise _NeedsEverything
                    self._reshaped |= cohorts
                    if is_of_terms and (are_reversed or kind == "contract_modified"):
                        self._shrunk |= cohorts
                if "group" in body and self._is_held(self._cohort_named(body["group"])):
                    raise _NeedsEverything
        for cohort in self._reshaped:
            if self._index.holds([filing.GROUP_TERMS], cohort.groups):
                self._wanted[filing.GROUP_TERMS].update(cohort.groups)
            if self._has_derived_treaties() and self._index.holds(
                [filing.RECEIVED_BY_CLAIM], self._touched
            ):
                self._wanted[filing.GROUP_CLAIMS].update(cohort.groups)
        self._wanted_cohorts |= self._reshaped

    def _complete(self) -> None:
        """Read all that the events read so far need, and the cohorts that they bear on as one."""
        self._read_all_wanted()
        while cohorts := set(self._bound_together()) - self._whole:
            for cohort in cohorts:
                self._witness(cohort, _ALL)
            self._read_all_wanted()

    # When witnesses are not enough.

    def _bound_together(self) -> Iterator[Cohort]:
        """The cohorts in which a refusal depends on every contract."""
        valued = (r for r in self._by_type["underlying_items_valued"] if "entity_share" in r.body)
        assets = (
            self._by_type["acquisition_asset_opened"],
            self._by_type["acquisition_asset_tested"],
        )
        for _, _, body in chain(valued, *assets):
            yield self._cohort_named(body["group"])
        yield from self._mixed_cohorts()
        if self._has_derived_treaties():
            yield from self._cohorts_of_unnamed_treaties()

    def _mixed_cohorts(self) -> Iterator[Cohort]:
        """Those of a year that a contract of another year joins by name (22)."""
        joined_by_others, ungrouped = set(), set()
        for _, _, body in self._by_type["contract_recognised"]:
            cohort = self._cohort_joined(body)
            if "group" not in body:
                ungrouped.add(cohort)
            elif not cohort.dates[0] <= body["date"] <= cohort.dates[1]:
                joined_by_others.add(cohort)
        yield from self._reshaped & joined_by_others & ungrouped

    def _cohorts_of_unnamed_treaties(self) -> Iterator[Cohort]:
        """A receipt that names no treaty needs all those that cover its claim's group."""
        disturbed = {body["claim"] for body in self._withdrawn if "claim" in body}
        disturbed.update(b["claim"] for b in self._changed if "claim" in b and _is_receipt(b))
        altered = {
            name
            for body in self._changed
            if body["type"] == "contract_recognised" or body["type"] in ALTERATIONS
            for name in contracts_in(body)
        }
        for _, _, body in self._by_type["recovery_incurred"]:
            if self._cohorts_of_claim(body["claim"]):
                # A derived treaty in the recovery's own group must not cover its namesake.
                treaties = self._contracts.get(body.get("contract", ""), ())
                if self._has_derived_treaties([t["portfolio"] for t in treaties] or None):
                    raise _NeedsEverything
        for _, _, body in self._by_type["recovery_received"]:
            if "contract" not in body and any(
                body["claim"] in disturbed or "group" in claim or claim["contract"] in altered
                for claim in self._claims.get(body["claim"], ())
            ):
                yield from self._cohorts_of_claim(body["claim"])

    def _behind(self, problems: Collection[Problem]) -> set[Cohort]:
        """The cohorts whose unread contracts might clear these problems, or move them."""
        if not problems:
            return set()
        bodies = {record.seq: record.body for record in (*self._stored.values(), *self._new)}
        cohorts: set[Cohort] = set()
        for problem in problems:
            body = bodies.get(problem.seq or 0)
            if body is None or body["type"] in ("treaty_recognised", "portfolio_defined"):
                raise _NeedsEverything
            if body["type"] == "contract_recognised":
                if problem.field in GROUP_WIDE_FIELDS:
                    cohorts |= self._cohorts_of(body)
            elif _is_receipt(body):
                cohorts |= self._cohorts_of_claim(body.get("claim", ""))
            else:
                cohorts.update(map(self._cohort_named, groups_in(body)))
                if body["type"] == "assumptions_updated" and _gives_units(body):
                    cohorts |= self._cohorts_of(body)
        if any(map(self._is_held, cohorts)):
            raise _NeedsEverything
        return cohorts - self._whole

    def _unsettled(self) -> set[Cohort]:
        """The cohorts in which the append may bear on events that were not read.

        Each fact of an outline is a least value or a union, over a group's contracts. If the
        append leaves it as it was among the witnesses, it does so in the whole group.
        """
        cohorts = self._reshaped - self._whole
        with_units = {c for c in cohorts if self._counts_units(c)}
        with_events = {c for c in cohorts & self._shrunk if self._index.holds(OF_GROUPS, c.groups)}
        may_lose, may_gain = self._cover_matters() if cohorts else (False, False)
        may_lose &= bool(self._shrunk) or any(b["type"] in ALTERATIONS for b in self._changed)
        treaties = self._sensitive_treaties()
        if not (with_units or with_events or may_lose or may_gain or treaties):
            return set()
        before, after = self._before_and_after()

        def among(facts: Iterable[tuple[str, object]]) -> set[Cohort]:
            return cohorts.intersection(self._cohort_named(group) for group, _ in facts)

        unsure = with_units & among(after.units - before.units)
        unsure |= with_events & among(before.beginnings - after.beginnings)
        unsure |= among(before.covers - after.covers) if may_lose else set()
        unsure |= among(after.covers - before.covers) if may_gain else set()
        # Whether an update may give units depends on every contract that has default ones.
        by_default = with_units & among(fact for fact in after.units if not fact[1])
        for _, _, body in self._by_type["assumptions_updated"] if by_default else ():
            unsure |= by_default & self._cohorts_of(body) if _gives_units(body) else set()
        return unsure or self._around_treaties(treaties, before, after)

    def _before_and_after(self) -> tuple[Outline, Outline]:
        if self._outlines is None or self._outlines[0] != len(self._stored):
            before, after = outline(self.records), outline([*self.records, *self._new])
            if before is None or after is None:
                raise _NeedsEverything
            self._outlines = len(self._stored), before, after
        return self._outlines[1:]

    def _counts_units(self, cohort: Cohort) -> bool:
        if cohort.portfolio:
            return self._may_use_units(cohort.portfolio)
        return any(
            self._may_use_units(body["portfolio"])
            for _, _, body in self._by_type["contract_recognised"]
            if body.get("group") == cohort.groups[0]
        )

    def _may_use_units(self, portfolio: str) -> bool:
        """The PAA has no use for coverage units."""
        return self._has_other_models or self._portfolios[portfolio]["model"] != "paa"

    def _cover_matters(self) -> tuple[bool, bool]:
        """Whether a stored recovery may fail if a treaty stops, or starts, to cover a group."""
        if not self._has_derived_treaties():
            return False, False
        either = self._index.holds([filing.RECEIVED_BY_CLAIM], self._touched) or bool(
            self._mixed_held()
        )
        return either or self._index.holds([filing.RECEIVED_BY_TREATY], self._touched), either

    def _mixed_held(self) -> set[str]:
        """The portfolios that have both derived treaties and stated recoveries."""
        return {
            name
            for name in self._touched
            if self._has_derived_treaties([name]) and self._index.holds([filing.STATED], [name])
        }

    def _sensitive_treaties(self) -> list[Body]:
        """Those with a refusal that depends on their day of recognition, or on their bucket."""
        treaties = [record.body for record in self._by_type["treaty_recognised"]]
        if not (treaties and self._business()):
            return []
        altered = {r.body.get("contract") for kind in ALTERATIONS for r in self._by_type[kind]}
        mixed = self._mixed_held()
        cohorts: dict[Cohort, list[Body]] = defaultdict(list)
        for body in treaties:
            cohorts[self._cohort_joined(body)].append(body)
        found = []
        for cohort, own in cohorts.items():
            portfolio = own[0]["portfolio"]
            stated = [body for body in own if "recoveries" not in body]
            if (
                portfolio in mixed
                or any(body["contract"] in altered or "transition" in body for body in own)
                or (stated[1:] and self._may_use_units(portfolio))
                or (cohort.portfolio and any("group" in body for body in own))
                or any(r.body["portfolio"] == portfolio for r in self._by_type["transition_dated"])
                or self._index.holds(
                    OF_GROUPS if cohort.portfolio else [filing.GROUP_TERMS], cohort.groups
                )
            ):
                found += [body for body in own if "covers" in body]
        return found

    def _business(self) -> list[Body]:
        """The append's events that can bear on how a treaty is first measured."""
        return [
            body
            for body in self._changed
            if body["type"] not in _CLAIMS and body["type"] != "reinsurance_premium_paid"
        ]

    def _around_treaties(
        self, treaties: list[Body], before: Outline, after: Outline
    ) -> set[Cohort]:
        """What happens after a treaty's recognition alters neither that day nor its bucket.

        Among witnesses it is recognised no earlier than it is in truth, so more of them may help.
        """
        days = []
        for body in self._business() if treaties else ():
            days.append(_first_day(body))
            if "coverage_end" in body or body["type"] == "contract_modified":
                contracts = (c for name in contracts_in(body) for c in self._contracts[name])
                days += map(_first_day, contracts)
        cohorts: set[Cohort] = set()
        first = min(days, default="9")
        for treaty in treaties:
            if max(each.recognised[treaty["contract"]] for each in (before, after)) < first:
                continue
            day = max(treaty["date"], treaty["coverage_start"])
            covered = {
                self._cohort_joined(entry | {"portfolio": entry.get("portfolio"), "date": day})
                for entry in treaty["covers"]
                if "contract" not in entry and day < first
            }
            covered = {c for c in covered - self._whole if self._depths.get(c, 0) < WITNESSES[-1]}
            if not covered:
                raise _NeedsEverything
            cohorts |= covered
        return cohorts


def _is_about_contracts(body: Body) -> bool:
    kind = body["type"]
    if kind == "contract_recognised":
        return "transition" not in body
    if kind in ALTERATIONS:
        return "contract" in body
    is_money = kind in CASH or kind in _CLAIMS or kind == "reinsurance_premium_paid"
    # Cash with a purpose needs its treaty recognised, which rests on the business covered.
    return is_money and body.keys().isdisjoint(("renewals", "opening", "purpose"))


def _is_receipt(body: Body) -> bool:
    return bool(body["type"] == "recovery_received")


def _gives_units(update: Body) -> bool:
    kinds = (series["type"] for series in update["estimates"])
    return "units_provided" in update or "coverage_units" in kinds


def _first_day(body: Body) -> str:
    return str(min(body["date"], body.get("recognised", "9")))
