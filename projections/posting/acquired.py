"""The part of a period's new contracts that was acquired and not issued (108(a)).

The entries of initial recognition are for the group as a whole. The note needs that part of them.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ledger.money import minor_digits
from projections.basis.clock import Floats, Period
from projections.basis.flows import KINDS, Kind
from projections.contracts.contract import Contracts
from projections.contracts.group import Group
from projections.measure.group_roll import Measured
from projections.measure.new_business import LOSS_STEPS, loss_steps
from projections.measure.valuation import values
from projections.posting.books import Entry

# The fulfilment cash flows. With the CSM they add up to `EFFECT`: a loss, or a cost expensed.
FULFILMENT = ("claims", "acquisition", "premiums", "lrc_ra")
EFFECT = "effect"
_LINE_OF = {Kind.PREMIUM: "premiums", Kind.ACQUISITION: "acquisition"}
_LINE_OF |= {Kind.RISK_ADJUSTMENT: "lrc_ra"}


def line_of(entry: Entry) -> str:
    """Of an entry of initial recognition. Every outflow but acquisition costs is in `claims`."""
    if entry.component != "lrc_pv":
        return entry.component
    return entry.detail if entry.detail in FULFILMENT else "claims"


def is_recognition(entry: Entry) -> bool:
    return entry.step in ("new_contracts", "retroactive_cost")


def acquired_in(
    group: Group, measured: Measured, entries: Sequence[Entry], opening: Mapping[str, int]
) -> dict[str, int]:
    """By line, in minor units of the posted currency. `opening` are the balances before."""
    recognised = [entry for entry in entries if is_recognition(entry)]
    if not recognised:
        return {}
    contracts = new_contracts(group, measured.period)
    if not (is_acquired := contracts.written.giving("acquired")).any():
        return {}
    part: Counter[str] = Counter()
    if is_acquired.all():
        for entry in recognised:
            part[line_of(entry)] += entry.units
            part[EFFECT] += entry.units
        return {line: part[line] for line in (*FULFILMENT, EFFECT) if part[line]}
    sign = -1 if group.portfolio.held else 1
    rate = recognised[0].inputs.get("exchange_rate", 1.0)
    scale = rate * 10.0 ** minor_digits(group.portfolio.functional_currency)
    by_kind = values_at_recognition(group, contracts) * scale
    amounts = dict.fromkeys(FULFILMENT, 0.0)
    for kind in Kind:
        amounts[_LINE_OF.get(kind, "claims")] += sign * by_kind[is_acquired, kind].sum()
    outflows = by_kind.sum(axis=1)
    if group.portfolio.held:  # 65A
        effects = np.maximum(-outflows, 0) * contracts.written.giving("retroactive")
    else:
        effects = _losses(contracts, outflows, entries, opening)
    amounts[EFFECT] = effects[is_acquired].sum()
    return {line: units for line, amount in amounts.items() if (units := round(float(amount)))}


def new_contracts(group: Group, period: Period) -> Contracts:
    contracts = group.contracts.within(period)
    is_brought_in = contracts.written.giving("transition")
    return contracts[~is_brought_in] if is_brought_in.any() else contracts


def values_at_recognition(group: Group, contracts: Contracts) -> Floats:
    """A row for each contract and a column for each kind of flow, signed as a liability."""
    count = len(group.contracts)
    table = np.zeros(count * KINDS)
    for day in np.unique(contracts.day).tolist():
        rows = group.expected_on(day)
        _, default = group.default_risk.latest(day) or (0, 0.0)
        rows = rows * np.where(rows.kind == Kind.CLAIM, 1 - default, 1.0)
        basis = group.portfolio.curve.at(day, group.years)
        each = values(rows, basis, basis.origin, group.years)
        np.add.at(table, rows.contract * KINDS + rows.kind, each)
    return table.reshape(count, KINDS)[contracts.index]


def _losses(
    contracts: Contracts,
    outflows: Floats,
    entries: Sequence[Entry],
    opening: Mapping[str, int],
) -> Floats:
    """Each contract's share of the posted loss on recognition, or of its reversal.

    Day by day, what the group's margin cannot absorb falls on the contracts that are net outflows.
    """
    days = contracts.day
    margin = float(opening.get("csm", 0) - opening.get("loss_component", 0))
    shares = np.zeros(len(contracts))
    for day in np.unique(days):
        own = outflows * (days == day)
        loss = max(own.sum() - margin, 0) - max(-margin, 0)
        margin -= own.sum()
        weights = np.maximum(own * np.sign(loss), 0)
        shares += loss * weights / (weights.sum() or 1)
    # The margin also moved between those days, so the shares are brought to what was posted.
    steps = np.array(LOSS_STEPS)[loss_steps(contracts)]
    steps[shares < 0] = "loss_on_new_contracts"
    for step in ("loss_on_new_contracts", "loss_to_goodwill"):
        posted = -sum(e.units for e in entries if e.key[:2] == (step, "loss_component_offset"))
        own = steps == step
        choices = np.abs(shares) * own, np.maximum(outflows * np.sign(posted), 0) * own, 1.0 * own
        weights = next((each for each in choices if each.any()), np.ones(len(contracts)))
        shares += (posted - shares[own].sum()) * weights / weights.sum()
    return shares
