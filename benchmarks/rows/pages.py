"""A page of the server just after an append, on the book with 39 quarters closed."""

import html
import json
import re
from collections.abc import Iterator
from contextlib import closing
from decimal import Decimal

from benchmarks.bench import Bench
from benchmarks.book.dates import LAST_DAY
from benchmarks.book.motor import PORTFOLIO as MOTOR
from benchmarks.server import sql
from benchmarks.table import Ratio
from benchmarks.timing import Clock, measure, require
from ifrs17 import Ledger

_PROFIT = re.compile(r"Profit \(loss\) from insurance contracts</th>.*?<a [^>]*>([^<]*)<", re.S)


def page(bench: Bench) -> Iterator[Ratio]:
    """It is set beside the report that goes on from the checkpoint, and not beside a replay."""
    due = bench.shelf.due_book(bench.scale)
    ours = bench.median(lambda: bench.ours(_page, bench.shelf.copy(due)))
    report = bench.median(lambda: measure(_report, bench.shelf.copy(due)))
    require(ours.found == report.found, f"the page has {ours.found}, and pnl {report.found}")
    yield Ratio("The statements page after an append", "`pnl` after it", ours, report, 1.5)


def _append_an_expense(url: str) -> None:
    query = (
        f"SELECT body FROM journal_events WHERE portfolio = '{MOTOR}' "
        "AND type = 'contract_recognised' ORDER BY seq DESC LIMIT 1"
    )
    contract = json.loads(sql(url, query)[0][0])["contract"]
    expense = {"type": "expense_paid", "date": str(LAST_DAY), "contract": contract, "amount": 77}
    with Ledger(url) as ledger:
        ledger.append([expense], actor="bench")


def _page(clock: Clock, url: str) -> Decimal:
    """The year's profit. The server has already shown a page, though none with the books."""
    # Every measurement imports this module, and the server would add to the memory of them all.
    from fastapi.testclient import TestClient

    from ifrs17.web.app import create_app
    from ifrs17.web.service import Service

    with closing(Service(url)) as service:
        headers = {"Authorization": f"Bearer {service.tokens.add('bench', 'reader')}"}
        client = TestClient(create_app(service), headers=headers)
        client.get("/search")
        _append_an_expense(url)
        with clock.running():
            while (response := client.get(f"/statements?through={LAST_DAY}")).status_code == 202:
                pass  # The server itself waits for its job before it answers so.
    found = _PROFIT.search(response.text)
    require(response.status_code == 200 and bool(found), "the page shows no profit")
    text = html.unescape(found[1] if found else "")
    return Decimal(text.replace(",", "").replace("(", "-").rstrip(")"))


def _report(clock: Clock, url: str) -> Decimal:
    _append_an_expense(url)
    with Ledger(url) as ledger, clock.running():
        pnl = ledger.pnl(through=LAST_DAY)
    return sum(pnl[pnl["period_end"].dt.year == LAST_DAY.year]["profit"], Decimal(0))
