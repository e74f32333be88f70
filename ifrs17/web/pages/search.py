"""Finding a policy, a contract or a claim by its number, and one contract's figures."""

import json
import re
from collections import defaultdict
from collections.abc import Collection
from functools import partial
from typing import NamedTuple

from fastapi import Response
from sqlalchemy import select

from ifrs17.api.events import EventFilters, events_table
from ifrs17.api.explain import explained, request_of
from ifrs17.api.view import ViewOptions
from ifrs17.explain.result import ContractExplanation
from ifrs17.explain.trail import trail_of
from ifrs17.storage.store import Store
from ifrs17.web.pages.bar import Offer
from ifrs17.web.pages.presentation import Presentation
from ifrs17.web.pages.visit import Reading, Visit, page_router
from ledger.journal import filing
from ledger.journal.index import Index, index_of
from ledger.journal.tables import EVENTS
from ledger.journal.verified import sound_records
from ledger.records import Record, standing
from projections.basis.clock import date_of

router = page_router()
MOST_NAMES = 25
_RECOGNITIONS = ("contract_recognised", "treaty_recognised")


class Found(NamedTuple):
    """`records` hold the reversals of the others. `is_cut`: more names start with the text."""

    records: list[Record]
    is_cut: bool = False
    is_indexed: bool = True


def _through_index(index: Index, text: str) -> Found:
    """The index has each name as it survives a spreadsheet, so case and leading zeros are free."""
    seqs, is_cut = set[int](), False
    for namespace in (filing.TERMS, filing.POLICY, filing.CLAIM):
        names = index.starting_with(namespace, filing.spelling(text), MOST_NAMES + 1)
        is_cut |= len(names) > MOST_NAMES
        seqs.update(*index.under(namespace, names[:MOST_NAMES]).values())
    records = index.records(seqs)
    return Found(records + index.reversals({r.id: r.seq for r in records}), is_cut)


def _claims_without_contracts(store: Store, seq: int, text: str) -> Found:
    """A claim on a policy that came in an opening balance is filed only under its group."""
    e, wanted = EVENTS.c, filing.loose(text)
    query = select(e.seq, e.body).where(e.type == "claim_incurred", e.seq <= seq)
    # The database only narrows them down, since it does not fold the case of every alphabet.
    part = max(re.findall("[a-z0-9]*", wanted), key=len)
    query = query.where(e.body.contains('"policy":'), e.body.icontains(part))
    seqs: dict[str, list[int]] = defaultdict(list)
    with store.reading() as journal:
        for own, body in journal.streamed(query):
            if (policy := filing.loose(filing.policy_of(json.loads(body)))).startswith(wanted):
                seqs[policy].append(own)
        if not (index := index_of(journal, seq)):
            return Found([], is_indexed=False)
        records = index.records({own for name in sorted(seqs)[:MOST_NAMES] for own in seqs[name]})
        reversals = index.reversals({r.id: r.seq for r in records})
    return Found(records + reversals, len(seqs) > MOST_NAMES)


def _found(visit: Visit, text: str) -> Found:
    ledger, seq = visit.service.ledger, visit.position.seq
    with visit.service.journal.store.reading() as journal:
        found = _through_index(index, text) if (index := index_of(journal, seq)) else None
    if found:
        scan = partial(_claims_without_contracts, visit.service.journal.store, seq, text)
        return found if found.records else visit.kept(("search", seq, text), "Searching", scan)

    def read() -> Found:
        filters = EventFilters(known_at=seq, contract=text), EventFilters(known_at=seq, claim=text)
        seqs = {row[0] for each in filters for row in events_table(ledger, each)[0].rows}
        with visit.service.journal.store.reading() as journal:
            return Found(sound_records(journal, seqs), is_indexed=False)

    return visit.kept(("search", seq, text), "Searching", read)


def _of_types(records: list[Record], types: Collection[str], field: str) -> list[Record]:
    own = (record for record in records if record.body["type"] in types)
    return sorted(own, key=lambda record: (record.body[field], record.seq))


@router.get("/search")
def search(visit: Reading) -> Response:
    text = visit.asked("q")[:500]
    found = _found(visit, text) if text else Found([])
    stands = {record.seq for record in standing(found.records)}
    claims = _of_types(found.records, filing.INCURRED, "claim")
    named = [
        r for r in found.records if filing.loose(r.body.get("claim", "")) == filing.loose(text)
    ]
    seqs = [record.seq for record in named if "claim" in record.body]
    paged = visit.paged(sorted(seqs, reverse=True))
    known = [*visit.outline.definitions, *claims]
    trail = trail_of(visit.service.journal.store, paged.rows, known, everything=True)
    return visit.page(
        "search",
        found=found,
        stands=stands,
        contracts=[
            (record, filing.policy_of(record.body))
            for record in _of_types(found.records, _RECOGNITIONS, "contract")
        ],
        claims=claims,
        paged=paged._replace(rows=trail.events[::-1]),
        most=MOST_NAMES,
    )


@router.get("/contract")
def contract(visit: Reading) -> Response:
    name, seq, ledger = visit.asked("contract"), visit.position.seq, visit.service.ledger
    day, is_restated = visit.day, visit.asked("restated") == "events"
    options = ViewOptions(known_at=seq, restated=is_restated)
    request = request_of(None, date_of(day) if day else None, None, options, name)
    it, warnings = visit.kept(
        ("contract", seq, name, day, is_restated),
        "Working out the contract",
        lambda: explained(ledger, request, True),
    )
    assert isinstance(it, ContractExplanation)
    day = it.period_end.toordinal()
    return visit.page(
        "contract",
        offer=Offer(("through", "restated"), day, restatements=["events"]),
        it=it,
        warnings=warnings,
        is_treaty=it.portfolio in visit.outline.held,
        state=visit.outline.state_of(day, [it.entity]),
        presentation=Presentation("events" * is_restated),
        paged=visit.paged(it.trail.events[::-1]),
    )
