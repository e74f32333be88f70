"""A progress bar on standard error, where that is a terminal."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress


class Bar:
    """Called with the work done and its total. It leaves nothing behind on the screen."""

    def __init__(self, doing: str) -> None:
        self._doing = doing
        self._shown: Progress | None = None

    def __call__(self, done: int, total: int) -> None:
        # sys.stderr is a filter for passwords, and no terminal. The bar has only fixed text.
        if sys.__stderr__ is None or not sys.__stderr__.isatty():
            return
        if self._shown is None:
            self._shown = _started(self._doing)
        self._shown.update(self._shown.task_ids[0], completed=done, total=total, refresh=True)
        if done >= total:
            self.clear()

    def clear(self) -> None:
        if self._shown is not None:
            self._shown.stop()
            self._shown = None


def _started(doing: str) -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(
        console=Console(file=sys.__stderr__),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task(doing)
    bar.start()
    return bar
