"""Some groups' states on a day, and the totals of their entries, as bytes.

A blob is a line of JSON with the totals, a line with the marks, and then the states.
"""

import io
import json
import pickle
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import zstandard

from projections.basis.clock import Period
from projections.basis.curves import NO_DISCOUNTING, CurveHistory
from projections.contracts.group import Group
from projections.facts.pages import compressed
from projections.posting.books import Entry, GroupBooks, Posted, Subject
from projections.posting.replay import CarriedState
from projections.sharing.history import History

_NUMPY = {"_reconstruct", "_frombuffer", "ndarray", "dtype", "scalar"}
_STATES = {
    "CarriedState",
    "State",
    "GmmState",
    "PaaState",
    "Incurred",
    "Flows",
    "Kind",
    "Allocation",
}
_STATES |= {"Unsettled", "Disaggregated", "VariableFee", "Onerous", "Poster", "PremiumAccount"}


def packed_day(
    totals: Iterable[GroupBooks],
    groups: Sequence[Group],
    carried: Mapping[str, CarriedState],
    history: History,
    day: int,
) -> bytes:
    """Each of the `totals` has a single period, which stands for all so far."""
    rows = []
    for subject, model, approach, (posted,) in totals:
        entries = [(*e.key, e.account, e.other, e.paragraph, e.units) for e in posted.entries]
        rows.append((subject, model, approach, posted.period, entries, posted.facts, posted.parts))
    states = {group.name: carried[group.name] for group in groups if group.name in carried}
    _Writer(buffer := io.BytesIO(), history).dump(states)
    heading = f"{json.dumps(rows)}\n{json.dumps(_marks(groups, day))}\n"
    return heading.encode() + compressed(buffer.getvalue())


def totals_of(blob: bytes) -> list[GroupBooks]:
    groups = []
    for row in json.loads(blob[: blob.index(b"\n")]):
        subject, model, approach, period, entries, facts, parts = row
        posted = Posted(Period(*period), [Entry(*e) for e in entries], {}, facts, None, parts)
        groups.append(GroupBooks(Subject(*subject), model, approach, [posted]))
    return groups


def states_of(
    blob: bytes, groups: Sequence[Group], history: History, day: int
) -> dict[str, CarriedState] | None:
    """None if later events have regrouped what came by that day, as a treaty's can."""
    _, marks, states = blob.split(b"\n", 2)
    if json.loads(marks) != _marks(groups, day):
        return None
    try:
        return dict(_Reader(io.BytesIO(zstandard.decompress(states)), history).load())
    except KeyError:  # a state refers to a group that has gone
        return None


def _marks(groups: Iterable[Group], day: int) -> dict[str, list[int]]:
    """For each group that has begun by that day, which contracts and which cash it has had."""
    return {
        group.name: [
            int(group.contracts.written.seq[: group.contracts.count(day)].sum()),
            int(group.cash.through(day).seq.sum()),
        ]
        for group in groups
        if len(group.active_days) and group.active_days[0] <= day
    }


class _Writer(pickle.Pickler):
    """Groups and curves are written by name, and found again in the next history."""

    def __init__(self, file: io.BytesIO, history: History) -> None:
        super().__init__(file, protocol=5)
        curves = {curve: name for name, curve in history.reference.curves.items()}
        self.dispatch_table = {
            Group: lambda group: (_group_named, (group.name,)),
            CurveHistory: lambda curve: (_curve_named, (curves.get(curve),)),
        }


def _group_named(name: str, history: History) -> Group:
    return history.groups[name]


def _curve_named(name: str | None, history: History) -> CurveHistory:
    return NO_DISCOUNTING if name is None else history.reference.curves[name]


class _Reader(pickle.Unpickler):
    """Builds arrays and the measurement's own states, and nothing else."""

    def __init__(self, file: io.BytesIO, history: History) -> None:
        super().__init__(file)
        self._history = history

    def find_class(self, module: str, name: str) -> Any:
        for finder in (_group_named, _curve_named):
            if (module, name) == (__name__, finder.__name__):
                return partial(finder, history=self._history)
        allowed = {"numpy": _NUMPY, "projections": _STATES, "decimal": {"Decimal"}}
        if name not in allowed.get(module.partition(".")[0], ()):
            raise pickle.UnpicklingError(f"{module}.{name} has no place in a snapshot")
        return super().find_class(module, name)
