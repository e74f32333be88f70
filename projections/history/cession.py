"""What one treaty covers of one underlying group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from projections.clock import Floats, Ints, Mask
from projections.flows import Flows, Kind, joined
from projections.history.group import Contract, Group, Part
from projections.history.ratios import Ratios, outflows_of_one
from projections.history.register import Register


@dataclass(eq=False)
class Cession:
    """`shares` is the share of claims recovered for each of the group's contracts."""

    treaty: Contract
    group: Group
    shares: Floats

    @property
    def attaches(self) -> bool:
        return self.treaty.event.body.get("basis") == "risks_attaching"

    @cached_property
    def contracts(self) -> list[Contract]:
        return [self.group.contracts.items[index] for index in np.flatnonzero(self.shares)]

    def covers_losses_of(self, days: Ints) -> Mask:
        return self.attaches | ((days >= self.treaty.first_day) & (days <= self.treaty.end))

    def span(self, contract: Contract, end: int) -> tuple[int, int]:
        """The days of the contract's cover that the treaty covers."""
        if self.attaches:
            return contract.start, end
        return max(contract.start, self.treaty.start), min(end, self.treaty.end)

    def premium_share(self, contract: Contract) -> float:
        body = self.treaty.event.body
        net = float(body.get("premium_share", 0)) * (1 - float(body.get("ceding_commission", 0)))
        start, end = self.span(contract, contract.end)
        return net * max(end - start + 1, 0) / (contract.end - contract.start + 1)

    def ceded(self, part: Part) -> Flows:
        """The treaty's flows that follow from underlying ones, but for kinds it states."""
        covered = {index: share for index, share in part.shares.items() if self.shares[index]}
        contracts, years = self.group.contracts.items, self.group.years
        of_claims = sum(share * self.shares[index] for index, share in covered.items())
        of_premiums = sum(s * self.premium_share(contracts[i]) for i, s in covered.items())
        accruing = {Kind.RISK_ADJUSTMENT, Kind.COVERAGE_UNITS} - self.treaty.stated
        rows = part.flows.only(Kind.CLAIM, *accruing)
        if not self.attaches:
            earlier = rows.start < self.treaty.start - 1
            rows = joined([rows[~earlier], rows[earlier].after(self.treaty.start - 1, years)])
            rows = joined([rows, -rows.after(self.treaty.end, years)]).compacted()
        premiums = part.flows.only(Kind.PREMIUM)
        if not self.attaches:
            premiums = Flows.of(
                Kind.PREMIUM, premiums.amount, np.minimum(premiums.due, self.treaty.end)
            )
        flows = joined([rows * of_claims, premiums * of_premiums])
        return flows[flows.amount != 0]


def expected_claims(contract: Contract) -> Flows:
    """Without estimates, claims are taken to follow the premium evenly."""
    claims = contract.expected.only(Kind.CLAIM)
    if claims.total() > 0:
        return claims
    even = outflows_of_one(Ratios(loss=1), contract.start, contract.end, frozenset())
    rows = even * (abs(contract.premium) or 1)
    return rows.tagged(since=contract.recognised, contract=contract.index)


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
        cession = Cession(treaty, group, of_group)
        starts, ends = np.array([contract.first_day for contract in group.contracts]), group.ends(0)
        of_group *= (starts <= treaty.end) & (
            (starts if cession.attaches else ends) >= treaty.first_day
        )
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
        return [(found[0], found[1].index)] if found else []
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
