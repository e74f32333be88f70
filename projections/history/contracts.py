"""Contracts as their events state them."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ledger.records import Body
from projections.clock import NEVER, date_of, day_of
from projections.flows import Flows, Kind, joined
from projections.history.contract import Contract, spans_of
from projections.history.events import Dated
from projections.history.series import flows_of, flows_of_many, kinds_named
from projections.history.setting import Setting


def by_currency(estimates: list[Body], home: str) -> dict[str, list[Body]]:
    split: dict[str, list[Body]] = {}
    for series in estimates:
        split.setdefault(series.get("currency", home), []).append(series)
    return split


def read_contracts(events: Sequence[Dated], setting: Setting) -> list[Contract]:
    bodies, count = [event.body for event in events], len(events)
    starts = [day_of(body["coverage_start"]) for body in bodies]
    ends = [day_of(body["coverage_end"]) for body in bodies]
    for place, body in enumerate(bodies):
        if "transition" in body or "acquired" in body or body["contract"] in setting.replacements:
            # Only the cover that is left counts (B93). A month's end is the start of the next day.
            day = events[place].day
            starts[place] = min(max(starts[place], day + (date_of(day + 1).day == 1)), ends[place])
    table = flows_of_many([body["estimates"] for body in bodies], starts)
    kinds = np.zeros(count, dtype=np.int64)
    np.bitwise_or.at(kinds, table.contract, 1 << table.kind)
    contracts = list(
        map(
            Contract,
            [body["contract"] for body in bodies],
            events,
            [setting.portfolios[body["portfolio"]] for body in bodies],
            starts,
            ends,
            [event.day for event in events],
            map(_kinds_in, kinds.tolist()),
            spans_of(table, count),
            table.only(Kind.PREMIUM).by_contract(count).tolist(),
            np.where(kinds & (1 << Kind.CLAIM), 0, NEVER).tolist(),
            [body.get("recoveries") == "derived" for body in bodies],
        )
    )
    for contract, body in zip(contracts, bodies, strict=True):
        for series in body["estimates"]:
            if "currency" in series or not series["amounts"] or contract.portfolio.held:
                _estimate(contract, body["estimates"], contract.event.day, setting)
                break
    return contracts


@cache
def _kinds_in(bits: int) -> frozenset[Kind]:
    return frozenset(kind for kind in Kind if bits >> kind & 1)


def _estimate(contract: Contract, estimates: list[Body], day: int, setting: Setting) -> None:
    """One contract at a time, for the few whose amounts are not simply as stated."""
    home = contract.portfolio.currency
    parts, foreign = [], {}
    for currency, series in by_currency(estimates, home).items():
        flows = net_of_commission(flows_of(series, contract.start), [contract])
        if currency != home:
            rate = float(setting.rate(contract.event, currency, home, day))
            foreign[currency] = flows, rate
            flows *= rate
        parts.append(flows)
    contract.flows, contract.foreign = joined(parts), foreign
    contract.stated = kinds_named(series for series in estimates if series["amounts"])
    contract.claims_stated_from = 0 if Kind.CLAIM in kinds_named(estimates) else NEVER


def convert_at_recognition(contract: Contract, setting: Setting) -> None:
    """Its first measurement is at the exchange rates of that day, not those of its issue (32)."""
    home, parts, foreign = contract.portfolio.currency, [contract.flows], {}
    for currency, (flows, before) in contract.foreign.items():
        rate = float(setting.rate(contract.event, currency, home, contract.recognised))
        foreign[currency] = flows, rate
        parts += [flows * (rate - before)] * (rate != before)
    if len(parts) > 1:
        contract.flows, contract.foreign = joined(parts).compacted(), foreign


def net_of_commission(flows: Flows, treaties: list[Contract]) -> Flows:
    """A commission that does not depend on claims is a reduction of the premium (86(b))."""
    if not treaties[0].portfolio.held:
        return flows
    commissions = [treaty.commission for treaty in treaties]
    commission = np.average(commissions, weights=[abs(t.premium) or 1 for t in treaties])
    return flows * np.where(flows.kind == Kind.PREMIUM, 1 - commission, 1.0)


def revise_before_recognition(contract: Contract, updates: list[Dated], setting: Setting) -> None:
    """Until it is recognised a contract has no balance, so an update only restates it."""
    estimates = contract.event.body["estimates"]
    for update in updates:
        named = {series["type"] for series in update.body["estimates"]}
        estimates = [s for s in estimates if s["type"] not in named] + update.body["estimates"]
    _estimate(contract, estimates, updates[-1].day, setting)
