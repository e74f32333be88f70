"""A preview is a finished job that keeps what was sent, until its sender confirms it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, TypeVar

from fastapi import Depends, Request
from starlette.datastructures import FormData

from ifrs17.web.failures import Declined
from ifrs17.web.jobs import Job
from ifrs17.web.pages.shelf import result_of
from ifrs17.web.pages.visit import Visit

_confirming = threading.Lock()


async def _form(request: Request) -> FormData:
    return await request.form()


Form = Annotated[FormData, Depends(_form)]


@dataclass
class Preview:
    """Only one that `is_sound` can be confirmed. `confirmed` is the job that carries it out."""

    is_sound: bool = field(default=False, kw_only=True)
    confirmed: Job | None = field(default=None, kw_only=True)


P = TypeVar("P", bound=Preview)


def preview_of(visit: Visit, id: str, kind: type[P]) -> P:
    found = result_of(visit.service.jobs.get(visit.caller, id))
    if not isinstance(found, kind):
        raise Declined(404, "This is not a preview of that kind", "Choose the file again")
    return found


def confirm(visit: Visit, preview: Preview, title: str, work: Callable[[], Preview]) -> Job:
    """A second click joins the first."""
    with _confirming:
        if not preview.is_sound:
            raise Declined(409, "There is no sound preview to confirm", "Upload the file again")
        preview.confirmed = preview.confirmed or visit.start(title, work, writes=True)
        return preview.confirmed


def typed_in(form: FormData) -> dict[str, str]:
    """The fields that are filled in, with no Windows line end or tab, which a page spells out."""
    texts = ((name, value) for name, value in form.items() if isinstance(value, str))
    return {
        name: text.strip().replace("\r\n", "\n").expandtabs(1)
        for name, text in texts
        if text.strip()
    }
