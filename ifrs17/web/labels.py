"""Files under the names that their senders know, and not the paths at which the server has them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from ifrs17.importers.drafting import Drafting
from ifrs17.importers.loading import Load
from ifrs17.importers.taking_back import TakingBack
from ifrs17.storage.store import Appended, Files
from ledger.journal.loads import Origin
from ledger.problems import Problem
from ledger.validation.drafts import Draft

Label = Callable[[str], str]


def labelled_drafts(drafts: Iterable[Draft], label: Label) -> Iterable[Draft]:
    labels: dict[str, str] = {}
    for draft in drafts:
        if draft.source not in labels:
            labels[draft.source] = label(draft.source)
        yield draft._replace(source=labels[draft.source])


def labelled_problems(problems: Iterable[Problem], label: Label) -> list[Problem]:
    return [
        replace(
            p, message=label(p.message), remedy=label(p.remedy), source=p.source and label(p.source)
        )
        for p in problems
    ]


@dataclass(frozen=True, kw_only=True)
class LabelledLoad(Load):
    """An import whose events and load record have `label` of each path."""

    label: Label

    def _write(
        self, read: Drafting, files: Files, origin: Origin, taking_back: TakingBack | None
    ) -> Appended:
        hold = read.spool.file if read.spool else list
        files = [hold(iter(labelled_drafts(file, self.label))) for file in files]
        origin = origin._replace(file=self.label(origin.file))
        return self._write_labelled(read, files, origin, taking_back)

    def _write_labelled(
        self, read: Drafting, files: Files, origin: Origin, taking_back: TakingBack | None
    ) -> Appended:
        return super()._write(read, files, origin, taking_back)
