"""One uploaded file of events or one table, read by the command's own code."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ifrs17.importers.control_totals import totals_of
from ifrs17.importers.drafting import FIRST_EVENTS, Drafting
from ifrs17.importers.map_file import key_of, options_of
from ifrs17.importers.options import OPTIONS
from ifrs17.importers.result import ImportResult
from ifrs17.importers.taking_back import TakingBack
from ifrs17.importers.toml_file import read_toml
from ifrs17.storage.store import Appended, Files
from ifrs17.storage.withdrawal_plan import Plan
from ifrs17.web.batches import Submitted, hold, read_batch, submit, write_or_hold
from ifrs17.web.journal import Journal
from ifrs17.web.labels import LabelledLoad, labelled_problems
from ifrs17.web.periods.files import Sent
from ifrs17.web.tokens import Caller
from ledger.journal.identity import Overlap
from ledger.journal.loads import Origin
from ledger.problems import Problem, Refused
from ledger.validation.drafts import Unreadable
from ledger.warnings import collected_so_far

EVENTS = "events"
FILE = "file"
# No request gives a path for these, which would be read from the server's own disk.
FILE_OPTIONS = ("map", *(name for name, option in OPTIONS.items() if option.value == "FILE"))
MAPS = ("map", "cash_flows_map")


@dataclass(frozen=True)
class Upload:
    """`files` has the file itself under `FILE`, and the content of any of `FILE_OPTIONS`."""

    kind: str
    files: Mapping[str, Sent]
    overlap: Overlap = "refuse"
    options: Mapping[str, object] = field(default_factory=dict)
    corrects: bool = False
    supersedes: str | None = None
    into: str | None = None


def load(
    journal: Journal, caller: Caller, upload: Upload, *, dry_run: bool
) -> tuple[ImportResult, Appended | Submitted | None]:
    """How the file was read, and what became of it. A table's faults are in the result."""
    return (_events if upload.kind == EVENTS else _table)(journal, caller, upload, dry_run)


def _events(
    journal: Journal, caller: Caller, upload: Upload, dry_run: bool
) -> tuple[ImportResult, Appended | Submitted | None]:
    (name, content), files, unread = upload.files[FILE], [], []
    try:
        files.append(read_batch(content, name))
    except Unreadable as refusal:
        unread.append(refusal)  # The journal adds what is wrong with the readable lines.
    sent = submit(
        journal,
        caller,
        files,
        overlap=upload.overlap,
        dry_run=dry_run,
        unread=unread,
        supersede=upload.supersedes,
        into=upload.into,
    )
    [drafts] = files
    first = [{"id": draft.id} | draft.body for draft in drafts[:FIRST_EVENTS]]
    result = ImportResult(EVENTS, name, rows=len(drafts), events=first, totals=totals_of(drafts))
    return replace(result, notes=list(sent.warnings)), sent


def _table(
    journal: Journal, caller: Caller, upload: Upload, dry_run: bool
) -> tuple[ImportResult, Appended | Submitted | None]:
    store = journal.ledger()._store_for_loads(upload.into)
    with tempfile.TemporaryDirectory() as folder:
        paths = {key: _saved(file, Path(folder, key)) for key, file in upload.files.items()}

        def label(text: str) -> str:
            for key, path in paths.items():
                text = text.replace(str(path), upload.files[key].name)
            return text

        try:
            for key in (key for key in MAPS if key in paths):
                _require_no_path(paths[key])
            named = {key: path for key, path in paths.items() if key != FILE}
            options = options_of(upload.kind, {**upload.options, **named})
            given = store, upload.kind, paths[FILE], options, caller.name, upload.overlap, dry_run
            how = _Uploaded(*given, upload.corrects, label=label, caller=caller, sent=[])
            result = replace(how, supersedes=upload.supersedes).run()
        except Refused as refusal:
            refusal.problems = tuple(labelled_problems(refusal.problems, label))
            raise
    notes = list(dict.fromkeys(map(label, [*collected_so_far(), *result.notes])))
    result = replace(result, problems=labelled_problems(result.problems, label), notes=notes)
    counts = how.sent[-1] if how.sent else result.appended
    return replace(result, source=label(result.source)), counts


def _saved(file: Sent, folder: Path) -> Path:
    """The name is cut to what a file system takes, and keeps the ending that tells the format."""
    folder.mkdir()
    name = file.base_name.encode()[-200:].decode(errors="ignore").lstrip(".") or "upload"
    (path := folder / name).write_bytes(file.content)
    return path


def _require_no_path(map_file: Path) -> None:
    _, data = read_toml(str(map_file), "map", 'premium = "Gross premium"')
    if paths := [key for key in data if key_of(key) in FILE_OPTIONS]:
        remedy = "Take it out, and give that on the form"
        raise Refused(Problem("names a file", remedy, key, str(map_file)) for key in paths)


@dataclass(frozen=True, kw_only=True)
class _Uploaded(LabelledLoad):
    """A file that supersedes a load or enters a provisional period is held for approval.

    `sent` then has what became of it.
    """

    caller: Caller
    sent: list[Submitted]

    def _write_labelled(
        self, read: Drafting, files: Files, origin: Origin, taking_back: TakingBack | None
    ) -> Appended:
        if taking_back or not self.store.into:
            return super()._write_labelled(read, files, origin, taking_back)
        with self.store.locked() as journal:
            if read.head and journal.head().seq != read.head:
                raise Refused(Problem("The journal changed during the import", "Upload it again"))
            admitted = journal.admit(files, self.overlap, origin, read.spool)
            sent = write_or_hold(journal, self.caller, admitted, origin, dry_run=self.dry_run)
        return self._noted(sent)

    def _carry_out(self, plan: Plan) -> Appended:
        return self._noted(hold(self.store, self.caller, plan, dry_run=self.dry_run))

    def _noted(self, sent: Submitted) -> Appended:
        self.sent.append(sent)
        return Appended(sent.added, sent.skipped, None, None, sent.head_hash, tuple(sent.warnings))
