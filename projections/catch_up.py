"""What a full replay now gives for the closed periods, less what was posted, by its cause."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ledger.records import Body, Record
from projections.accounts import ACCOUNTS
from projections.books import CATCH_UPS, TO_EQUITY, Entry, GroupBooks, Selection, Subject
from projections.closes import Close
from projections.history.build import build
from projections.policy import Layer
from projections.replay import measure

Totals = dict[Subject, dict[tuple[str, str, str], Entry]]
_POLICY_TYPES = ("policy_adopted", "transition_dated")
# Without these the other events could not be replayed, so they are never set apart.
_FOUNDATIONS = ("portfolio_defined", "entity_defined", "period_closed")


def totals_of(groups: Iterable[GroupBooks], day: int) -> Totals:
    """Each movement summed over the periods up to that day, catch-ups included."""
    totals: Totals = {}
    for group in groups:
        sums = totals.setdefault(group.subject, {})
        for entry in (e for p in group.periods if p.period.closes <= day for e in p.entries):
            known = sums.get(entry.key)
            if known is None:
                sums[entry.key] = replace(entry, taken_up=0, inputs={}, events=())
                continue
            known.units += entry.units
            if known.cause in TO_EQUITY:  # which hides the account it was measured against
                known.other, known.cause = entry.other, entry.cause
    return totals


def catch_ups(
    records: Sequence[Record], last: Close, posted: Totals, now: Totals, overrides: Layer | None
) -> dict[Subject, list[Entry]]:
    """Each cause is the difference between two replays, so together they make the whole."""
    subjects = [s for s in sorted({*posted, *now}) if any(_less(now.get(s), posted.get(s)))]
    if not subjects:
        return {}
    selection = Selection(groups={subject.group for subject in subjects})
    new = [record for record in records if record.seq > last.cut_off]
    policy = _of_policy(new, records)
    errors = _declared_errors(new, records) - policy
    left_out = [{r.seq for r in new if r.body["type"] != "period_closed"}, policy | errors, policy]
    replays = {frozenset[int](): now}
    for seqs in map(frozenset, left_out):
        if seqs not in replays:
            history = build((record for record in records if record.seq not in seqs), overrides)
            replays[seqs] = totals_of(measure(history, last.day, selection).groups, last.day)
    stages = [posted, *(replays[frozenset(seqs)] for seqs in left_out), now]
    events = [set[int](), left_out[0] - left_out[1], errors, policy]
    return {
        subject: [
            _caused(entry, cause, sorted(seqs))
            for cause, seqs, before, after in zip(
                CATCH_UPS, events, stages, stages[1:], strict=False
            )
            for entry in _less(after.get(subject), before.get(subject))
        ]
        for subject in subjects
    }


def _less(
    after: dict[tuple[str, str, str], Entry] | None,
    before: dict[tuple[str, str, str], Entry] | None,
) -> Iterator[Entry]:
    after, before = after or {}, before or {}
    for key, entry in (before | after).items():
        was, now = (side[key].units if key in side else 0 for side in (before, after))
        if now != was:
            yield replace(entry, units=now - was, inputs={"units_before": was, "units_after": now})


def _caused(entry: Entry, cause: str, seqs: list[int]) -> Entry:
    """A change of policy and a material error restate opening equity, not the period (IAS 8)."""
    other = "opening_equity" if cause in TO_EQUITY and ACCOUNTS[entry.other].line else entry.other
    return replace(entry, cause=cause, other=other, events=(seqs,))


def _reversed_by(body: Body, records: Sequence[Record]) -> Record | None:
    if body["type"] != "event_reversed":
        return None
    return next((r for r in records if body.get("seq") == r.seq or body.get("event") == r.id), None)


def _of_policy(new: Sequence[Record], records: Sequence[Record]) -> set[int]:
    policies = [record for record in records if record.body["type"] in _POLICY_TYPES]
    return {r.seq for r in new if r.body["type"] in _POLICY_TYPES or _reversed_by(r.body, policies)}


def _declared_errors(new: Sequence[Record], records: Sequence[Record]) -> set[int]:
    declarations = [r for r in new if r.body["type"] == "error_declared"]
    withdrawn = {found.seq for r in new if (found := _reversed_by(r.body, declarations))}
    bodies = [r.body for r in declarations if r.seq not in withdrawn]
    if not bodies:
        return set()
    ids = {name for body in bodies for name in body.get("events", ())}
    seqs = {seq for body in bodies for seq in body.get("seqs", ())}
    named = {r.seq: r.body for r in new if r.seq in seqs or r.id in ids}
    others = [record.body for record in records if record.seq not in named]
    return {seq for seq, body in named.items() if _can_be_left_out(body, others)}


def _can_be_left_out(body: Body, others: list[Body]) -> bool:
    """A rate can, only if another stands in for it."""
    fields = {"curve_published": ("curve",), "exchange_rate_published": ("currency", "to")}
    if body["type"] not in fields:
        return body["type"] not in _FOUNDATIONS
    same = ("type", *fields[body["type"]])
    return any(
        all(other.get(field) == body[field] for field in same) and other["date"] <= body["date"]
        for other in others
    )
