"""The events appended since the last close, sorted by the cause of the catch-up that they make."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ledger.integrity import Integrity
from ledger.records import OWN_TYPES, Body, Record
from ledger.references import Key, defined_by
from projections.closes import Close, cut_offs_of_year

_POLICY_TYPES = ("policy_adopted", "transition_dated")
# Without these the other events could not be replayed, so they are never set apart.
_FOUNDATIONS = ("portfolio_defined", "entity_defined")


class SinceClose(NamedTuple):
    """Journal positions. `policy` and `errors` are parts of `new`, and never share one.

    `engine` are the declarations that call the engine's correction a material error.
    `taken_back` are older events that the errors reverse, and that the open year's own result
    holds in full: the earlier years' statements never had them.
    """

    new: set[int]
    policy: set[int]
    errors: set[int]
    engine: set[int]
    taken_back: set[int]


def since_close(records: Sequence[Record], last: Close) -> SinceClose:
    new = _after(last.cut_off, records)
    policy = _of_policy(new, records)
    errors = _declared_errors(new, records) - policy
    engine = {r.seq for r in _declarations(new) if r.body.get("engine_correction")}
    taken_back = _taken_back([r for r in new if r.seq in errors], records, last)
    return SinceClose({record.seq for record in new}, policy, errors, engine, taken_back)


def _after(cut_off: int, records: Sequence[Record]) -> list[Record]:
    return [r for r in records if r.seq > cut_off and r.body["type"] not in OWN_TYPES]


def _taken_back(errors: Sequence[Record], records: Sequence[Record], last: Close) -> set[int]:
    if not any(record.body["type"] == "event_reversed" for record in errors):
        return set()
    cut_offs = cut_offs_of_year(records, last)
    in_result: list[Record] = []
    for first, then in pairwise(cut_offs):
        known = [record for record in records if record.seq <= then]
        new = _after(first, known)
        restated = _declared_errors(new, known)
        in_result += [record for record in new if record.seq not in restated]
    targets = (_reversed_by(record.body, in_result) for record in errors)
    named = {target.seq for target in targets if target and _can_be_left_out(target, records)}
    if not named:
        return set()
    wrong = {record.seq for record in errors}
    before = [record for record in records if record.seq not in wrong]
    return _with_dependants(named, _after(cut_offs[0], before), before)


def _reversed_by(body: Body, records: Sequence[Record]) -> Record | None:
    if body["type"] != "event_reversed":
        return None
    return next((r for r in records if body.get("seq") == r.seq or body.get("event") == r.id), None)


def _of_policy(new: Sequence[Record], records: Sequence[Record]) -> set[int]:
    policies = [record for record in records if record.body["type"] in _POLICY_TYPES]
    return {r.seq for r in new if r.body["type"] in _POLICY_TYPES or _reversed_by(r.body, policies)}


def _declarations(new: Sequence[Record]) -> list[Record]:
    """Those that have not been withdrawn."""
    declarations = [r for r in new if r.body["type"] == "error_declared"]
    withdrawn = {found.seq for r in new if (found := _reversed_by(r.body, declarations))}
    return [record for record in declarations if record.seq not in withdrawn]


def _declared_errors(new: Sequence[Record], records: Sequence[Record]) -> set[int]:
    declarations = [record.body for record in _declarations(new)]
    ids = {name for body in declarations for name in body.get("events", ())}
    seqs = {seq for body in declarations for seq in body.get("seqs", ())}
    if not (ids or seqs):
        return set()
    named = {r.seq for r in new if (r.seq in seqs or r.id in ids) and _can_be_left_out(r, records)}
    return _with_dependants(named, new, records)


def _can_be_left_out(record: Record, records: Sequence[Record]) -> bool:
    """A rate can, only if an earlier one can stand in for it."""
    body = record.body
    fields = {"curve_published": ("curve",), "exchange_rate_published": ("currency", "to")}
    if body["type"] not in fields:
        return body["type"] not in _FOUNDATIONS
    same = ("type", *fields[body["type"]])
    return any(
        all(other.get(field) == body[field] for field in same) and other["date"] <= body["date"]
        for seq, _, other in records
        if seq < record.seq
    )


def _with_dependants(named: set[int], new: Sequence[Record], records: Sequence[Record]) -> set[int]:
    """The journal must be sound without them, so what cannot stand alone goes with them.

    That is a claim's payments, a reversal's replacement, and a replacement's reversal.
    """
    new_seqs = {record.seq for record in new}
    targets = {r.seq: found.body for r in new if (found := _reversed_by(r.body, records))}
    while True:
        rest = Integrity([r for r in records if r.seq not in named], min(new_seqs) - 1, {})
        more = {problem.seq for problem in rest.problems() if problem.seq in new_seqs}
        lost = set(rest.missing.values())
        lost.update(key for r in new if r.seq in named for key in _own_names(r.body))
        more |= {seq for seq, body in targets.items() if not lost.isdisjoint(defined_by(body))}
        if more <= named:
            return named
        named = named | {seq for seq in more if seq}


def _own_names(body: Body) -> list[Key]:
    return [key for key in defined_by(body) if key[0] in ("contract", "claim")]
