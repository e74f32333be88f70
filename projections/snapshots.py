"""A cache of where some portfolios stood at a close, so that the next need not start again.

It holds each live group's state, and which events those groups rest on. A group that has finished
is left out with its events. Whatever could make the cache wrong makes it unusable instead.
"""

import io
import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ledger.records import OWN_TYPES, Record
from ledger.references import defined_by, needed_by
from projections.clock import date_of
from projections.curves import NO_DISCOUNTING
from projections.history.build import History
from projections.history.group import Group
from projections.replay import Carried

# They bear on closed periods whatever their date.
_REACH_BACK = ("policy_adopted", "transition_dated", "entity_defined", "error_declared")
_DAYS = ("date", "recognised")
_NAMES = ("contract", "claim", "recovery")
_NUMPY = {"_reconstruct", "_frombuffer", "ndarray", "dtype", "scalar"}
_STATES = {"Carried", "State", "General", "Simplified", "Incurred", "Flows", "Kind", "Allocation"}
_STATES |= {"Unsettled", "Disaggregated", "VariableFee", "Onerous", "Poster", "PremiumAccount"}


@dataclass(frozen=True)
class Snapshot:
    """`seqs` are the events, up to the close's cut-off, that must be read with it."""

    seqs: list[int]
    finished: list[str]
    states: bytes


def take(
    history: History,
    records: Sequence[Record],
    carried: Mapping[str, Carried],
    day: int,
    finished: Iterable[str],
) -> Snapshot:
    """`finished` are the groups that an earlier snapshot had already left out."""
    covered = {cover.group for group in history.groups.values() for cover in group.covers}
    events_of = {
        name: _events_of(group)
        for name, group in history.groups.items()
        if name in carried and group not in covered and _has_finished(group, carried[name], day)
    }
    while True:
        owner = {seq: name for name, seqs in events_of.items() for seq in seqs}
        kept = [record for record in records if record.seq not in owner]
        gone = {key: owner[r.seq] for r in records if r.seq in owner for key in defined_by(r.body)}
        gone |= {("group", name): name for name in events_of}
        needed = (
            {gone[key] for r in kept for key in needed_by(r.body) if key in gone} if gone else ()
        )
        if not needed:
            break
        events_of = {name: seqs for name, seqs in events_of.items() if name not in needed}
    buffer = io.BytesIO()
    _Writer(buffer, history).dump({n: each for n, each in carried.items() if n not in events_of})
    return Snapshot(
        [record.seq for record in kept], sorted({*finished, *events_of}), buffer.getvalue()
    )


def _has_finished(group: Group, carried: Carried, day: int) -> bool:
    portfolio, state = group.portfolio, carried.state
    is_plain = not (portfolio.held or group.adjustments or group.acquisition_asset)
    return (
        is_plain
        and portfolio.currency == portfolio.functional_currency
        and group.active_days[-1] <= day
        and group.cover_has_ended(day)
        and state.coverage.is_at_rest
        and state.claims.is_at_rest
        and not carried.poster.balances
    )


def _events_of(group: Group) -> set[int]:
    """Those that are surely its own. Any other that names it keeps it among the live groups."""
    own = {contract.event.seq for contract in group.contracts}
    own.update(cash.seq for cash in group.cash if cash.step.endswith(("_paid", "_received")))
    own.update(write_off.seq for write_off in group.write_offs)
    shared = {seq for ratios in group.ratios for seq in ratios.seqs}
    own.update(seq for seq in group.claim_events if seq not in shared)
    return own


def is_overtaken(
    snapshot: Snapshot,
    records: Sequence[Record],
    day: int,
    cut_off: int,
    reversed_seqs: Iterable[int],
) -> bool:
    """Whether an event since the close reaches back to it, or to a group that was left out.

    `reversed_seqs` are the events of these portfolios, or of none, that have since been reversed.
    """
    end, finished = str(date_of(day)), set(snapshot.finished)
    new = [r.body for r in records if r.seq > cut_off and r.body["type"] not in OWN_TYPES]
    if any(seq <= cut_off for seq in reversed_seqs):
        return True
    for body in new:
        days = [body.get(field, "9") for field in _DAYS]
        days.append(body["coverage_start"] if body["type"] == "treaty_recognised" else "9")
        if body["type"] in _REACH_BACK or (min(days) <= end and body["type"] != "event_reversed"):
            return True
    if not finished:
        return False
    known = {key for record in records for key in defined_by(record.body)}
    named = {key for body in new for key in (*needed_by(body), *defined_by(body))}
    return any(
        name in finished if space == "group" else space in _NAMES and (space, name) not in known
        for space, name in named
    )


def restore(snapshot: Snapshot, history: History, day: int) -> dict[str, Carried] | None:
    """None if later events have regrouped what was closed, as a treaty's can."""
    live = {
        name: group.contracts.count(day)
        for name, group in history.groups.items()
        if len(group.active_days) and group.active_days[0] <= day
    }
    try:
        carried: dict[str, Carried] = _Reader(io.BytesIO(snapshot.states), history).load()
    except (pickle.UnpicklingError, KeyError, EOFError):
        return None
    same = live == {name: each.contracts for name, each in carried.items()}
    return carried if same and history.groups.keys().isdisjoint(snapshot.finished) else None


class _Writer(pickle.Pickler):
    """Groups and curves are written by name, and found again in the next history."""

    def __init__(self, file: io.BytesIO, history: History) -> None:
        super().__init__(file, protocol=5)
        self._names = {id(curve): ("curve", n) for n, curve in history.setting.curves.items()}
        self._names |= {id(group): ("group", name) for name, group in history.groups.items()}
        self._names[id(NO_DISCOUNTING)] = ("no curve", "")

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
