"""The workbook and general ledger files, and the page on which any job is awaited."""

from contextlib import nullcontext
from typing import Annotated, NamedTuple

from fastapi import Form, Response, UploadFile

from ifrs17.api.general_ledger import Exported, export_of
from ifrs17.api.view import view_of
from ifrs17.gl.closed import ClosedPeriods
from ifrs17.gl.exports import latest_chart
from ifrs17.gl.formats import NAMES
from ifrs17.output.text import counted
from ifrs17.web.batches import under_its_name
from ifrs17.web.downloads import Download, files_of, response_of, workbook_of
from ifrs17.web.failures import Declined
from ifrs17.web.file_names import stem_of_export
from ifrs17.web.pages.exports import exported_periods
from ifrs17.web.pages.scope import scope_of
from ifrs17.web.pages.shelf import result_of
from ifrs17.web.pages.visit import Preparing, Reading, page_router
from ledger.problems import Problem, Refused

router = page_router()
Field = Annotated[str, Form()]


class File(NamedTuple):
    download: Download
    note: str = ""


@router.get("/downloads")
def downloads(visit: Reading) -> Response:
    scope = scope_of(visit)
    with visit.service.journal.store.reading() as journal:
        periods = ClosedPeriods(journal)
        closed, entities = exported_periods(journal, periods), sorted(periods.entities())
    return visit.page(
        "downloads",
        scope=scope,
        closed=closed,
        paged=visit.paged(closed),
        entities=entities,
        formats=NAMES,
        last_format=periods.exports[-1].format if periods.exports else "",
    )


@router.get("/downloads/chart")
def chart_of_accounts(visit: Reading) -> Response:
    with visit.service.journal.store.reading() as journal:
        last = latest_chart(ClosedPeriods(journal).exports)
    text = visit.service.ledger.chart(last.day if last else None)
    name = f"ifrs17-{last.day}-chart.toml" if last else "ifrs17-default-chart.toml"
    return response_of(Download(name, text.encode()))


@router.post("/downloads/workbook")
def workbook(visit: Reading) -> Response:
    through, entity = visit.asked("through") or None, visit.asked("entity") or None
    view = view_of(known_at=visit.position.seq, through=through, entity=entity)
    view = visit.presentation.of(view)

    def work() -> File:
        return File(workbook_of(visit.service.ledger, view))

    return visit.go(f"/work/{visit.start('Writing the workbook', work).id}")


@router.post("/downloads/export")
def export(
    visit: Preparing,
    format: Field = "",
    period: Field = "",
    level: Field = "",
    final: Field = "",
    entity: Field = "",
    replace: Field = "",
    chart: UploadFile | None = None,
) -> Response:
    """`period` is a day, or a day and a version such as 2024-12-31/2."""
    day, _, number = period.partition("/")
    if number and not (number.isdecimal() and len(number) < 10):
        raise Refused(Problem("names no version", "Choose one under Downloads", "period"))
    entities = list(filter(None, [entity or visit.asked("entity")]))
    given = (chart.file.read(), chart.filename) if chart and chart.filename else None

    def work() -> File:
        with under_its_name(*given) if given else nullcontext() as path:
            what = format, day, path, level or None, entities or None, not final
            how = replace.strip() or None, visit.caller.name
            made = export_of(
                visit.service.ledger, *what, *how, version=int(number) if number else None
            )
        stem = stem_of_export(made, format, entities, dry_run=not final)
        return File(files_of(made, stem, (), as_zip=format == "oracle"), _said(made, bool(final)))

    return visit.go(f"/work/{visit.start('Writing the export', work, writes=bool(final)).id}")


def _said(made: Exported, is_final: bool) -> str:
    state = (
        f"It is recorded as journal event {made.seq:,}." if made.seq else "Nothing was recorded."
    )
    state = state if is_final else "It is a draft, and nothing was recorded."
    chart = " It uses the default chart of accounts." * made.default_chart
    return f"{counted(made.lines, 'line')}, in {made.level}. {state}{chart}"


@router.get("/work/{id}")
def work(visit: Reading, id: str) -> Response:
    """A job that ends with a path leads there."""
    job = visit.service.jobs.get(visit.caller, id)
    result = result_of(job)
    if isinstance(result, str):
        return visit.go(result)
    return visit.page("ready", file=_file(result), job=job)


@router.get("/work/{id}/file")
def file(visit: Reading, id: str) -> Response:
    return response_of(_file(result_of(visit.service.jobs.get(visit.caller, id))).download)


def _file(result: object) -> File:
    if not isinstance(result, File):
        raise Declined(404, "This job made no file", "Ask for one under Downloads")
    return result
