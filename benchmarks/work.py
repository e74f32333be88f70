"""What is timed on the ledger's side. Each function returns what its row's check needs."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

import psycopg

from benchmarks import book
from benchmarks.book.dates import LAST_DAY
from benchmarks.timing import Clock, require
from ifrs17.api import Ledger
from ifrs17.api.compare import comparison_of, question_of
from ifrs17.api.reports import books_for
from ifrs17.api.view import view_of
from ifrs17.store import open_store
from projections.books import Books
from projections.reports import pnl_lines

LAST_BUT_ONE = f"{LAST_DAY.year}-09-30"
LAST = str(LAST_DAY)
_CASH = {"acquisition_cost_paid": "acquisition_paid", "claim_paid": "claims_paid"}


def create_tables(_: Clock, url: str) -> None:
    store = open_store(url, create=True)
    with store.locked():
        pass
    store.close()


def load(clock: Clock, url: str, scale: float, last_quarter: bool) -> None:
    with Ledger(url) as ledger:
        chosen = (es for end, es in book.quarters(scale) if (end == LAST_DAY) == last_quarter)
        with clock.running():
            ledger.append(chain.from_iterable(chosen), actor="bench")


def append(clock: Clock, url: str, files: Sequence[Path]) -> int:
    with Ledger(url) as ledger, clock.running():
        added = sum(ledger.append(file, actor="bench").added for file in files)
    store = open_store(url, create=False)
    require(store.verify().ok, "the appended journal does not verify")
    store.close()
    return added


def read_and_parse(clock: Clock, url: str) -> int:
    count = 0
    with psycopg.connect(url) as connection, connection.cursor("events") as cursor, clock.running():
        cursor.execute("SELECT body FROM journal_events ORDER BY seq")
        while rows := cursor.fetchmany(10_000):
            for (text,) in rows:
                json.loads(text)
            count += len(rows)
    return count


def replay(clock: Clock, url: str, workers: int = 1, policy: Any = None) -> dict[str, Any]:
    with Ledger(url, workers=workers) as ledger, clock.running():
        books = books_for(ledger, view_of(policy=policy), traced=False)
    cash: Counter[str] = Counter()
    profit = 0
    for group in books.groups:
        for posted in group.periods:
            profit += pnl_lines(posted.entries)["profit"]
            for entry in () if group.subject.held else posted.entries:
                cash[entry.step] += entry.units
    with psycopg.connect(url) as connection:
        [(events, contracts)] = connection.execute(
            "SELECT count(*), count(*) FILTER (WHERE type = 'contract_recognised') "
            "FROM journal_events"
        )
        totals = connection.execute(
            "SELECT type, sum((body::json->>'amount')::numeric) FROM journal_events "
            "WHERE type = ANY(%s) GROUP BY type",
            [list(_CASH)],
        ).fetchall()
    require(len(totals) == len(_CASH), "the book has no cash")
    for kind, total in totals:
        posted_cash = Decimal(abs(cash[_CASH[kind]])) / 100
        require(posted_cash == total, f"{kind} events come to {total}, and postings {posted_cash}")
    return {
        "events": events,
        "contracts": contracts,
        "groups": len(books.groups),
        "profit": profit,
        "digest": _digest(books, 0),
        "last_digest": _digest(books, books.through),
    }


def _digest(books: Books, since: int) -> str:
    digest = hashlib.sha256()
    for group in books.groups:
        for posted in group.periods:
            if posted.period.closes >= since and posted.entries:
                entries = sorted((e.key, e.account, e.other, e.units) for e in posted.entries)
                digest.update(repr((group.subject, posted.period.closes, entries)).encode())
    return digest.hexdigest()


def close(clock: Clock, url: str, day: str) -> int:
    with Ledger(url) as ledger, clock.running():
        return len(ledger.close(day, actor="bench").periods)


def stored_digest(_: Clock, url: str) -> str:
    with Ledger(url) as ledger:
        books = books_for(ledger, view_of(through=LAST), traced=False)
    return _digest(books, books.through)


def compare(clock: Clock, url: str, policies: Sequence[Any]) -> list[tuple[int, int]]:
    """Each alternative's profit over all periods, with the base's."""
    with Ledger(url) as ledger, clock.running():
        comparison = comparison_of(ledger, question_of(policies, [], {}, sequential=False))
    profits = (
        [line for line in each.lines if line.measure == "profit"]
        for each in comparison.alternatives
    )
    return [(sum(x.base for x in lines), sum(x.value for x in lines)) for lines in profits]


def explain(clock: Clock, url: str, group: str) -> str:
    with Ledger(url) as ledger:
        entry = ledger.movements(group=group, through=LAST).iloc[-1]
        with clock.running():
            explanation = ledger.explain(entry["entry"])
        replayed = ledger.movements(group=group, through=LAST, restated=True).set_index("entry")
    require(explanation.amount == replayed.amount[entry["entry"]], "explain differs from a replay")
    doubts = [note for note in explanation.notes if note.startswith("Today's engine")]
    require(not doubts and len(explanation.trail.events) > 0, "explain's own replay fails")
    return explanation.entry


def closed_report(clock: Clock, url: str, portfolio: str | None, through: str) -> Decimal:
    """A report holds every period up to `through`."""
    with Ledger(url) as ledger:
        options: dict[str, Any] = {"through": through}
        with clock.running():
            frame = ledger.pnl(portfolio=portfolio, **options)
        first = portfolio or "motor"
        replayed = ledger.pnl(portfolio=first, restated=True, **options)
    stored = _total(frame[frame["portfolio"] == first]["profit"])
    require(stored == _total(replayed["profit"]) != 0, "the closed period differs from a replay")
    return stored


def _total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, Decimal(0))


def present_values(clock: Clock, url: str, file: Path) -> dict[str, float]:
    with Ledger(url) as ledger, clock.running():
        ledger.append(file, actor="bench")
        frame = ledger.balances(exact=False)
    return {f"{r.group} {str(r.period_end)[:7]}": r.lrc_pv for r in frame.itertuples()}
