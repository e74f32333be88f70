"""Reports, the workbook, compare and explain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, cast

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field

from ifrs17.api.compare import comparison_of, question_of
from ifrs17.api.explain import explained, request_of
from ifrs17.api.move_out import moved_out_workbook
from ifrs17.api.reports import position_of, report_name, report_names, tables_of
from ifrs17.api.view import (
    Comparatives,
    ReportOptions,
    Scale,
    ViewOptions,
    report_view_of,
    scope_of,
    view_of,
)
from ifrs17.api.workbook import risk_notes_of
from ifrs17.runs.view import View
from ifrs17.web import downloads, limits
from ifrs17.web.access import Reader, Served
from ifrs17.web.downloads import CSV, XLSX
from ifrs17.web.errors import json_of
from ifrs17.web.file_names import stem_of_view
from ifrs17.web.jobs import Job
from ifrs17.web.plain import rows_of
from ifrs17.web.progress import progress
from ifrs17.web.v1 import options
from ifrs17.web.v1.jobs import answers, as_job
from ifrs17.web.v1.options import Formatted, Scope, Text, Viewed
from projections.reporting.table import Table

router = APIRouter(tags=["Reports"])


@dataclass(frozen=True)
class Report:
    """Whole, never paged. `columns` gives each one's kind: `money` is a decimal string.

    `known_at`, where there is one, gives these figures again whatever is appended later.
    """

    name: str
    columns: dict[str, str]
    rows: list[dict[str, Any]]
    known_at: int | None
    notes: Sequence[str]
    warnings: Sequence[str]


def shown(
    table: Table,
    format: str,
    stem: str | None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    known_at: int | None = None,
) -> Response:
    progress("Writing the result", 0, 1)
    if format != "json":
        file = downloads.table_of(table, format, stem or table.name, notes, warnings)
        return downloads.response_of(file)
    columns: dict[str, str] = dict(table.columns)
    return json_of(Report(table.name, columns, rows_of(table), known_at, notes, warnings))


@router.get("/reports")
async def list_reports(_: Reader) -> list[str]:
    """The reports' names."""
    return report_names()


class Presented(Viewed):
    consolidated: bool = Field(False, description="Leave out the business between the entities.")
    comparatives: Comparatives | None = Field(
        None, description="Whether earlier periods are restated for policies and declared errors."
    )
    scale: Scale | None = Field(None, description="Round, with totals that still add up.")

    def report_options(self) -> ReportOptions:
        shown = ReportOptions(comparatives=self.comparatives, scale=self.scale)
        return cast(ReportOptions, self.options()) | shown | {"consolidated": self.consolidated}

    def view(self) -> View:
        return report_view_of(**self.report_options())


class DrawnUp(Presented):
    full_name: options.FullName = False
    sensitivities: bool = True
    shock: options.Names = Field([], description="In place of the usual ones, such as claims=+5%.")
    confidence: Text | None = Field(
        None, description="Of a risk adjustment whose estimate recorded none.", examples=["75%"]
    )


class Reporting(Presented, Formatted):
    against: Text | None = Field(
        None, description="For variance: previous, last-year, plan, plan=NAME or version=N."
    )
    year_to_date: bool = Field(False, description="For variance: the year so far.")
    contract: options.Names = Field([], description="For contracts: only these.")
    sample: int | None = Field(None, description="For contracts: a sample of so many.")
    sample_by: Text | None = Field(None, description="`size`, the default, or `random`.")
    seed: int | None = Field(None, description="The same seed draws the same sample.")

    def report_options(self) -> ReportOptions:
        drawn = ReportOptions(sample=self.sample, sample_by=self.sample_by, seed=self.seed)
        return super().report_options() | drawn | ReportOptions(contract=self.contract or None)

    def view(self) -> View:
        return replace(super().view(), against=self.against, year_to_date=self.year_to_date)


@router.get("/reports/{name}", response_model=Report, responses=answers(CSV, XLSX))
async def get_report(
    request: Request,
    service: Served,
    _: Reader,
    name: Annotated[str, Path(json_schema_extra={"enum": [*report_names()]})],
    asked: Annotated[Reporting, Query()],
) -> Response:
    """A report, with the options of `ifrs17 report`."""
    name, view = report_name(name), asked.view()

    def work(job: Job) -> Response:
        up_to, notes = position_of(service.ledger, view)
        fixed = replace(view, known_at=up_to)
        [table], warnings = tables_of(service.ledger, [name], fixed)
        stem = stem_of_view(service.ledger, name, fixed) if asked.full_name else None
        return shown(table, asked.format, stem, scope_of(view), [*notes, *warnings], up_to)

    return await as_job(request, asked.wait, f"Report {name}", work)


@router.get("/workbook", response_class=Response, responses=answers(XLSX))
async def get_workbook(
    request: Request, service: Served, _: Reader, asked: Annotated[DrawnUp, Query()]
) -> Response:
    """Every statement and note for a financial year, as one Excel workbook."""
    view, risk = asked.view(), risk_notes_of(asked.sensitivities, asked.shock, asked.confidence)

    def work(job: Job) -> Response:
        file = downloads.workbook_of(service.ledger, view, risk, full_name=asked.full_name)
        return downloads.response_of(file)

    return await as_job(request, asked.wait, "Draw up the workbook", work)


class MovingOut(options.Waiting):
    through: Text = Field(description="A financial year, or its last day.", examples=["2022"])
    portfolio: options.Names = Field([])
    group: options.Names = Field([])
    entity: options.Names = Field([])


@router.get("/move-out", response_class=Response, responses=answers(XLSX))
async def get_move_out(
    request: Request, service: Served, _: Reader, asked: Annotated[MovingOut, Query()]
) -> Response:
    """A year end's balances, as a workbook of opening balances for another journal."""
    view = view_of(
        through=asked.through,
        portfolio=asked.portfolio or None,
        group=asked.group or None,
        entity=asked.entity or None,
    )

    def work(job: Job) -> Response:
        name = f"{stem_of_view(service.ledger, 'openings', view)}.xlsx"
        made = moved_out_workbook(service.ledger, view)
        return downloads.response_of(downloads.Download(name, *made))

    return await as_job(request, asked.wait, "Move out", work)


class Comparing(Scope):
    set: options.Table = Field(
        {}, description="Single keys, over each policy.", examples=[{"finance": "oci"}]
    )
    policy: list[options.Table] = Field(
        [], max_length=limits.MOST_POLICIES, description="Each is one alternative."
    )
    known_at: list[int | Text] = Field([], max_length=2, description="Two points, or one and now.")
    sequential: bool = False


@router.post("/compare", response_model=Report, responses=answers(CSV, XLSX))
async def compare(
    request: Request,
    service: Served,
    _: Reader,
    body: Comparing,
    how: Annotated[Formatted, Query()],
) -> Response:
    """The official books beside other policies, their restatement or another day's. No write."""
    given = ViewOptions(set=body.set, restated=body.restated, through=body.through)
    given |= ViewOptions(portfolio=body.portfolio or None, group=body.group or None)
    given |= ViewOptions(entity=body.entity or None, currency=body.currency)
    question = question_of(body.policy, body.known_at, given, sequential=body.sequential)

    def work(job: Job) -> Response:
        found = comparison_of(service.ledger, question)
        notes = [*found.said, *scope_of(replace(question.view, restated=False))]
        stem = stem_of_view(service.ledger, "compare", question.view, is_official=False)
        name = stem if how.full_name else None
        return shown(found.table(), how.format, name, notes, found.warnings)

    return await as_job(request, how.wait, "Compare", work)


class Explaining(Viewed):
    entry: Text | None = Field(None, description="An entry's id, or the start of it.")
    period: Text | None = Field(None, description="With `line`: a figure's day, or its year.")
    line: Text | None = Field(None, description="A column of pnl or balances, or an account.")
    contract: Text | None = Field(None, description="Or a contract, for `period` or the last.")
    all: bool = Field(False, description="List every event or entry, however many.")


@router.get("/explain", response_model=dict[str, Any], responses=answers())
async def explain(
    request: Request, service: Served, _: Reader, asked: Annotated[Explaining, Query()]
) -> Response:
    """An entry's formula, policy and events, a figure's entries, or a contract's working."""
    wanted = request_of(asked.entry, asked.period, asked.line, asked.options(), asked.contract)
    scope = scope_of(replace(wanted.view, portfolios=(), groups=(), entities=()))

    def work(job: Job) -> Response:
        explanation, warnings = explained(service.ledger, wanted, asked.all, scope)
        return json_of(explanation.to_dict() | {"warnings": warnings})

    return await as_job(request, asked.wait, "Explain", work)
