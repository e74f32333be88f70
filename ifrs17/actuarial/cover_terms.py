"""How long each contract of a group covers, and for what premium (53(b), 69(b))."""

from typing import NamedTuple

import numpy as np

from ifrs17.actuarial.what_if.earning import estimated
from ifrs17.actuarial.what_if.expected import cessions
from projections.basis.clock import Floats, Ints, Mask, months_after
from projections.basis.flows import POOLED, Kind
from projections.contracts.group import Group
from projections.sharing.history import History


class Cover(NamedTuple):
    """`unpriced` marks a contract with no premium estimated or received, not even a nil one."""

    names: list[str]
    starts: Ints
    ends: Ints
    premiums: Floats
    unpriced: Mask

    def beyond(self, months: int) -> Mask:
        # Counted from the eve of cover, so that a year from 29 February ends on 28 February.
        return self.ends > months_after(self.starts - 1, months)

    @property
    def long_share(self) -> float | None:
        """The share of premium of the contracts over a year, if it is known."""
        is_long, total = self.beyond(12), float(self.premiums.sum())
        if not total or (is_long & self.unpriced).any():
            return None
        return float(self.premiums @ is_long) / total


def cover_of(history: History, group: Group) -> Cover:
    own = group.contracts.where(~group.contracts.is_cession)
    ends = _longest_ends(group)
    terms: dict[int, int] = {}
    for cession in cessions(history, group):
        first_days = cession.group.contracts.written.coverage_start
        lengths = (_longest_ends(cession.group) - first_days)[cession.shares > 0]
        at = cession.treaty.index
        terms[at] = max(terms.get(at, 0), int(lengths.max()))
    for treaty in own:
        if treaty.terms.get("basis") == "risks_attaching":
            # It covers until the last contract that could attach has ended: a year, if none has.
            ends[treaty.index] = max(ends[treaty.index], treaty.end + terms.get(treaty.index, 364))
    premiums = dict.fromkeys((contract.name for contract in own), 0.0)
    keys = group.contracts.written.contract.tolist()
    for key, premium in zip(keys, _largest_premiums(group), strict=True):
        premiums[history.reference.names[key]] += premium
    amounts = np.array(list(premiums.values()))
    return Cover(
        list(premiums),
        np.array([contract.first_day for contract in own]),
        ends[[contract.index for contract in own]],
        amounts,
        (amounts == 0) & np.array([Kind.PREMIUM not in contract.stated for contract in own]),
    )


def _longest_ends(group: Group) -> Ints:
    """An extension counts, since it can end a contract's eligibility (72(c))."""
    ends, changes = group.ends(0), group.cover_changes.rows
    np.maximum.at(ends, changes.contract, changes.end)
    return ends


def _largest_premiums(group: Group) -> list[float]:
    """Of the first estimate, the latest and what was received."""
    first = group.contracts.premium.copy()
    received = group.actuals.rows.only(Kind.PREMIUM).by_contract(len(first))[:POOLED]
    if group.model != "paa":
        first += group.implied.only(Kind.PREMIUM).by_contract(len(first))
    else:
        # A derived treaty's premium stands under the contracts ceded, and its cash under itself.
        received *= ~group.contracts.is_derived
    largest: list[float] = np.abs([first, estimated(group, Kind.PREMIUM), received]).max(0).tolist()
    return largest
