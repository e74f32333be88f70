"""Writing to the journal."""

from __future__ import annotations

import datetime as dt
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ifrs17.api.base import Connected, FilePath, warn
from ledger.collector import collecting_afterwards
from ledger.problems import Problem, Refused
from ledger.progress import READING, Meter, part_of

if TYPE_CHECKING:
    from ifrs17.storage.store import Appended
    from ledger.journal.holding import Drafts, Spool
    from ledger.journal.loads import Origin
    from ledger.validation.reader import Draft, Unreadable

Overlap = Literal["refuse", "skip", "keep"]
Source = FilePath | Iterable[Mapping[str, Any]]
# Events that would take more bytes of memory than this wait in a temporary file. That leaves
# three quarters of 2 GiB for checking them.
LARGE_APPEND = 2**29
# An event in memory takes at least this many times the bytes of its line.
_LEAST_GROWTH = 6


class Writing(Connected):
    def _write(
        self,
        files: Sequence[Drafts],
        actor: str | None,
        overlap: Overlap,
        dry_run: bool,
        unread: Sequence[Refused] = (),
        spool: Spool | None = None,
        meter: Meter | None = None,
        origin: Origin | None = None,
        supersede: int | str | None = None,
        into: dt.date | str | None = None,
    ) -> Appended:
        if overlap not in ("refuse", "skip", "keep"):
            raise Refused(Problem(f"{overlap!r} is not a choice", "Use skip or keep", "overlap"))
        store, meter = self._store_for_loads(into), meter or Meter(self._progress)
        if supersede is not None:
            from ifrs17.importers.taking_back import TakingBack, carry_out
            from ifrs17.storage.store import actor_of, origin_of

            actor, origin = actor_of(actor), origin or origin_of(files)
            with closing(meter), store.held_still(for_writing=not dry_run) as still:
                taking_back = TakingBack.of(still, supersede, origin.kind)
                if unread:
                    raise taking_back.refusal_of(files, unread, overlap, origin)
                plan = taking_back.superseding(files, overlap, origin)
                appended = carry_out(still, plan, actor, dry_run, meter)
            warn(appended.warnings, depth=2)
            return appended
        with closing(meter):
            appended = store.append(
                files,
                actor=actor,
                overlap=overlap,
                dry_run=dry_run,
                unread=unread,
                spool=spool,
                meter=meter,
                origin=origin,
            )
        warn(appended.warnings, depth=2)
        return appended


class JournalCommands(Writing):
    def append(
        self,
        *sources: Source,
        actor: str | None = None,
        overlap: Overlap = "refuse",
        dry_run: bool = False,
        supersede: int | str | None = None,
        into: dt.date | str | None = None,
    ) -> Appended:
        """Add events, all or none. Each source is a JSON Lines file or an iterable of dicts.

        They take the place of the load `supersede`, if one is given. With `into`, they enter the
        provisionally closed period that ends on that day.
        """
        from ifrs17.storage.store import origin_of
        from ledger.journal.holding import Spool

        files: list[Drafts] = []
        in_part: list[Drafts] = []
        unread: list[Refused] = []
        sizes = list(map(_size_of, sources))
        room = LARGE_APPEND if _LEAST_GROWTH * sum(sizes) < LARGE_APPEND else 0
        room = room if supersede is None else 0  # a withdrawal keeps its own copy in a file
        # The spool lets go of its drafts before the collector resumes, which would walk them all.
        with (
            collecting_afterwards(),
            closing(Meter(self._progress)) as meter,
            closing(Spool(room)) as spool,
        ):
            for number, source in enumerate(sources, 1):
                name = f"<events {number}>" if sources[1:] else "<events>"
                stage = part_of(READING, sum(sizes[: number - 1]), sizes[number - 1], sum(sizes))
                watch = partial(meter.over, stage=stage, total=sizes[number - 1], size=_text_size)
                # The journal adds what is wrong with the readable lines.
                try:
                    drafts, faults = _read_into(spool, source, name, watch)
                except Refused as refusal:
                    unread.append(refusal)
                else:
                    (in_part if faults else files).append(drafts)
                    unread += [faults] if faults else []
            files += in_part
            origin = origin_of(files, _hashes_of(sources))
            return self._write(
                files, actor, overlap, dry_run, unread, spool, meter, origin, supersede, into
            )


def _hashes_of(sources: Sequence[Source]) -> list[str]:
    """None unless every source is a file that can be read again, as a pipe cannot."""
    hashes = []
    with suppress(OSError, ValueError):
        for source in sources:
            if isinstance(source, str | os.PathLike) and os.path.isfile(source):
                with open(source, "rb") as file:
                    hashes.append(hashlib.file_digest(file, "sha256").hexdigest())
    return hashes if len(hashes) == len(sources) else []


def _size_of(source: Source) -> int:
    with suppress(OSError, ValueError):  # the reader says why
        if isinstance(source, str | os.PathLike):
            return os.path.getsize(source)
    return 0


def _read(source: Source, name: str) -> list[Draft]:
    from ledger.validation.reader import Unreadable

    drafts, faults = _read_into(None, source, name)
    if faults:
        raise Unreadable(faults.problems, drafts, faults.rejected)
    return list(drafts)


def _text_size(draft: Draft) -> int:
    return len(draft.text)


def _read_into(
    spool: Spool | None,
    source: Source,
    name: str,
    watch: Callable[[Iterator[Draft]], Iterator[Draft]] = iter,
) -> tuple[Drafts, Unreadable | None]:
    """The sound rows' drafts, and the refusal of any others."""
    from ledger.validation.drafts import Unreadable, batches_of, each_draft
    from ledger.validation.reader import rows_in
    from ledger.validation.wording import printable

    if isinstance(source, str | os.PathLike):
        name, rows = printable(str(Path(source))), rows_in(Path(source))
    elif isinstance(source, Mapping) or not isinstance(source, Iterable):
        remedy = "Give a file's path, or a list of dicts"
        raise Refused(Problem("is not a list of events", remedy, source=name))
    else:
        rows = batches_of(enumerate(source, 1), are_fixed=type(source) is list)
    problems: list[Problem] = []
    rejected: list[object] = []
    with collecting_afterwards():
        each = watch(each_draft(rows, name, problems, rejected))
        drafts = spool.file(each) if spool else list(each)
    return drafts, Unreadable(problems, (), rejected) if problems else None
