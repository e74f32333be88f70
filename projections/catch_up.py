"""What a full replay now gives for the closed periods, less what was posted, by its cause."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ledger.integrity import Integrity
from ledger.problems import Refused
from ledger.records import OWN_TYPES, Body, Record, standing
from ledger.references import Key, defined_by
from projections.accounts import ACCOUNTS
from projections.books import CATCH_UPS, TO_EQUITY, Entry, GroupBooks, Selection, Subject
from projections.clock import NEVER, date_of
from projections.closes import Close, late_events
from projections.history.build import History, build
from projections.policy import Layer
from projections.replay import measure

Totals = dict[Subject, dict[tuple[str, str, str], Entry]]
_POLICY_TYPES = ("policy_adopted", "transition_dated")
# Without these the other events could not be replayed, so they are never set apart.
_FOUNDATIONS = ("portfolio_defined", "entity_defined")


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


def summarised(groups: Iterable[GroupBooks]) -> list[GroupBooks]:
    """Each with its totals as one period, which is all that a catch-up needs of the closed ones."""
    return [
        group._replace(periods=[group.periods[-1]._replace(entries=list(totals.values()))])
        for group in groups
        for totals in totals_of([group], NEVER).values()
    ]


def restatements(
    groups: Iterable[GroupBooks], general: Sequence[Record], last: Close
) -> Iterator[str]:
    """What to know when the first open period restates opening equity."""
    first = last.calendar.period(last.day + 1)
    periods = (posted for group in groups for posted in group.periods if posted.period == first)
    if not any(entry.cause in TO_EQUITY for posted in periods for entry in posted.entries):
        return
    end = str(date_of(first.closes))
    if last.calendar.year(first.closes).opens != first.opens:
        yield (
            f"The period to {end} restates opening equity, and the closed periods of its year keep "
            "the old basis. For that year's statements, use --restated (IAS 8.22)."
        )
    for seq, _, body in standing(general):
        is_new_policy = seq > last.cut_off and body["type"] == "policy_adopted"
        if is_new_policy and body["date"] > end and "applies" not in body:
            yield (
                f"Journal event {seq} adopts a policy on {body['date']}. Being retrospective, it "
                f"applies already in the period to {end}."
            )


def catch_ups(
    records: Sequence[Record], last: Close, posted: Totals, now: Totals, overrides: Layer | None
) -> dict[Subject, list[Entry]]:
    """Each cause is the difference between two replays, so together they make the whole."""
    new = [r for r in records if r.seq > last.cut_off and r.body["type"] not in OWN_TYPES]
    policy = _of_policy(new, records)
    errors = _declared_errors(new, records) - policy
    # An amount may pass from profit to opening equity and leave the totals as they were.
    subjects = [
        subject
        for subject in sorted({*posted, *now})
        if policy or errors or any(_less(now.get(subject), posted.get(subject)))
    ]
    if not subjects:
        return {}
    left_out = [{record.seq for record in new}, policy | errors, policy]
    stages, following = [now], set[int]()
    for seqs in reversed(left_out):
        kept = (record for record in records if record.seq not in seqs)
        same = seqs == following
        stages.insert(
            0, stages[0] if same else _totals(build(kept, overrides), subjects, last, stages[0])
        )
        following = seqs
    stages.insert(0, posted)
    rest = left_out[0] - left_out[1]
    late = rest & {record.seq for record in late_events(records, last)}
    events = [sorted(seqs) for seqs in (set(), late or rest, errors, policy)]
    return {
        subject: [
            _caused(entry, cause, seqs)
            for cause, seqs, before, after in zip(
                CATCH_UPS, events, stages, stages[1:], strict=False
            )
            for entry in _less(after.get(subject), before.get(subject))
        ]
        for subject in subjects
    }


def _totals(history: History, subjects: Sequence[Subject], last: Close, later: Totals) -> Totals:
    """A group that only later events make measurable owes nothing to them: it has no other past."""
    names = {subject.group for subject in subjects}
    try:
        return totals_of(measure(history, last.day, Selection(groups=names)).groups, last.day)
    except Refused:
        if len(names) == 1:
            return {subject: later[subject] for subject in subjects if subject in later}
    totals: Totals = {}
    for name in names:
        totals |= _totals(history, [s for s in subjects if s.group == name], last, later)
    return totals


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
