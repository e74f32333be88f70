"""Eight writers, a closer and two readers, each a process of its own."""

import datetime as dt
import json
import random
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, wait

import ifrs17
from tests.reliability.plain_model import last_day
from tests.reliability.scale import SCALE, SEED
from tests.reliability.writes import processes
from tests.support import books as b
from tests.support.journal import sql

WRITERS, APPENDS, QUARTERS = 8, 6 * SCALE, 8
SCENE = [*b.setting(), b.term(), b.received(900)]


def batch_of(name):
    draw = random.Random(f"{SEED} {name}")
    days = [dt.date(2021, 1, 1) + dt.timedelta(draw.randrange(730)) for _ in range(3)]
    return [
        b.expense_paid(draw.randint(1, 10**6), str(day), id=f"{name} {n}")
        for n, day in enumerate(days)
    ]


def write(db, writer):
    """Every third batch is one that all the writers send."""
    with ifrs17.Ledger(db) as ledger:
        names = [f"{writer if n % 3 else 'all'} {n}" for n in range(APPENDS)]
        return [(name, ledger.append(batch_of(name))) for name in names]


def close(db, total, finished):
    warnings.simplefilter("ignore")
    with ifrs17.Ledger(db) as ledger:
        for quarter in range(QUARTERS):
            due = len(SCENE) + total * quarter // (2 * QUARTERS)
            while sql(db, "SELECT max(seq) FROM journal_events")[0][0] <= due:
                if finished.exists():
                    break
                time.sleep(0.01)
            ledger.close(last_day(quarter))


def paid_by_quarter(ledger):
    rows = ledger.movements(through=last_day(QUARTERS))
    sums = rows[rows.step == "expenses_paid"].groupby("period_end").amount.sum()
    return {str(day.date()): -amount for day, amount in sums.items() if amount}


def read(db, finished):
    warnings.simplefilter("ignore")
    seen = []
    with ifrs17.Ledger(db) as ledger:
        while not (seen and finished.exists()):
            seen.append(paid_by_quarter(ledger))
            time.sleep(0.05)
    return seen


def each_state(events):
    """After each append: an expense is in its own quarter, or the first that was still open."""
    paid, first_open = Counter(), 0
    for seq, end, _, text in events:
        body = json.loads(text)
        first_open += body["type"] == "period_closed"
        if body["type"] == "expense_paid":
            ends = (str(last_day(quarter)) for quarter in range(first_open, QUARTERS + 1))
            paid[next(day for day in ends if day >= body["date"])] += int(body["amount"])
        if seq == end:
            yield dict(paid)


def test_eight_writers_race_a_closer_and_readers(db, tmp_path, tally):
    with ifrs17.Ledger(db) as ledger:
        ledger.append(SCENE)
    finished, total = tmp_path / "finished", APPENDS + 2 * APPENDS * WRITERS
    with ProcessPoolExecutor(WRITERS + 3, processes) as pool:
        try:
            closer = pool.submit(close, db, total, finished)
            readers = [pool.submit(read, db, finished) for _ in range(2)]
            writers = [pool.submit(write, db, number) for number in range(WRITERS)]
            wait(writers)
        finally:
            finished.touch()
    closer.result()

    events = sql(db, "SELECT seq, append_end, id, body FROM journal_events ORDER BY seq")
    assert [seq for seq, *_ in events] == list(range(1, len(SCENE) + total + QUARTERS + 1))
    answers = [answer for writer in writers for answer in writer.result()]
    added = [(name, appended) for name, appended in answers if appended.added]
    assert sorted(name for name, _ in added) == sorted({name for name, _ in answers})
    for name, appended in added:
        stored = events[appended.first_seq - 1 : appended.last_seq]
        assert [row[2] for row in stored] == [event["id"] for event in batch_of(name)]
    states = list(each_state(events))
    reads = [seen for reader in readers for seen in reader.result()]
    assert [seen for seen in reads if seen not in states] == []
    with ifrs17.Ledger(db) as ledger, warnings.catch_warnings(action="ignore"):
        assert paid_by_quarter(ledger) == states[-1]
        assert ledger.verify().ok
    tally.update(appends=len(answers), events=total, closes=QUARTERS, reports=len(reads))
