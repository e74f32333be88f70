"""A surplus treaty's share of each risk, which follows from its sum insured."""

import numpy as np

from projections.basis.clock import Floats, Mask
from projections.contracts.contract import Contract
from projections.contracts.group import Group

_MOST_REFUSED = 100


def surplus_shares(treaty: Contract, group: Group, is_covered: Mask) -> Floats:
    """The share of each risk above the line that is kept, up to the treaty's number of lines."""
    values, refuse = group.contracts.written.sum_insured, treaty.table.reference.value.events.refuse
    if is_covered.any() and group.portfolio.currency != treaty.portfolio.currency:
        message = f"is not supported on group {group.name!r}, which is in another currency"
        refuse(treaty, "surplus", message, "Hold the treaty in the currency of the sums insured")
    for contract in group.contracts.where(is_covered & (values == 0))[:_MOST_REFUSED]:
        message = f"is missing for {contract.name!r}, which surplus treaty {treaty.name!r} covers"
        refuse(max(contract.seq, treaty.seq), "sum_insured", message, "Give each contract its own")
    _refuse_new_shares(treaty, group, is_covered & (values > 0))
    return _shares(treaty, values) * is_covered


def _shares(treaty: Contract, values: Floats) -> Floats:
    line, lines = (float(treaty.terms["surplus"][name]) for name in ("line", "lines"))
    return np.asarray(np.clip(values - line, 0, line * lines) / np.where(values, values, 1))


def _refuse_new_shares(treaty: Contract, group: Group, is_covered: Mask) -> None:
    """A contract has one share for its whole cover, so an endorsement must not call for another."""
    events, written = treaty.table.reference.value.events, group.contracts.written
    endorsed = events.facts.alterations
    endorsed = endorsed[endorsed.giving("sum_insured")]
    if treaty.terms.get("basis") != "risks_attaching":
        endorsed = endorsed[endorsed.day <= treaty.end]
    if not len(endorsed := endorsed[np.isin(endorsed.contract, written.contract[is_covered])]):
        return
    order = written.contract.argsort()
    places = order[written.contract.searchsorted(endorsed.contract, sorter=order)]
    first = _shares(treaty, written.sum_insured[places])
    later = _shares(treaty, np.array([float(fields["sum_insured"]) for fields in endorsed.rare]))
    for at in np.flatnonzero(np.abs(later - first) > 1e-9)[:_MOST_REFUSED].tolist():
        message = (
            f"would change the share that surplus treaty {treaty.name!r} takes of "
            f"{group.contracts.at(int(places[at])).name!r} from {first[at]:.2%} to "
            f"{later[at]:.2%}, which is not supported within one cover"
        )
        remedy = "Cancel the policy from that day, and write the rest of its cover as a new one"
        events.refuse(max(int(endorsed.seq[at]), treaty.seq), "sum_insured", message, remedy)
