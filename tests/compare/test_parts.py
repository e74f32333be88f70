from collections import Counter
from itertools import permutations
from random import Random

import pytest

from projections.basis.clock import Calendar
from projections.reporting.comparison import sequential, shapley, shared_calendar


def game(values):
    return lambda keys: Counter({"cell": values.get("".join(sorted(keys)), 0)})


def parts(method, keys, values):
    return {key: part["cell"] for key, part in method(list(keys), game(values)).items()}


def test_the_glove_game():
    """A right glove (c) pairs with either left one: its Shapley value is 2/3, theirs 1/6."""
    values = {"ac": 600, "bc": 600, "abc": 600}
    assert parts(shapley, "abc", values) == {"a": 100, "b": 100, "c": 400}
    assert parts(sequential, "cba", values) == {"c": 0, "b": 600, "a": 0}


@pytest.mark.parametrize("seed", range(20))
def test_parts_add_up_in_any_order_and_an_idle_key_has_none(seed):
    random = Random(seed)
    values = {keys: random.randint(-99, 99) for keys in ["b", "c", "d", "bc", "bd", "cd", "bcd"]}
    values |= {f"a{keys}": value for keys, value in values.items()}
    first, *others = (parts(shapley, order, values) for order in permutations("abcd"))
    assert all(other == first for other in others)
    assert (sum(first.values()), first["a"]) == (values["bcd"], 0)


@pytest.mark.parametrize(
    ("one", "other", "shared"),
    [
        (("quarter", "12-31"), ("year", "06-30"), ("year", "06-30")),
        (("month", "12-31"), ("quarter", "01-31"), ("quarter", "01-31")),
        (("year", "12-31"), ("year", "06-30"), None),
        (("quarter", "12-31"), ("half_year", "04-30"), None),
    ],
)
def test_shared_periods(one, other, shared):
    found = shared_calendar([Calendar.of(*one), Calendar.of(*other)])
    assert found == (shared and Calendar.of(*shared))
