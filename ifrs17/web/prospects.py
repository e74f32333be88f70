"""What approving a pending proposal would do now, since the books may have moved after it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ifrs17.api.closing import warnings_of
from ifrs17.storage.approvals.waiting import request_in, warnings_for_batch
from ifrs17.web import held
from ifrs17.web.approvals import ForReview
from ifrs17.web.journal import Journal
from ledger.problems import Refused


class Prospect(NamedTuple):
    """A batch that `is_blocked` can no longer be added, and its one warning says why."""

    warnings: list[str]
    is_blocked: bool = False


class Today(NamedTuple):
    """`stale` says why a proposed close can no longer be approved, and is None while it can.

    `preview` is of the same close on today's books, and None if it could not be made at all.
    """

    stale: str | None
    preview: dict[str, Any] | None


def prospect_of(journal: Journal, proposal: ForReview) -> Prospect:
    if proposal.status != "pending":
        return Prospect([])
    if proposal.kind == "close":
        return Prospect(warnings_of_preview(journal, proposal.content))
    try:
        own = held.tried(journal.store, proposal.content).warnings
    except Refused as refusal:
        return Prospect([f"It can no longer be added: {refusal.problems[0]}"], True)
    with journal.store.reading() as reading:
        return Prospect([*own, *warnings_for_batch(reading, proposal.content)])


def warnings_of_preview(journal: Journal, preview: dict[str, Any]) -> list[str]:
    """A preview is kept until the next append, and proposals come and go meanwhile."""
    if not preview["periods"]:
        return []
    with journal.store.reading() as reading:
        return warnings_of(reading, request_in(preview), preview["warnings"])


def today_of(close: ForReview, preview: Callable[[], dict[str, Any]]) -> Today:
    """By the approval's own test: the close must store just the periods that were proposed."""
    try:
        now = preview()
    except Refused as refusal:
        if getattr(refusal, "status", 422) != 422:  # the server is at fault, and not the close
            raise
        return Today(f"It can no longer be made. {refusal.problems[0].message}.", None)
    if not now["periods"]:
        return Today("This day has been closed since.", None)
    if now["periods"] == close.content["periods"]:
        return Today(None, now)
    return Today("The books have changed since this close was proposed.", now)
