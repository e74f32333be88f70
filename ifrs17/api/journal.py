"""Writing to the journal."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ifrs17.api.base import Connected, FilePath, warn
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from ifrs17.store import Appended
    from ledger.reader import Draft

Overlap = Literal["refuse", "skip", "keep"]
Source = FilePath | Iterable[Mapping[str, Any]]


class Writing(Connected):
    def _write(
        self,
        files: Sequence[Sequence[Draft]],
        actor: str | None,
        overlap: Overlap,
        dry_run: bool,
        unread: Sequence[Refused] = (),
    ) -> Appended:
        if overlap not in ("refuse", "skip", "keep"):
            raise Refused(Problem(f"{overlap!r} is not a choice", "Use skip or keep", "overlap"))
        store = self._store(create=True)
        appended = store.append(files, actor=actor, overlap=overlap, dry_run=dry_run, unread=unread)
        warn(appended.warnings, depth=2)
        return appended


class JournalCommands(Writing):
    def append(
        self,
        *sources: Source,
        actor: str | None = None,
        overlap: Overlap = "refuse",
        dry_run: bool = False,
    ) -> Appended:
        """Add events, all or none. Each source is a JSON Lines file or an iterable of dicts."""
        files: list[list[Draft]] = []
        unread: list[Refused] = []
        for number, source in enumerate(sources, 1):
            try:
                files.append(_read(source, f"<events {number}>" if sources[1:] else "<events>"))
            except Refused as refusal:
                unread.append(refusal)  # the journal adds what is wrong with the readable lines
        return self._write(files, actor, overlap, dry_run, unread)


def _read(source: Source, name: str) -> list[Draft]:
    from ledger.reader import drafts_of, read_events

    if isinstance(source, str | os.PathLike):
        return read_events(Path(source))
    if isinstance(source, Mapping) or not isinstance(source, Iterable):
        remedy = "Give a file's path, or a list of dicts"
        raise Refused(Problem("is not a list of events", remedy, source=name))
    return drafts_of(enumerate(source, 1), name)
