"""One contract's period, from as few of the journal's events as give the same figures."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from projections.basis.clock import Ints, date_of
from projections.basis.policy import Layer
from projections.contracts.group import Group
from projections.facts.cohorts import Cohorts
from projections.facts.tables import NO_NAME, Facts, Type
from projections.posting.batches import WHOLE, in_batches
from projections.reporting.by_contract.contracts import GroupPeriod
from projections.reporting.by_contract.own_figures import positions
from projections.reporting.by_contract.window import Window
from projections.sharing.history import build

# With any other term, a contract may be measured by what else its group holds.
_OWN_TERMS = frozenset(("acquired", "transition", "counterparty", "paired_with"))
_MODELS = ("gmm", "paa", "vfa")


def groups_if_alone(
    facts: Facts, name: str, window: Window, overrides: Layer | None
) -> set[str] | None:
    """The groups that hold the contract, or None if its figures need their other contracts.

    `facts` need hold no more than the contract's own events and the portfolio's setting.
    """
    groups = set[str]()
    if (facts.claims.opening & facts.claims.giving("ibnr")).any():
        return None  # A reserve estimate takes the place of an opening IBNR.
    for day in window.days:
        history = build(window.known(facts, day), overrides)
        if not (found := history.register.find(name)):
            continue
        (group, contract), policies = found, history.reference.policies
        ever = partial(policies.ever, group.portfolio.name)
        # The group's first contract decides its model, and all of them its locked-in rates.
        has_model = any(ever("model", model) for model in _MODELS)
        is_financed = group.model == "paa" and ever("paa_financing", True)
        if group.portfolio.held or has_model or is_financed or contract.terms.keys() - _OWN_TERMS:
            return None
        groups.add(group.name)
    return groups


def periods_of(
    facts: Facts, name: str, window: Window, overrides: Layer | None
) -> Iterator[GroupPeriod]:
    """One for its group, and first one for any group that a late event took it out of."""
    key, cohorts = facts.names.key(name), Cohorts(facts)
    numbers = cohorts.of_events[: len(facts.covers)][facts.covers.contract == key]
    measure = partial(positions, overrides=overrides, takes=partial(_holds, key))
    found = []
    for batch in in_batches(cohorts, set(numbers.tolist()), WHOLE) if len(numbers) else ():
        opening, closing = window.at_each_end(batch.facts, measure)
        for subject in {**opening, **closing}:
            period = GroupPeriod(subject, opening.get(subject), closing.get(subject), window)
            found.append((subject in closing, period))
    return (period for _, period in sorted(found, key=lambda each: each[0]))


def _holds(key: int, group: Group) -> bool:
    return any(key in each.written.contract for each in (group.contracts, group.unrecognised))


def events_of(facts: Facts, name: str, day: int) -> Sequence[int]:
    """Those that stand, are dated by the day, and name the contract or one of its claims."""
    facts, key = facts.standing(), facts.names.key(name)
    claims, altered = facts.claims, facts.alterations
    found: list[Ints] = [t.seq[(t.contract == key) & (t.day <= day)] for t in facts.tables]
    found.append(altered.seq[(altered.replaced_by == key) & (altered.day <= day)])
    is_held = claims.type >= Type.RECOVERY_INCURRED
    is_later = (claims.contract == NO_NAME) & (claims.group == NO_NAME) & (claims.day <= day)
    for kind, side in ((Type.CLAIM_INCURRED, ~is_held), (Type.RECOVERY_INCURRED, is_held)):
        own = claims.claim[(claims.contract == key) & (claims.type == kind)]
        found.append(claims.seq[side & is_later & np.isin(claims.claim, own)])
    end = str(date_of(day))
    others = (
        seq for seq, _, body in facts.others if body.get("contract") == name and body["date"] <= end
    )
    return sorted({*np.concatenate(found).tolist(), *others})
