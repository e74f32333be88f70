"""The order in which treaties apply, and what each leaves of a contract for those after it."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import numpy as np

from projections.basis.clock import Floats
from projections.contracts.contract import Contract
from projections.contracts.reference_data import ReferenceData
from projections.sharing.cession import Cession

_WIDTHS = ("risk", "event", "year")


def in_inuring_order(
    treaties: list[Contract], reference: ReferenceData
) -> dict[Contract, list[Contract]]:
    """Each with the treaties that come before it. Those are earlier in the result too."""
    by_name, refuse = {treaty.name: treaty for treaty in treaties}, reference.events.refuse
    before: dict[Contract, list[Contract]] = {treaty: [] for treaty in treaties}
    for treaty in treaties:
        for place, name in enumerate(treaty.terms.get("inuring", ())):
            if (first := by_name.get(name)) and (fault := _fault(treaty, first)):
                refuse(treaty, f"inuring[{place}]", f"{name!r} {fault[0]}", fault[1])
            elif first:
                before[treaty].append(first)
    if not any(before.values()):
        return before
    try:
        return {treaty: before[treaty] for treaty in TopologicalSorter(before).static_order()}
    except CycleError as error:
        circle = error.args[1]
        message = f"leads back to itself: {', '.join(treaty.name for treaty in circle)}"
        refuse(max(circle, key=lambda each: each.seq), "inuring", message, "Put them in one order")
        return {treaty: [] for treaty in treaties}


def _fault(treaty: Contract, first: Contract) -> tuple[str, str] | None:
    if "recoveries" not in first.terms:
        return "has stated recoveries, which belong to no claim", "Derive them, or leave it out"
    earlier, own = (each.terms.get("layer", {}).get("per") for each in (first, treaty))
    if earlier == "year" or (earlier and own and _WIDTHS.index(own) < _WIDTHS.index(earlier)):
        message = f"is a layer per {earlier}, and such an order is not supported"
        return message, "Put layers per risk first, then those per event, and a stop loss last"
    return None


def leave_room(cession: Cession, earlier: list[Cession]) -> None:
    """The treaties that come first leave it only a part of each contract."""
    claims, reserves, premiums = np.ones((3, len(cession.shares)))
    of_layers: dict[Contract, Floats] = defaultdict(lambda: np.zeros(len(claims)))
    for first in (each for each in earlier if each.group is cession.group):
        shared, within = overlap(cession, first), overlap(first, cession)
        if first.treaty.is_derived:
            claims -= first.shares * shared
            reserves -= first.of_reserves * shared
            premiums -= first.of_premiums * first.premium_share * shared
            for layer, spared in first.of_layers.items():
                of_layers[layer] -= spared * within
        elif cession.treaty.is_derived:
            expected = float(first.treaty.terms["layer"].get("expected_share", 0))
            claims -= expected * shared * (first.shares > 0)
            of_layers[first.treaty] += within
    cession.shares = cession.placed * np.maximum(claims, 1e-12)
    cession.of_reserves = cession.placed * np.maximum(reserves, 1e-12)
    cession.of_premiums = cession.of_premiums * np.maximum(premiums, 0)
    cession.of_layers = {layer: own * cession.placed for layer, own in of_layers.items()}


def overlap(cession: Cession, first: Cession) -> Floats:
    """By contract: the share of the days under one treaty that are also under the first."""
    (starts, ends), (opens, closes) = cession.spans(), first.spans()
    shared = np.minimum(ends, closes) - np.maximum(starts, opens) + 1
    return np.asarray(np.clip(shared / np.maximum(ends - starts + 1, 1), 0, 1))
