"""Shapes that a real book has by the thousand, against hand calculations."""

import datetime as dt

from tests.support import books as b

EVE = dt.date(2020, 12, 31)


def test_a_cancellation_after_a_thousand_group_updates_takes_its_share_of_the_last():
    end = "2024-12-31"
    contracts = [
        b.contract(b.premiums(3000), b.claims(100, start=end), end=end),
        b.contract(b.premiums(9000), b.claims(300, start=end), end=end, name="D"),
    ]
    updates = [
        b.update(str(EVE + dt.timedelta(day)), b.claims(400 + day, start=end), group="G")
        for day in range(2, 1051)
    ]
    cash = b.received(3000), b.received(9000, contract="D")
    books = b.Books(b.setting(), contracts, cash, updates, b.cancelled("2023-12-01"))
    assert books.of("lrc_pv", 2023) == b.near(1450 * 3 / 4)


def test_daily_rates_revalue_every_contracts_foreign_claims():
    contracts = [
        b.contract(b.premiums(900), b.claims(0, 0, 100 + n, currency="USD"), name=f"C{n}")
        for n in range(20)
    ]
    cash = [b.received(900, contract=f"C{n}") for n in range(20)]
    rates = [b.exchange(f"1.{day:03}", str(EVE + dt.timedelta(day))) for day in range(1, 366)]
    books = b.Books(b.setting(), b.exchange(1), contracts, cash, rates)
    assert books.of("lrc_pv", 2021) == b.near(sum(range(100, 120)) * 1.365)
