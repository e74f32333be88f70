"""A random history, cut at a period's end and made plain enough to be read by hand."""

import random
from collections import Counter

from tests.actuarial.plain.book import Book
from tests.support import histories
from tests.support.histories.dates import add_months, day, days, month_end

# The run that marks the last estimate of each claim.
RESTATED = 9
_MONTHS = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}
_COVERS = ("contract_recognised", "treaty_recognised")


def text(amount):
    return f"{amount:.10f}"


def event(kind, date, **fields):
    return {"type": kind, "date": str(date), **fields}


def period_ends(policy, after, last):
    step, date = _MONTHS[policy["period"]], month_end(after + days(1))
    while date <= last:
        if (date.month - int(policy["year_end"][:2])) % step == 0:
            yield date
        date = add_months(date, 1)


def cut(seed, change=lambda events, policy: events, **keys):
    """The book on a day on which nothing is recorded, and no contract waits to be recognised.

    `change` gives the history anything more that a law needs, and `keys` are laid over its policy.
    """
    draw, policy = random.Random(f"cut {seed}"), histories.policy(seed) | keys
    events = change(_readable(histories.unsettled_history(seed, combined=True)), policy)
    date = _day_of_cut(events, policy, draw)
    events = [each for each in events if day(each["date"]) < date - days(1)]
    return Book([*events, *_claims_restated(events, date - days(1), draw)], policy, date)


def _readable(events):
    """Leaves out what only the engine's own conventions can settle.

    Those are a contract's part of its group's update, whether an update before the cover starts
    came before recognition, the investment components that `entity_share` rescales or a claim has
    left to pay, and an estimate that an endorsement adds beside a ratio.
    """
    gone = {each["event"] for each in events if each["type"] == "event_reversed"}
    events = [e for e in events if e["type"] != "event_reversed" and e.get("id") not in gone]
    events = [
        {"group": f"of {e['contract']}"} | e if e["type"] in _COVERS else dict(e) for e in events
    ]
    covers = [each for each in events if each["type"] in _COVERS]
    sizes = Counter(each["group"] for each in covers)
    starts = {each[key]: _in_force(each) for each in covers for key in ("contract", "group")}
    stated = {each["contract"]: {s["type"] for s in each["estimates"]} for each in covers}
    with_deposits = {each["claim"] for each in events if "investment_component" in each}
    kept = []
    for each in events:
        if each.get("claim") in with_deposits and "investment_component" not in each:
            continue
        if each["type"] == "contract_endorsed" and "claim" not in stated[each["contract"]]:
            own = stated[each["contract"]] | {"premium", "acquisition", "investment_component"}
            each["estimates"] = [series for series in each["estimates"] if series["type"] in own]
        for name in ("entity_share", "proportionate"):
            each.pop(name, None)
        if each["type"] == "assumptions_updated":
            target = each.get("contract", each.get("group"))
            if sizes[target] > 1 or target not in starts or day(each["date"]) <= starts[target]:
                continue
        kept.append(each)
    return kept


def _in_force(cover):
    return max(day(cover[key]) for key in ("date", "coverage_start", "recognised") if key in cover)


def _day_of_cut(events, policy, draw):
    covers = [each for each in events if each["type"] in _COVERS]
    issued = {
        each[key]: day(each["date"]) for each in covers[::-1] for key in ("contract", "group")
    }
    first = min(_in_force(each) for each in covers if each["type"] == "contract_recognised")
    last = max(day(each["coverage_end"]) for each in covers)

    def is_quiet(date):
        for each in covers:
            named = (e.get("contract", e.get("group")) for e in each.get("covers", ()))
            ready = max(_in_force(each), *(issued.get(name, first) for name in named), first)
            if day(each["date"]) <= date <= ready + days(1):
                return False
        return date > first + days(1)

    quiet = [date for date in period_ends(policy, first, last + days(400)) if is_quiet(date)]
    running = [
        date
        for date in quiet
        for each in covers
        if day(each["date"]) < date < day(each["coverage_end"]) - days(30)
    ]
    return draw.choice(running or quiet[:1])


def _claims_restated(events, date, draw):
    """A last estimate of each claim, so that what is outstanding is known. Some are overdue."""
    for each in events:
        if each["type"] not in ("claim_incurred", "recovery_incurred"):
            continue
        deposit = float(each.get("investment_component", 0))
        is_open = "contract" in each and (bool(deposit) or draw.random() < 0.7)
        count = is_open * (draw.randint(1, 3) if each["type"] == "claim_incurred" else 1)
        amounts = [
            round(float(each["amount"]) * draw.uniform(0.1, 0.5) + deposit, 2) for _ in range(count)
        ]
        start = str(date + days(draw.randint(-40, 300)))
        payments = {"start": start, "every": "quarter", "amounts": list(map(text, amounts))}
        fields = {"claim": each["claim"], "outstanding": text(sum(amounts)), "run": RESTATED}
        fields |= {"risk_adjustment": text(0.1 * deposit)} if deposit and count else {}
        yield event(
            each["type"].replace("incurred", "reestimated"), date, **fields, payments=payments
        )


def claims_restated(book):
    """Each claim's first event, and its last estimate."""
    for last in book.of("claim_reestimated", "recovery_reestimated", run=RESTATED):
        [first] = book.of(last["type"].replace("reestimated", "incurred"), claim=last["claim"])
        yield first, last
