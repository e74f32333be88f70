"""Policies that can be measured, but that the standard does not allow a group."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

import numpy as np

from projections.clock import months_after, years_table
from projections.flows import Kind
from projections.history.contract import Contract
from projections.history.group import Group
from projections.history.setting import Portfolio, Setting
from projections.policy import Layer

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


def forbidden(group: Group, setting: Setting, day: int) -> Iterator[Flag]:
    """Under the policy of the period that ends on that day, from what had happened by then."""
    contracts = group.contracts.items[: group.contracts.count(day)]
    if not contracts:
        return
    policy, whose = setting.policies.at(group.portfolio.name, day), _whose(group)
    if group.model == "vfa" and not group.underlying_items:
        reason = "has no underlying items, without which paragraph B101 does not allow the VFA"
        yield Flag(*whose, "model", "B101", "forbidden", reason)
    if group.model != "paa":
        return
    ends = np.maximum(group.ends(day)[: len(contracts)], [c.end for c in contracts])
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
    if not policy.paa_financing and any(map(_is_financed, contracts)):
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


def _is_financed(contract: Contract) -> bool:
    """Each premium pays for the next part of the cover, in proportion to its size."""
    flows, years = contract.flows, years_table("months")
    is_premium = (flows.kind == Kind.PREMIUM) & (flows.amount > 0)
    premiums = sorted(zip(flows.due[is_premium], flows.amount[is_premium], strict=True))
    total = sum(amount for _, amount in premiums)
    served, span = years[contract.start], years[contract.end] - years[contract.start]
    for due, amount in premiums:
        begins, served = served, served + span * amount / total
        if max(served - years[due], years[due] - begins) > _A_YEAR:
            return True
    return False


def _pays_after_a_year(group: Group, day: int) -> bool:
    rows = group.claims.only(Kind.CLAIM)
    rows = rows[(rows.since <= day) & (rows.amount > 0)]
    return bool((rows.pay > months_after(rows.due, 12)).any()) or any(
        paid.amount > 0 and paid.day > months_after(paid.occurred, 12)
        for paid in group.claim_cash.through(day)
        if paid.day - paid.occurred > 365
    )
