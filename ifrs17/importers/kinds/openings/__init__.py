"""Opening balances: one table, or a workbook whose sheets are read together."""

from collections import defaultdict
from collections.abc import Iterator

from ifrs17.importers.kinds.openings import first_release, schedules, terms
from ifrs17.importers.kinds.openings.assets import assets_of
from ifrs17.importers.kinds.openings.claims import claims_of
from ifrs17.importers.kinds.openings.comparatives import comparatives_of
from ifrs17.importers.kinds.openings.covers import cover_of
from ifrs17.importers.kinds.openings.groups import Opening, openings_of
from ifrs17.importers.kinds.openings.remaining import add_remaining
from ifrs17.importers.kinds.openings.reserves import reserves_of
from ifrs17.importers.kinds.openings.setting import Setting
from ifrs17.importers.kinds.openings.sheets import Book, Made
from ifrs17.importers.known import Known, Placed
from ifrs17.importers.table import Source, Table

_SCHEDULES = (
    *(schedules.add_run_off, schedules.add_instalments, schedules.add_drivers),
    *(schedules.add_locked_in_rates, schedules.add_old_rates),
    *(terms.add_terms, terms.add_reserve_shares),
)


def read(source: Source, known: Known) -> list[list[Placed]]:
    book = Book(source, first_release.sheet_read(source, known))
    openings = openings_of(book)
    setting = Setting(book, known, openings)
    add_remaining(book, openings)
    for add in _SCHEDULES:
        add(book, openings)
    known.expect_ids(f"opening/{name}{end}" for name in openings for end in ("", "/claims"))
    kept = {n: found for n in openings if (found := first_release.kept(book, known, openings[n]))}
    new = [opening for name, opening in openings.items() if name not in kept]
    first_release.tell(book, kept)
    setting.check(new)
    events = [*(each for own in kept.values() for each in own), *_events(book, setting, new)]
    events += (*reserves_of(book, openings), *assets_of(book, setting))
    events += comparatives_of(book, setting)
    book.check()
    if not book.has_several:
        return [[each.placed for each in part] for part in (setting.events, events)]
    by_table: dict[Table, list[Placed]] = defaultdict(list)
    for each in (*setting.events, *events):
        by_table[each.line.table].append(each.placed)
    source.origins = [table.sheet.source for table in by_table]
    return list(by_table.values())


def _events(book: Book, setting: Setting, openings: list[Opening]) -> Iterator[Made]:
    claims = claims_of(book, openings, setting.calendar)
    for opening in openings:
        own = claims[opening.name]
        yield Made(opening.first, cover_of(book, setting, opening, own.reported))
        yield from own.events
