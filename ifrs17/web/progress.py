"""How work tells the job that runs it how far it has come."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("progress", default=None)


def progress(stage: str, done: int, total: int) -> None:
    """`done` of `total` parts of this stage are finished. Outside a job, this does nothing."""
    if listen := listener.get():
        listen(stage, done, total)
