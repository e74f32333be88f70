"""The claims that a group expected at recognition, by which treaties share in its losses."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from projections.basis.clock import Floats, Ints, Mask
from projections.basis.columns import alike, packed, sums
from projections.basis.flows import Flows, Kind, joined
from projections.contracts.group import Group
from projections.contracts.implied import outflows
from projections.contracts.ratios import Ratios
from projections.contracts.recognition import from_recognition


class ExpectedClaims(NamedTuple):
    """Like contracts' rows are summed. `under` is the contract whose index each one's rows bear."""

    rows: Flows
    under: Ints


def _known(group: Group) -> tuple[Floats, Mask]:
    by_ratios, totals = (
        group.by_ratios,
        group.flows.only(Kind.CLAIM).by_contract(len(group.contracts)),
    )
    if len(by_ratios):
        claims = by_ratios.premium * by_ratios.ratio(group.ratios, "loss")
        totals += sums(by_ratios.contract, claims, len(totals))
    return np.where(
        totals > 0, totals, np.where(group.premiums, np.abs(group.premiums), 1)
    ), totals > 0


def claims_in_all(group: Group) -> Floats:
    """By contract. Without estimates, its claims are taken to follow its premium evenly."""
    return _known(group)[0]


def expected_claims(group: Group, shares: list[Floats]) -> ExpectedClaims:
    """Contracts are alike only if each of the `shares` is the same for them."""
    contracts, (totals, is_known) = group.contracts, _known(group)
    by_ratios = group.by_ratios[is_known[group.by_ratios.contract]]
    source = np.where(is_known, contracts.index + 1, 0)
    source[by_ratios.contract] = -1 - by_ratios.ratios
    dates = packed(contracts.day, contracts.start, contracts.end)
    firsts, which = alike(dates, source, *shares)
    under, no = firsts[which], np.zeros(len(by_ratios), dtype=np.bool_)
    by_ratios = replace(by_ratios, contract=under[by_ratios.contract], expenses=no, risk=no)
    implied = by_ratios.summed(contracts.index).rows(group.ratios, group.years)
    stated, unknown = group.flows.only(Kind.CLAIM), ~is_known[firsts]
    at, premiums = firsts[unknown], sums(which, totals, len(firsts))[unknown]
    even = outflows(
        Ratios(loss=1), (False, False), premiums, contracts.start[at], contracts.end[at]
    )
    even = even.tagged(since=contracts.day[at[even.contract]], contract=at[even.contract])
    parts = stated[is_known[stated.contract]], from_recognition(group, implied), even
    return ExpectedClaims(joined(parts), under)
