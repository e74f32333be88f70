"""The part of a period's new contracts that was acquired and not issued (108(a)).

The entries of initial recognition are for the group as a whole. The note needs that part of them.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ledger.money import minor_digits
from projections.books import Entry
from projections.clock import Floats, Period
from projections.flows import KINDS, Kind, joined
from projections.history.contract import Contract
from projections.history.group import Group
from projections.measure.group_roll import Measured
from projections.measure.new_business import loss_step
from projections.measure.valuation import values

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
    contracts = new_contracts(group, measured.period) if recognised else []
    is_acquired = np.array(["acquired" in c.event.body for c in contracts], dtype=np.bool_)
    if not is_acquired.any():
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
        is_expensed = [bool(contract.event.body.get("retroactive")) for contract in contracts]
        effects = np.maximum(-outflows, 0) * is_expensed
    else:
        effects = _losses(contracts, outflows, entries, opening)
    amounts[EFFECT] = effects[is_acquired].sum()
    return {line: units for line, amount in amounts.items() if (units := round(float(amount)))}


def new_contracts(group: Group, period: Period) -> list[Contract]:
    return [c for c in group.contracts.within(period) if "transition" not in c.event.body]


def values_at_recognition(group: Group, contracts: Sequence[Contract]) -> Floats:
    """A row for each contract and a column for each kind of flow, signed as a liability."""
    count = len(group.contracts)
    table = np.zeros(count * KINDS)
    for day in sorted({contract.recognised for contract in contracts}):
        on_day = Period(day - 1, day)
        rows = joined(group.of_contracts(own, on_day) for own in (group.flows, group.implied))
        _, default = group.default_risk.latest(day) or (0, 0.0)
        rows = rows * np.where(rows.kind == Kind.CLAIM, 1 - default, 1.0)
        basis = group.portfolio.curve.at(day, group.years)
        each = values(rows, basis, basis.origin, group.years)
        np.add.at(table, rows.contract * KINDS + rows.kind, each)
    return table.reshape(count, KINDS)[[contract.index for contract in contracts]]


def _losses(
    contracts: Sequence[Contract],
    outflows: Floats,
    entries: Sequence[Entry],
    opening: Mapping[str, int],
) -> Floats:
    """Each contract's share of the posted loss on recognition, or of its reversal.

    Day by day, what the group's margin cannot absorb falls on the contracts that are net outflows.
    """
    days = np.array([contract.recognised for contract in contracts])
    margin = float(opening.get("csm", 0) - opening.get("loss_component", 0))
    shares = np.zeros(len(contracts))
    for day in np.unique(days):
        own = outflows * (days == day)
        loss = max(own.sum() - margin, 0) - max(-margin, 0)
        margin -= own.sum()
        weights = np.maximum(own * np.sign(loss), 0)
        shares += loss * weights / (weights.sum() or 1)
    # The margin also moved between those days, so the shares are brought to what was posted.
    steps = np.array([loss_step(contract) for contract in contracts])
    steps[shares < 0] = "loss_on_new_contracts"
    for step in ("loss_on_new_contracts", "loss_to_goodwill"):
        posted = -sum(e.units for e in entries if e.key[:2] == (step, "loss_component_offset"))
        own = steps == step
        choices = np.abs(shares) * own, np.maximum(outflows * np.sign(posted), 0) * own, 1.0 * own
        weights = next((each for each in choices if each.any()), np.ones(len(contracts)))
        shares += (posted - shares[own].sum()) * weights / weights.sum()
    return shares
