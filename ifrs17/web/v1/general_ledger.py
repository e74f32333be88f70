"""Feeding a general ledger: by files, or by polling."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from ifrs17.api.general_ledger import trace_of
from ifrs17.gl.formats import NAMES
from ifrs17.web import downloads, limits
from ifrs17.web.access import Preparer, Reader, Served
from ifrs17.web.downloads import CSV, TEXT, XLSX, ZIP
from ifrs17.web.errors import json_of
from ifrs17.web.feed import START, FeedPage
from ifrs17.web.file_names import stem_of_export
from ifrs17.web.jobs import Job
from ifrs17.web.v1.jobs import answers, as_job
from ifrs17.web.v1.options import (
    Formatted,
    FullName,
    Limit,
    Names,
    Options,
    Position,
    Table,
    Text,
    Waiting,
)
from ifrs17.web.v1.reports import Report, shown

router = APIRouter(tags=["General ledger"])


class Polling(Options):
    cursor: Text = Field(START, description="The `cursor` of the last page.")
    limit: Limit = Field(limits.PAGE, description="Entries. Each has two postings.")
    versions: bool = Field(False, description="Provisional versions too, each as a difference.")


@router.get("/postings", response_model=FeedPage)
def feed_postings(service: Served, _: Reader, asked: Annotated[Polling, Query()]) -> Response:
    """The closed postings after a cursor. Each comes once, and every page balances."""
    return json_of(service.feed.page(asked.cursor, asked.limit, versions=asked.versions))


class Exporting(Options):
    format: Text = Field(json_schema_extra={"enum": [*NAMES]})
    period: Text = Field(description="The last day of a closed period.", examples=["2022-03-31"])
    chart: Table | None = Field(None, description="A chart of accounts, as its TOML would parse.")
    level: Literal["detail", "summary"] | None = None
    entity: Names = []  # noqa: RUF012
    dry_run: bool = False
    replace: Text | None = Field(None, description="The reason for setting earlier exports aside.")
    version: Position | None = Field(None, description="Of the period. Default: the latest.")
    zip: bool = Field(False, description="A zip even of one file, as Oracle takes it.")
    full_name: FullName = False


@router.post("/exports", response_class=Response, responses=answers(CSV, TEXT, ZIP))
async def export(
    request: Request,
    service: Served,
    caller: Preparer,
    body: Exporting,
    how: Annotated[Waiting, Query()],
) -> Response:
    """A closed period's file, or a zip of its several. The first export fixes its chart."""

    def work(job: Job) -> Response:
        given: dict[str, Any] = dict(body) | {"entity": body.entity or None, "actor": caller.name}
        as_zip, full_name = given.pop("zip"), given.pop("full_name")
        exported = service.ledger.export(**given)
        stem = stem_of_export(exported, body.format, body.entity, dry_run=body.dry_run)
        files = downloads.files_of(
            exported, stem if full_name else None, job.warnings, as_zip=as_zip
        )
        return downloads.response_of(files)

    return await as_job(request, how.wait, "Export", work, writes=not body.dry_run)


@router.get("/trace/{line}", response_model=Report, responses=answers(CSV, XLSX))
async def trace(
    line: str, request: Request, service: Served, _: Reader, how: Annotated[Formatted, Query()]
) -> Response:
    """The entries that an exported summary line sums."""

    def work(job: Job) -> Response:
        stem = f"ifrs17-trace-{line.strip()}" if how.full_name else None
        return shown(trace_of(service.ledger, line), how.format, stem)

    return await as_job(request, how.wait, "Trace", work)
