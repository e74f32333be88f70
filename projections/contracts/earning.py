"""The share of each contract's cover that has passed by a day (B126(a))."""

import numpy as np

from projections.basis.clock import Floats, Ints, month_of, years_table
from projections.contracts.group import Group
from projections.contracts.run_off import run_off_of

_ALL = slice(None)


def by_time(method: str, starts: Ints, ends: Ints, day: Ints | int) -> Floats:
    """At the end of that day."""
    years = years_table("months")
    length = years[ends] - years[starts]
    share: Floats
    if method == "24ths":
        # Each contract is taken to start in the middle of its month.
        elapsed = (years[day] * 12 + 1970 * 12 - month_of(starts)) - 0.5
        share = elapsed / np.maximum(np.round(length * 12), 1)
    elif method == "months":
        share = np.where(day >= ends, 1, (years[day] - years[starts]) / np.maximum(length, 1e-9))
    else:
        share = (day - starts + 1) / np.maximum(ends - starts + 1, 1)
    return np.clip(share, 0, 1)


def provided_before_move(group: Group, day: int) -> Floats:
    """By contract: of an opening balance, the share of its whole cover that had passed."""
    shares = np.zeros(len(group.contracts))
    for place in group.contracts.has_run_off.nonzero()[0].tolist():
        run_off, end = group.contracts.run_off[place], group.ends(day)[place]
        # An extension makes the same time a smaller share.
        left = (1 - run_off.before) * max(float(run_off.at(end)), 1)
        shares[place] = run_off.before and run_off.before / (run_off.before + left)
    return shares


def deferred_beyond_premium(group: Group, day: int) -> float:
    """What an opening's own amortisation leaves of its costs, less what its run-off would."""
    given, contracts = group.transition, group.contracts
    if "amortisation" not in given or not group.first_day <= day < group.ends(day)[0]:
        return 0
    cover = int(contracts.start[0]), int(contracts.end[0])
    own = run_off_of({"run_off": given["amortisation"]}, *cover)
    assert own
    ahead = contracts.run_off[0].provided(*cover, day) - own.provided(*cover, day)
    return float(given.get("deferred_acquisition", 0)) * float(ahead)


def by_cover(
    group: Group, method: str, ends: Ints, day: Ints | int, at: Ints | slice = _ALL
) -> Floats:
    """As `by_time`, or by an opening balance's run-off. `ends` are of all the contracts."""
    contracts = group.contracts
    share = by_time(method, contracts.start[at], ends[at], day)
    for place in contracts.has_run_off[at].nonzero()[0].tolist():
        row, on = contracts.index[at][place], day if isinstance(day, int) else day[place]
        share[place] = contracts.run_off[row].provided(contracts.start[row], ends[row], on)
    return share
