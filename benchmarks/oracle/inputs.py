"""What both sides are given. The working tree makes each input once, as a list of steps."""

import calendar
import datetime as dt
import random
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import book
from benchmarks.book.shapes import Event
from ifrs17 import demo
from tests.support import histories
from tests.support.histories.story import SCENE_SET

Step = tuple[str, tuple[Any, ...], dict[str, Any]]
SCHEDULE_P = ("comauto", "medmal", "othliab", "ppauto", "prodliab", "wkcomp")
# A period cannot be closed before it has ended, and an input must not depend on today's date.
LATEST_CLOSE = dt.date(2025, 12, 31)
CLOSES, SHARE_LATE = 4, 0.1
_MONTHS = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}


class Input(NamedTuple):
    """`files` are those that the steps read."""

    steps: list[Step]
    files: tuple[Path, ...] = ()


class Absent(Exception):
    """The data for an input is not on this machine."""


def inputs(seeds: range, scale: float, shared: Path) -> Iterator[tuple[str, Callable[[], Input]]]:
    """Each input's name, and the function that makes it."""
    yield "demo/open", lambda: Input([_step("append", demo.events()), *_reports()])
    yield "demo/closed", lambda: _closed_in_steps(demo.events(), {}, random.Random("demo"))
    for seed in seeds:
        yield f"history/open/{seed}", partial(_history, seed)
        yield f"history/closed/{seed}", partial(_closed_history, seed)
    yield "book", partial(_book, scale)
    for line in SCHEDULE_P:
        yield f"schedule-p/{line}", partial(_schedule_p, shared / "data", line)


def _step(call: str, *arguments: Any, **options: Any) -> Step:
    return call, arguments, options


def _reports(**options: Any) -> list[Step]:
    return [_step("postings", **options), _step("balances", **options)]


def _history(seed: int) -> Input:
    events = [histories.adoption(histories.policy(seed)), *histories.history(seed, combined=True)]
    return Input([_step("append", events), *_reports()])


def _closed_history(seed: int) -> Input:
    keys, history = histories.policy(seed), histories.history(seed, combined=True)
    events = [{"id": f"e{number}"} | event for number, event in enumerate(history)]
    # The policy may need any curve of the opening scene, so the two arrive together.
    scene = [event for event in events if event["date"] <= str(SCENE_SET)]
    rest = [event for event in events if event["date"] > str(SCENE_SET)]
    later = _closed_in_steps(rest, keys, random.Random(f"closes {seed}"))
    return Input([_step("append", [histories.adoption(keys), *scene]), *later.steps])


def _closed_in_steps(events: list[Event], keys: dict[str, Any], draw: random.Random) -> Input:
    """Some events miss their close, and the ledger refuses those that need them until they come."""
    dates = [event["date"] for event in events if event["type"] != "curve_published"]
    ends = [end for date in dates if (end := _period_end(date, keys)) <= LATEST_CLOSE]
    steps, closed = [], None
    for end in sorted(set(map(str, draw.sample(ends, min(CLOSES, len(ends)))))):
        comes = [event["date"] <= end and draw.random() >= SHARE_LATE for event in events]
        come = [event for event, does in zip(events, comes, strict=True) if does]
        events = [event for event, does in zip(events, comes, strict=True) if not does]
        steps.append(_step("offer", come))
        late = [event["id"] for event in come if closed and event["date"] <= closed]
        if late and draw.random() < 0.5:
            error = {"type": "error_declared", "date": end, "reason": "It was left out"}
            steps.append(_step("append", [error | {"events": late[:3]}]))
        steps.append(_step("close", end))
        closed = end
    return Input([*steps, _step("offer", events), *_reports(), _step("postings", restated=True)])


def _period_end(date: str, keys: dict[str, Any]) -> dt.date:
    day, length = dt.date.fromisoformat(date), _MONTHS[keys.get("period", "quarter")]
    to_come = (int(keys.get("year_end", "12-31")[:2]) - day.month) % length
    year, month = divmod(12 * day.year + day.month - 1 + to_come, 12)
    return dt.date(year, month + 1, calendar.monthrange(year, month + 1)[1])


def _book(scale: float) -> Input:
    """The last quarters arrive and are closed one by one, and the very last stays open."""
    quarters = list(book.quarters(scale))
    steps, arrived = [], []
    for number, (end, events) in enumerate(quarters[:-1], 1):
        arrived += events
        if number >= len(quarters) - CLOSES:
            steps += [_step("append", arrived), _step("close", str(end))]
            arrived = []
    return Input([*steps, _step("append", quarters[-1][1]), *_reports()])


def _schedule_p(data: Path, line: str) -> Input:
    triangles, curve = files = data / "schedule-p" / f"{line}.csv", data / "FRB_H15.csv"
    if not (triangles.exists() and curve.exists()):
        raise Absent(f"it needs the outside data in {data}")
    load = _step("import_schedule_p", str(triangles), curve=str(curve), risk_adjustment="6%")
    return Input([load, *_reports(set={"period": "year"})], files)
