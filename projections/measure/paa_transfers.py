"""Under the PAA, what is paid for a transfer beyond the unearned premium (77, B123).

It is a loss, and no reduction of the revenue that the contract has earned.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from projections.clock import Floats
from projections.flows import SIGN, Flows, Kind, joined
from projections.history.group import Change
from projections.measure.allocation import Allocation
from projections.measure.context import Context
from projections.measure.margin import DUST


def book_transfer_losses(
    context: Context,
    changes: list[Change],
    wholes: Mapping[Kind, tuple[Allocation, Floats]],
    provided_by: Callable[[int], Floats],
) -> float:
    """Gives their sum. `wholes` has each contract's whole amount after the period's transfers."""
    transfers, total = [change for change in changes if change.cause == "transfer"], 0.0
    for day in sorted({change.day for change in transfers}):
        own = [change for change in transfers if change.day == day]
        rows, provided = joined(change.by_contract(*wholes) for change in own), provided_by(day)
        short = np.zeros(len(provided))
        for kind, (allocation, totals) in wholes.items():
            whole = _before_transfer(allocation, totals, rows.only(kind), day)
            short -= SIGN[kind] * (whole - allocation.unallocated(whole, provided) - totals)
        loss = float(np.maximum(short[np.unique(rows.contract)], 0).sum())
        if loss > DUST:
            causes = ([seq for change in own for seq in change.seqs],)
            book = partial(context.sheet.add, causes=causes, detail=own[0].detail)
            book("loss_or_reversal", "loss_component", loss, paid_beyond_unearned_premium=loss)
            book("derecognition", "loss_component", -loss, less_settled=loss)
            book("derecognition", "lrc_paa", loss, loss_settled=loss)
            total += loss
    return total


def _before_transfer(allocation: Allocation, totals: Floats, change: Flows, day: int) -> Floats:
    paid = change[change.due <= day].by_contract(len(totals))
    removed = paid - change.by_contract(len(totals))
    # Cash above the estimate may have been for the instalments that are taken away.
    beyond = np.maximum(totals - allocation.expected + allocation.exchange, 0)
    return np.asarray(totals - paid + np.maximum(removed - beyond, np.minimum(removed, 0)))
