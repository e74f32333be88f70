"""Which drafts are new: the rules that make an append safe to repeat."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Literal

from ledger.drafts import Draft, derived_id, place_of
from ledger.journal.queries import Queries
from ledger.problems import Problem
from ledger.wording import printable

Overlap = Literal["refuse", "skip", "keep"]


class Sifted:
    """The files' drafts, parted into the new and the skipped. Each file sees those before it."""

    def __init__(self, journal: Queries, files: Sequence[Sequence[Draft]], overlap: Overlap):
        self.new: dict[str, Draft] = {}
        self.skipped: list[Draft] = []
        self.problems: list[Problem] = []
        self._journal = journal
        self.stored = journal.known({draft.id for file in files for draft in file})
        for file in files:
            self._sift(file, overlap)

    def _sift(self, file: Sequence[Draft], overlap: Overlap) -> None:
        by_id = {draft.id: draft for draft in file}
        ids = by_id.keys()
        if (
            len(ids) == len(file)
            and ids.isdisjoint(self.stored)
            and self.new.keys().isdisjoint(ids)
        ):
            self.new |= by_id
            return
        known = [draft for draft in file if self._is_known(draft.id)]
        repeats = [draft for draft in known if draft.derived]
        in_part = bool(repeats) and len(known) < len(file)
        if in_part and overlap == "refuse":
            self.problems.append(self._overlap(repeats, len(file)))
        if in_part and overlap == "keep":
            file = self._renumbered(file, repeats)
        for draft in file:
            if not self._is_known(draft.id):
                self.new[draft.id] = draft
                continue
            text, place = self._holder(draft.id)
            if text == draft.text:
                self.skipped.append(draft)
            else:
                self.problems.append(_conflict(draft, text, place))

    def _is_known(self, event_id: str) -> bool:
        return event_id in self.stored or event_id in self.new

    def _holder(self, event_id: str) -> tuple[str, str]:
        if event_id in self.stored:
            seq, text = self.stored[event_id]
            return text, f"journal event {seq}"
        return self.new[event_id].text, place_of(self.new[event_id])

    def _renumbered(self, file: Sequence[Draft], repeats: list[Draft]) -> list[Draft]:
        """Count each repeated content's occurrences on from the last one known."""
        last = {draft.text: 0 for draft in repeats}
        counting = set(last)
        while counting:
            following = {derived_id(text, last[text] + 1): text for text in counting}
            self.stored |= self._journal.known(following)
            counting = {text for key, text in following.items() if self._is_known(key)}
            for text in counting:
                last[text] += 1
        occurrences = Counter(last)
        drafts = []
        for draft in file:
            if draft.derived and draft.text in last:
                occurrences[draft.text] += 1
                draft = draft._replace(id=derived_id(draft.text, occurrences[draft.text]))
            drafts.append(draft)
        return drafts

    def _overlap(self, repeats: list[Draft], total: int) -> Problem:
        first = repeats[0]
        message = (
            f"is the same as {self._holder(first.id)[1]}. The file overlaps in part with what is "
            f"known, in {len(repeats)} of its {total} events, and these have no id"
        )
        remedy = (
            "Give --overlap skip if they are the same events, "
            "or --overlap keep if they are further ones"
        )
        return Problem(message, remedy, source=first.source, row=first.row)


def _conflict(draft: Draft, text: str, place: str) -> Problem:
    try:
        other = dict(json.loads(text))
    except (ValueError, TypeError):
        other = {}
    fields = sorted(f for f in {*other, *draft.body} if other.get(f) != draft.body.get(f))
    differing = printable(", ".join(fields)) or "meta"
    message = f"{draft.id!r} is already the id of {place}, which differs in {differing}"
    remedy = "Use a new id. To correct a stored event, also reverse it with event_reversed"
    return Problem(message, remedy, "id", draft.source, draft.row)
