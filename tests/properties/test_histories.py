"""Every property, over random histories that each have one random policy.

IFRS17_SEEDS=500 runs the first 500 seeds, and IFRS17_SEEDS=500:1000 the next. To cut a failure
down to a few events: python -m tests.properties.shrink SEED PROPERTY
"""

import os
from collections import Counter
from functools import lru_cache

import pytest

from ledger.events import EVENT_TYPES
from projections.policy import KEYS
from projections.steps import STEPS
from tests.properties.books import Case
from tests.properties.invariants import INVARIANTS
from tests.properties.relations import RELATIONS
from tests.support.histories import history, policy
from tests.support.histories.policies import VALUES

USUAL = range(50)
SEEDS = range(*map(int, os.environ.get("IFRS17_SEEDS", str(len(USUAL))).split(":")))


@lru_cache(maxsize=len(USUAL))
def case_of(seed):
    return Case(history(seed), policy(seed))


@pytest.mark.parametrize("check", [*INVARIANTS, *RELATIONS], ids=lambda check: check.__name__)
@pytest.mark.parametrize("seed", SEEDS)
def test_property(seed, check):
    check(case_of(seed))
