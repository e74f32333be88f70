"""A stop loss in loss ratios, beside the plain model, on books whose premiums never change.

The other random histories alter their contracts too often for that model to know the premium.
"""

import datetime as dt
import os
import random

import pytest

from tests.properties.books import Case
from tests.properties.direct_layers import Programme
from tests.properties.market import Market
from tests.properties.sharing import recoveries_are_those_of_each_claim_in_turn
from tests.properties.sweep import seeds_of
from tests.support import books as b

SEEDS = seeds_of(os.environ.get("IFRS17_SEEDS", "12"))


def on(days):
    return str(dt.date(2021, 1, 1) + dt.timedelta(days))


def business(rng):
    for number, start in enumerate([0, *rng.sample(range(1, 420), 3)]):
        name, premium = f"C{number}", b.premiums(rng.randint(500, 2000), start=on(start))
        yield b.contract(
            premium, name=name, group=f"G{start // 200}", start=on(start), end=on(start + 364)
        )
        for claim in (f"{name} {letter}" for letter in "abc"):
            day, amount = start + rng.randrange(365), rng.randint(100, 700)
            yield b.incurred(amount, on(day), claim, contract=name)
            yield b.paid(rng.randint(1, amount), on(day + rng.randrange(200)), claim)


def programme(rng):
    terms, first = {"end": b.Y1, "basis": rng.choice(["losses_occurring", "risks_attaching"])}, []
    if rng.random() < 0.6:
        yield b.quota_share(0.3, name="Q", group="HQ", premium_share=0.25, **terms)
        first.append("Q")
    if rng.random() < 0.6:
        price = rng.choice([{}, {"premium_rate": 0.08}, {"minimum_premium": 200}])
        earlier = {"inuring": [*first] or None}
        yield b.layer(300, 200, b.premiums(150), name="X", group="HX", **terms | price | earlier)
        first.append("X")
    ratios = {"per": "year", "terms": {"of_premium": True}, "inuring": first or None}
    yield b.layer(rng.choice([0.2, 0.4]), 0.5, b.premiums(40), share=0.9, **terms | ratios)


def drawn(seed):
    rng = random.Random(seed)
    rates = (b.exchange(rng.randint(70, 130) / 100, on(day)) for day in range(-1, 900, 97))
    ceded = b.ceded(rng.choice(["gmm", "paa"]), currency=rng.choice(["EUR", "USD"]), entity="E")
    events = b.entity(), rates, b.setting("paa", entity="E"), ceded, business(rng), programme(rng)
    return Case(b.flat(events), {"period": "quarter"})


@pytest.mark.parametrize("seed", SEEDS)
def test_it_recovers_the_claims_above_a_share_of_the_premium_that_is_left_to_it(seed):
    recoveries_are_those_of_each_claim_in_turn(drawn(seed))


def test_the_model_measures_those_books_and_most_reach_the_retention():
    def incurred(case):
        market = Market(case)
        return Programme(case, market, dt.date(2023, 12, 31)).recovered(market.covers["T"])[1]

    assert sum(incurred(drawn(seed)) > 0 for seed in range(12)) > 9
