"""Every statement and note, with the year before."""

from fastapi import Response

from ifrs17.web.failures import Declined
from ifrs17.web.pages.scope import scope_of
from ifrs17.web.pages.visit import Reading, page_router
from projections.reporting.disclosures import DISCLOSURES
from projections.reporting.disclosures.schedule import Disclosure

router = page_router()


def disclosure_named(name: str) -> Disclosure:
    if name not in DISCLOSURES:
        raise Declined(404, f"There is no statement {name!r:.60}", "Choose one under Statements")
    return DISCLOSURES[name]


@router.get("/statements")
def statements(visit: Reading) -> Response:
    disclosure = disclosure_named(visit.asked("report") or "profit-or-loss")
    scope = scope_of(visit, visit.asked("group"))
    if not scope.years:
        return visit.page("empty", scope=scope, title="Statements")
    return visit.page(
        "statements",
        scope=scope,
        disclosure=disclosure,
        disclosures=DISCLOSURES.values(),
        blocks=scope.blocks(disclosure.name),
    )
