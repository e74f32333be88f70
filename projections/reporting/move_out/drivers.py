"""What reserves and overheads will need of a group: its drivers, and its part of each reserve."""

import datetime as dt
import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from projections.basis.clock import ALL_DAYS, Period, date_of, day_of, ends_of_months
from projections.contracts.group import Allocated, Group
from projections.reporting.move_out.rows import Closing, Row, figure
from projections.sharing.brought_in import CEDABLE
from projections.sharing.drivers import OPENING_RESERVES, Drivers, Window
from projections.sharing.earned_premium import EarnedPremium
from projections.sharing.pools import accident_year_of, estimated_on
from projections.sharing.recoveries import share_of_reserve

_OF_YEARS: tuple[str, ...] = (
    "earned_premium",
    "written_premium",
    "policies_in_force",
    "claims_paid",
)
_OF_YEARS += ("claim_count", OPENING_RESERVES)
# Of the days on which a policy starts or ends, about so many end a row. Each month's end does too.
_MOST_EDGES = 100


def driver_rows(closing: Closing) -> Iterator[Row]:
    """For each accident year so far, and then as the cover in force will run off."""
    if closing.group.portfolio.held:
        return
    drivers, day = Drivers(closing.group, closing.reference.policies), closing.day
    for year in closing.accident_years(closing.group):
        window = Window.of_accident_year(year, day)
        yield _row(closing, year, {name: drivers.so_far(name, window) for name in _OF_YEARS})
    edges, cedable = [day, *_edges(closing)], cedable_premium(closing)
    earned = np.diff([drivers.to_be_earned(day, each) for each in edges])
    ceded = np.diff([cedable.earned(day, each).sum() if cedable else 0 for each in edges])
    for days, own, to_cede in zip(map(Period._make, pairwise(edges)), earned, ceded, strict=True):
        policies = drivers.policies_in_force(Window(days, ALL_DAYS, Period(0, day)))
        values = {"earned_premium": own, "policies_in_force": policies, CEDABLE: to_cede}
        yield _row(closing, days, values)


def cedable_premium(closing: Closing) -> EarnedPremium | None:
    """The PAA needs none, since it has its unearned premium."""
    group = closing.group
    if group.model == "paa" or group.portfolio.held or closing.last_end <= closing.day:
        return None
    return EarnedPremium(group, closing.reference.policies, as_cedable=True)


def _edges(closing: Closing) -> list[int]:
    group, day, last = closing.group, closing.day, closing.last_end
    if last <= day:
        return []
    stated = [day_of(row["end"]) for row in group.transition.get("drivers", ())]
    own = np.unique(
        [*group.starts[: closing.count] - 1, *group.ends(day)[: closing.count], *stated]
    )
    own = own[own > day]
    days = {*own[:: len(own) // _MOST_EDGES + 1].tolist(), *ends_of_months(day + 1, last)}
    return sorted({min(each, last) for each in days})


def _row(closing: Closing, days: Period, values: dict[str, float]) -> Row:
    cells: dict[str, Any] = {"From": date_of(days.opens + 1), "To": date_of(days.closes)}
    return closing.row(
        "Drivers", cells | closing.headed({n: figure(v) or None for n, v in values.items()})
    )


def _standing(closing: Closing, group: Group) -> list[Allocated]:
    """Its part of the estimate that stands for each class and accident year."""
    events = sorted(closing.reference.events.of("reserve_estimated"), key=lambda event: event[:2])
    standing = {
        (each.body["portfolio"], each.body.get("class"), each.body["accident_year"]): each.seq
        for each in events
        if each.day <= closing.day
    }
    seqs, shares = set(standing.values()), group.allocated.through(closing.day)
    return [each for each in shares if each.event.seq in seqs and any(each.amounts.values())]


def reserve_rows(closing: Closing) -> Iterator[Row]:
    for share in _standing(closing, closing.group):
        body = share.event.body
        cells = {
            "Accident year": body["accident_year"],
            "Class": body.get("class"),
            "Estimated on": date_of(estimated_on(share.event)),
            "IBNR": share.amounts["ibnr"],
            "Handling costs": share.amounts.get("handling_costs"),
            "Risk adjustment": share.amounts.get("risk_adjustment"),
            "Risk discounted": "yes" if "discount_risk_adjustment" in body else None,
            "Payments": json.dumps(body["payments"]) if "payments" in body else None,
        }
        yield closing.row("Reserves", cells)


def reserve_share_rows(closing: Closing) -> Iterator[Row]:
    """A proportional treaty's share of an earlier year follows from the policies of that year.

    An estimate that was made within its year was of the losses up to that day only.
    """
    cessions = closing.history.cessions[closing.with_terms[0].name] if closing.is_derived else []
    for cession in (each for each in cessions if each.group.first_day <= closing.day):
        shares: dict[tuple[int, dt.date | None], float] = {
            (date_of(year.closes).year, None): share_of_reserve(cession, year, closing.day)
            for year in closing.accident_years(cession.group)
        }
        for event, *_ in _standing(closing, cession.group):
            year, losses = (
                event.body["accident_year"],
                accident_year_of(event, closing.reference.policies).losses,
            )
            share = share_of_reserve(cession, losses, event.day, event.body.get("estimated_on"))
            if abs(share - shares.get((year, None), np.inf)) > 1e-10:
                shares[year, date_of(estimated_on(event))] = share
        for (year, day), share in shares.items():
            cells = {
                "Covered group": cession.group.name,
                "Accident year": year,
                "Estimated on": day,
            }
            yield closing.row("Reserve shares", cells | {"Share": figure(share, 10)})
