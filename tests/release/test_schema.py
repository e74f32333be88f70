"""The published schema accepts what the journal accepts, and catches a wrong shape."""

import json
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator

from ledger.events import EVENT_TYPES
from tests.support.histories import history

PREMIUM = {"type": "premium_received", "date": "2021-01-01", "contract": "C", "amount": "9.50"}


@pytest.fixture(scope="module")
def validator():
    printed = subprocess.run(
        [sys.executable, "-m", "ifrs17", "schema"], capture_output=True, check=True
    )
    schema = json.loads(printed.stdout)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


def test_it_has_every_type(validator):
    assert len(validator.schema["oneOf"]) == len(EVENT_TYPES)


def test_it_accepts_valid_events(validator):
    samples = {(e["type"], *sorted(e)): e for seed in range(12) for e in history(seed)}
    assert len({key[0] for key in samples}) > 20
    for event in [PREMIUM, *samples.values()]:
        validator.validate(json.loads(json.dumps(event, default=str)))


@pytest.mark.parametrize(
    "change", [{"type": "premium"}, {"date": "1/2/21"}, {"amount": "1,080"}, {"colour": "red"}]
)
def test_it_refuses_a_wrong_shape(validator, change):
    assert not validator.is_valid(PREMIUM | change)
