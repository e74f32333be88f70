"""The form for a manual adjustment, which shows its entry and its effect before it is proposed."""

import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from fastapi import Response
from sqlalchemy import select

from ifrs17.storage.approvals.waiting import warnings_for_batch
from ifrs17.web.batches import Submitted, read_batch, submit
from ifrs17.web.effects import Effect, effect_of_writing
from ifrs17.web.pages.closing.review import status_of
from ifrs17.web.pages.scope import scope_of
from ifrs17.web.pages.shelf import Failed
from ifrs17.web.pages.visit import Preparing, Reading, Visit, page_router
from ledger.journal.tables import EVENTS
from ledger.problems import Problem, Refused
from ledger.records import Body
from ledger.validation.drafts import Draft
from ledger.validation.wording import one_such_as
from projections.basis.clock import date_of
from projections.basis.steps import mapped
from projections.posting.accounts import ACCOUNTS
from projections.posting.adjustments import accounts_to_adjust, components_to_adjust
from projections.posting.books import GroupBooks

router = page_router()
SOURCE = "adjustment form"
LABELS = {
    "group": "Group",
    "date": "Date",
    "component": "Balance to adjust",
    "side": "Entry to that balance",
    "account": "Other side",
    "amount": "Amount",
    "reason": "Reason",
    "reverses": "Reversal",
    "into": "Period",
}
# As the pages print one. Any other comma may be a decimal mark, so it is refused.
_AMOUNT = re.compile(r"([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d+)?", re.ASCII)


class Preview(NamedTuple):
    warnings: list[str]
    effect: Effect


@router.get("/adjustment")
def adjustment(visit: Reading) -> Response:
    scope, typed = scope_of(visit, as_posted=True), _typed(visit)
    groups = {each.subject.group: each for each in scope.in_any_currency}
    group, preview, problems = groups.get(typed["group"]), None, []
    if typed["group"] and group is None:
        remedy = one_such_as(typed["group"], groups) or "Choose another entity or reporting date"
        problems = [Problem(f"{typed['group']!r:.80} is not a group in this view", remedy, "group")]
    elif group and visit.asked("preview") and visit.caller.may("preparer"):
        try:
            preview = _previewed(visit, _draft_of(typed), typed["into"] or None)
        except Refused as refusal:
            if isinstance(refusal, Failed) and refusal.status != 422:
                raise
            problems = list(refusal.problems)
    status = status_of(visit)
    return visit.page(
        "adjustment",
        422 if problems else 200,
        scope=scope,
        names=list(groups),
        typed=typed | {"date": typed["date"] or str(date_of(scope.books.through or 1))},
        faults=[(LABELS.get(p.field or "", ""), p) for p in problems],
        provisional=sorted({version.period for version in status.provisional}),
        preview=preview,
        **_choices(visit, group),
    )


def _typed(visit: Visit) -> dict[str, str]:
    return {name: visit.asked(name) for name in LABELS}


def _choices(visit: Visit, group: GroupBooks | None) -> dict[str, Any]:
    if group is None:
        return {"group": None}
    held = group.subject.held
    # The books give only the currency in which the group is posted, which may be its entity's.
    own = EVENTS.c.type == "portfolio_defined", EVENTS.c.portfolio == group.subject.portfolio
    with visit.service.journal.store.reading() as journal:
        *_, (defined,) = journal.rows(select(EVENTS.c.body).where(*own).order_by(EVENTS.c.seq))
    return {
        "group": group,
        "currency": json.loads(defined)["currency"],
        "components": {
            name: ACCOUNTS[mapped("interest_accreted", name, held).account].title
            for name in components_to_adjust(group.model)
        },
        "accounts": {name: ACCOUNTS[name].title for name in accounts_to_adjust(held=held)},
    }


def _draft_of(typed: Mapping[str, str]) -> Draft:
    """The journal's own door checks the rest."""
    problems = []
    if not (_AMOUNT.fullmatch(text := typed["amount"]) and Decimal(text.replace(",", ""))):
        remedy = "Write it like 25,000.50, with no sign. Debit or credit gives its direction"
        problems.append(Problem(f"{text!r:.40} is not an amount above nil", remedy, "amount"))
    if typed["side"] not in ("debit", "credit"):
        problems.append(Problem("is not chosen", "Choose debit or credit", "side"))
    if typed["into"] and typed["date"] > typed["into"]:
        message = f"is after the period to {typed['into']:.10}, so it would not be booked there"
        problems.append(Problem(message, "Date it in that period, or choose another", "date"))
    if problems:
        raise Refused(problems)
    body: Body = {name: typed[name] for name in ("date", "group", "component", "account", "reason")}
    amount = "-" * (typed["side"] == "debit") + text.replace(",", "")
    body |= {"type": "adjustment_posted", "amount": amount, "reverses": bool(typed["reverses"])}
    return read_batch(json.dumps(body).encode(), SOURCE)[0]


def _submitted(visit: Visit, draft: Draft, into: str | None, *, dry_run: bool) -> Submitted:
    sent = submit(visit.service.journal, visit.caller, [[draft]], dry_run=dry_run, into=into)
    if not sent.needs_approval:
        remedy = "To post a second one like it, give it another reason"
        raise Refused(Problem("The journal has this very adjustment already", remedy))
    return sent


def _previewed(visit: Visit, draft: Draft, into: str | None) -> Preview:
    journal = visit.service.journal

    def work() -> Preview:
        checked = _submitted(visit, draft, into, dry_run=True)
        effect = effect_of_writing(journal, lambda to: to.append([[draft]]), [draft.body], into)
        return Preview(list(checked.warnings), effect)

    key = "adjustment", visit.position.head, draft.text, into
    own, effect = visit.kept(key, "Measuring the adjustment", work)
    content = {"events": [{"body": draft.text}], "into": into}
    with journal.store.reading() as reading:
        return Preview([*own, *warnings_for_batch(reading, content)], effect)


@router.post("/adjustment")
def propose_adjustment(visit: Preparing) -> Response:
    """The address holds what was previewed."""
    typed = _typed(visit)

    def work() -> str:
        sent = _submitted(visit, _draft_of(typed), typed["into"] or None, dry_run=False)
        assert sent.approval
        return f"/approvals/{sent.approval.id}"

    return visit.go(f"/work/{visit.start('Proposing the adjustment', work, writes=True).id}")
