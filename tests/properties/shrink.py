"""Cuts a failing history down to what makes it fail.

python -m tests.properties.shrink SEED PROPERTY > events.jsonl
"""

import copy
import json
import sys
import traceback

from projections.policy import Policy
from tests.properties.books import Case
from tests.properties.invariants import INVARIANTS
from tests.properties.relations import RELATIONS
from tests.support.histories import policy, settled, unsettled_history

PROPERTIES = {check.__name__: check for check in (*INVARIANTS, *RELATIONS)}
_SCENE = ("entity_defined",)
_REQUIRED = ("type", "date", "entity", "every", "coverage_start", "group")


def failure(check, events, keys):
    """Where the check fails and what it says, or None."""
    try:
        check(Case(settled(events), keys))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        return (type(error), frames[-1].filename, frames[-1].lineno), repr(error)
    return None


def _without_events(events, fails):
    size = len(events)
    while size := size // 2:
        for place in range(len(events) - size, -size, -size):
            cut = events[max(place, 0) : place + size]
            rest = [e for e in events if e["type"] in _SCENE or all(e is not c for c in cut)]
            events = rest if len(rest) < len(events) and fails(rest) else events
    return events


def _simpler(value):
    """Copies of a part of an event, each with one thing less."""
    places = range(len(value)) if isinstance(value, list) else value
    for place in places if isinstance(value, list | dict) else ():
        if place not in _REQUIRED:
            less = copy.copy(value)
            del less[place]
            yield less
        if place == "amounts" and len(value[place]) > 1:
            yield value | {place: value[place][: len(value[place]) // 2]}
        elif place != "amounts":
            for part in _simpler(value[place]):
                changed = copy.copy(value)
                changed[place] = part
                yield changed


def shrunk(check, events, keys):
    place = failure(check, events, keys)[0]

    def fails(events, keys):
        found = failure(check, events, keys)
        return found is not None and found[0] == place

    for _ in range(2):
        events = _without_events(events, lambda fewer, keys=keys: fails(fewer, keys))
    for key in keys:
        default = keys | {key: getattr(Policy(), key)}
        keys = default if default != keys and fails(events, default) else keys
    for at in range(len(events)):
        while trial := next(
            (
                trial
                for event in _simpler(events[at])
                if fails(trial := [*events[:at], event, *events[at + 1 :]], keys)
            ),
            None,
        ):
            events = trial
    return _without_events(events, lambda fewer: fails(fewer, keys)), keys


def main(seed, name):
    check, events, keys = PROPERTIES[name], unsettled_history(seed), policy(seed)
    if failure(check, events, keys) is None:
        sys.exit(f"{name} holds for seed {seed}")
    events, keys = shrunk(check, events, keys)
    print(failure(check, events, keys)[1], file=sys.stderr)
    chosen = {key: value for key, value in keys.items() if value != getattr(Policy(), key)}
    for event in Case(settled(events), chosen).events:
        print(json.dumps(event, separators=(",", ":")))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
