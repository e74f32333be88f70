"""A batch or a withdrawal as a proposal holds it, and how it is written once it is approved."""

import datetime as dt
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import starmap
from typing import Any

from sqlalchemy import select

from ifrs17.storage.approvals.proposals import enters_as_proposed
from ifrs17.storage.store import Appended, Locked, Store, admit_load, appended_of, origin_of
from ifrs17.storage.withdrawal_plan import Plan
from ifrs17.web.failures import Declined
from ledger.journal.admission import Admitted
from ledger.journal.index import index_of
from ledger.journal.loads import LOADS, RECORDS, LoadRecord, Origin, last_record
from ledger.journal.queries import Queries
from ledger.journal.register import Register
from ledger.journal.released import Released, reversals_of
from ledger.journal.spans import seqs_in, spans_of
from ledger.journal.tables import EVENTS
from ledger.problems import Problem, Refused
from ledger.records import CLOSE_TYPES, Body
from ledger.validation.drafts import Draft
from ledger.warnings import warn

Content = dict[str, Any]
_AGAIN = "Reject it, and have it proposed again"


def content_of_batch(admitted: Admitted, origin: Origin) -> Content:
    """`load` has the stored events that the batch repeats, which its load will hold too."""
    load = origin._replace(implied=tuple(sorted({*admitted.held, *origin.implied})))
    return {"events": _listed(admitted.drafts), "load": list(load)}


def content_of_plan(plan: Plan) -> Content:
    return {"events": _listed(plan.drafts), "withdrawal": plan.terms()}


def rehearsed(locked: Locked, write: Callable[[], Appended]) -> tuple[Appended, Content]:
    """A load into a period is written, which checks it, and undone.

    The content has the period, and the stored events that would enter it beside the new ones.
    It is empty if nothing would enter.
    """
    assert locked.into
    head = locked.head()
    with locked.connection.begin_nested() as savepoint:
        checked = replace(write(), head_hash=head.hash, load=None)
        entry = entry_since(locked, head.seq)
        savepoint.rollback()
    return checked, entry


def entry_since(locked: Locked, head: int) -> Content:
    """The provisional period that was entered after that event, and the older events that did."""
    if not (locked.into and (entered := _entered_after(locked, head))):
        return {}
    stored = spans_of(seq for body in entered for seq in seqs_in(body["spans"]) if seq <= head)
    return {"into": str(dt.date.fromordinal(locked.into)), "enters": list(map(list, stored))}


def worked_out_at(journal: Queries) -> Content:
    """For an import, whose events may be differences from what the journal held."""
    return {"worked_out_at": [journal.head().seq, last_record(journal).number]}


def write(locked: Locked, content: Content, actor: str, via: str) -> None:
    """`via` goes before each event's source."""
    head = locked.head().seq
    try:
        _require_current(locked, content)
    except Refused as refusal:
        raise Declined(409, refusal.problems[0].message, _AGAIN) from None
    warn(_write(locked, content, actor, via).warnings, depth=1)
    if "into" in content and not enters_as_proposed(locked, content, _entered_after(locked, head)):
        raise Declined(409, "Other events would now enter the period than were shown", _AGAIN)


def _write(locked: Locked, content: Content, actor: str, via: str) -> Appended:
    drafts = _drafts(content, via)
    if "withdrawal" in content:
        try:
            return Plan.of(content["withdrawal"], drafts).write(locked, actor)
        except Refused as refusal:
            raise Declined(409, refusal.problems[0].message, _AGAIN) from None
    origin = Origin(*content["load"]) if "load" in content else origin_of([drafts])
    admitted = locked.admit([drafts], "refuse", origin)
    repeated = {row.id: row.seq for row in locked.find((), origin.implied)}
    released = Released(locked)
    reversals = reversals_of(locked, index_of(locked, admitted.head.seq), repeated)
    is_renamed = not {draft.id for draft in admitted.drafts} <= {draft.id for draft in drafts}
    if is_renamed or any(released.has(*pair) for pair in reversals.items()):
        raise Declined(409, "Events that this repeats have been withdrawn since", _AGAIN)
    return locked.load(admitted, origin, actor)


def tried(store: Store, content: Content) -> Appended:
    """What writing it now would do."""
    drafts = _drafts(content, "")
    with store.at_one_moment() as connection:
        _require_current(journal := Locked(connection), content)
        if "period" in content:
            return _as_previewed(journal, content)
        if "withdrawal" in content:
            return Plan.of(content["withdrawal"], drafts).check(journal)
        admitted = admit_load(journal, [drafts], "refuse", origin_of([drafts]))
        return appended_of(admitted, admitted.head)


def _as_previewed(journal: Queries, content: Content) -> Appended:
    """A period's files are tried only by writing them, which one who reviews them may not do."""
    if journal.find({event["id"] for event in content["events"]}):
        raise Refused(Problem("Some of these files have been loaded since", _AGAIN))
    for *_, superseded in content["period"]["loads"]:
        if superseded:
            Register(journal).live_load(superseded)
    warnings = *content["period"]["warnings"], *_closed_meanwhile(journal, content)
    return Appended(len(content["events"]), 0, None, None, journal.head().hash, warnings)


def _closed_meanwhile(journal: Queries, content: Content) -> Iterator[str]:
    since = EVENTS.c.seq > content["period"]["head"], EVENTS.c.type.in_(CLOSE_TYPES)
    closed = max(
        (date for (date,) in journal.rows(select(EVENTS.c.date).where(*since))), default=""
    )
    late = sum(json.loads(event["body"])["date"] <= closed for event in content["events"])
    if late and "into" not in content:
        yield (
            f"Since these files were proposed, the books have been closed through {closed}. Events "
            f"dated up to then: {late:,}. Where their entity is closed, a later period takes them."
        )


def _require_current(journal: Locked, content: Content) -> None:
    """It also points the journal at the period that the proposal enters."""
    if "into" in content:
        journal.point_at(dt.date.fromisoformat(content["into"]).toordinal())
    if "worked_out_at" in content and (since := _overtaken_by(journal, content)):
        message = f"{since} has come since this file was read, and may bear on it"
        raise Refused(Problem(message, _AGAIN))


def _overtaken_by(journal: Queries, content: Content) -> str | None:
    """Other feeds go on meanwhile, and most leave an import as it would be read today."""

    def is_cumulative(load: Origin | LoadRecord) -> bool:
        return bool(load.valued_from) or load.kind == "triangle"

    def names_in(texts: Iterable[str]) -> set[tuple[str, str]]:
        return {(k, b[k]) for b in map(json.loads, texts) for k in ("contract", "claim") if k in b}

    (head, number), origin = content["worked_out_at"], Origin(*content["load"])
    for since in starmap(LoadRecord, journal.rows(RECORDS.where(LOADS.c.number > number))):
        if since.voids is not None or (is_cumulative(since) and is_cumulative(origin)):
            return since.file or "A withdrawal"
    own, last = names_in(event["body"] for event in content["events"]), journal.head().seq
    while own and (page := journal.envelopes(head, last)):
        for kind, name in sorted(own & names_in(row.body for row in page)):
            return f"Another event of {kind} {name!r}"
        head = page[-1].seq
    return None


def _entered_after(journal: Queries, head: int) -> list[Body]:
    own = EVENTS.c.seq > head, EVENTS.c.type == "loaded_into"
    return [json.loads(body) for (body,) in journal.rows(select(EVENTS.c.body).where(*own))]


def _listed(drafts: Iterable[Draft]) -> list[dict[str, Any]]:
    return [{"id": d.id, "source": d.source, "row": d.row, "body": d.text} for d in drafts]


def _drafts(content: Content, via: str) -> list[Draft]:
    return [
        Draft(e["id"], False, e["body"], json.loads(e["body"]), via + e["source"], e["row"])
        for e in content["events"]
    ]
