"""Refuses a withdrawal, by name, for the later loads that it would leave wrong."""

import json
import re
import sys
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from sqlalchemy import ColumnElement, select

from ifrs17.storage.reworked_changes import CHANGES, is_stated_change
from ifrs17.storage.seqs import Seqs
from ledger.journal.admission import Stranding
from ledger.journal.index import index_of
from ledger.journal.loads import APPEND, EARLIER
from ledger.journal.queries import Queries
from ledger.journal.register import Load, Register, holders_of
from ledger.journal.released import reversals_of
from ledger.journal.spans import among
from ledger.journal.tables import EVENTS
from ledger.problems import Problem, Refused
from ledger.records import Body
from ledger.references import RULES
from ledger.validation.drafts import Draft

DEVELOPMENTS = ("claim_paid", "claim_reestimated")
CLAIM_EVENTS = ("claim_incurred", *DEVELOPMENTS)
FIRST = "Withdraw that load first, and load it again afterwards"
# The ids of payments that a file gave one by one, and that rest on no total.
_ITEMISED = re.compile(r"[0-9a-f]{32}-\d+(~\d+)?|claim/.*/payment/.*", re.DOTALL)
_EVENT = re.compile(r"journal event (\d+)")
_E = EVENTS.c


class Change(NamedTuple):
    """What a withdrawal does at the `place` of its load. `coming` have the seqs to be theirs.

    `staying` are the seqs of events that were set aside and stand. `reversed_by` has the seqs of
    the reversals that other loads made of events set aside. `new` is what the new load will hold,
    and it has `reviewed` the changes of some contracts.
    """

    place: int
    ending: Seqs
    coming: Iterable[tuple[int, Draft]]
    staying: Seqs
    reversed_by: Mapping[int, int]
    new: Collection[int]
    reviewed: Collection[str]

    def bodies(self, journal: Queries, types: Collection[str]) -> Iterator[Body]:
        """Of the events of these types that end or come."""
        ending = (json.loads(text) for (text,) in self.ending.rows(journal, types, "body"))
        return chain(ending, (d.body for _, d in self.coming if d.body["type"] in types))


def require_none(
    journal: Queries, change: Change, live: Sequence[Load], reworked: Sequence[Load]
) -> None:
    """`live` are the other loads, with what they will hold."""
    claims = {body["claim"] for body in change.bodies(journal, CLAIM_EVENTS)}
    found = [*_differences(journal, change, live, claims)] if claims else []
    found += _corrections(journal, change, live, reworked, claims)
    found += _later_changes(journal, change, live)
    found += _out_of_order(journal, change, live)
    if first := {load.number: (load, why) for load, why in reversed(found)}:
        raise Refused(resting(*first[number]) for number in sorted(first))


def resting(load: Load, why: str, remedy: str = FIRST) -> Problem:
    return Problem(f"L{str(load)[1:]} rests on what would be taken back: {why}", remedy)


def _differences(
    journal: Queries, change: Change, live: Sequence[Load], claims: set[str]
) -> Iterator[tuple[Load, str]]:
    """Imports that hold a claim's totals only as differences from those before."""
    for load in live:
        own = load.record
        is_import = bool(own.sha256) if own.kind == EARLIER else own.kind != APPEND
        if load.place > change.place and is_import and not own.valued_from:
            written = Seqs(among(load.holds, range(own.first_seq, own.last_seq + 1)))
            for name, text in written.rows(journal, DEVELOPMENTS, "id", "body"):
                if (claim := json.loads(text)["claim"]) in claims and not _ITEMISED.fullmatch(name):
                    yield load, f"its figures for claim {claim!r} were worked out from that"
                    break


def _corrections(
    journal: Queries,
    change: Change,
    live: Sequence[Load],
    reworked: Sequence[Load],
    claims: set[str],
) -> Iterator[tuple[Load, str]]:
    """A reversal by hand has no meaning once its claim has been worked out again."""
    undone = holders_of(change.reversed_by, reworked)
    by = holders_of((change.reversed_by[seq] for seq in undone), live)
    for row in journal.find((), undone):
        load, claim = by.get(change.reversed_by[row.seq]), json.loads(row.body).get("claim")
        if load and claim in claims:
            yield load, f"it reverses an event of claim {claim!r}, which must be worked out again"


def _later_changes(
    journal: Queries, change: Change, live: Sequence[Load]
) -> Iterator[tuple[Load, str]]:
    """A bordereau's change is worked out from its contract, the changes before, and prepayments."""
    # By contract: the first day of anything but a prepayment, and each prepayment's days.
    since: dict[str, str] = {}
    prepaid: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for body in change.bodies(journal, ("contract_recognised", "premium_received", *CHANGES)):
        if (name := body.get("contract")) is None or name in change.reviewed:
            continue
        if "due" in body:
            prepaid[name].append((body["date"], body["due"]))
        elif body["type"] != "premium_received":
            since[name] = min(since.get(name, "9"), sys.intern(body["date"]))

    def rests(body: Body) -> bool:
        name, day = body["contract"], body["date"]
        paid = prepaid.get(name, ()) if body["type"] == "contract_cancelled" else ()
        is_after = since.get(name, "9") <= day or any(first <= day < due for first, due in paid)
        # A group that was brought in stands for many policies, whose changes are independent.
        return is_after and "policy" not in body["meta"]

    stored = _seqs(journal, _E.type.in_(CHANGES)) if since or prepaid else Seqs()
    rows = stored.without(change.ending).rows(journal, CHANGES, "seq", "id", "body")
    bodies = ((seq, name, json.loads(text)) for seq, name, text in rows)
    stated = ((seq, name, body) for seq, name, body in bodies if is_stated_change(name, body))
    found = {seq: (name, body["contract"]) for seq, name, body in stated if rests(body)}
    index = index_of(journal, journal.head().seq)
    gone = reversals_of(journal, index, {name: seq for seq, (name, _) in found.items()})
    first = min(change.ending, default=2**63)
    for seq, load in sorted(holders_of(found.keys() - gone, live).items()):
        if load.place > change.place or seq > first:
            yield (
                load,
                f"its change to policy {found[seq][1]!r} was worked out from that",
            )


def _out_of_order(
    journal: Queries, change: Change, live: Sequence[Load]
) -> Iterator[tuple[Load, str]]:
    """Of two events that set one thing for one date the later stands, so their order must hold."""
    coming, stored = _rivals(journal, change)
    rows = list(stored.rows(journal, RULES, "seq", "id", "body"))
    index = index_of(journal, journal.head().seq)
    gone = set(reversals_of(journal, index, {name: seq for seq, name, _ in rows}))
    bodies = {seq: json.loads(text) for seq, _, text in rows}
    ids, undone = {name: seq for seq, name, _ in rows}, set[str]()
    for seq, draft in change.coming if coming or stored else ():
        undone.update([draft.body["event"]] if "event" in draft.body else ())
        if seq in coming:
            bodies[seq], ids[draft.id] = draft.body, seq
    gone.update(ids[name] for name in undone & ids.keys())
    own = (body for seq, body in bodies.items() if seq in coming or seq in change.staying)
    setters = {slot: dict[int, object]() for body in own for slot, _ in _slots(body)}
    for seq, body in bodies.items():
        for slot, value in _slots(body):
            if slot in setters and seq not in gone:
                setters[slot][seq] = seq if value is None else value
    contested = {slot: each for slot, each in setters.items() if len(each) > 1}
    holders = holders_of({seq for each in contested.values() for seq in each}, live)

    def place(seq: int) -> tuple[int, int]:
        places = [holders[seq].place] if seq in holders else []
        return min([*places, change.place] if seq in change.new else places, default=0), seq

    for (_, date, what), each in contested.items():
        rightful, last = max(each, key=place), max(each)
        if each[rightful] != each[last] and (load := holders.get(rightful) or holders.get(last)):
            yield load, f"it too sets {what} for {date}, and the order of the two would change"


def _rivals(journal: Queries, change: Change) -> tuple[Seqs, Seqs]:
    """The coming events and the stored ones that may share a slot, told by the slots' hashes."""
    import numpy as np

    hashes, seqs, kinds, dates = array("q"), array("q"), set[str](), set[str]()

    def note(bodies: Iterable[tuple[int, Body]]) -> None:
        for seq, body in bodies:
            for slot, _ in _slots(body):
                hashes.append(hash(slot))
                seqs.append(seq)
                kinds.add(slot[0])
                dates.add(slot[1])

    def stored(own: Seqs, types: Collection[str]) -> Iterator[tuple[int, Body]]:
        return ((n, json.loads(text)) for n, text in own.rows(journal, types, "seq", "body"))

    note((seq, draft.body) for seq, draft in change.coming)
    note(stored(change.staying, [kind for kind, rule in RULES.items() if rule.slots]))
    count, query = len(hashes), select(_E.seq).where(_E.type.in_(kinds))
    others = Seqs(seq for (seq,) in journal.among(query, _E.date, dates))
    note(stored(others.without(change.ending).without(change.staying), list(kinds)))
    slots = np.array(hashes)
    values, counts = np.unique(slots, return_counts=True)
    shared = np.intersect1d(values[counts > 1], slots[:count])
    rivals, head = np.array(seqs)[np.isin(slots, shared)], journal.head().seq
    return Seqs(rivals[rivals > head]), Seqs(rivals[rivals <= head])


def _seqs(journal: Queries, condition: ColumnElement[bool]) -> Seqs:
    return Seqs(seq for (seq,) in journal.rows(select(_E.seq).where(condition)))


def _slots(body: Body) -> Iterator[tuple[tuple[str, str, str], object]]:
    slots = RULES[body["type"]].slots
    for _, what, value in slots(body) if slots else ():
        yield (body["type"], body["date"], what), value


def named(refusal: Refused, register: Register) -> Refused:
    """The door's refusal of a withdrawal, with the loads of the stored events that it names."""
    stranded = refusal.stranded if isinstance(refusal, Stranding) else []
    broken = [problem for problem in (*stranded, *refusal.problems) if problem.seq]
    holders = holders_of((problem.seq or 0 for problem in broken), register.live)
    by_load: dict[int, list[Problem]] = defaultdict(list)
    for problem in sorted(broken, key=lambda problem: problem.seq or 0):
        if load := holders.get(problem.seq or 0):
            by_load[load.number].append(problem)
    if not by_load:
        return Refused(with_loads(refusal.problems, register))
    return Refused(
        resting(
            register.loads[number],
            f"for its event {own[0].seq}, {own[0].message}. "
            f"Events like that: {len({problem.seq for problem in own}):,}",
            "Withdraw that load first, or use --supersede with a file that has what it needs",
        )
        for number, own in by_load.items()
    )


def with_loads(problems: Iterable[Problem], register: Register) -> list[Problem]:
    problems = list(problems)
    seqs = {int(seq) for problem in problems for seq in _EVENT.findall(problem.message)}
    holders = holders_of(seqs, register.live)

    def placed(found: re.Match[str]) -> str:
        load = holders.get(int(found[1]))
        return f"{found[0]} of {load}" if load else found[0]

    return [replace(problem, message=_EVENT.sub(placed, problem.message)) for problem in problems]
