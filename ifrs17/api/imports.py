"""Turning other people's files into events."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ifrs17.api.base import FilePath, warn
from ifrs17.api.journal import Overlap, Writing
from ledger.problems import Problem, Refused
from ledger.progress import Meter

if TYPE_CHECKING:
    from ifrs17.importers.result import ImportResult
    from ifrs17.storage.store import Appended


class ImportCommands(Writing):
    def import_file(
        self,
        kind: str,
        path: FilePath,
        *,
        actor: str | None = None,
        overlap: Overlap = "refuse",
        dry_run: bool = False,
        rejects: FilePath | None = None,
        replace: bool = False,
        supersede: int | str | None = None,
        into: dt.date | str | None = None,
        **options: object,
    ) -> ImportResult:
        """Load a CSV, Excel or Parquet table. `options` are the command's, `map` among them.

        `columns`, `constants`, `units` and `values` may be given as dicts, in place of a map.
        The file takes the place of the load `supersede`, if one is given. With `into`, it enters
        the provisionally closed period that ends on that day.
        """
        result = self._import(
            kind, path, actor, overlap, dry_run, rejects, replace, supersede, into, options
        )
        if result.problems:
            raise Refused(result.problems)
        if result.rejected and not dry_run:
            rows = len({problem.row for problem in result.rejected})
            warn([f"Rows rejected: {rows:,}. They are in {rejects}."], depth=1)
        return result

    def preview_import(
        self,
        kind: str,
        path: FilePath,
        *,
        overlap: Overlap = "refuse",
        rejects: FilePath | None = None,
        replace: bool = False,
        supersede: int | str | None = None,
        into: dt.date | str | None = None,
        **options: object,
    ) -> ImportResult:
        """A dry run that gives the file's faults as `problems`, beside how it was read."""
        return self._import(
            kind, path, None, overlap, True, rejects, replace, supersede, into, options
        )

    def _import(
        self,
        kind: str,
        path: FilePath,
        actor: str | None,
        overlap: Overlap,
        dry_run: bool,
        rejects: FilePath | None,
        corrects: bool,
        supersede: int | str | None,
        into: dt.date | str | None,
        options: Mapping[str, object],
    ) -> ImportResult:
        from ifrs17.importers.loading import Load
        from ifrs17.importers.map_file import options_of
        from ifrs17.importers.rejects import check_destination
        from ifrs17.storage.store import actor_of

        if overlap not in ("refuse", "skip", "keep"):
            raise Refused(Problem(f"{overlap!r} is not a choice", "Use skip or keep", "overlap"))
        chosen, saved = options_of(kind, options), None if rejects is None else Path(rejects)
        if saved:
            check_destination(saved, Path(path), Path(self._address))
        store, actor = self._store_for_loads(into), actor_of(actor)
        with closing(Meter(self._progress)) as meter:
            how = actor, overlap, dry_run, corrects, saved, meter, supersede
            result = Load(store, kind, Path(path), chosen, *how).run()
        warn(result.warnings, depth=2)
        return result

    def import_schedule_p(
        self,
        path: FilePath,
        *,
        company: str | int | None = None,
        curve: FilePath | None = None,
        risk_adjustment: Decimal | float | str | None = None,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
        actor: str | None = None,
        overlap: Overlap = "refuse",
        dry_run: bool = False,
        supersede: int | str | None = None,
        into: dt.date | str | None = None,
    ) -> Appended:
        """Load a Schedule P file: a PAA portfolio for each company and line."""
        from ifrs17.importers.imported import fingerprint, readable
        from ifrs17.importers.schedule_p import read_schedule_p
        from ifrs17.importers.schedule_p.clashes import explained
        from ifrs17.storage.store import origin_of

        if decimal not in (None, ".", ","):
            raise Refused(Problem(f"{decimal!r} is not a decimal mark", "Use . or ,", "decimal"))
        imported = read_schedule_p(
            Path(path),
            company=None if company is None else str(company),
            curve=None if curve is None else Path(curve),
            risk_adjustment=None if risk_adjustment is None else _ratio(risk_adjustment),
            decimal=decimal,
            encoding=encoding,
        )
        stamps = {str(p): fingerprint(Path(p)) for p in (Path(path), curve and Path(curve)) if p}
        files = [
            [d._replace(source=f"{d.source} {stamps.get(d.source, '')}".rstrip()) for d in file]
            for file in imported.files
        ]
        origin = origin_of(files)._replace(kind="schedule-p")
        try:
            appended = self._write(
                files, actor, overlap, dry_run, origin=origin, supersede=supersede, into=into
            )
        except Refused as refusal:
            if not any(problem.field == "id" for problem in refusal.problems):
                raise Refused(readable(refusal)) from None
            with self._store().reading() as journal:
                stored = journal.known([draft.id for file in files for draft in file])
            raise explained(refusal, imported, stored) from None
        warn(imported.notes, depth=1)
        return appended


def _ratio(value: Decimal | float | str) -> Decimal:
    from ledger.money import parse_decimal

    text = str(value).strip()
    try:
        ratio = parse_decimal(text.removesuffix("%"))
    except ValueError:
        ratio = Decimal(-1)
    if text.endswith("%"):
        ratio /= 100
    if ratio < 0 or (ratio > 1 and not text.endswith("%")):
        message = f"{text!r} is not a ratio from 0 to 1"
        raise Refused(Problem(message, "Write it like 0.06 or 6%", "risk_adjustment"))
    return ratio
