"""Starting out: files to begin from, and the adoption of a policy."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ifrs17.api.base import FilePath
from ifrs17.api.journal import Writing
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from ifrs17.storage.store import Appended


def template(kind: str) -> str:
    """A starter table for one kind of import, as CSV."""
    from ifrs17.importers.starters import TEMPLATES

    if kind not in TEMPLATES:
        raise Refused(Problem(f"{kind!r:.60} has no template", f"Use {', '.join(TEMPLATES)}"))
    return TEMPLATES[kind]


def save_template(kind: str, path: FilePath) -> Path:
    """Write it to a new file. That of `openings` is the whole workbook, if it ends in .xlsx."""
    is_workbook = Path(path).suffix.lower() == ".xlsx"
    write_new({Path(path): workbook_template(kind) if is_workbook else template(kind)})
    return Path(path)


def workbook_template(kind: str) -> bytes:
    from ifrs17.importers.kinds.openings.template import SHEETS
    from ifrs17.output.workbook import workbook_of

    table = [line.split(",") for line in template(kind).splitlines()]
    return workbook_of(SHEETS if kind == "openings" else {kind: table})


def init(folder: FilePath = ".") -> list[Path]:
    """Write a commented `policy.toml`, `chart.toml` and `recipe.toml`. None is written over."""
    from ifrs17.gl.chart_file import starter
    from ifrs17.importers.recipe.starter import RECIPE
    from ifrs17.importers.starters import policy

    files = {Path(folder, "policy.toml"): policy(), Path(folder, "chart.toml"): starter()}
    files[Path(folder, "recipe.toml")] = RECIPE
    write_new(files)
    return list(files)


def write_new(files: Mapping[Path, str | bytes]) -> None:
    path = None
    try:
        if there := [path for path in files if path.exists()]:
            remedy = "Move it away, or name another place"
            raise Refused(Problem("already exists", remedy, source=str(path)) for path in there)
        for path, text in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(text if isinstance(text, bytes) else text.encode())
    except OSError as error:
        message = f"cannot be written: {error.strerror}"
        raise Refused(
            Problem(message, "Name another place", source=str(path or "") or None)
        ) from None


class StarterCommands(Writing):
    def adopt(
        self,
        policy: FilePath,
        *,
        date: dt.date | str | None = None,
        prospective: bool = False,
        actor: str | None = None,
        dry_run: bool = False,
    ) -> Appended:
        """Make a TOML policy the official one, for every period or from `date` on."""
        from ifrs17.importers.imported import fingerprint
        from ifrs17.importers.known import Known
        from ifrs17.importers.policy_file import read_policy
        from ledger.events.fields import FIRST_DAY
        from ledger.validation.reader import drafts_of

        layer = read_policy(policy)
        if prospective and date is None:
            raise Refused(Problem("A prospective policy needs its first day", "Give --date"))
        known = Known(self._store(create=True))
        earlier = sorted(known.general("policy_adopted"), key=lambda r: (r.body["date"], r.seq))
        event = {
            "type": "policy_adopted",
            "date": date or (earlier[-1].body["date"] if earlier else FIRST_DAY),
            "policy": {**layer.general}
            | ({"portfolio": layer.portfolios} if layer.portfolios else {}),
            "applies": "prospective" if prospective else "retrospective",
        }
        [draft] = drafts_of([(1, event)], f"{policy} {fingerprint(Path(policy))}")
        # A policy may return after another, so its content cannot be its id.
        same = earlier and earlier[-1].body == draft.body
        name = earlier[-1].id if same else known.latest("adoption")[1]
        return self._write([[draft._replace(id=name, derived=False)]], actor, "refuse", dry_run)
