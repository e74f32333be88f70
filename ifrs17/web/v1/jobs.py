"""Running a request as a job, and the routes that follow one."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from fastapi import APIRouter, Request, Response

from ifrs17.web import downloads
from ifrs17.web.access import Reader, Served
from ifrs17.web.errors import Faults, faults_of, json_of, response_to
from ifrs17.web.failures import Declined
from ifrs17.web.jobs import Job, Jobs

router = APIRouter(tags=["Jobs"])
BINARY = {"schema": {"type": "string", "format": "binary"}}


@dataclass(frozen=True)
class JobState:
    """`done` of `total` parts of its `stage` are finished. `result` is the path of its answer."""

    id: str
    title: str
    status: Literal["queued", "running", "done", "failed"]
    stage: str
    done: int
    total: int
    seconds: float
    result: str
    failure: Faults | None


def answers(*files: str) -> dict[int | str, dict[str, Any]]:
    """For the OpenAPI document of a route that runs as a job, and may give these kinds of file."""
    return {
        200: {"content": dict.fromkeys(files, BINARY)},
        202: {"model": JobState, "description": "Still running: poll the job at Location"},
    }


async def as_job(
    request: Request,
    wait: int,
    title: str,
    work: Callable[[Job], Response],
    *,
    writes: bool = False,
) -> Response:
    """The work's own answer if it comes in time, and else the job. Waiting holds no thread."""
    jobs: Jobs = request.app.state.service.jobs
    job = jobs.start(request.state.caller, title, work, writes=writes)
    if wait and (await asyncio.wait([asyncio.wrap_future(job.future)], timeout=wait))[0]:
        jobs.forget(job)
        return _answer(request, job)
    return json_of(_state(job), 202, {"Location": f"/v1/jobs/{job.id}"})


def _state(job: Job) -> JobState:
    going = job.status, job.stage, job.done, job.total, round(job.seconds, 3)
    failure = faults_of(job.failure) if job.failure else None
    return JobState(job.id, job.title, *going, f"/v1/jobs/{job.id}/result", failure)


def _answer(request: Request, job: Job) -> Response:
    if job.failure:
        return response_to(request, job.failure)
    if not isinstance(job.result, Response):
        raise Declined(404, "This job was started by a page", "See its result on that page")
    # A copy, since it may be fetched more than once.
    return Response(job.result.body, job.result.status_code, job.result.headers)


@router.get("/jobs", response_model=list[JobState])
async def list_jobs(service: Served, caller: Reader) -> Response:
    """The caller's own jobs."""
    return json_of([_state(job) for job in service.jobs.of(caller)])


@router.get("/jobs/{id}", response_model=JobState)
async def get_job(id: str, service: Served, caller: Reader) -> Response:
    """How far a job has come."""
    return json_of(_state(service.jobs.get(caller, id)))


@router.get(
    "/jobs/{id}/result",
    responses={
        200: answers(downloads.CSV, downloads.XLSX, downloads.ZIP, downloads.TEXT)[200],
        202: {"description": "Held for approval", "content": {"application/json": {}}},
    },
)
async def get_job_result(id: str, request: Request, service: Served, caller: Reader) -> Response:
    """What the request would have answered had it waited, refusals included. 409 until then."""
    job = service.jobs.get(caller, id)
    if job.status in ("queued", "running"):
        raise Declined(409, "The job has not finished", f"Poll /v1/jobs/{job.id} until it has")
    return _answer(request, job)
