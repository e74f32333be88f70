"""Write-offs, and what a reinsurer is to pay back, which is no premium while it still has it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from projections.basis.clock import Floats, Mask
from projections.basis.columns import sums
from projections.basis.flows import POOLED, Kind
from projections.contracts.allocation import Allocation
from projections.contracts.changes import ContractChanges
from projections.contracts.group import Group, WriteOff
from projections.facts.tables import NO_NAME


def expecting_refunds(
    premiums: Allocation, group: Group, new: Floats, changes: ContractChanges
) -> Allocation:
    """A ceding commission, and the share of what the covered business pays back.

    `new` is the premium of the period's new contracts, and `changes` are the period's too.
    """
    amounts, count = changes.totals(Kind.PREMIUM), len(new)
    # Receipts above the estimate leave a return premium to be paid back in full.
    parts = [
        sums(changes.contract, amounts * (changes.from_cash == from_cash), count)
        for from_cash in (False, True)
    ]
    more = np.maximum(new + sum(parts), 0) * group.commission_on_net
    more += sum(np.maximum(-part, 0) for part in parts) * group.contracts.is_derived
    # A deposit is paid back as far as the final premium is below it.
    falls = sums(changes.contract, np.maximum(-amounts, 0), count)
    more += falls * group.contracts.written.giving("premium_rate")
    return replace(premiums, refundable=premiums.refundable + more)


def beyond_refunds(write_offs: Iterable[WriteOff], settled: float) -> Iterator[WriteOff]:
    """A refund implies no write-off as far as it `settled` what was owed back already."""
    for each in write_offs:
        known = min(each.amount, settled) * each.is_refund
        settled -= known
        yield each._replace(amount=each.amount - known)


def after_write_off(
    premiums: Allocation, write_off: WriteOff, group: Group, recognised: Mask, closes: int
) -> tuple[Allocation, float]:
    """With the amount that it took. On a treaty it also gives up what is owed back."""
    recognised, aside = _account_of(write_off, group, recognised, closes)
    before = replace(premiums, pool=premiums.pool - aside) if aside else premiums
    is_ceded = bool(group.contracts.is_derived.any())
    after = before.written_off(
        write_off.contract, write_off.amount, recognised, as_one_account=is_ceded
    )
    taken = float((before.expected - after.expected).sum())
    if group.portfolio.held and not write_off.implied:
        before, after = after, after.given_up(write_off.amount - taken, recognised)
        taken += float((after.expected - before.expected).sum())
    return replace(after, pool=premiums.pool) if aside else after, taken


def _account_of(
    write_off: WriteOff, group: Group, recognised: Mask, closes: int
) -> tuple[Mask, float]:
    """The contracts that it may reach, and the pooled cash that is not theirs.

    The PAA pools a quota share's cash, but its write-off is nothing to the group's other treaties.
    Cash that names only the group may be for any of them, and makes them one account.
    """
    contracts = group.contracts
    if write_off.named == POOLED or group.model != "paa" or not contracts.is_derived.any():
        return recognised, 0
    written, events = contracts.written, contracts.reference.value.events.facts.cash
    cash = group.actuals.through(closes).only(Kind.PREMIUM)
    cash, is_own = cash[cash.contract == POOLED], written.seq == written.seq[write_off.named]
    if np.isin(cash.seq, events.seq[events.contract == NO_NAME]).any():
        return recognised, 0
    others = written[~is_own]
    seqs = np.append(others.seq, events.seq[np.isin(events.contract, others.contract)])
    return recognised & is_own, float(cash.amount[np.isin(cash.seq, seqs)].sum())
