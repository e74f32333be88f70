"""Policies that can be measured, but that the standard does not allow a group."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

import numpy as np

from projections.basis.clock import months_after, years_table
from projections.basis.flows import Kind
from projections.basis.policy import Layer
from projections.contracts.contract import Contracts
from projections.contracts.group import Group
from projections.contracts.reference_data import Portfolio, ReferenceData

# Instalments are seldom exactly level, so a day or two over a year is still a year.
_A_YEAR = 1 + 2 / 365


class Flag(NamedTuple):
    """`needs_test`: allowed only on a judgement that the ledger cannot make."""

    portfolio: str
    group: str
    key: str
    paragraph: str
    verdict: Literal["forbidden", "needs_test"]
    reason: str

    def __str__(self) -> str:
        return f"Group {self.group!r} {self.reason}."


def forbidden(group: Group, reference: ReferenceData, day: int) -> Iterator[Flag]:
    """Under the policy of the period that ends on that day, from what had happened by then."""
    contracts = group.contracts.through(day)
    if not contracts:
        return
    policy, whose = reference.policies.at(group.portfolio.name, day), _whose(group)
    if group.model == "vfa" and not group.underlying_items:
        reason = "has no underlying items, without which paragraph B101 does not allow the VFA"
        yield Flag(*whose, "model", "B101", "forbidden", reason)
    if group.model != "paa":
        return
    ends = np.maximum(group.ends(day)[: len(contracts)], contracts.end)
    if (ends > months_after(group.starts[: len(contracts)] - 1, 12)).any():
        test = "69(a)" if group.portfolio.held else "53(a)"
        reason = (
            "has cover of more than a year, so the PAA is allowed only if it passes the test of "
            f"paragraph {test}: no material difference from the general model"
        )
        yield Flag(*whose, "model", test, "needs_test", reason)
        if policy.paa_acquisition == "expense" and not group.portfolio.held:
            reason = (
                "has cover of more than a year, for which paragraph 59(a) does not allow "
                "acquisition costs to be expensed"
            )
            yield Flag(*whose, "paa_acquisition", "59(a)", "forbidden", reason)
    if not policy.paa_financing and _is_financed(contracts):
        reason = (
            "has premiums due more than a year from their service, so paragraph 56 allows no "
            "interest on them only if the financing is not significant"
        )
        yield Flag(*whose, "paa_financing", "56", "needs_test", reason)
    if not policy.paa_discount_claims and _pays_after_a_year(group, day):
        reason = (
            "has claims paid more than a year after they are incurred, which paragraph 59(b) "
            "does not allow to go undiscounted"
        )
        yield Flag(*whose, "paa_discount_claims", "59(b)", "forbidden", reason)


def without_vfa_for_reinsurance(
    layer: Layer, portfolios: Collection[Portfolio]
) -> tuple[Layer, set[str]]:
    """The layer with reinsurance held left on its own model, and the portfolios so left."""
    asked = {each.name: layer.of(each.name).get("model") for each in portfolios}
    kept = {p.name for p in portfolios if p.held and asked[p.name] == "vfa"}
    if not kept:
        return layer, kept
    own = {name: dict(keys) for name, keys in layer.portfolios.items()}
    for name, model in asked.items():
        own.setdefault(name, {}).pop("model", None)
        if model and name not in kept:
            own[name]["model"] = model
    return Layer({key: v for key, v in layer.general.items() if key != "model"}, own), kept


def kept_off_vfa(group: Group) -> Flag:
    reason = (
        "is reinsurance held, for which paragraph B109 does not allow the VFA, so it is shown "
        "on its own model"
    )
    return Flag(*_whose(group), "model", "B109", "forbidden", reason)


def _whose(group: Group) -> tuple[str, str]:
    return group.portfolio.name, group.name


def _is_financed(contracts: Contracts) -> bool:
    """Each premium pays for the next part of its cover, in proportion to its size."""
    rows, years = contracts.estimates.gathered(), years_table("months")
    rows = rows[(rows.kind == Kind.PREMIUM) & (rows.amount > 0)]
    rows = rows[np.lexsort((rows.amount, rows.due, rows.contract))]
    shares = rows.amount / rows.by_contract(len(contracts))[rows.contract]
    before = np.cumsum(shares) - shares
    before -= before[rows.contract.searchsorted(rows.contract)]
    first, last = years[contracts.start[rows.contract]], years[contracts.end[rows.contract]]
    begins, ends = (first + (last - first) * share for share in (before, before + shares))
    return bool((np.maximum(ends - years[rows.due], years[rows.due] - begins) > _A_YEAR).any())


def _pays_after_a_year(group: Group, day: int) -> bool:
    rows, paid = group.claims.only(Kind.CLAIM), group.claim_cash.through(day)
    rows = rows[(rows.since <= day) & (rows.amount > 0)]
    is_late = (paid.amount.value > 0) & (paid.day > months_after(paid.occurred, 12))
    return bool((rows.pay > months_after(rows.due, 12)).any() or is_late.any())
