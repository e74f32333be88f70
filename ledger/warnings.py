"""The one channel for warnings. The command prints them, and the server collects each job's."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# `warnings.catch_warnings` would mix those of the server's threads.
_collecting: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class LedgerWarning(UserWarning):
    """Something to know about a result that was nonetheless produced."""


def warn(messages: Iterable[str], *, depth: int) -> None:
    """`depth` is how many calls lie between the user's code and the caller of this."""
    collected = _collecting.get()
    for message in messages:
        if collected is None:
            warnings.warn(message, LedgerWarning, stacklevel=depth + 2)
        elif message not in collected:
            collected.append(message)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Within the block, this thread's warnings go to the list, each once, and are not issued."""
    before = _collecting.set(collected := list[str]())
    try:
        yield collected
    finally:
        _collecting.reset(before)


def collected_so_far() -> list[str]:
    return list(_collecting.get() or ())
