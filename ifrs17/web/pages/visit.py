"""One request for a page: the point of view in its URL, its links, and its template."""

import math
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar
from urllib.parse import parse_qsl, urlencode

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ifrs17.api.reports import position_of
from ifrs17.api.view import view_of
from ifrs17.output.text import words
from ifrs17.web.access import Approver, Preparer, Reader, Served
from ifrs17.web.failures import Failure, failure_of, log
from ifrs17.web.jobs import Job
from ifrs17.web.journal import close_seqs
from ifrs17.web.pages import bodies, remedies, sent_back, sent_twice, shelf, wording
from ifrs17.web.pages.bar import EVERY_CONTROL, Offer, bar_of
from ifrs17.web.pages.outline import Outline, outline_of
from ifrs17.web.pages.presentation import Presentation, presentation_of
from ifrs17.web.service import Service
from ifrs17.web.tokens import Caller
from ledger.problems import Problem, Refused
from projections.posting.replay import last_day_of

T = TypeVar("T")
CARRIED = ("known_at", *EVERY_CONTROL)
PAGE_ROWS = 50
# A list up to the first length is never split, so that it prints whole. A longer one can be asked
# for in pages of the second length.
UNPAGED_ROWS, PRINTED_ROWS = 250, 5_000
RECENT_APPENDS = 8

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent.parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=wording.shown,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(wording.FILTERS, fields_of=bodies.fields_of)
_TEMPLATES.filters.update(remedies.FILTERS)
_TEMPLATES.globals.update(form_id=sent_twice.form_id, PRINTED_ROWS=PRINTED_ROWS)


class Paged(NamedTuple):
    rows: Sequence[Any]
    number: int
    pages: int
    first: int
    total: int


@dataclass
class Address:
    request: Request
    carried = CARRIED

    def asked(self, name: str) -> str:
        return self.request.query_params.get(name, "").strip()

    def url(self, path: str, **query: object) -> str:
        """Every link carries the point of view. An empty value drops a part of it."""
        return _url(path, {name: self.asked(name) for name in CARRIED} | query)

    def here(self, **changes: object) -> str:
        return _url(self.path, {**self.request.query_params, sent_back.KEY: "", **changes})

    @cached_property
    def refused(self) -> sent_back.SentForm | None:
        return sent_back.refused_form(self.request)

    def typed(self, name: str, otherwise: str = "") -> str:
        """What a field held when this page's form was refused."""
        return self.refused.typed.get(name, "") if self.refused else otherwise

    @property
    def path(self) -> str:
        # An unknown address such as //host must not become a link to that host.
        return "/" + str(self.request.scope["path"]).lstrip("/\\\t\r\n")

    def others(self, *names: str) -> list[tuple[str, str]]:
        """What a form that sets `names` must pass on."""
        query = self.request.query_params.items()
        return [(k, v) for k, v in query if v and k not in (*names, "page", sent_back.KEY)]

    def render(self, template: str, status: int = 200, **context: object) -> Response:
        base = {"at": self, "caller": self.request.state.caller, "position": None}
        text = _TEMPLATES.get_template(f"{template}.html").render(base | context)
        status = self.refused.status if self.refused and status == 200 else status
        return HTMLResponse(text.encode(errors="replace"), status)


def _url(path: str, query: dict[str, Any]) -> str:
    given = {name: value for name, value in query.items() if value not in ("", None)}
    return f"{path}?{urlencode(given, errors='replace')}" if given else path


class Position(NamedTuple):
    """`points` are the ends of recent appends and closes, to choose from."""

    seq: int
    head: int
    recorded_at: str | None
    notes: list[str]
    points: list[tuple[int, str]]


@dataclass
class Visit(Address):
    service: Service
    caller: Caller

    @cached_property
    def position(self) -> Position:
        return self._position_at(wording.point_typed(self.asked("known_at")))

    def _position_at(self, known_at: str) -> Position:
        seq, notes = position_of(self.service.ledger, view_of(known_at=known_at or None))
        with self.service.journal.store.reading() as journal:
            head = journal.head().seq
            ends = [head]
            while ends[-1] and len(ends) < RECENT_APPENDS:
                ends.append(journal.last_append_by(ends[-1] - 1, None))
            closes = {journal.last_append_by(n, None) for n in close_seqs(journal)}
            rows = {row.seq: row for row in journal.find((), {seq, *ends, *closes})}
        points = [
            (n, f"{wording.moment(row.recorded_at)}: {words(row.type)}, by {row.actor}")
            for n, row in sorted(rows.items(), reverse=True)
        ]
        return Position(seq, head, rows[seq].recorded_at if seq else None, notes, points)

    @cached_property
    def outline(self) -> Outline:
        def read() -> Outline:
            with self.service.journal.store.reading() as journal:
                return outline_of(journal, self.position.seq)

        return shelf.memo_of(self.service).get(("outline", self.position.seq), read)

    @cached_property
    def day(self) -> int | None:
        """The reporting date, run on to the end of its period, or None for the latest."""
        through = view_of(through=self.asked("through") or None).through
        return None if through is None else last_day_of(through, self.outline.calendar, None)

    @cached_property
    def presentation(self) -> Presentation:
        return presentation_of(self.asked, self.outline)

    def page(self, template: str, status: int = 200, **context: object) -> Response:
        """The bar has the controls of the context's `offer`, or else those of its `scope`."""
        offer = context.get("offer") or getattr(context.get("scope"), "offer", Offer())
        assert isinstance(offer, Offer)
        bar = bar_of(self.asked, self.outline, offer)
        context = {"bar": bar, "back_to": ""} | context
        return self.render(template, status, position=self.position, **context)

    def page_of_fault(self, template: str, status: int, **context: object) -> Response:
        """With every control, and with whatever of the point of view can still be read."""
        try:
            _ = self.position
        except Refused:
            self.position = self._position_at("")
        offer = Offer(EVERY_CONTROL if self.request.method == "GET" else ())
        offer = offer._replace(kept_in=self.asked("currency"))
        with suppress(Refused):
            offer = offer._replace(day=self.day or 0)
        with suppress(Refused):
            offer = offer._replace(presented_in=self.presentation.currency)
        is_page = self.request.method == "GET" and "route" in self.request.scope and status != 405
        return self.page(template, status, offer=offer, back_to="" if is_page else "/", **context)

    def kept(
        self, key: tuple[Any, ...], title: str, work: Callable[[], T], wait: float | None = None
    ) -> T:
        return shelf.kept(self.service, self.caller, key, title, work, wait)

    def start(self, title: str, work: Callable[[], Any], *, writes: bool = False) -> Job:
        return self.service.jobs.start(self.caller, title, lambda _: work(), writes=writes)

    def go(self, path: str, **query: object) -> Response:
        path, _, own = path.partition("?")
        return RedirectResponse(self.url(path, **(dict(parse_qsl(own)) | query)), 303)

    def paged(self, rows: Sequence[Any]) -> Paged:
        is_whole = len(rows) <= UNPAGED_ROWS or self.asked("rows") == "all"
        size = PRINTED_ROWS if is_whole else PAGE_ROWS
        pages, asked = max(1, math.ceil(len(rows) / size)), self.asked("page")[:12]
        number = min(max(int(asked) if asked.isdecimal() else 1, 1), pages)
        first = (number - 1) * size
        return Paged(rows[first : first + size], number, pages, first + 1, len(rows))


def _reading(request: Request, service: Served, caller: Reader) -> Visit:
    return Visit(request, service, caller)


def _preparing(request: Request, service: Served, caller: Preparer) -> Visit:
    return Visit(request, service, caller)


def _approving(request: Request, service: Served, caller: Approver) -> Visit:
    return Visit(request, service, caller)


Reading = Annotated[Visit, Depends(_reading)]
Preparing = Annotated[Visit, Depends(_preparing)]
Approving = Annotated[Visit, Depends(_approving)]


class _Patient(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()

        async def handle(request: Request) -> Response:
            try:
                return await sent_back.keeping(request, partial(sent_twice.once, handler=handler))
            except shelf.Unfinished as waiting:
                response = Address(request).render("waiting", 202, job=waiting.job)
                response.headers["Refresh"] = "1"
                return response

        return handle


@contextmanager
def kept_form() -> Iterator[list[Problem]]:
    """Gathers a refusal of what a form asked for, so that the page can show it beside the form."""
    problems: list[Problem] = []
    try:
        yield problems
    except Refused as refusal:
        if failure_of(refusal).status != 422:
            raise
        problems += refusal.problems


def page_router() -> APIRouter:
    return APIRouter(route_class=_Patient)


router = page_router()


@router.get("/sign-in")
def sign_in_page(request: Request) -> Response:
    return Address(request).render("sign_in", problems=())


def error_page(request: Request, failure: Failure) -> Response:
    template = "sign_in" if failure.status == 401 else "error"
    context = {"problems": failure.problems, "code": failure.status}
    if (caller := request.state.caller) and template == "error":
        visit = Visit(request, request.app.state.service, caller)
        try:
            return visit.page_of_fault(template, failure.status, **context)
        except Exception as error:  # The first fault is told even if the journal cannot be read.
            log.warning("An error page has no bar: %s", error)
    return Address(request).render(template, failure.status, **context)
