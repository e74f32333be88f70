"""The estimates that stand for a group's remaining cover, and its claims outstanding."""

from collections.abc import Iterable, Iterator
from copy import copy
from itertools import groupby, product

import numpy as np

from ifrs17.actuarial.what_if.earning import earned_between
from projections.clock import NEVER, Ints, Mask, month_end, month_of
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.build import History
from projections.history.cession import Cession, cessions_of
from projections.history.derived import rate_of
from projections.history.group import Change, Group
from projections.history.ratios import month_ends
from projections.history.shares import BY_ROW, Part


def summed(parts: Iterable[Part]) -> Flows:
    return joined(part.whole for part in parts)


def by_contract(parts: Iterable[Part], kind: Kind) -> Flows:
    """Each row under its own contract."""
    return Change(0, (), "non_financial", "", list(parts), 0).by_contract(kind)


def moved(rows: Flows, *, kind: int | None = None, pay: Ints | int | None = None) -> Flows:
    return Flows.of(
        rows.kind if kind is None else kind,
        rows.amount,
        rows.due,
        start=rows.start,
        pay=rows.pay if pay is None else pay,
        since=rows.since,
        contract=rows.contract,
    )


def of_contracts(parts: Iterable[Part], chosen: Mask) -> list[Part]:
    """The part of each that belongs to those contracts."""
    found = []
    for part in parts:
        flows, shares = part
        if shares is BY_ROW:
            found.append(Part(flows[chosen[flows.contract]], shares))
        elif indexes := [index for index in shares if chosen[index]]:
            found.append(part.of(indexes))
    return found


def estimates(group: Group, day: int, *, implied: bool) -> list[Part]:
    """After that day: those that events state, or those that follow from ratios or a treaty."""
    parts = [Part(group.implied if implied else group.flows, BY_ROW)]
    parts += [part for c in group.changes if c.implied == implied for part in c.parts]
    after = (Part(flows.after(day, group.years), shares) for flows, shares in parts)
    return [part for part in after if len(part.flows)]


def expected(history: History, group: Group, day: int) -> list[Part]:
    stated = estimates(group, day, implied=False)
    if group.model != "paa":
        return stated + estimates(group, day, implied=True)
    return [*stated, Part(_by_ratios(history, group, day), BY_ROW)]


def _by_ratios(history: History, group: Group, day: int) -> Flows:
    """The PAA's ratios apply to premium as it is earned, so each period shows those very ratios."""
    ends = group.ends(NEVER)
    derived = np.array([contract.is_derived for contract in group.contracts])
    chosen = (group.stated_from[Kind.CLAIM] > day) & (ends > day) & ~derived
    if not (group.ratios and chosen.any()):
        return NO_FLOWS
    recognised = np.array(group.contracts.days)
    # A month's claims fall at its end, as under the general model, but for days already recorded.
    recorded = int(group.claims.due[group.claims.due <= day].max(initial=0))
    since = max(int(month_end(month_of(day + 1) - 1)), recorded)
    edges = np.concatenate(([since], month_ends(day, int(ends[chosen].max()))))
    earned = earned_between(history, group, edges) * chosen
    expenses, risk = (group.stated_from[k] > day for k in (Kind.EXPENSE, Kind.RISK_ADJUSTMENT))
    # Ratios set on a month's last day are for the months after it.
    in_force = [group.ratios.latest(end - 1) or group.ratios.latest(end) for end in edges[1:]]
    parts = []
    for ratios, run in groupby(range(len(in_force)), key=in_force.__getitem__):
        months = np.isin(np.arange(len(in_force)), list(run))[:, None]
        for wanted in product((True, False), repeat=2) if ratios else ():
            month, at = np.nonzero(earned * months * (expenses == wanted[0]) * (risk == wanted[1]))
            if ratios and len(at):
                # No loss occurs after its contract's cover has ended.
                days = np.minimum(edges[month + 1], np.maximum(ends, recognised)[at]), edges[month]
                parts.append(ratios.outflows(earned[month, at], *days, at, (wanted[0], wanted[1])))
    rows = joined(parts)
    return rows.tagged(since=recognised[rows.contract])


def cessions(history: History, group: Group) -> Iterator[Cession]:
    for treaty in group.contracts if group.portfolio.held else ():
        if treaty.name == treaty.event.body["contract"]:
            # A copy shares its contracts, which still name the groups that it was copied from.
            register, known = copy(history.register), history.register.contracts
            names = (entry.get("contract") for entry in treaty.event.body.get("covers", ()))
            register.contracts = {
                name: (history.groups[known[name][0].name], known[name][1])
                for name in names
                if name in known
            }
            yield from cessions_of(treaty, register)


def ceded(history: History, cession: Cession, parts: Iterable[Part], day: int) -> Flows:
    """In the treaty's currency."""
    rows = joined(cession.ceded(part) for part in parts if len(part.flows))
    rate = rate_of(cession, max(day, cession.treaty.recognised), history.setting)
    return rows * np.where(rows.kind == Kind.COVERAGE_UNITS, 1, rate)


def outstanding(group: Group, day: int = NEVER) -> Flows:
    """On claims incurred: the payments, and their risk adjustment."""
    rows = joined([group.claims, group.opening_claims, group.claims_revalued])
    return rows[rows.since <= day].only(Kind.CLAIM, Kind.RISK_ADJUSTMENT).compacted()
