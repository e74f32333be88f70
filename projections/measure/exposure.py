"""How much of a treaty's incurred recoveries the reinsurer could fail to pay (63).

An amount owed to the reinsurer bears no allowance, as the entity's own credit risk is ignored (31).
"""

from typing import NamedTuple

import numpy as np

from projections.basis.clock import Floats, Ints
from projections.basis.flows import IN_ADVANCE, Flows, Kind


class Exposure(NamedTuple):
    """`owed` are the days of the losses on which the entity owes more than it is to recover.

    `set_off` is the share of the advances received that stands against recoveries.
    """

    owed: Ints = np.zeros(0, dtype=np.int64)
    set_off: float = 1.0

    @staticmethod
    def of(outstanding: Flows) -> "Exposure":
        rows = outstanding.only(Kind.CLAIM)
        advances = -rows[rows.pay == IN_ADVANCE].total()
        rows = rows[rows.pay != IN_ADVANCE]
        losses, which = np.unique(rows.due, return_inverse=True)
        net = np.bincount(which, rows.amount, len(losses))
        recoverable = float(net[net > 0].sum())
        # What float error leaves of amounts that were settled must not decide the share.
        dust = 1e-9 + 1e-13 * float(np.abs(outstanding.amount).sum())
        set_off = recoverable / advances if advances > recoverable + dust else 1
        return Exposure(losses[net < -dust], set_off)

    def shares(self, rows: Flows) -> Floats:
        """The share of each row to which the allowance applies."""
        return np.where(rows.pay == IN_ADVANCE, self.set_off, ~np.isin(rows.due, self.owed))
