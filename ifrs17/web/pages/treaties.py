"""The treaties held, and one treaty's account with its reinsurers."""

import datetime as dt
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from fastapi import Response

from ifrs17.api.treaty_statement import table_of
from ifrs17.api.view import view_of
from ifrs17.output.text import accounting, counted, words
from ifrs17.runs.view import View
from ifrs17.web.failures import Declined
from ifrs17.web.pages.bar import Offer
from ifrs17.web.pages.outline import filed_under
from ifrs17.web.pages.presentation import PARAMETERS
from ifrs17.web.pages.scope import groups_known
from ifrs17.web.pages.visit import Reading, Visit, page_router
from ledger.journal import filing
from ledger.money import plain
from ledger.records import Body, Record, standing
from projections.basis.clock import date_of, day_of
from projections.facts.cohorts import cohort_name, cohort_of, cohort_years
from projections.reporting.statement_periods import TRANSLATION
from projections.reporting.table import Table
from projections.reporting.treaty_statement import MOVEMENTS

router = page_router()
PERIODS_SHOWN = 6
LABELS = {
    "premium": "Premium due",
    "commission": "Provisional commission",
    "claims_paid": "Share of claims paid",
    "interest": "Interest on funds withheld",
    "cash": "Cash (paid) to the reinsurer, or received",
}
NOT_YET_DUE = {
    "claims_outstanding": "Share of claims outstanding",
    "ibnr": "Share of IBNR",
    "reinstatement_outstanding": "Reinstatement premium on those claims",
}
Row = dict[str, Any]


class AccountLine(NamedTuple):
    label: str
    amounts: list[Decimal]
    role: str = "line"


def _recognitions(visit: Visit) -> list[Record]:
    """Of every treaty, with the reversals of any."""
    held, seq = visit.outline.held, visit.position.seq
    with visit.service.journal.store.reading() as journal:
        return filed_under(journal, seq, filing.SETTING, held, "treaty_recognised")


def _percent(share: object) -> str:
    return f"{plain(Decimal(str(share)) * 100)}%"


def terms_of(body: Body) -> str:
    """In a few words, such as "200 above 100 per risk, 2 reinstatements"."""
    shares = " or ".join(
        dict.fromkeys(_percent(c["share"]) for c in body.get("covers", ()) if "share" in c)
    )
    if not (layer := body.get("layer")):
        if body.get("recoveries") != "derived":
            return "Recoveries as stated"
        return f"Surplus, {shares} placed" if "surplus" in body else f"Quota share of {shares}"

    def amount(name: str) -> str:
        if layer.get("of_premium"):
            return f"{_percent(layer[name])} of premium"
        return accounting(Decimal(layer[name])).strip() if Decimal(layer[name]) else "0"

    limit = amount("limit") if "limit" in layer else "All"
    said = [f"{limit} above {amount('retention')} per {layer['per']}"]
    for name in ("aggregate_deductible", "aggregate_limit"):
        said += [f"{name.replace('_', ' ')} {amount(name)}"] if name in layer else []
    if "reinstatements" in layer:
        said.append(counted(len(layer["reinstatements"]), "reinstatement"))
    return ", ".join([*said, *[f"{shares} placed"] * (shares not in ("", "100%"))])


@router.get("/treaties")
def treaties(visit: Reading) -> Response:
    homes, entity, day = visit.outline.portfolios, visit.asked("entity"), visit.day
    bodies = sorted((r.body for r in standing(_recognitions(visit))), key=itemgetter("contract"))
    rows = [
        (body, homes[body["portfolio"]].entity, terms_of(body))
        for body in sorted(bodies, key=itemgetter("coverage_start"), reverse=True)
        if entity in ("", homes[body["portfolio"]].entity)
        and (day is None or body["date"] <= str(date_of(day)))
    ]
    # The list has no figures, so it is the same however the books are presented.
    offer = Offer(("through", "entity"), day or 0, implied=PARAMETERS)
    return visit.page("treaties", offer=offer, paged=visit.paged(rows))


@router.get("/treaty")
def treaty(visit: Reading) -> Response:
    name, recognitions = visit.asked("treaty"), _recognitions(visit)
    record = next((r for r in standing(recognitions) if r.body["contract"] == name), None)
    if record is None:
        message = f"The journal has no treaty {name!r:.200} at this point"
        raise Declined(404, message, "Choose a later point, or find it under Treaties")
    presentation = visit.presentation.with_comparatives_as_closed
    bodies = [r.body for r in recognitions if r.body.get("contract") == name]
    bodies = [body for body in bodies if body["portfolio"] in visit.outline.portfolios]
    work = partial(table_of, visit.service.ledger, view := presentation.of(_view(visit, bodies)))
    table, warnings = visit.kept(("treaty", repr(view)), "Working out the account", work)
    every = _named(table)
    rows = [row for row in every if row["treaty"] == name]
    # A treaty that was recorded again in another currency starts a new account.
    rows = [row for row in rows if row["currency"] == rows[-1]["currency"]]
    reinsurers = {row["reinsurer"]: row["share"] for row in rows}
    chosen = visit.asked("reinsurer") if visit.asked("reinsurer") in reinsurers else ""
    ends, groups = sorted({row["period_end"] for row in rows}), {row["group"] for row in rows}
    day = visit.day or max([visit.outline.last_day, *(end.toordinal() for end in ends)])
    entity = visit.outline.portfolios[record.body["portfolio"]].entity
    controls = "through", *PARAMETERS
    return visit.page(
        "treaty",
        offer=Offer(controls, day, presented_in=presentation.currency, restatements=["events"]),
        record=record,
        terms=terms_of(record.body),
        entity=entity,
        day=day,
        state=visit.outline.state_of(day, [entity]),
        presentation=presentation,
        last=rows[-1] if rows else None,
        warnings=warnings,
        reinsurers=reinsurers,
        chosen=chosen,
        ends=ends[-PERIODS_SHOWN:],
        earlier=ends[-PERIODS_SHOWN - 1] if ends[:-PERIODS_SHOWN] else None,
        lines=account_of([r for r in rows if chosen in ("", r["reinsurer"])], ends),
        used={row["period_end"]: row["layer_used"] for row in rows},
        has_pooled=any(not row["treaty"] and row["group"] in groups for row in every),
    )


def _view(visit: Visit, recognitions: Sequence[Body]) -> View:
    """Of the cohorts that the treaty has ever been in, so that no others are worked out."""
    defined = {body["portfolio"]: body for _, _, body in visit.outline.definitions}
    cohorts = set()
    for body in recognitions:
        home = defined[body["portfolio"]]
        month, is_annual = home.get("cohort_start_month", 1), home.get("annual_cohorts", True)
        [year] = cohort_years(np.array([day_of(body["date"])]), month, is_annual=is_annual)
        cohorts.add(cohort_of(body.get("group") or cohort_name(body["portfolio"], year)))
    groups = sorted(name for name in groups_known(visit) if cohort_of(name) in cohorts)
    return view_of(
        known_at=visit.position.seq,
        through=date_of(visit.day) if visit.day else None,
        portfolio=sorted({body["portfolio"] for body in recognitions}),
        group=groups if cohorts == set(map(cohort_of, groups)) else None,
    )


def _named(table: Table) -> list[Row]:
    return [dict(zip((c.name for c in table.columns), row, strict=True)) for row in table.rows]


def account_of(rows: Sequence[Row], ends: Sequence[dt.date]) -> list[AccountLine]:
    """For the last periods. A movement is signed by what it does to the balance that is due."""

    def sums(name: str, sign: int = 1) -> list[Decimal]:
        own = ([row.get(name, 0) for row in rows if row["period_end"] == end] for end in ends)
        return [sign * sum(amounts, Decimal(0)) for amounts in own]

    def shown(lines: Iterable[AccountLine]) -> list[AccountLine]:
        cut = (line._replace(amounts=line.amounts[-PERIODS_SHOWN:]) for line in lines)
        return [line for line in cut if any(line.amounts) or line.role != "line"]

    closing, signs = sums("balance_due"), MOVEMENTS | {TRANSLATION.name: 1}
    later = shown(AccountLine(label, sums(name)) for name, label in NOT_YET_DUE.items())
    account = [
        AccountLine("Brought forward", [Decimal(0), *closing[:-1]], "opening"),
        *(AccountLine(LABELS.get(n) or words(n), sums(n, sign)) for n, sign in signs.items()),
        AccountLine("Due to (from) the reinsurer", closing, "total"),
    ]
    return shown(account) + [AccountLine("Not yet due", [], "heading"), *later] * bool(later)
