"""The benchmark's book has the shape that the performance page describes."""

import datetime as dt
from collections import Counter

from benchmarks import book
from benchmarks.book.dates import quarter_of


def test_one_event_in_a_hundred_is_one_to_eight_quarters_late():
    delays, late = Counter(), set()
    for quarter, (_, arrived) in enumerate(book.quarters(0.005, ["motor"])):
        for event in arrived:
            delay = quarter - max(quarter_of(dt.date.fromisoformat(event["date"])), 0)
            delays[delay] += 1
            late |= {event["type"]} if delay else set()
    assert set(delays) == set(range(9))
    assert 0.007 < 1 - delays[0] / delays.total() < 0.013
    assert {"contract_recognised", "premium_received", "claim_incurred", "claim_paid"} <= late


def test_no_event_arrives_before_the_contract_or_claim_that_it_names():
    known = {None}
    for event in book.events("motor", 0.005):
        if event["type"] in ("contract_recognised", "treaty_recognised"):
            known.add(event["contract"])
        elif event["type"] == "claim_incurred":
            known.add(event["claim"])
        assert {event.get("contract"), event.get("claim")} <= known


def test_the_scale_sets_the_number_of_contracts_and_not_of_portfolios():
    small, large = (Counter(e["type"] for e in book.events("long", s)) for s in (0.001, 0.002))
    assert (small["contract_recognised"], large["contract_recognised"]) == (20, 40)
    assert small["portfolio_defined"] == large["portfolio_defined"] == 1


def test_a_part_is_the_same_alone_and_in_the_whole_book():
    alone = list(book.events("life", 0.0001))
    whole = [event for _, arrived in book.quarters(0.0001) for event in arrived]
    assert [event for event in whole if event in alone] == alone
    assert alone != list(book.events("life", 0.0001, seed=18))
