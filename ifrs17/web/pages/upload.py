"""A file is read and previewed first. Nothing is written until its uploader confirms."""

from dataclasses import dataclass, replace
from typing import cast

from fastapi import Response
from starlette.datastructures import FormData, UploadFile

from ifrs17.api.starters import workbook_template
from ifrs17.importers.options import KINDS, OPTIONS, pairs_of
from ifrs17.importers.result import ImportResult
from ifrs17.importers.starters import EVENTS_TEMPLATE, TEMPLATES
from ifrs17.storage.store import Appended
from ifrs17.web import uploads
from ifrs17.web.batches import Submitted, source_of
from ifrs17.web.downloads import Download, response_of
from ifrs17.web.failures import Declined, failure_of
from ifrs17.web.pages.previews import Form, Preview, confirm, preview_of, typed_in
from ifrs17.web.pages.remedies import label_of
from ifrs17.web.pages.visit import Preparing, Reading, Visit, page_router
from ifrs17.web.periods.files import SECOND_FILE, Sent
from ifrs17.web.uploads import EVENTS, FILE, FILE_OPTIONS, MAPS, Upload
from ledger.journal.identity import Overlap
from ledger.problems import Problem, Refused
from projections.closing.versions import Closings

router = page_router()
_OFFERED = {name: option for name, option in OPTIONS.items() if name not in FILE_OPTIONS}


@dataclass
class UploadPreview(Preview):
    """It keeps the `files` and what was `typed`, so that a second try needs neither again."""

    kind: str
    files: dict[str, Sent]
    typed: dict[str, str]
    result: ImportResult
    counts: Appended | Submitted | None


def _kind(visit: Visit) -> str:
    kind = visit.asked("kind") or EVENTS
    if kind not in (EVENTS, *KINDS):
        raise Declined(404, f"{kind!r:.60} is no kind of file", "Choose one under Upload")
    return kind


def _form_of(visit: Visit, kind: str) -> dict[str, object]:
    with visit.service.journal.store.reading() as journal:
        provisional = Closings(journal.records_of(())).provisional_dates
    options = {name: option for name, option in _OFFERED.items() if kind in option.kinds}
    second = kind in OPTIONS[SECOND_FILE].kinds
    return {"kind": kind, "options": options, "provisional": provisional, "second": second}


@router.get("/upload")
def upload_form(visit: Reading) -> Response:
    typed = {name: visit.asked(name) for name in ("supersede", "into")}
    form = _form_of(visit, _kind(visit))
    return visit.page("upload", 200, kinds=(EVENTS, *KINDS), typed=typed, files={}, id="", **form)


@router.get("/upload/template")
def template(visit: Reading) -> Response:
    kind = _kind(visit)
    if kind == EVENTS:
        return response_of(Download("events.jsonl", EVENTS_TEMPLATE.encode(), ()))
    if visit.asked("format") == "xlsx":
        return response_of(Download(f"{kind}.xlsx", workbook_template(kind), ()))
    return response_of(Download(f"{kind}.csv", TEMPLATES[kind].encode(), ()))


@router.post("/upload")
def preview(visit: Preparing, form: Form) -> Response:
    kind, files, typed = _kind(visit), _files(visit, form), typed_in(form)
    title = f"Reading {files[FILE].name}" if FILE in files else "Reading the file"
    job = visit.start(title, lambda: _load(visit, kind, files, typed, dry_run=True))
    return visit.go(f"/upload/{job.id}")


def _files(visit: Visit, form: FormData) -> dict[str, Sent]:
    """Those of the last try, where no other was chosen."""
    files = {
        name: Sent(source_of(file.filename), file.file.read())
        for name in (FILE, SECOND_FILE)
        if isinstance(file := form.get(name), UploadFile) and file.filename
    }
    if kept := [name for name in form.getlist("kept") if name not in files]:
        earlier = preview_of(visit, str(form.get("earlier", "")), UploadPreview).files
        files |= {name: file for name, file in earlier.items() if name in kept}
    return files


def _upload(kind: str, files: dict[str, Sent], typed: dict[str, str]) -> Upload:
    if FILE not in files:
        raise Refused(Problem("No file was sent", "Choose one, then preview it"))
    if (overlap := typed.get("overlap", "refuse")) not in ("refuse", "skip", "keep"):
        raise Refused(Problem("is not a choice", "Use refuse, skip or keep", "overlap"))
    options: dict[str, object] = {
        name: typed[name] if option.value else True
        for name, option in _OFFERED.items()
        if name in typed
    }
    columns, where = (
        [line for line in typed.get(name, "").splitlines() if line.strip()]
        for name in ("columns", "where")
    )
    options |= {"columns": pairs_of(columns, "column", "amount = Gross premium"), "where": where}
    maps = {
        n: Sent(f"“{label_of(n)}”", typed[n].encode(errors="replace")) for n in MAPS if n in typed
    }
    how = "replace" in typed, typed.get("supersede"), typed.get("into")
    return Upload(kind, files | maps, cast(Overlap, overlap), options, *how)


@router.get("/upload/{id}")
def outcome(visit: Preparing, id: str) -> Response:
    it = preview_of(visit, id, UploadPreview)
    if it.confirmed:
        return visit.go(f"/upload/{it.confirmed.id}")
    return visit.page(
        "uploaded",
        422 if it.result.problems else 200,
        it=it,
        result=it.result,
        sent=it.counts if isinstance(it.counts, Submitted) else None,
        id=id,
        typed=it.typed,
        files=it.files,
        **_form_of(visit, it.kind),
    )


@router.post("/upload/{id}")
def add(visit: Preparing, id: str) -> Response:
    it = preview_of(visit, id, UploadPreview)

    def work() -> UploadPreview:
        files, it.files = it.files, {}
        return _load(visit, it.kind, files, it.typed, dry_run=False)

    return visit.go(f"/upload/{confirm(visit, it, f'Adding {it.result.source}', work).id}")


def _load(
    visit: Visit, kind: str, files: dict[str, Sent], typed: dict[str, str], *, dry_run: bool
) -> UploadPreview:
    try:
        upload = _upload(kind, files, typed)
        result, counts = uploads.load(visit.service.journal, visit.caller, upload, dry_run=dry_run)
    except Refused as refusal:
        result, counts = ImportResult(kind, files[FILE].name if FILE in files else "no file"), None
        result = replace(result, problems=list(failure_of(refusal).problems))
    kept = files if dry_run or result.problems else {}
    return UploadPreview(
        kind, kept, typed, result, counts, is_sound=dry_run and not result.problems
    )
