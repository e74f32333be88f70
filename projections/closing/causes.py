"""The events appended since the last close, sorted by the cause of the catch-up that they make."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ledger.records import OWN_TYPES, Body, Record
from ledger.references import Key, defined_by
from ledger.validation.integrity import Integrity
from projections.basis.scope import Scope
from projections.closing.closes import Close, scopes_of_year
from projections.facts.tables import Facts, Type

_POLICY_TYPES = ("policy_adopted", "transition_dated")
# Without these the other events could not be replayed, so they are never set apart.
_FOUNDATIONS = ("portfolio_defined", "entity_defined")
_RATES = {"curve_published": ("curve",), "exchange_rate_published": ("currency", "to")}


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


def since_close(facts: Facts, last: Close) -> SinceClose:
    is_declared = any(r.body["type"] == "error_declared" for r in _after(last.scope, facts.others))
    records = _bearing_on_errors(facts, last) if is_declared else _outlines_of_others(facts)
    new = _after(last.scope, records)
    policy = _of_policy(new, records)
    errors = _declared_errors(new, records) - policy
    engine = {r.seq for r in _declarations(new) if r.body.get("engine_correction")}
    taken_back = _taken_back([r for r in new if r.seq in errors], records, last)
    seqs = {seq for t in facts.tables for seq in t.seq[last.scope.lacks(t.seq)].tolist()}
    return SinceClose(seqs | {record.seq for record in new}, policy, errors, engine, taken_back)


def _outlines_of_others(facts: Facts) -> list[Record]:
    return facts.outlines(np.arange(len(facts)) >= len(facts) - len(facts.others))


def _bearing_on_errors(facts: Facts, last: Close) -> list[Record]:
    """The open year's events, those that have been reversed, and all that define a name."""
    chosen = scopes_of_year(facts.others, last)[0].lacks(facts.seqs)
    chosen |= np.isin(facts.seqs, list(facts.reversals.values()))
    covers, cash, claims, _, others = facts.by_table(chosen)
    covers[:] = others[:] = True
    cash |= facts.cash.has_rare
    claims |= np.isin(facts.claims.type, (Type.CLAIM_INCURRED, Type.RECOVERY_INCURRED))
    return facts.outlines(chosen)


def _reversed_by(events: Iterable[Record], records: Iterable[Record]) -> dict[int, Record]:
    """By the seq of each reversal among the events, its target, if that is among the records."""
    named = {
        seq: body.get("event", body.get("seq"))
        for seq, _, body in events
        if body["type"] == "event_reversed"
    }
    wanted = set(named.values())
    found = {key: r for r in (records if wanted else ()) for key in (r.seq, r.id) if key in wanted}
    return {seq: found[key] for seq, key in named.items() if key in found}


def _after(known: Scope, records: Sequence[Record]) -> list[Record]:
    return [r for r in records if not known.has(r.seq) and r.body["type"] not in OWN_TYPES]


def _taken_back(errors: Sequence[Record], records: Sequence[Record], last: Close) -> set[int]:
    if not any(record.body["type"] == "event_reversed" for record in errors):
        return set()
    scopes = scopes_of_year(records, last)
    in_result: list[Record] = []
    for first, then in pairwise(scopes):
        known = [record for record in records if then.has(record.seq)]
        new = _after(first, known)
        restated = _declared_errors(new, known)
        in_result += [record for record in new if record.seq not in restated]
    named = {target.seq for target in _reversed_by(errors, in_result).values()}
    named -= _indispensable(records)
    if not named:
        return set()
    wrong = {record.seq for record in errors}
    before = [record for record in records if record.seq not in wrong]
    return _with_dependants(named, _after(scopes[0], before), before)


def _of_policy(new: Sequence[Record], records: Sequence[Record]) -> set[int]:
    policies = [record for record in records if record.body["type"] in _POLICY_TYPES]
    return {*(r.seq for r in new if r.body["type"] in _POLICY_TYPES), *_reversed_by(new, policies)}


def _declarations(new: Sequence[Record]) -> list[Record]:
    """Those that have not been withdrawn."""
    declarations = [r for r in new if r.body["type"] == "error_declared"]
    withdrawn = {found.seq for found in _reversed_by(new, declarations).values()}
    return [record for record in declarations if record.seq not in withdrawn]


def _declared_errors(new: Sequence[Record], records: Sequence[Record]) -> set[int]:
    declarations = [record.body for record in _declarations(new)]
    ids = {name for body in declarations for name in body.get("events", ())}
    seqs = {seq for body in declarations for seq in body.get("seqs", ())}
    if not (ids or seqs):
        return set()
    named = {r.seq for r in new if r.seq in seqs or r.id in ids} - _indispensable(records)
    return _with_dependants(named, new, records)


def _indispensable(records: Sequence[Record]) -> set[int]:
    """The events that cannot be left out. A rate can, if an earlier one can stand in for it."""
    found: set[int] = set()
    first_dates: dict[tuple[str, ...], str] = {}
    for seq, _, body in records:
        if body["type"] in _FOUNDATIONS:
            found.add(seq)
        elif fields := _RATES.get(body["type"]):
            rate = body["type"], str(body.get("average")), *(body[field] for field in fields)
            if body["date"] < first_dates.get(rate, "9"):
                first_dates[rate] = body["date"]
                found.add(seq)
    return found


def _with_dependants(named: set[int], new: Sequence[Record], records: Sequence[Record]) -> set[int]:
    """The journal must be sound without them, so what cannot stand alone goes with them.

    That is a claim's payments, a reversal's replacement, and a replacement's reversal.
    """
    new_seqs = {record.seq for record in new}
    targets = {seq: found.body for seq, found in _reversed_by(new, records).items()}
    while True:
        rest = Integrity.of([r for r in records if r.seq not in named], min(new_seqs) - 1)
        more = {problem.seq for problem in rest.problems() if problem.seq in new_seqs}
        lost = set(rest.missing.values())
        lost.update(key for r in new if r.seq in named for key in _own_names(r.body))
        more |= {seq for seq, body in targets.items() if not lost.isdisjoint(defined_by(body))}
        if more <= named:
            return named
        named = named | {seq for seq in more if seq}


def _own_names(body: Body) -> list[Key]:
    return [key for key in defined_by(body) if key[0] in ("contract", "claim")]
