"""What a stored proposal commits its approver to."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from ifrs17.storage.approvals.tables import Proposal
from ledger.journal.queries import Queries
from ledger.journal.spans import seqs_in
from ledger.records import Body


def fingerprint_of(kind: str, content: Mapping[str, Any]) -> str:
    """Of what approval would write: a close's periods, or a batch's ids and events."""
    if kind == "close":
        written = content["periods"]
    else:
        written = [[event["id"], event["body"]] for event in content["events"]]
    if plan := content.get("withdrawal"):
        written = [written, plan["withdraws"], plan["reason"], plan["holds"], plan["other_holds"]]
    if period := content.get("period"):
        written = [written, period["loads"]]
    if "into" in content:
        written = [written, content["into"], content["enters"]]
    return hashlib.sha256(json.dumps([kind, written], sort_keys=True).encode()).hexdigest()


def has_its_fingerprint(proposal: Proposal) -> bool:
    """This shows an edit that was made before there was a chain."""
    try:
        return fingerprint_of(proposal.kind, json.loads(proposal.content)) == proposal.fingerprint
    except (ValueError, TypeError, KeyError, RecursionError):
        return False


def terms_of(close: Body) -> Body:
    """Events for later periods move the cut-off but not the digest, so they need no new review."""
    terms = {key: close[key] for key in ("date", "digest", "policy")}
    terms |= {key: close[key] for key in ("version", "entity") if key in close}
    if close["type"] == "period_versioned":
        terms["provisional"] = True
    return dict(json.loads(json.dumps(terms)))


def enters_as_proposed(
    journal: Queries, content: Mapping[str, Any], entered: Sequence[Body]
) -> bool:
    """Whether these `loaded_into` events take in only the proposal's own and those that it listed.

    A withdrawal puts a later month's list into that month, so a date may be later.
    """
    if not entered or "into" not in content:
        return not entered
    own = journal.find({event["id"] for event in content["events"]})
    allowed = {*seqs_in(content["enters"]), *(row.seq for row in own)}
    takes_back = "withdrawal" in content or content.get("period", {}).get("supersede")
    return all(
        (body["date"] == content["into"] or (takes_back and body["date"] > content["into"]))
        and allowed.issuperset(seqs_in(body["spans"]))
        for body in entered
    )


def source_prefix(id: str, approver: str) -> str:
    """In the source, the approver's name comes under the events' chain. No upload's has a slash."""
    return f"approval {id} by {approver}/"
