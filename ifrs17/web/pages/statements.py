"""Every statement and note, with the year before."""

from collections.abc import Mapping

from fastapi import Response

from ifrs17.web.failures import Declined
from ifrs17.web.pages.scope import STATEMENTS, scope_of
from ifrs17.web.pages.visit import Reading, page_router
from projections.reporting.disclosures import DISCLOSURES, OF_LAST_YEAR
from projections.reporting.disclosures.schedule import Disclosure

router = page_router()


def disclosure_named(name: str, among: Mapping[str, Disclosure] = DISCLOSURES) -> Disclosure:
    if name not in among:
        raise Declined(404, f"There is no statement {name!r:.60}", "Choose one under Statements")
    return among[name]


@router.get("/statements")
def statements(visit: Reading) -> Response:
    disclosure = disclosure_named(visit.asked("report") or "profit-or-loss", STATEMENTS)
    # As on the command line, these two restate their comparatives unasked.
    is_of_last_year = disclosure.name in OF_LAST_YEAR
    scope = scope_of(visit, visit.asked("group"), restating=is_of_last_year)
    if not scope.years:
        return visit.page("empty", scope=scope, title="Statements")
    return visit.page(
        "statements",
        scope=scope,
        disclosure=disclosure,
        disclosures=STATEMENTS.values(),
        is_traced=not is_of_last_year,
        blocks=scope.blocks(disclosure.name),
    )
