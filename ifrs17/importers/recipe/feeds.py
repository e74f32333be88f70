"""A recipe's feeds, and the files that each owes for a period."""

import datetime as dt
import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from ledger.events.fields import LAST_DAY
from ledger.journal.register import Load
from projections.basis.clock import Calendar, Period, date_of, ends_of_months

EVENTS = "events"
# Portfolios name their curves, so these feeds come before the setting.
MARKET = ("curve", "fx")
PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
# The months from one file to the next, for each placeholder. A date is each period's last day.
MONTHS = {"month": 1, "mon": 1, "quarter": 3, "year": 12, "yy": 12, "date": 0, "yyyymmdd": 0}
OF_YEAR = frozenset(("year", "yy", "date", "yyyymmdd"))
_MONTH_NAMES = "JanFebMarAprMayJunJulAugSepOctNovDec"


class Owed(NamedTuple):
    """A file, which may be missing. `day` is the last that it is for, or None if it stands.

    The server keeps no file once it is loaded, so there one may be known only as `held_by` loads.
    """

    path: Path
    day: dt.date | None
    exists: bool
    held_by: Sequence[Load] = ()


@dataclass(frozen=True)
class Feed:
    """`totals` are the column `control`'s, by file name. `key` is its place in the recipe."""

    key: str
    kind: str
    files: str
    options: Mapping[str, Any] = field(default_factory=dict)
    optional: bool = False
    starts: dt.date | None = None
    ends: dt.date | None = None
    control: str | None = None
    totals: Mapping[str, Decimal] = field(default_factory=dict)

    @property
    def placeholders(self) -> set[str]:
        return set(PLACEHOLDER.findall(self.files))

    @property
    def has_dated_options(self) -> bool:
        return bool(filled(self.options, LAST_DAY, Calendar(3, 12)) != self.options)

    def days(self, calendar: Calendar, period: Period) -> list[dt.date]:
        """The last day of each month, quarter or year that ends in the period and has a file."""
        steps = (MONTHS[name] or calendar.months for name in self.placeholders)
        step = min(steps, default=calendar.months)
        return [
            day
            for day in map(date_of, ends_of_months(period.opens + 1, period.closes))
            if (day.month - calendar.year_end_month) % step == 0
            and (self.starts or day) <= day <= (self.ends or day)
        ]

    def fits(self, source: str, day: dt.date | None, calendar: Calendar) -> bool:
        """Whether a load's file is this feed's for `day`, or else for any, from any folder."""
        return self.name_of(source, day, calendar) is not None

    def name_of(self, source: str, day: dt.date | None, calendar: Calendar) -> str | None:
        """That of a file which `fits`, without its folder or the sheet that was read."""
        pattern = filled(self.files, day, calendar) if day else PLACEHOLDER.sub("*", self.files)
        parts = [part for part in Path(pattern).parts if part not in ("..", Path(pattern).anchor)]
        name = "[^/]*?".join(map(re.escape, "/".join(parts).split("*")))
        found = re.search(rf"(?:^|/)({name})(?:$|, )", source.replace("\\", "/"))
        return found[1].rpartition("/")[2] if found else None

    def has_run_out(self, day: dt.date | None) -> bool:
        """A name with no year in it serves only for the twelve months from `starts`."""
        is_yearless = self.placeholders and not self.placeholders & OF_YEAR
        return bool(is_yearless and day and self.starts and (day - self.starts).days > 365)

    def owed(self, folder: Path, calendar: Calendar, period: Period) -> Iterator[Owed]:
        stands = not (self.placeholders or self.has_dated_options)
        for day in [None] if stands else self.days(calendar, period):
            name = filled(self.files, day, calendar) if day else self.files
            if "*" in name:
                pattern = "*".join(map(glob.escape, name.split("*")))
                paths = [folder / found for found in sorted(glob.glob(pattern, root_dir=folder))]
                # A workbook that is open in Excel has a lock file beside it.
                paths = [path for path in paths if path.is_file() and path.name[:2] != "~$"]
            else:
                paths = [path for path in [folder / name] if path.exists()]
            yield from [Owed(path, day, True) for path in paths] or [
                Owed(folder / name, day, False)
            ]


def filled(value: Any, day: dt.date, calendar: Calendar) -> Any:
    """A text, or the texts in a table or list, with each placeholder's value for `day`."""
    if isinstance(value, Mapping):
        return {key: filled(each, day, calendar) for key, each in value.items()}
    if isinstance(value, list):
        return [filled(each, day, calendar) for each in value]
    if not isinstance(value, str):
        return value
    values = {
        "year": f"{day:%Y}",
        "yy": f"{day:%y}",
        "month": f"{day:%m}",
        "mon": _MONTH_NAMES[day.month * 3 - 3 :][:3],
        "quarter": str((day.month - calendar.year_end_month - 1) % 12 // 3 + 1),
        "date": str(day),
        "yyyymmdd": f"{day:%Y%m%d}",
    }
    return PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), value)
