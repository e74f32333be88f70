"""Four eyes: one name proposes a close or a batch, and another approves exactly what was shown."""

import datetime as dt
import json
import secrets
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeVar

from sqlalchemy import Connection, Select, func, select

from ifrs17.api import closing
from ifrs17.storage.approvals import chain
from ifrs17.storage.approvals.proposals import (
    fingerprint_of,
    has_its_fingerprint,
    source_prefix,
    terms_of,
)
from ifrs17.storage.approvals.tables import DECISIONS, PROPOSALS, Decision, Proposal, now
from ifrs17.storage.approvals.waiting import warnings_for_batch
from ifrs17.storage.store import Locked
from ifrs17.web import held, limits
from ifrs17.web.failures import Declined
from ifrs17.web.journal import Journal, close_seqs
from ifrs17.web.periods.running import write_approved
from ifrs17.web.plain import rows_of
from ifrs17.web.progress import progress
from ifrs17.web.tokens import Caller, same_name
from ledger.journal.queries import storable
from ledger.problems import Problem, Refused
from ledger.warnings import warn

Kind = Literal["close", "events"]
Status = Literal["pending", "approved", "rejected", "withdrawn"]
_P, _D = PROPOSALS.c, DECISIONS.c
_Found = TypeVar("_Found", bound="Approval")
_CLOSE = "Close the books through "
_STATUS = func.coalesce(_D.verdict, "pending")


@dataclass(frozen=True)
class Approval:
    """`first_seq` and `last_seq` are the events that its approval added to the journal."""

    id: str
    kind: Kind
    summary: str
    proposed_by: str
    proposed_at: str
    status: Status
    decided_by: str | None
    decided_at: str | None
    reason: str | None
    first_seq: int | None
    last_seq: int | None

    def is_overtaken(self, closed_through: dt.date | None) -> bool:
        """A close of a day that has been closed since, which can only be rejected."""
        day = self.summary.removeprefix(_CLOSE)[:10]
        return self.kind == "close" and day <= str(closed_through or "")


@dataclass(frozen=True)
class ForReview(Approval):
    """`content` is the batch's `events`, or the close's preview. `digest` is of the proposal."""

    content: dict[str, Any]
    digest: str


class Altered(Declined):
    def __init__(self) -> None:
        message = "This proposal or its decision was changed in the database, and cannot be trusted"
        remedy = "Run ifrs17 verify. If it is pending, reject it and have it proposed again"
        super().__init__(409, message, remedy)


class AlreadyDecided(Declined):
    def __init__(self, approval: Approval) -> None:
        message = f"This was already {approval.status} by {approval.decided_by}"
        remedy = "A decision is final: propose it again if it is still needed"
        super().__init__(409, message, remedy)
        self.approval = approval


class Stale(Declined):
    def __init__(self) -> None:
        message = "The books have changed since this close was proposed, so nothing was closed"
        remedy = "Reject it, and have the close proposed again with today's figures"
        super().__init__(409, message, remedy)


class ClosedSince(Declined):
    """The batch may now be booked in a later period than its approver was told."""

    def __init__(self) -> None:
        message = "A period has been closed since this was shown, so nothing was approved"
        super().__init__(409, message, "Review it again")


class Approvals:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def all(
        self, status: Status | None = None, limit: int = limits.PAGE, offset: int = 0
    ) -> list[Approval]:
        """The newest first."""
        query = _listing().order_by(_P.proposed_at.desc(), _P.id).limit(limit).offset(offset)
        with self._journal.connected() as connection:
            return _found(connection, query.where(_STATUS.in_([status])) if status else query)

    def get(self, id: str) -> Approval:
        with self._journal.connected() as connection:
            return approval_of(connection, id)

    def review(self, id: str) -> ForReview:
        """With all that the approver is to see. Raises `Altered` unless it is as it was stored."""
        with self._journal.store.at_one_moment() as connection:
            return _proposed(connection, id)

    def preview_close(
        self, date: dt.date | str, provisional: bool = False, entity: str | None = None
    ) -> dict[str, Any]:
        """What a close would post. With no `periods`, the day is closed already.

        They include each later provisional period, which gets a new version too.
        """
        request = closing.request_of(date or "", provisional, entity)
        progress("Measuring the periods to close", 0, 1)
        with self._journal.store.reading() as journal:
            is_open, runner = closing._is_open(journal, request), self._journal.ledger()._runner()
            plan = closing._plan(journal, request, runner)[0] if is_open else None
            progress("Drawing up the results and checks", 0, 1)
            closed = closing._outcome(journal, request, plan)
        return {
            "date": request.date,
            "provisional": provisional,
            "entity": entity,
            "periods": [terms_of(period.body) for period in plan.periods] if plan else [],
            "cut_off": closed.cut_off,
            "results": rows_of(closed._results),
            "checks": rows_of(closed._checks),
            "warnings": list(plan.books.warnings) if plan else [],
        }

    def propose_close(
        self,
        caller: Caller,
        date: dt.date | str,
        provisional: bool = False,
        entity: str | None = None,
    ) -> Approval:
        caller.require("preparer")
        day = dt.date.fromordinal(closing.request_of(date or "", provisional, entity).day)
        if day > closing.today():
            message = f"The period to {day} has not ended, and a close cannot be undone"
            raise Refused(Problem(message, "Close an earlier period, or preview this one", "date"))
        content = self.preview_close(date, provisional, entity)
        if not content["periods"]:
            raise Declined(409, f"{day} is already closed", "Give a later period's last day")
        with self._journal.store.locked() as locked:
            summary = f"{_CLOSE}{day}{' provisionally' * provisional}"
            summary += f" for {entity}" if entity else ""
            return propose(locked.connection, caller, "close", summary, content)

    def approve(
        self, caller: Caller, id: str, digest: str | None = None, seen: int | None = None
    ) -> Approval:
        """The write and the decision commit together. The proposer is the events' actor.

        `digest` is that of the proposal as the approver was shown it, and `seen` is the journal's
        last event at that time.
        """
        caller.require("approver")
        approval = _pending(self.review(id))
        if digest is not None and digest.strip().lower() != approval.digest:
            message = "The proposal is not the one that was shown, so nothing was approved"
            raise Declined(409, message, "Review it again, and run ifrs17 verify", "digest")
        if same_name(caller.name, approval.proposed_by):
            message = f"{caller.name} proposed this, and so cannot approve it"
            raise Declined(403, message, "Ask another approver")
        carry_out = self._close if approval.kind == "close" else partial(self._append, seen=seen)
        try:
            carry_out(caller, approval, approval.content)
        except Refused:
            # If another decision got in first, that is what changed the books under this one.
            _pending(self.get(id))
            raise
        return self.get(id)

    def reject(self, caller: Caller, id: str, reason: str) -> Approval:
        """By an approver, or by its proposer, who thereby withdraws it."""
        caller.require("preparer")
        own = same_name(caller.name, _pending(self.get(id)).proposed_by)
        if not own:
            caller.require("approver")
        reason = " ".join(reason.split())
        if not (reason and reason.isprintable() and len(reason) <= 2000):
            remedy = "Say why in up to 2,000 characters, for the auditor"
            raise Refused(Problem(f"{reason!r:.60} is not a reason", remedy, "reason"))
        with self._journal.writing() as connection:
            _decide(connection, id, "withdrawn" if own else "rejected", caller, reason, [])
        return self.get(id)

    def _append(
        self, caller: Caller, approval: Approval, content: dict[str, Any], seen: int | None
    ) -> None:
        via = source_prefix(approval.id, caller.name)
        progress("Checking the events against the journal as it now stands", 0, 1)
        with self._journal.store.locked() as locked:
            if seen is not None and max(close_seqs(locked), default=0) > seen:
                raise ClosedSince
            first, of_closes = locked.head().seq + 1, warnings_for_batch(locked, content)
            if "period" in content:
                write_approved(self._journal, locked, content, approval.proposed_by, via)
            else:
                held.write(locked, content, approval.proposed_by, via)
            seqs = [first, last] if (last := locked.head().seq) >= first else []
            _decide(locked.connection, approval.id, "approved", caller, "", seqs)
        warn(of_closes, depth=2)

    def _close(self, caller: Caller, approval: Approval, content: dict[str, Any]) -> None:
        def review(locked: Locked, head: int) -> None:
            progress("Holding the close to what was proposed", 0, 1)
            written = locked.records(after=head)
            seqs = [head + 1, head + len(written)]
            _decide(locked.connection, approval.id, "approved", caller, "", seqs)
            if [terms_of(record.body) for record in written] != content["periods"]:
                raise Stale

        progress("Measuring and storing the periods", 0, 1)
        with self._journal.store.reading() as journal:
            if any(close.body["date"] >= content["date"] for close in journal.closes()):
                raise Stale
        closed = self._journal.ledger(review).close(
            content["date"],
            actor=approval.proposed_by,
            provisional=content.get("provisional", False),
            entity=content.get("entity"),
        )
        if not closed.periods:
            raise Stale


def propose(
    connection: Connection, caller: Caller, kind: Kind, summary: str, content: dict[str, Any]
) -> Approval:
    """Under the append lock. A repeat of one that is pending gives that one."""
    fingerprint = fingerprint_of(kind, content)
    same = _P.fingerprint == fingerprint, _P.proposed_by == caller.name, _D.verdict.is_(None)
    for earlier in _found(connection, _listing().where(*same)):
        with suppress(Altered):
            _proposed(connection, earlier.id)
            return earlier
    id, text = secrets.token_hex(8), json.dumps(content)
    chain.record(connection, PROPOSALS, id, kind, caller.name, now(), summary, fingerprint, text)
    return approval_of(connection, id)


def approval_of(connection: Connection, id: str) -> Approval:
    for approval in _found(connection, _listing().where(_P.id == id)) if storable(id) else ():
        return approval
    raise Declined(404, f"There is no approval {id!r:.60}", "Take its id from the list of them")


def _proposed(connection: Connection, id: str) -> ForReview:
    approval = approval_of(connection, id)
    proposal = Proposal._make(connection.execute(select(PROPOSALS).where(_P.id == id)).one())
    decision = connection.execute(select(DECISIONS).where(_D.proposal == id)).first()
    if decision is None:
        is_decided_so = chain.link_of(connection, DECISIONS, id) is None
    else:
        is_decided_so = chain.vouches_for(connection, DECISIONS, decision)
    is_proposed_so = chain.vouches_for(connection, PROPOSALS, proposal, to_head=True)
    if not (is_decided_so and is_proposed_so and has_its_fingerprint(proposal)):
        raise Altered
    digest = chain.digest_of(PROPOSALS, proposal)
    return ForReview(**vars(approval), content=json.loads(proposal.content), digest=digest)


def _pending(approval: _Found) -> _Found:
    if approval.status != "pending":
        raise AlreadyDecided(approval)
    return approval


def _decide(
    connection: Connection, id: str, verdict: Status, caller: Caller, reason: str, seqs: object
) -> None:
    decision = Decision(id, verdict, caller.name, now(), reason, json.dumps(seqs))
    if not chain.record(connection, DECISIONS, *decision):
        raise AlreadyDecided(approval_of(connection, id))


def _listing() -> Select[*tuple[Any, ...]]:
    proposed = _P.id, _P.kind, _P.summary, _P.proposed_by, _P.proposed_at
    decided = _STATUS, _D.decided_by, _D.decided_at, func.nullif(_D.reason, ""), _D.seqs
    joined = PROPOSALS.outerjoin(DECISIONS, _D.proposal == _P.id)
    return select(*proposed, *decided).select_from(joined)


def _found(connection: Connection, query: Select[*tuple[Any, ...]]) -> list[Approval]:
    return [
        Approval(*row[:-1], *(json.loads(row[-1] or "[]") or (None, None)))
        for row in connection.execute(query)
    ]
