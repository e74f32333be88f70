"""A premium bordereau imported from CSV, beside an append of the events that it becomes."""

import datetime as dt
import json
import random
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.book.dates import FIRST_DAY
from benchmarks.book.shapes import event
from benchmarks.rows.long_files import long_files
from benchmarks.server import sql
from benchmarks.table import Memory, Ratio
from benchmarks.timing import Clock, measure, require
from ifrs17 import Ledger

ROWS_AT_SCALE_1 = 1_000_000
FEWEST_ROWS = 63
YEAR_END = dt.date(2024, 12, 31)
HEADER = (
    "Policy No,Endt No,Trans Type,Product,Broker,Inception Date,Expiry Date,Effective Date,"
    "Gross Premium,IPT,Commission,Net Premium,Payment Plan,Currency\n"
)


def bordereau(bench: Bench) -> Iterator[Ratio | Memory]:
    count = max(round(ROWS_AT_SCALE_1 * bench.scale), FEWEST_ROWS)
    table, events = bench.folder / "bordereau.csv", bench.folder / "bordereau.jsonl"
    earned = write_bordereau(table, count)
    ours = bench.median(lambda: bench.ours(_load, bench.shelf.copy(None), table, events))
    other = bench.median(lambda: measure(_load, bench.shelf.copy(None), events, None))
    (stored, revenue), (appended, _) = ours.found, other.found
    require(stored == appended > count, "the import and the append stored different events")
    require(abs(revenue - earned) < 1, f"the rows earn {earned:,.2f}, and the ledger {revenue}")
    name = f"An import of a bordereau of {count:,} rows"
    yield Ratio(name, "`append` of its events", ours, other, 0.5, True)
    yield Memory(name, ours)
    yield from long_files(bench, count, write_bordereau)


def write_bordereau(path: Path, count: int, seed: int = 17) -> float:
    """Gives the premium that 2024 earns by days. One policy in twenty changes, in the last rows."""
    draw, earned, changes = random.Random(seed), 0.0, []
    with path.open("w", encoding="utf-8") as file:
        file.write(HEADER)
        for number in range(count - count // 21):
            start = dt.date(2024, 1, 1) + dt.timedelta(draw.randrange(365))
            end, premium = start + dt.timedelta(364), draw.randrange(20_000, 200_000) / 100
            rows = [("NB", start, premium)]
            if number % 20 == 0 and len(changes) < count // 21:
                day = min(start + dt.timedelta(draw.randrange(1, 200)), YEAR_END)
                unearned = premium * ((end - day).days + 1) / 365
                code, share = ("MTA", 0.1) if number % 60 else ("CAN", -1)
                rows.append((code, day, round(unearned * share, 2)))
            product = draw.choice(("motor", "property"))
            plan = draw.choice(("Annual", "Annual", "Monthly"))
            for place, (code, day, amount) in enumerate(rows):
                share = min(((YEAR_END - day).days + 1) / ((end - day).days + 1), 1)
                earned += amount * (1 if rows[-1][0] == "CAN" else share)
                line = (
                    f"P{number:07},{place},{code},{product},Broker A,{start:%d/%m/%Y},"
                    f"{end:%d/%m/%Y},{day:%d/%m/%Y},{amount:.2f},{amount * 0.12:.2f},"
                    f"{amount * 0.15:.2f},{amount * 0.85:.2f},{plan},EUR\n"
                )
                (changes.append if place else file.write)(line)
        file.writelines(changes)
    return earned


def _load(clock: Clock, url: str, file: Path, events: Path | None) -> tuple[int, float]:
    """With `events`, the file is the table, and what it becomes is saved there."""
    with Ledger(url) as ledger:
        # The first append creates the tables.
        ledger.append([event("curve_published", FIRST_DAY, curve="unused", rates={"1": 0})])
        with clock.running():
            if events:
                ledger.import_file("policies", file, rate=0, date_order="dmy", actor="bench")
            else:
                ledger.append(file, actor="bench")
        rows = sql(url, "SELECT id, body FROM journal_events WHERE seq > 1 ORDER BY seq")
        if events is None:
            return len(rows), 0
        with events.open("w", encoding="utf-8") as saved:
            saved.writelines(f'{{"id":{json.dumps(name)},{body[1:]}\n' for name, body in rows)
        year = ledger.pnl(through=YEAR_END, set={"period": "year"})
        return len(rows), float(year["insurance_revenue"].sum())
