"""How the contracts of a group share the rows of an update that is sent to all of them."""

from typing import NamedTuple

import numpy as np

from projections.basis.clock import NEVER, Floats, Ints
from projections.basis.columns import distinct, distinct_with_places
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.contracts.group import Group
from projections.contracts.shares import Apportionment, ByDate, SharedRows, ShareTable, keys_of

# These stand for the time after their dates. The other kinds stand for the time before.
_IN_ADVANCE = (Kind.PREMIUM, Kind.ACQUISITION)


class _Covers(NamedTuple):
    """By line: a contract's index, the days between which cover is left, and its daily premium."""

    indexes: Ints
    starts: Ints
    ends: Ints
    premiums: Floats


def apportion(
    group: Group, scope: Ints, day: int, old: list[SharedRows], new: Flows, unstated: Flows | None
) -> ByDate:
    """Each new row is shared as the `old` rows, by contract, were for the time that it stands for.

    Where there were none, it goes to the contracts then in force. `unstated` stand for the old rows
    of those that had none. With None, all go by premium.
    """
    contracts, starts = group.contracts, np.maximum(group.starts[scope] - 1, day)
    premiums = np.abs(contracts.premium[scope]) / (contracts.end - contracts.start + 1)[scope]
    covers = _Covers(scope, starts, np.maximum(group.ends(day)[scope], starts), premiums)

    def find() -> ShareTable:
        (flows, shares), *others = old
        is_one_pool = not others and unstated is NO_FLOWS
        if is_one_pool and isinstance(shares, ByDate) and shares.is_whole:
            dates = distinct(keys_of(flows[flows.amount != 0]))
            if np.array_equal(dates, distinct(keys_of(new))):
                return shares.apportionment.table
        rows = [] if unstated is None else [*(part.by_contract() for part in old), unstated]
        return _shares(covers, joined(rows), new)

    earlier = (shares.apportionment for _, shares in old if isinstance(shares, ByDate))
    members = dict(zip(scope.tolist(), range(len(scope)), strict=True))
    return ByDate(Apportionment(find, earlier), members)


def _shares(covers: _Covers, old: Flows, new: Flows) -> ShareTable:
    keys, (scope, starts, ends, premiums) = distinct(keys_of(new)), covers
    dates, date_of_key = np.unique(keys >> 20, return_inverse=True)
    in_advance = int(new.kind[0]) in _IN_ADVANCE
    edges = dates[1:] - 1 if in_advance else dates[:-1]
    old = old if old.amount.all() else old[old.amount != 0]
    lines, sizes = np.searchsorted(scope, old.contract), np.abs(old.amount)
    counted = new[new.amount != 0]

    if np.array_equal(distinct(keys_of(old)), distinct(keys_of(counted))):
        weights = _table(lines, np.searchsorted(keys, keys_of(old)), sizes, len(scope), len(keys))
    elif np.isin(counted.due, old.due).all():
        columns = np.searchsorted(edges, old.due)
        weights = _table(lines, columns, sizes, len(scope), len(dates))[:, date_of_key]
    else:
        first, last = _spans(old.due, lines, starts, ends, in_advance=in_advance)
        weights = _spread(lines, first, last, sizes, len(scope), edges)[:, date_of_key]

    if not weights.any(axis=0).all():
        each, length = np.arange(len(scope)), np.maximum(ends - starts, 1)
        in_force = _spread(each, starts, ends, (ends - starts) * 1.0, len(scope), edges)
        rates = np.bincount(lines, sizes, len(scope)) / length, premiums, np.ones(len(scope))
        # After all cover has ended, a row belongs to the contracts that were the last to end.
        last_to_end = np.repeat((ends == ends.max())[:, None], len(dates), axis=1)
        for cover in (in_force, last_to_end):
            for rate in rates:
                instead = (rate[:, None] * cover)[:, date_of_key]
                weights = np.where(weights.any(axis=0), weights, instead)
    return ShareTable(keys, weights / weights.sum(axis=0))


def _table(lines: Ints, columns: Ints, amounts: Floats, height: int, width: int) -> Floats:
    sums = np.bincount(lines * width + columns, amounts, height * width)
    return sums.astype(np.float64, copy=False).reshape(height, width)


def _spans(
    due: Ints, lines: Ints, starts: Ints, ends: Ints, *, in_advance: bool
) -> tuple[Ints, Ints]:
    """Each row stands for the days after the first, up to the last: to its contract's next date."""
    keys, which = distinct_with_places((lines << 20) + due)
    line, date = keys >> 20, keys & (1 << 20) - 1
    if in_advance:
        has_next = np.append(line[1:] == line[:-1], False)
        first = date - 1
        last = np.maximum(np.where(has_next, np.roll(date, -1) - 1, ends[line]), date)
    else:
        has_previous = np.append(False, line[1:] == line[:-1])
        first = np.minimum(np.where(has_previous, np.roll(date, 1), starts[line]), date - 1)
        last = date
    return first[which], last[which]


def _spread(
    lines: Ints, first: Ints, last: Ints, amounts: Floats, height: int, edges: Ints
) -> Floats:
    """Each amount evenly over its days, and summed by line between the edges."""
    edges = np.append(edges, NEVER)
    width, daily = len(edges), amounts / np.maximum(last - first, 1)
    opens, closes = np.searchsorted(edges, first, side="right"), np.searchsorted(edges, last)
    closes = np.maximum(closes, opens)
    lower = np.append(0, edges[:-1])
    # The days in the first and the last interval that it reaches, and then the whole ones between.
    head = np.minimum(edges[opens], last) - first
    tail = np.where(closes > opens, last - lower[closes], 0)
    parts = _table(lines, opens, daily * head, height, width)
    parts += _table(lines, closes, daily * tail, height, width)
    between = daily * (closes > opens + 1)
    steps = _table(lines, np.minimum(opens + 1, width - 1), between, height, width)
    steps -= _table(lines, closes, between, height, width)
    running = np.cumsum(steps, axis=1)
    running[running < 1e-12 * np.abs(steps).sum(axis=1, keepdims=True)] = 0
    return np.asarray(parts + running * (edges - lower))
