"""A period's files by the recipe: a preview first, and then all of them or none."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import PurePosixPath

from fastapi import Response
from starlette.datastructures import FormData, UploadFile

from ifrs17.importers.recipe.feeds import PLACEHOLDER
from ifrs17.importers.recipe.result import PeriodLoad
from ifrs17.web.pages.period import Chosen, chosen_period
from ifrs17.web.pages.previews import Form, Preview, confirm, preview_of, typed_in
from ifrs17.web.pages.visit import Preparing, Reading, Visit, page_router
from ifrs17.web.periods.files import Sent, recipe_at
from ifrs17.web.periods.running import PeriodRequest
from ifrs17.web.periods.state import FileState
from ifrs17.web.periods.submitting import PeriodOutcome, control_totals, load_period
from ledger.problems import Refused

router = page_router()
TOTAL, FOLDER = "total:", "folder:"


@dataclass
class FilesPreview(Preview):
    """It keeps what was sent and `typed`, so that mending one file needs only that file."""

    request: PeriodRequest
    typed: dict[str, str]
    outcome: PeriodOutcome


@router.get("/period/load")
def form(visit: Reading) -> Response:
    recipe_at(visit.service.journal.recipe)
    return _page(visit, chosen_period(visit), None, "")


@router.post("/period/load")
def preview(visit: Preparing, form: Form) -> Response:
    state, typed = chosen_period(visit).state, typed_in(form)
    into = str(state.last_day) if typed.get("into") else None
    request = PeriodRequest(state.last_day, _sent(visit, form), {}, "supersede" in typed, into)
    totals = [(name.removeprefix(TOTAL), v) for name, v in typed.items() if name.startswith(TOTAL)]

    def work() -> FilesPreview:
        asked = request
        try:
            asked = replace(request, totals=control_totals(totals))
            outcome = load_period(visit.service.journal, visit.caller, asked, dry_run=True)
            asked = replace(asked, sent=outcome.used)
        except Refused as refusal:
            result = PeriodLoad(state.first_day, state.last_day, problems=list(refusal.problems))
            outcome = PeriodOutcome("refused", result, [], [])
        is_sound = outcome.status == "checked" and outcome.changes_anything
        return FilesPreview(asked, typed, replace(outcome, used=()), is_sound=is_sound)

    # Even a preview writes the files, to check each against those before it, and then undoes that.
    job = visit.start("Reading the period's files", work, writes=True)
    return visit.go(f"/period/load/{job.id}", date=state.last_day)


def _sent(visit: Visit, form: FormData) -> list[Sent]:
    """The new files, and those of the last try that are still ticked and have not come again."""
    new = [
        Sent(_in_folder(field, file.filename), file.file.read())
        for field, file in form.multi_items()
        if isinstance(file, UploadFile) and file.filename
    ]
    again = {file.name for file in new}
    kept = (str(name) for name in form.getlist("kept"))
    names = {name for name in kept if not again & {name, PurePosixPath(name).name}}
    if not names:
        return new
    earlier = preview_of(visit, str(form.get("earlier", "")), FilesPreview).request.sent
    return [*(file for file in earlier if file.name in names), *new]


def _in_folder(field: str, name: str) -> str:
    return (
        str(PurePosixPath(field.removeprefix(FOLDER), name)) if field.startswith(FOLDER) else name
    )


@router.get("/period/load/{id}")
def outcome(visit: Preparing, id: str) -> Response:
    it = preview_of(visit, id, FilesPreview)
    if it.confirmed:
        return visit.go(f"/period/load/{it.confirmed.id}", date=it.request.day)
    return _page(visit, chosen_period(visit, it.request.day), it, id)


@router.post("/period/load/{id}")
def load(visit: Preparing, id: str) -> Response:
    it = preview_of(visit, id, FilesPreview)

    def work() -> FilesPreview:
        try:
            done = load_period(
                visit.service.journal, visit.caller, it.request, previewed=it.outcome
            )
        except Refused as refusal:
            result = replace(it.outcome.result, problems=list(refusal.problems))
            done = replace(it.outcome, status="refused", result=result)
        kept = it.request if done.status == "refused" else replace(it.request, sent=())
        it.request = replace(it.request, sent=())
        return FilesPreview(kept, it.typed, replace(done, used=()))

    job = confirm(visit, it, "Loading the period's files", work)
    return visit.go(f"/period/load/{job.id}", date=it.request.day)


def _page(visit: Visit, chosen: Chosen, it: FilesPreview | None, id: str) -> Response:
    files = chosen.state.files
    names = [PurePosixPath(name) for name in {file.due.name for file in files}]
    folders = {str(a.parent) for a in names for b in names if a.name == b.name and a != b}
    notes: dict[str, list[str]] = {}
    for file in it.outcome.result.files if it else ():
        for note in (note for note in file.notes if it and note not in it.outcome.result.warnings):
            notes.setdefault(note, []).append(file.file)
    return visit.page(
        "period_load",
        422 if it and it.outcome.status == "refused" else 200,
        chosen=chosen,
        state=chosen.state,
        it=it,
        id=id,
        typed=it.typed if it else {"into": "1"},
        folders=sorted(folders),
        untotalled=_untotalled(files, it.request.sent if it else ()),
        notes=notes,
    )


def _untotalled(files: list[FileState], sent: Sequence[Sent]) -> dict[str, str]:
    """By file, the heading whose control total the recipe asks for and lacks.

    Where a feed's name has `*`, its files are known only once they have been sent.
    """
    found = {}
    for feed, name, *_ in (file.due for file in files):
        pattern = glob.escape(PLACEHOLDER.sub("*", feed.files)).replace("[*]", "*")
        fitting = [each.name for each in sent if "*" in feed.files and fnmatch(each.name, pattern)]
        for each in (name, *fitting):
            if feed.control and "*" not in each and PurePosixPath(each).name not in feed.totals:
                found[each] = feed.control
    return found
