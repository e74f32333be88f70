"""How the unearned premium of a group that was brought in is earned, where that is not evenly."""

from typing import NamedTuple

import numpy as np

from ledger.records import Body
from ledger.references import LONGEST_OVERRUN
from projections.basis.clock import Floats, Ints, day_of, years_table
from projections.contracts.ratios import month_ends


class RunOff(NamedTuple):
    """The share `earned` by each of some `times`. Between them it is earned evenly.

    A cover that is extended beyond the last goes on at the average rate. `before` is the share of
    the whole cover that had been provided when it was brought in. Under the 24ths method the
    run-off goes on for a while after the cover's last day, which is then `outlasts`.
    """

    times: Floats
    earned: Floats
    before: float = 0.0
    outlasts: int = 0

    def at(self, days: Ints | int) -> Floats:
        return self.at_time(years_table("months")[days])

    def at_time(self, now: Floats) -> Floats:
        first, last = self.times[0], self.times[-1]
        beyond = np.maximum(now - last, 0) / max(last - first, 1e-9)
        return np.asarray(np.interp(now, self.times, self.earned) + beyond)

    def provided(self, start: int, end: int, days: Ints | int) -> Floats:
        """The share of the stretch from `start` to `end` that lies up to each day."""
        first = self.at(start)
        whole = (1 if end == self.outlasts else self.at(end)) - first
        if whole <= 0:
            return np.asarray(np.greater_equal(days, end), dtype=np.float64)
        return np.clip((self.at(days) - first) / whole, 0, 1)

    def by_month(self, start: int, end: int) -> tuple[Ints, Ints, Floats]:
        """The first and last day of each month of that stretch, and its share."""
        ends = month_ends(start, end)
        shares = np.diff(self.provided(start, end, ends), prepend=0)
        shares[-1] += 1 - shares.sum() if end == self.outlasts else 0
        return np.append(start, ends[:-1] + 1), ends, shares


def run_off_of(transition: Body, start: int, end: int) -> RunOff | None:
    years, before = years_table("months"), float(transition.get("provided", 0))
    if table := transition.get("run_off"):
        days, amounts = zip(*sorted((day_of(d), float(a)) for d, a in table.items()), strict=True)
        times = years[[start, *days, max(end, days[-1])]]
        outlasts = end if end < days[-1] <= end + LONGEST_OVERRUN else 0
        return RunOff(times, np.cumsum([0, *amounts, 0]) / sum(amounts), before, outlasts)
    if not transition.get("evenly_written") or years[end] <= years[start]:
        return None
    # The policies' ends lie evenly up to the last, so what is unearned is the square of the share
    # of that time which is left. For annual policies the quarters earn 7, 5, 3 and 1 sixteenths.
    times = years[np.append(start, month_ends(start, end))]
    return RunOff(times, 1 - ((times[-1] - times) / (times[-1] - times[0])) ** 2, before)
