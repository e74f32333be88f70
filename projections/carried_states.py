"""The groups' states on a day, and the totals of their entries, as bytes."""

import io
import json
import pickle
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

from projections.books import Entry, GroupBooks, Posted, Subject
from projections.clock import Period
from projections.curves import NO_DISCOUNTING
from projections.history.build import History
from projections.replay import Carried

_NUMPY = {"_reconstruct", "_frombuffer", "ndarray", "dtype", "scalar"}
_STATES = {"Carried", "State", "General", "Simplified", "Incurred", "Flows", "Kind", "Allocation"}
_STATES |= {"Unsettled", "Disaggregated", "VariableFee", "Onerous", "Poster", "PremiumAccount"}


def packed_totals(groups: Iterable[GroupBooks]) -> bytes:
    """Each group has a single period, which stands for all so far."""
    rows = []
    for subject, model, approach, (posted,) in groups:
        entries = [(*e.key, e.account, e.other, e.paragraph, e.units) for e in posted.entries]
        rows.append(
            (subject, model, approach, posted.period, entries, posted.facts, posted.acquired)
        )
    return json.dumps(rows, separators=(",", ":")).encode()


def unpacked_totals(data: bytes) -> list[GroupBooks]:
    groups = []
    for subject, model, approach, period, entries, facts, acquired in json.loads(data):
        posted = Posted(Period(*period), [Entry(*e) for e in entries], {}, facts, None, acquired)
        groups.append(GroupBooks(Subject(*subject), model, approach, [posted]))
    return groups


def frozen(carried: Mapping[str, Carried], history: History) -> dict[str, bytes]:
    """Each group's state as it now is. Most of it is zeros, for contracts that have ended."""
    names = {id(curve): ("curve", name) for name, curve in history.setting.curves.items()}
    names |= {id(group): ("group", name) for name, group in history.groups.items()}
    names[id(NO_DISCOUNTING)] = ("no curve", "")
    states = {}
    for name, each in carried.items():
        _Writer(buffer := io.BytesIO(), names).dump(each)
        states[name] = zlib.compress(buffer.getbuffer(), 1)
    return states


def packed_states(states: Mapping[str, bytes], history: History, day: int) -> bytes:
    """A line that lists the groups, and then their `frozen` states."""
    marks = _marks(history, day)
    heading = json.dumps([(name, marks[name], len(state)) for name, state in states.items()])
    return b"".join([f"{heading}\n".encode(), *states.values()])


def unpacked_states(data: bytes, history: History, day: int) -> dict[str, Carried] | None:
    """None if later events have regrouped what came by that day, as a treaty's can."""
    file = io.BytesIO(data)
    listed = json.loads(file.readline())
    if _marks(history, day) != {name: tuple(mark) for name, mark, _ in listed}:
        return None
    try:
        return {
            name: _Reader(io.BytesIO(zlib.decompress(file.read(size))), history).load()
            for name, _, size in listed
        }
    except KeyError:  # a state refers to a group that has gone
        return None


def _marks(history: History, day: int) -> dict[str, tuple[int, int]]:
    """For each group that has begun by that day, which contracts and which cash it has had."""
    return {
        name: (
            sum(contract.event.seq for contract in group.contracts.through(day)),
            sum(cash.seq for cash in group.cash.through(day)),
        )
        for name, group in history.groups.items()
        if len(group.active_days) and group.active_days[0] <= day
    }


class _Writer(pickle.Pickler):
    """Groups and curves are written by name, and found again in the next history."""

    def __init__(self, file: io.BytesIO, names: Mapping[int, tuple[str, str]]) -> None:
        super().__init__(file, protocol=5)
        self._names = names

    def persistent_id(self, obj: object) -> tuple[str, str] | None:
        return self._names.get(id(obj))


class _Reader(pickle.Unpickler):
    """Builds arrays and the measurement's own states, and nothing else."""

    def __init__(self, file: io.BytesIO, history: History) -> None:
        super().__init__(file)
        self._history = history

    def persistent_load(self, pid: Any) -> object:
        kind, name = pid
        if kind == "group":
            return self._history.groups[name]
        return self._history.setting.curves[name] if kind == "curve" else NO_DISCOUNTING

    def find_class(self, module: str, name: str) -> Any:
        allowed = {"numpy": _NUMPY, "projections": _STATES, "decimal": {"Decimal"}}
        if name not in allowed.get(module.partition(".")[0], ()):
            raise pickle.UnpicklingError(f"{module}.{name} has no place in a snapshot")
        return super().find_class(module, name)
