"""A close and a held batch that bears on it: each warns of the other, whichever comes first."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import select

from ifrs17.storage.approvals.proposals import has_its_fingerprint
from ifrs17.storage.approvals.tables import DECISIONS, PROPOSALS, Proposal
from ledger.journal.queries import Queries
from ledger.journal.scope import portfolios_named
from ledger.journal.tables import EVENTS
from ledger.records import Record
from projections.basis.clock import NEVER, date_of, day_of
from projections.basis.scope import Scope
from projections.closing.closes import earliest_days
from projections.closing.version_plan import Request
from projections.closing.versions import Closings
from projections.contracts.policies import calendar_of
from projections.facts.decode import decode

MOST_NAMED = 10
Content = Mapping[str, Any]


class _Batch(NamedTuple):
    """`first` is the earliest day whose figures it can change.

    `entities` is None unless all are known.
    """

    first: int
    entities: set[str] | None
    into: str | None


def request_in(close: Content) -> Request:
    """Of a proposed close, or a preview."""
    return Request(day_of(close["date"]), close.get("provisional", False), close.get("entity"))


def warnings_for_close(journal: Queries, close: Request) -> list[str]:
    """Of the batches that await approval, and that the close would leave out."""
    warnings = []
    for proposal, content in _pending(journal, "events"):
        if fate := _fate(journal, close, _batch_of(journal, content)):
            warnings.append(
                f"{_named(proposal)} still awaits approval, so this close leaves it out, though it "
                f"bears on the books through {close.date}. {fate}"
            )
    more = len(warnings) - MOST_NAMED
    return warnings[:MOST_NAMED] + [f"Further proposals that it leaves out: {more:,}."] * (more > 0)


def warnings_for_batch(journal: Queries, content: Content) -> list[str]:
    """Of the closes that await approval, and that would leave the batch out."""
    closes = list(_pending(journal, "close"))
    batch = _batch_of(journal, content) if closes else None
    return [
        f"{_named(proposal)} awaits approval. These events bear on that close, which leaves "
        f"them out. {fate}"
        for proposal, close in closes
        if batch and (fate := _fate(journal, request_in(close), batch))
    ][:MOST_NAMED]


def _named(proposal: Proposal) -> str:
    return f"Proposal {proposal.id} from {proposal.proposed_by} ({proposal.summary})"


def ids_named_in(warnings: Iterable[str]) -> set[str]:
    return {text.split()[1] for text in warnings if text.startswith("Proposal ")}


def _fate(journal: Queries, close: Request, batch: _Batch) -> str | None:
    """What becomes of the batch, if the close bears on it."""
    general = journal.records_of(())
    closings = Closings(general)
    entities: list[str | None] = [*(batch.entities or [close.entity])]
    entities = [name for name in entities if close.entity in (None, name)]
    first = day_of(batch.into) if batch.into else batch.first
    if not entities or close.date <= closings.final_through or close.day < first:
        return None
    order = "To include them, approve them first and close afterwards."
    if batch.into:
        if batch.into <= closings.final_through:
            return None
        if close.is_provisional:
            return f"If the close goes first, the events need a further version. {order}"
        return f"If the close goes first, the events can no longer enter the period. {order}"
    if all(max(closings.latest(name), default="") >= close.date for name in entities):
        if close.is_provisional or str(date_of(max(first, 1))) <= closings.final_through:
            return None
        return (
            "The period has had its cut-off, so the events are booked later in either order. To "
            f"include them, they must be proposed into {close.date} before the close."
        )
    following = date_of(calendar_of(general).period(close.day + 1).closes)
    return f"If the close goes first, the events are booked in the period to {following}. {order}"


def _pending(journal: Queries, kind: str) -> Iterator[tuple[Proposal, Content]]:
    """A role that only reads the books may have no right to the server's tables."""
    if not (journal.can_read(PROPOSALS.name) and journal.can_read(DECISIONS.name)):
        return
    p = PROPOSALS.c
    query = select(PROPOSALS).where(p.kind == kind, p.id.not_in(select(DECISIONS.c.proposal)))
    for proposal in map(Proposal._make, journal.rows(query.order_by(p.proposed_at))):
        if has_its_fingerprint(proposal):
            yield proposal, json.loads(proposal.content)


def _batch_of(journal: Queries, content: Content) -> _Batch:
    """A reversal counts as the event that it reverses."""
    bodies = [json.loads(event["body"]) for event in content["events"]]
    reversals = [body for body in bodies if body["type"] == "event_reversed"]
    ids, seqs = ({body[key] for body in reversals if key in body} for key in ("event", "seq"))
    bodies = [body for body in bodies if body["type"] != "event_reversed"]
    bodies += (json.loads(row.body) for row in journal.find(ids, seqs))
    facts = decode(Record(seq, "", body) for seq, body in enumerate(bodies, 1))
    # A prospective policy leaves the periods before its date as they are.
    ahead = [seq for seq, body in enumerate(bodies, 1) if body.get("applies") == "prospective"]
    dated, bearing = (earliest_days(facts, Scope(0), as_dated=each) for each in (True, False))
    days = np.where(np.isin(bearing.seq, ahead), dated.day, bearing.day)
    first, entities = int(days.min(initial=NEVER)), None
    if bodies and all(body["type"] == "adjustment_posted" for body in bodies):
        portfolios = portfolios_named(journal, {body["group"] for body in bodies})
        defined = EVENTS.c.type == "portfolio_defined", EVENTS.c.portfolio.in_(portfolios)
        rows = journal.rows(select(EVENTS.c.body).where(*defined))
        entities = {json.loads(text).get("entity", "") for (text,) in rows} or None
    return _Batch(first, entities, content.get("into"))
