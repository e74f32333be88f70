"""A replay of contracts with foreign cash flows, in the number of contracts and exchange rates."""

import math
from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.book.dates import DAY, FIRST_DAY, months_later
from benchmarks.book.shapes import event, series
from benchmarks.rows.small_books import LINEAR, both_sizes, contract, scene
from benchmarks.table import Ratio
from benchmarks.timing import Clock, require
from ifrs17 import Ledger

DAYS, MONTHS, PREMIUM, CLAIM = 360, 36, 100, 60
YEAR_END = months_later(FIRST_DAY, 12) - DAY


def rates(bench: Bench) -> Iterator[Ratio]:
    size = 20 if bench.quick else 300
    name, beside = (f"{n} contracts and {_rates_for(n)} exchange rates" for n in (size, size // 4))
    yield Ratio(f"A replay of {name}", beside, *both_sizes(bench, _replay, size), LINEAR)


def _rates_for(contracts: int) -> int:
    return contracts * 6 // 5


def _replay(clock: Clock, url: str, contracts: int) -> None:
    count = _rates_for(contracts)
    prices = [round(0.9 + 0.05 * math.sin(number), 4) for number in range(count)]
    events = scene("gmm", 0)
    for number, price in enumerate(prices):
        day = FIRST_DAY + DAYS * number // count * DAY
        events.append(event("exchange_rate_published", day, currency="USD", to="EUR", rate=price))
    for number in range(contracts):
        start = FIRST_DAY + number % 27 * DAY
        flows = [
            series(kind, start, [amount] * MONTHS) | {"currency": "USD"}
            for kind, amount in (("premium", PREMIUM), ("claim", CLAIM))
        ]
        events.append(contract(f"c{number}", start, months_later(start, MONTHS) - DAY, flows))
    with Ledger(url) as ledger:
        ledger.append(events)
    with Ledger(url) as ledger, clock.running():
        balances = ledger.balances(through=YEAR_END, exact=False)
    # Nothing is discounted, so the flows of the two years that are left stand at the last rate.
    expected = contracts * (MONTHS - 12) * (CLAIM - PREMIUM) * prices[-1]
    found = balances[balances["period_end"] == str(YEAR_END)]["lrc_pv"].sum()
    require(abs(found - expected) < 0.02, f"the flows are worth {expected:.2f}, and not {found}")
