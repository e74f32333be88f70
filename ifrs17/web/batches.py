"""A batch of events: read from a request's bytes, then appended or held for approval."""

import datetime as dt
import hashlib
import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from sqlalchemy import select

from ifrs17.importers.taking_back import TakingBack
from ifrs17.output.text import counted
from ifrs17.storage.approvals.tables import RECEIPTS, add
from ifrs17.storage.store import Appended, Files, Locked, Store, admit_load, appended_of, origin_of
from ifrs17.storage.withdrawal_plan import Plan
from ifrs17.web import held
from ifrs17.web.approvals import Approval, approval_of, propose
from ifrs17.web.failures import Declined
from ifrs17.web.journal import ENTERS, TAKES_BACK, Journal, needing_approval
from ifrs17.web.progress import progress
from ifrs17.web.tokens import Caller
from ledger.journal.admission import Admitted
from ledger.journal.identity import Overlap
from ledger.journal.loads import APPEND, Origin
from ledger.journal.queries import Queries
from ledger.problems import Problem, Refused
from ledger.validation.drafts import Draft, Unreadable
from ledger.validation.reader import read_events
from ledger.validation.wording import printable
from ledger.warnings import collected_so_far, collecting, warn


@dataclass(frozen=True)
class Submitted:
    """`held`: nothing was added, and `approval` says what has become of the batch.

    `checked` is a dry run, with the numbers that the events would have had. `late` counts the new
    events that fall in closed periods, whose effect is `booked_in` the period to that day. `load`
    is the number of the new load, and `reversed` counts the events that take another load back.
    """

    status: Literal["appended", "held", "checked"]
    added: int
    skipped: int
    first_seq: int | None
    last_seq: int | None
    head_hash: str
    warnings: Sequence[str]
    needs_approval: Sequence[str]
    approval: Approval | None = None
    late: int = 0
    booked_in: str | None = None
    load: int | None = None
    reversed: int = 0


def source_of(name: str) -> str:
    """A label, never a path."""
    return printable(re.split(r"[/\\]", name)[-1].strip())[:200] or "upload"


@contextmanager
def under_its_name(data: bytes, name: str) -> Iterator[Path]:
    """An upload as a file for a reader, whose refusals and warnings then give the upload's name."""
    source = source_of(name)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "upload")).write_bytes(data)
        try:
            with collecting() as said:
                yield path
        except Refused as refusal:
            refusal.problems = tuple(
                replace(problem, source=source) if problem.source == str(path) else problem
                for problem in refusal.problems
            )
            raise
        finally:
            warn((text.replace(str(path), source) for text in said), depth=1)


def read_batch(data: bytes, name: str) -> list[Draft]:
    """JSON Lines, through the command's own reader."""
    source = source_of(name)
    with under_its_name(data, name) as path:
        try:
            return [draft._replace(source=source) for draft in read_events(path)]
        except Unreadable as refusal:
            drafts = (draft._replace(source=source) for draft in refusal.drafts)
            raise Unreadable(refusal.problems, drafts, refusal.rejected) from None


def lines_of(array: bytes) -> bytes:
    """A JSON array with each item on its own line, and every number as it was written."""
    scan = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    remedy = "Send an array of events in UTF-8, or JSON Lines as application/x-ndjson"
    try:
        text = array.decode("utf-8-sig")
        items = scan.decode(text)
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise Refused(Problem(f"The body is not JSON: {reason}", remedy)) from None
    if not isinstance(items, list):
        raise Refused(Problem("The body is not an array", remedy))
    if strays := [row for row, item in enumerate(items, 1) if not isinstance(item, dict)]:
        raise Refused(Problem("is not an object", "Give one for each event", row=n) for n in strays)
    # Valid JSON breaks lines only between its tokens.
    text, lines, end = text.replace("\n", " ").replace("\r", " "), [], 0
    for _ in items:
        start = text.index("{", end)
        end = scan.raw_decode(text, start)[1]
        lines.append(text[start:end])
    return "\n".join(lines).encode()


def submit(
    journal: Journal,
    caller: Caller,
    files: Files,
    *,
    overlap: Overlap = "refuse",
    dry_run: bool = False,
    key: str | None = None,
    unread: Sequence[Refused] = (),
    supersede: str | None = None,
    into: str | None = None,
) -> Submitted:
    """All or none: one event that needs approval holds the whole batch, as does `into`."""
    caller.require("preparer")
    store = journal.store_for_loads(into)
    files = [[d._replace(source=source_of(d.source)) for d in file] for file in files]
    if key is not None:
        files = _keyed(files, caller, key)
        # The same key with `into` is another request, which lets those very events enter.
        key = f"{key} into {dt.date.fromordinal(store.into)}" if store.into else key
    progress("Checking the events against the journal", 0, 1)
    origin = origin_of(files)
    if supersede is not None:
        with store.held_still(for_writing=not dry_run) as still:
            taking_back = TakingBack.of(still, supersede, origin.kind)
            if unread:
                raise taking_back.refusal_of(files, unread, overlap, origin)
            plan = taking_back.superseding(files, overlap, origin)
            return hold(still, caller, plan, dry_run=dry_run)
    sent = [[draft.id, draft.text] for file in files for draft in file] if key is not None else []
    fingerprint = hashlib.sha256(json.dumps(sent).encode()).hexdigest()
    if unread or (dry_run and not store.into):
        with store.reading() as reading:
            if key is not None and not unread:
                _receipt(reading, caller, key, fingerprint)  # refuses as the real run would
            admitted = admit_load(reading, files, overlap, origin, unread)
            needs = needing_approval(reading, [draft.body for draft in admitted.drafts])
        return _outcome("checked", appended_of(admitted, admitted.head), needs)
    with store.locked() as locked:
        kept = None if key is None else _receipt(locked, caller, key, fingerprint)
        if kept and not dry_run:
            kept["approval"] = kept["approval"] and approval_of(locked.connection, kept["approval"])
            return Submitted(**kept)
        admitted = locked.admit(files, overlap, origin)
        outcome = write_or_hold(locked, caller, admitted, origin, dry_run=dry_run)
        if key is not None and not dry_run:
            kept = asdict(outcome) | {"approval": outcome.approval and outcome.approval.id}
            add(locked.connection, RECEIPTS, caller.name, key, fingerprint, json.dumps(kept))
        return outcome


def withdraw(
    journal: Journal,
    caller: Caller,
    load: str,
    reason: str,
    *,
    dry_run: bool = False,
    into: str | None = None,
) -> Submitted:
    caller.require("preparer")
    progress("Working out the withdrawal", 0, 1)
    with journal.store_for_loads(into).held_still(for_writing=not dry_run) as store:
        plan = TakingBack.of(store, load, None).withdrawing(reason)
        return hold(store, caller, plan, dry_run=dry_run)


def hold(store: Store, caller: Caller, plan: Plan, *, dry_run: bool) -> Submitted:
    """Taking a load back always needs a second person."""
    with store.reading() as reading:
        needs = [TAKES_BACK, *needing_approval(reading, [draft.body for draft in plan.drafts])]
    if store.into:
        with store.locked() as locked:
            checked, entry = held.rehearsed(locked, lambda: plan.write(locked, caller.name))
    else:
        with store.reading() as reading:
            checked, entry = plan.check(reading), {}
    needs += [ENTERS] if entry else []
    if dry_run:
        return _outcome("checked", checked, needs)
    what = f"{'Supersede' if plan.origin else 'Withdraw'} load {plan.withdraws}"
    what = what if plan.withdraws else "Work out later loads again"
    summary = f"{what}, with {_events(len(plan.drafts), entry)}"
    summary += f": {' '.join(plan.reason.split()):.200}"
    with store.locked() as locked:
        content = held.content_of_plan(plan) | entry
        approval = propose(locked.connection, caller, "events", summary, content)
    return _held(checked, needs, approval)


def write_or_hold(
    locked: Locked, caller: Caller, admitted: Admitted, origin: Origin, *, dry_run: bool
) -> Submitted:
    progress("Writing", 0, 1)
    write = partial(locked.load, admitted, origin, caller.name)
    own = needing_approval(locked, [draft.body for draft in admitted.drafts])
    checked, entry = (
        held.rehearsed(locked, write) if locked.into else (appended_of(admitted, admitted.head), {})
    )
    needs = [*own, ENTERS] if entry else own
    if dry_run:
        return _outcome("checked", checked, needs)
    if not needs:
        return _outcome("appended", write(), needs)
    content = held.content_of_batch(admitted, origin) | entry
    if origin.kind != APPEND:
        content |= held.worked_out_at(locked)
    summary = _events(len(admitted.drafts), entry) + (f", with {' and '.join(own)}" if own else "")
    if len(admitted.drafts) == 1 and (body := next(iter(admitted.drafts)).body).get("reason"):
        summary += f": {' '.join(body['reason'].split()):.200}"
    return _held(checked, needs, propose(locked.connection, caller, "events", summary, content))


def _events(new: int, entry: held.Content) -> str:
    if not entry:
        return counted(new, "event")
    stored = sum(last - first + 1 for first, last in entry["enters"])
    return f"{counted(new + stored, 'event')} into the provisional period to {entry['into']}"


def _held(checked: Appended, needs: list[str], approval: Approval) -> Submitted:
    nothing = replace(checked, added=0, first_seq=None, last_seq=None)
    return replace(_outcome("held", nothing, needs), approval=approval)


def _outcome(
    status: Literal["appended", "held", "checked"], appended: Appended, needs: list[str]
) -> Submitted:
    """The warnings begin with any that the job gave while it read the batch."""
    appended = replace(appended, warnings=(*collected_so_far(), *appended.warnings))
    return Submitted(status, **asdict(appended), needs_approval=needs)


def _keyed(files: Files, caller: Caller, key: str) -> list[list[Draft]]:
    """Under a new key, an event without an id is a new event, though an equal one is stored."""
    stem = hashlib.sha256(json.dumps([caller.name, key]).encode()).hexdigest()[:32]
    numbers = iter(range(1, 1 + sum(map(len, files))))
    return [
        [d._replace(id=f"{stem}-{next(numbers)}", derived=False) if d.derived else d for d in file]
        for file in files
    ]


def _receipt(journal: Queries, caller: Caller, key: str, fingerprint: str) -> dict[str, Any] | None:
    r = RECEIPTS.c
    query = select(r.fingerprint, r.outcome).where(r.actor == caller.name, r.idempotency_key == key)
    for known, text in journal.rows(query):
        if known != fingerprint:
            message = f"{key!r} was used for other events"
            raise Declined(409, message, "Give each batch its own key", "Idempotency-Key")
        return dict(json.loads(text))
    return None
