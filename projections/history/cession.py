"""What one treaty covers of one underlying group."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from projections.clock import NEVER, Floats, Ints, Mask
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.ceded_premium import TreatyDates
from projections.history.contract import Contract, days
from projections.history.group import Change, Group
from projections.history.implied import Terms, outflows
from projections.history.ratios import Ratios
from projections.history.register import Register
from projections.history.shares import Part


@dataclass(eq=False)
class Cession:
    """`shares` is the share of claims recovered for each of the group's contracts."""

    treaty: Contract
    group: Group
    shares: Floats
    earns_by_days: bool

    @property
    def attaches(self) -> bool:
        return self.treaty.event.body.get("basis") == "risks_attaching"

    @cached_property
    def contracts(self) -> list[Contract]:
        return [self.group.contracts.items[index] for index in np.flatnonzero(self.shares)]

    def covers_losses_of(self, days: Ints) -> Mask:
        return self.attaches | ((days >= self.treaty.first_day) & (days <= self.treaty.end))

    def spans(self, ends: Ints) -> tuple[Ints, Ints]:
        """The days of each contract's cover that the treaty covers."""
        if self.attaches:
            return self.group.starts, ends
        return np.maximum(self.group.starts, self.treaty.start), np.minimum(ends, self.treaty.end)

    @cached_property
    def _net_shares(self) -> Floats:
        """Of each contract's premium for the cover that the treaty covers."""
        body = self.treaty.event.body
        net = float(body.get("premium_share", 0)) * (1 - self.treaty.commission)
        return np.where(self.shares > 0, net, 0)

    @cached_property
    def _dates(self) -> TreatyDates:
        return TreatyDates(self.treaty, self.group, by_days=self.earns_by_days)

    @cached_property
    def _first_shares(self) -> Floats:
        return self._net_shares * (1 if self.attaches else self._dates.first_shares())

    @cached_property
    def _in_arrears(self) -> Floats:
        """By contract: how much of the treaty's part of each later instalment waits for it.

        Instalments pay for the earliest cover first. So the treaty's part is due by its last day,
        unless the contract's instalments up to that day fall short of the cover up to it.
        """
        group, last, years = self.group, self.treaty.end, self.group.years
        rows, ends = group.flows.only(Kind.PREMIUM), group.ends(0)
        later = rows[rows.due > last].by_contract(len(ends))
        left = (years[ends] - years[last]) / np.maximum(years[ends] - years[group.starts], 1e-9)
        short = np.round(later - group.premiums * np.clip(left, 0, 1), 9)
        own = later * self._dates.first_shares()
        return np.where(ends <= last, 1, np.clip(short / np.where(own > 0, own, np.inf), 0, 1))

    def ceded_changes(
        self, changes: Iterable[Change]
    ) -> Iterator[tuple[Change, Callable[[Part], Flows], Flows]]:
        """Each change, with how to cede its parts, and the premium that it moves to the treaty."""
        changes = self._at_cedable_prices(changes)
        if self.attaches:
            yield from ((change, self.ceded, NO_FLOWS) for change in changes)
            return
        for change, shares, index, moved in self._dates.follow(changes):
            amounts = [moved * self._net_shares[index]] if abs(moved) > 1e-9 else []
            due = min(change.day, self.treaty.end)
            rows = Flows.of(Kind.PREMIUM, amounts, due, start=0, contract=index)
            yield change, partial(self.ceded, of_premium=shares), rows

    def _at_cedable_prices(self, changes: Iterable[Change]) -> Iterator[Change]:
        left = dict(self.group.paid_beyond_premium)
        for change in changes:
            is_transfer = change.cause == "transfer" and not change.implied
            for index in left.keys() & {i for p in change.parts for i in p.shares if is_transfer}:
                rows = Flows.of(Kind.PREMIUM, [left.pop(index)], change.day, start=0)
                change = replace(change, parts=[*change.parts, Part(rows, {index: 1.0})])
            yield change

    def ceded(self, part: Part, of_premium: Floats | None = None) -> Flows:
        """The treaty's flows that follow from underlying ones, but for kinds it states.

        `of_premium` is the share of each contract's that lies within the treaty's dates, if that is
        not as it was at first.
        """
        accruing = {Kind.RISK_ADJUSTMENT, Kind.COVERAGE_UNITS} - self.treaty.stated
        rows, years, treaty = (
            part.flows.only(Kind.PREMIUM, Kind.CLAIM, *accruing),
            self.group.years,
            self.treaty,
        )
        part = Part(rows, part.shares)
        of_claims, is_premium = part.weighted(self.shares), rows.kind == Kind.PREMIUM
        shares = self._first_shares if of_premium is None else self._net_shares * of_premium
        of_premiums = part.weighted(shares) if is_premium.any() else 0
        if self.attaches:
            rows *= np.where(is_premium, of_premiums, of_claims)
            return rows[rows.amount != 0]
        is_later, waiting = is_premium & (rows.due > treaty.end), NO_FLOWS
        if is_later.any():
            of_arrears = part.weighted(shares * self._in_arrears) * is_later
            waiting, of_premiums = rows * of_arrears, of_premiums - of_arrears
        within = rows.unexpired(treaty.start - 1, years) - rows.unexpired(treaty.end, years)
        rows *= np.where(is_premium, of_premiums, of_claims * within)
        due = np.minimum(rows.due, treaty.end)
        start = np.maximum(rows.start, treaty.start - 1) * (rows.kind >= Kind.RISK_ADJUSTMENT)
        pay = np.where(is_later | (rows.kind == Kind.COVERAGE_UNITS), due, rows.pay)
        where = {"start": start, "pay": pay, "since": rows.since, "contract": rows.contract}
        rows = joined([Flows.of(rows.kind, rows.amount, due, **where), waiting])
        return rows[rows.amount != 0]


def expected_claims(group: Group) -> Flows:
    """At recognition. Without estimates, a contract's are taken to follow its premium evenly."""
    claims = joined([group.flows, group.implied]).only(Kind.CLAIM)
    known = claims.by_contract(len(group.contracts)) > 0
    at = np.flatnonzero(~known)
    premiums = np.where(group.premiums[at], np.abs(group.premiums[at]), 1)
    even = outflows(
        Terms(Ratios(loss=1), False, False), premiums, group.starts[at], group.ends(0)[at]
    )
    contracts = at[even.contract]
    even = even.tagged(since=days(group.contracts.days)[contracts], contract=contracts)
    return joined([claims[known[claims.contract]], even])


def cessions_of(treaty: Contract, register: Register) -> list[Cession]:
    """Where several entries of `covers` reach one contract, the narrowest counts."""
    shares: dict[Group, Floats] = {}
    entries = list(enumerate(treaty.event.body.get("covers", ())))
    for field in ("portfolio", "group", "contract"):
        for place, entry in entries:
            for group, index in _reached(entry, field, place, treaty, register):
                of_group = shares.setdefault(group, np.zeros(len(group.contracts)))
                of_group[index] = float(entry["share"])
    cessions = []
    for group, of_group in sorted(shares.items(), key=lambda item: item[0].name):
        policy = register.setting.policies.at(group.portfolio.name, treaty.start)
        by_days = group.model == "paa" and policy.paa_earning == "days"
        cession = Cession(treaty, group, of_group, by_days)
        starts, ends = group.first_days, group.ends(0)
        for change in group.cover_changes:  # An extension can bring a contract into the dates.
            ends[change.contract] = max(ends[change.contract], change.end)
        of_group *= (starts <= treaty.end) & (
            (starts if cession.attaches else ends) >= treaty.first_day
        )
        # One that had ended before the treaty was entered into has no part in it.
        first = min(treaty.first_day, treaty.event.day)
        of_group *= np.array([contract.derecognised >= first for contract in group.contracts])
        if of_group.any():
            cessions.append(cession)
    return cessions


def _reached(
    entry: dict[str, str], field: str, place: int, treaty: Contract, register: Register
) -> list[tuple[Group, int | slice]]:
    if field not in entry:
        return []
    name, path, setting = entry[field], f"covers[{place}].{field}", register.setting
    if field == "contract":
        found = register.contracts.get(name)
        return [(found[0], found[1].index)] if found and found[1].recognised < NEVER else []
    if field == "portfolio" and setting.portfolios[name].held:
        setting.events.refuse(treaty.event, path, "is reinsurance held", "Name business issued")
    groups = [
        group
        for group in register.groups.values()
        if name == (group.name if field == "group" else group.portfolio.name)
    ]
    if field == "group" and not groups:
        setting.events.note(treaty.event, f"it covers {name!r}, which has no contract yet")
    return [
        (group, slice(None)) for group in groups if group.contracts and not group.portfolio.held
    ]
