"""What one treaty covers of one underlying group."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from projections.basis.clock import ALL_DAYS, NEVER, Floats, Ints, Mask, Period, date_of, day_of
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.contracts.changes import Change, ContractChanges
from projections.contracts.contract import Contract
from projections.contracts.group import COMMISSION, Group
from projections.contracts.register import Register
from projections.contracts.shares import SharedRows
from projections.sharing.ceded_premium import CededShares, TreatyDates
from projections.sharing.surplus import surplus_shares

# For each row, or one for them all.
Factors = Floats | float


@dataclass(eq=False)
class Cession:
    """Arrays are by the group's contracts.

    `placed` is the share that it takes of what earlier treaties leave. `shares` is that of the
    whole claims expected, and `of_reserves` is that before any layer. `of_premiums` is the part of
    the premium that its share or its rate applies to. `of_risks` is that part before earlier
    treaties: all of it, but under a surplus treaty. `of_layers` is the share of each earlier
    layer's recoveries that it is spared.
    """

    treaty: Contract
    group: Group
    shares: Floats
    placed: Floats
    of_premiums: Floats
    of_risks: Floats
    earns_by_days: bool
    of_reserves: Floats
    of_layers: dict[Contract, Floats] = dataclasses.field(default_factory=dict)

    @property
    def premium_share(self) -> float:
        """A surplus treaty is ceded premiums as it is claims, unless it says otherwise."""
        terms = self.treaty.terms
        alike = max(float(each["share"]) for each in terms["covers"]) if "surplus" in terms else 0
        return float(terms.get("premium_share", alike))

    @property
    def attaches(self) -> bool:
        return self.treaty.terms.get("basis") == "risks_attaching"

    @cached_property
    def indexes(self) -> Ints:
        """Of the contracts that it covers."""
        return np.flatnonzero(self.shares)

    @property
    def days_of_losses(self) -> Period:
        if self.attaches:  # A group that was brought in also has the claims of older contracts.
            return Period(self.treaty.first_day - 1, NEVER) if self.group.transition else ALL_DAYS
        return Period(self.treaty.first_day - 1, self.treaty.end)

    def covers_losses_of(self, days: Ints) -> Mask:
        opens, closes = self.days_of_losses
        return (days > opens) & (days <= closes)

    def spans(self) -> tuple[Ints, Ints]:
        """The days of each contract's first cover that the treaty covers."""
        starts, ends = self.group.starts, self.group.contracts.end
        if self.attaches:
            return starts, ends
        return np.maximum(starts, self.treaty.start), np.minimum(ends, self.treaty.end)

    @cached_property
    def _net_shares(self) -> Floats:
        """Of each contract's premium for the cover that the treaty covers."""
        return self.of_premiums * (self.premium_share * (1 - self.treaty.commission))

    @cached_property
    def _dates(self) -> TreatyDates:
        return TreatyDates(self.treaty, self.group, by_days=self.earns_by_days)

    @cached_property
    def _first_shares(self) -> Floats:
        return self._net_shares * (1 if self.attaches else self._dates.first_shares)

    @cached_property
    def _in_arrears(self) -> Floats:
        """By contract: how much of the treaty's part of each later instalment waits for it.

        Instalments pay for the earliest cover first. So the treaty's part is due by its last day,
        unless the contract's instalments up to that day fall short of the cover up to it.
        """
        group, last, years = self.group, self.treaty.end, self.group.years
        rows, ends = group.flows.only(Kind.PREMIUM), group.contracts.end
        later = rows[rows.due > last].by_contract(len(ends))
        left = (years[ends] - years[last]) / np.maximum(years[ends] - years[group.starts], 1e-9)
        short = np.round(later - group.premiums * np.clip(left, 0, 1), 9)
        own = later * self._dates.first_shares
        return np.where(ends <= last, 1, np.clip(short / np.where(own > 0, own, np.inf), 0, 1))

    def _at_cedable_prices(self, changes: ContractChanges) -> ContractChanges:
        if not (beyond := self.group.paid_beyond_premium):
            return changes
        is_own = changes.caused_by("transfer") & ~changes.implied & ~changes.is_part
        at = np.flatnonzero(is_own & np.isin(changes.contract, list(beyond)))
        amounts = [beyond[index] for index in changes.contract[at].tolist()]
        rows = Flows.of(Kind.PREMIUM, amounts, changes.day[at], start=0, contract=at)
        return changes.with_rows(joined([changes.rows.gathered(), rows]))

    def _follow(self, changes: ContractChanges) -> CededShares:
        net = self._net_shares[changes.contract]
        if self.attaches:
            return CededShares(net, net * 0, net)
        share, moved, later = self._dates.follow(changes)
        return CededShares(net * share, net * moved * (np.abs(moved) > 1e-9), net * later)

    def _moved(self, changes: ContractChanges, amounts: Floats) -> Flows:
        at = np.flatnonzero(amounts)
        due = np.minimum(changes.day[at], self.treaty.end)
        return Flows.of(Kind.PREMIUM, amounts[at], due, start=0, contract=at)

    def ceded_by_contract(self, changes: ContractChanges) -> ContractChanges:
        """The same changes, with the treaty's rows. They must hold every change in premiums."""
        changes = self._at_cedable_prices(changes)
        shares, rows = self._follow(changes), self._cedable(changes.rows.gathered())
        indexes, of_premiums = changes.contract[rows.contract], shares.share[rows.contract]
        ceded = self._cede(
            rows, self.shares[indexes], of_premiums, lambda: of_premiums * self._in_arrears[indexes]
        )
        return changes.with_rows(joined([ceded, self._moved(changes, shares.moved)]))

    def _takes(self, update: Change) -> bool:
        """No treaty shares in the commission that a covered contract's own terms expect."""
        return update.detail != COMMISSION or update.seqs[0] not in self.group.contracts.written.seq

    def ceded_updates(
        self, period: Period
    ) -> Iterator[tuple[Change, Callable[[SharedRows], Flows]]]:
        """Each with how to cede its parts. The period starts before the first of all changes."""
        if not (
            updates := [u for u in self.group.changes.updates.within(period) if self._takes(u)]
        ):
            return
        own = self._at_cedable_prices(self.group.changes.of_contracts.within(period))
        shares, later, taken = self._first_shares, self._follow(own).later, 0
        for update in updates:
            if (count := own.count(update.day)) > taken:
                shares = shares.copy()
                shares[own.contract[taken:count]], taken = later[taken:count], count
            yield update, partial(self.ceded, of_premiums=shares)

    def ceded_changes(self) -> list[tuple[Change, Callable[[SharedRows], Flows], Flows]]:
        """Each change, with how to cede its parts, and the premium that it moves to the treaty."""
        changes = self.group.changes.by_contract(ALL_DAYS, *[Kind.PREMIUM] * (not self.attaches))
        shares = self._follow(changes := self._at_cedable_prices(changes))
        found: list[tuple[Change, Callable[[SharedRows], Flows], Flows]] = []
        is_own = ~changes.is_part
        own, share, moved = changes[is_own], shares.share[is_own], shares.moved[is_own]
        for place, change in enumerate(own):
            cede = partial(self.ceded, of_premiums=float(share[place]))
            found.append((change, cede, self._moved(own[place : place + 1], moved[[place]])))
        found += [(update, cede, NO_FLOWS) for update, cede in self.ceded_updates(ALL_DAYS)]
        return sorted(found, key=lambda each: each[0].day)

    def ceded(self, part: SharedRows, of_premiums: Floats | float | None = None) -> Flows:
        """The treaty's flows that follow from underlying ones, but for kinds it states.

        `of_premiums` is its share of each contract's, if that is not as it was at first.
        """
        part = SharedRows(self._cedable(part.flows), part.shares)
        shares = self._first_shares if of_premiums is None else of_premiums
        own = shares
        if isinstance(shares, np.ndarray):
            own = part.weighted(shares) if (part.flows.kind == Kind.PREMIUM).any() else 0
        of_claims = part.weighted(self.shares)
        return self._cede(
            part.flows, of_claims, own, lambda: part.weighted(shares * self._in_arrears)
        )

    def _cedable(self, rows: Flows) -> Flows:
        accruing = {Kind.RISK_ADJUSTMENT, Kind.COVERAGE_UNITS} - self.treaty.stated
        return rows.only(Kind.PREMIUM, Kind.CLAIM, *accruing)

    def _cede(
        self,
        rows: Flows,
        of_claims: Factors,
        of_premiums: Factors,
        in_arrears: Callable[[], Factors],
    ) -> Flows:
        """`in_arrears` gives the part of `of_premiums` that waits for a later instalment."""
        is_premium, years = rows.kind == Kind.PREMIUM, self.group.years
        if self.attaches:
            rows *= np.where(is_premium, of_premiums, of_claims)
            return rows[rows.amount != 0]
        first, last = self.treaty.start, self.treaty.end
        is_later, waiting = is_premium & (rows.due > last), NO_FLOWS
        if is_later.any():
            of_arrears = in_arrears() * is_later
            waiting, of_premiums = rows * of_arrears, of_premiums - of_arrears
        within = rows.unexpired(first - 1, years) - rows.unexpired(last, years)
        rows *= np.where(is_premium, of_premiums, of_claims * within)
        due = np.minimum(rows.due, last)
        start = np.maximum(rows.start, first - 1) * (rows.kind >= Kind.RISK_ADJUSTMENT)
        pay = np.where(is_later | (rows.kind == Kind.COVERAGE_UNITS), due, rows.pay)
        where = {"start": start, "pay": pay, "since": rows.since, "contract": rows.contract}
        rows = joined([Flows.of(rows.kind, rows.amount, due, **where), waiting])
        return rows[rows.amount != 0]


def cessions_of(treaty: Contract, register: Register) -> list[Cession]:
    """Where several entries of `covers` reach one contract, the narrowest counts."""
    shares: dict[Group, Floats] = {}
    entries = list(enumerate(treaty.terms.get("covers", ())))
    for field in ("portfolio", "group", "contract"):
        for place, entry in entries:
            for group, index in _reached(entry, field, place, treaty, register):
                of_group = shares.setdefault(group, np.zeros(len(group.contracts)))
                of_group[index] = float(entry["share"])
    cessions = []
    for group, of_group in sorted(shares.items(), key=lambda item: item[0].name):
        policy = register.reference.policies.at(group.portfolio.name, treaty.start)
        by_days = group.model == "paa" and policy.paa_earning == "days"
        attaches = treaty.terms.get("basis") == "risks_attaching"
        starts, ends = group.contracts.written.coverage_start, group.ends(0)
        if attaches and group.transition:
            starts = np.append(written_on(group.contracts.at(0), treaty), starts[1:])
        elif group.transition and "transition" in treaty.terms:
            # The opening claims are of earlier cover, so a treaty that has ended covers them too.
            starts = np.append(min(starts[0], treaty.first_day), starts[1:])
        # An extension can bring a contract into the dates.
        np.maximum.at(ends, group.cover_changes.rows.contract, group.cover_changes.rows.end)
        of_group *= (starts <= treaty.end) & ((starts if attaches else ends) >= treaty.first_day)
        # One that had ended before the treaty was entered into has no part in it.
        of_group *= group.contracts.derecognised >= min(treaty.first_day, treaty.issued)
        of_risk = (
            surplus_shares(treaty, group, of_group > 0)
            if "surplus" in treaty.terms
            else of_group > 0
        )
        if (placed := of_group * of_risk).any():
            parts = of_risk.astype(np.float64)
            cessions.append(Cession(treaty, group, placed, placed, parts, parts, by_days, placed))
    return cessions


def written_on(opening: Contract, treaty: Contract | None = None) -> int:
    """An opening balance stands for contracts that started before it was brought in.

    Unless it says when, a treaty of an earlier year reaches them only by naming them.
    """
    if given := opening.terms["transition"].get("written_on"):
        return day_of(given)
    eve = opening.issued - (date_of(opening.issued).day == 1)
    own = {"contract": opening.name, "group": opening.event.body["group"]}
    entries = treaty.terms["covers"] if treaty else ()
    is_named = any(entry.get(field) == name for entry in entries for field, name in own.items())
    return min(eve, treaty.end) if treaty and is_named else eve


def _reached(
    entry: dict[str, str], field: str, place: int, treaty: Contract, register: Register
) -> list[tuple[Group, int | slice]]:
    if field not in entry:
        return []
    name, path, reference = entry[field], f"covers[{place}].{field}", register.reference
    if field == "contract":
        found = register.find(name)
        return [(found[0], found[1].index)] if found and found[1].is_recognised else []
    if field == "portfolio" and reference.portfolios[name].held:
        reference.events.refuse(treaty, path, "is reinsurance held", "Name business issued")
    groups = [
        group
        for group in register.groups.values()
        if name == (group.name if field == "group" else group.portfolio.name)
    ]
    if field == "group" and not groups:
        reference.events.note(treaty.event, f"it covers {name!r}, which has no contract yet")
    return [
        (group, slice(None)) for group in groups if group.contracts and not group.portfolio.held
    ]
