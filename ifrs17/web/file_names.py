"""What a download is called: its period, what it is, whose, its version, and draft or final."""

import datetime as dt
import re
from collections.abc import Collection, Sequence

from ifrs17.api import Ledger
from ifrs17.api.general_ledger import Exported
from ifrs17.api.reports import options_of, position_of
from ifrs17.runs.view import View
from ledger.records import Record
from projections.basis.clock import date_of, day_of
from projections.closing.versions import Closings, versions_of
from projections.reporting.views import last_day_shown

MOST_NAMED = 3
# In bytes, so that three names of each kind stay within a file system's 255.
LONGEST_PART = 60


def stem_of_export(
    exported: Exported, format: str, entities: Collection[str], *, dry_run: bool
) -> str:
    """A file is final once the journal records it, though its version may be provisional."""
    versions = sorted(set((exported.versions or {}).values()))
    whose = _whose(entities or (exported.versions if exported.is_part else None) or ())
    state = "draft" if dry_run else "final"
    return _stem(exported.period, format.strip().lower(), whose, _numbers(versions), state)


def stem_of_view(ledger: Ledger, what: str, view: View, *, is_official: bool = True) -> str:
    """Only the official books of a period that is closed for good are final."""
    up_to, options = position_of(ledger, view)[0], options_of(view)
    with ledger._store().reading() as journal:
        general = journal.records_of((), up_to)
        latest = journal.latest_date(general, up_to)
    day = last_day_shown(general, options, day_of(latest) if latest else None)
    end = date_of(day) if day else None
    is_official = is_official and options.official
    kinds: dict[str, object] = {"what-if": view.overrides, "restated": view.restated}
    kinds |= {"consolidated": view.consolidated, view.currency or "": view.currency}
    return _stem(
        end,
        what,
        _whose(view.entities),
        _listed([*view.portfolios, *view.groups, *view.contracts]),
        *(name for name, applies in kinds.items() if applies),
        _numbers(_versions_shown(general, str(end), view.entities) if is_official else ()),
        "final" if is_official and str(end) <= Closings(general).final_through else "draft",
    )


def _versions_shown(general: Sequence[Record], end: str, entities: Sequence[str]) -> list[int]:
    """None if the period was closed at once, or a load has changed it since its last version."""
    own = [version for version in versions_of(general) if str(version.close.end) == end]
    if not own or own[0].is_final:
        return []
    closings, numbers = Closings(general), set[int]()
    names: Sequence[str | None] = entities or [None, *closings.named]
    for name in names:
        latest = [version.number for version in own if version.covers(name)][-1:]
        if not latest or end in closings.awaiting_version(name):
            return []
        numbers.update(latest)
    return sorted(numbers)


def _stem(day: dt.date | None, *parts: str) -> str:
    return "-".join(filter(None, ("ifrs17", str(day or ""), *parts)))


def _whose(entities: Collection[str]) -> str:
    return _listed(sorted({name or "no-entity" for name in entities})) or "all-entities"


def _numbers(versions: Collection[int]) -> str:
    return "+".join(f"v{number}" for number in versions)


def _listed(names: Sequence[str]) -> str:
    """Letters of any alphabet are kept, since they may be all that tells two entities apart."""
    shown = "+".join(re.sub(r"[\W_]+", "-", name).strip("-") for name in names[:MOST_NAMED])
    shown = shown.encode()[:LONGEST_PART].decode(errors="ignore")
    return shown + f"+{len(names) - MOST_NAMED}-more" * (len(names) > MOST_NAMED)
