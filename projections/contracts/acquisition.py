"""Acquisition costs: those paid before recognition are an asset until then (28A-28F)."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

import numpy as np

from ledger.money import EXACT
from projections.basis.amounts import Amounts
from projections.basis.flows import Kind
from projections.contracts.acquisition_asset import AcquisitionAsset
from projections.contracts.cash import in_group_currency
from projections.contracts.events import Dated
from projections.contracts.group import Deferred, Group
from projections.contracts.logs import Actuals, CashRows
from projections.contracts.register import Register
from projections.facts.tables import CashEvents, Type

Waiting = dict[Group, list[Deferred]]


def read_acquisition(register: Register) -> dict[Group, dict[int, float]]:
    """Gives what had been impaired of the costs that entered each group, by contract index."""
    reference, kind = register.reference, Kind.ACQUISITION
    waiting: Waiting = defaultdict(list)
    paid = reference.events.facts.cash.of(Type.ACQUISITION_COST_PAID)
    for group, own in register.rows_by_group(paid, held=False, unrecognised=True).items():
        days, seqs, is_due = own.events.day, own.events.seq, own.events.day >= own.recognised
        amounts = _less_renewals(own.events, group, register, waiting)
        group.cash.extend(CashRows.alike(days, seqs, kind, "acquisition_paid", amounts)[is_due])
        group.actuals.extend(Actuals.alike(days, seqs, kind, own.index, amounts.value)[is_due])
        early = np.flatnonzero(~is_due)
        for place, amount in zip(early.tolist(), amounts[early].decimals(), strict=True):
            when = int(days[place]), int(seqs[place])
            waiting[group].append(Deferred(*when, amount, own.contract(group, place)))
    for event in reference.events.of("acquisition_asset_opened"):
        _bring_in(event, register, waiting)
    tests: dict[Group, list[Dated]] = defaultdict(list)
    for event in reference.events.of("acquisition_asset_tested"):
        tested = register.groups.get(event.body["group"])
        if tested is None or not waiting.get(tested):
            message = f"group {event.body['group']!r} has no acquisition asset"
            reference.events.refuse(event, "group", message, "Name a group that has one")
        else:
            tests[tested].append(event)
    assets = {group: AcquisitionAsset(group) for group, costs in waiting.items() if costs}
    for group, asset in assets.items():
        asset.follow(waiting[group], tests[group], reference.policies.calendar)
    return {group: asset.impaired for group, asset in assets.items()}


def _bring_in(event: Dated, register: Register, waiting: Waiting) -> None:
    (day, seq, body), refuse = event, register.reference.events.refuse
    portfolio = register.reference.portfolios[body["portfolio"]]
    home, contract = register.find(body.get("contract")) or (None, None)
    if portfolio.held:
        refuse(event, "portfolio", "is reinsurance held", "Name business issued")
    elif home and contract and (home.name != body["group"] or contract.recognised <= day):
        remedy = "Name one that is recognised later, or leave it out"
        refuse(event, "contract", f"does not wait to join group {body['group']!r}", remedy)
    else:
        premium = float(body.get("expected_premium", 0)) or None
        about = contract, premium, "for_renewal" in body, Decimal(body.get("impaired", 0))
        cost = Deferred(day, seq, Decimal(body["amount"]), *about, is_opening=True)
        waiting[register.group(body["group"], portfolio, day)].append(cost)


def _less_renewals(paid: CashEvents, group: Group, register: Register, waiting: Waiting) -> Amounts:
    """The parts that belong to later groups wait for those (B35A)."""
    amounts, places = (
        in_group_currency(paid, group, register.reference),
        np.flatnonzero(paid.has_rare),
    )
    left = amounts[places].decimals()
    for number, place in enumerate(places.tolist()):
        renewals, day = paid.rare[place]["renewals"], int(paid.day[place])
        written = Amounts.parse([renewal["amount"] for renewal in renewals])
        parts = replace(paid[np.full(len(renewals), place)], amount=written)
        converted = in_group_currency(parts, group, register.reference).decimals()
        for renewal, part in zip(renewals, converted, strict=True):
            left[number] = EXACT.subtract(left[number], part)
            later = register.group(renewal["group"], group.portfolio, day)
            premium = float(renewal.get("expected_premium", 0)) or None
            cost = Deferred(day, int(paid.seq[place]), part, None, premium, for_renewal=True)
            waiting[later].append(cost)
    return amounts.replaced(places, Amounts.of(left)) if left else amounts
