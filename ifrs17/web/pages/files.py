"""The workbook and general ledger files, and the page on which any job is awaited."""

import io
import tempfile
import zipfile
from pathlib import Path
from typing import Annotated, NamedTuple
from urllib.parse import quote

from fastapi import Form, Response

from ifrs17.api.general_ledger import export_of
from ifrs17.gl.formats import NAMES
from ifrs17.web.failures import Declined
from ifrs17.web.pages.scope import scope_of
from ifrs17.web.pages.shelf import result_of
from ifrs17.web.pages.visit import Preparing, Reading, page_router

router = page_router()
Field = Annotated[str, Form()]


class File(NamedTuple):
    name: str
    content: bytes
    note: str = ""


@router.get("/downloads")
def downloads(visit: Reading) -> Response:
    scope = scope_of(visit)
    with visit.service.journal.store.reading() as journal:
        closed = [record.body["date"] for record in journal.closes()]
    return visit.page("downloads", scope=scope, closed=closed[::-1], formats=NAMES)


@router.post("/downloads/workbook")
def workbook(visit: Reading) -> Response:
    seq, through, entity = visit.position.seq, visit.asked("through"), visit.asked("entity")

    def work() -> File:
        with tempfile.TemporaryDirectory() as folder:
            path = visit.service.ledger.workbook(
                Path(folder, "accounts.xlsx"),
                known_at=seq,
                through=through or None,
                entity=entity or None,
            )
            return File(f"accounts-at-event-{seq}.xlsx", path.read_bytes())

    return visit.go(f"/work/{visit.start('Writing the workbook', work).id}")


@router.post("/downloads/export")
def export(
    visit: Preparing, format: Field = "", period: Field = "", level: Field = "", final: Field = ""
) -> Response:
    def work() -> File:
        ledger, name, entity = visit.service.ledger, visit.caller.name, visit.asked("entity")
        what = format, period, None, level or None, entity or None
        made = export_of(ledger, *what, not final, None, name)
        note = f"{made.lines:,} lines. " + ("It is on record." if final else "It is a draft.")
        note += " It uses the default chart of accounts." if made.default_chart else ""
        if len(made.files) == 1:
            return File(next(iter(made.files)), made.content, note)
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for file, content in made.files.items():
                archive.writestr(file, content)
        return File(f"{format}-{period}.zip", packed.getvalue(), note)

    return visit.go(f"/work/{visit.start('Writing the export', work, writes=bool(final)).id}")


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
    name, content, _ = _file(result_of(visit.service.jobs.get(visit.caller, id)))
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    return Response(content, headers=headers, media_type="application/octet-stream")


def _file(result: object) -> File:
    if not isinstance(result, File):
        raise Declined(404, "This job made no file", "Ask for one under Downloads")
    return result
