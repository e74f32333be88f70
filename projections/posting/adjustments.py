"""Manual adjustments. They stand beside the measurement, and change none of its steps."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from ledger.records import Body
from projections.basis.amounts import Payments, exact_sum
from projections.basis.clock import Period
from projections.basis.movements import Movement
from projections.contracts.events import Dated, Events
from projections.contracts.group import Group
from projections.measure.group_roll import Measured
from projections.posting.accounts import ACCOUNTS

_ISSUED_LINES = ("insurance_revenue", "insurance_service_expenses", "insurance_finance")
_HELD_LINES = ("reinsurance_result", "reinsurance_finance")


def accounts_to_adjust(*, held: bool) -> list[str]:
    lines = _HELD_LINES if held else _ISSUED_LINES
    return [name for name, account in ACCOUNTS.items() if account.line in lines]


def components_to_adjust(model: str) -> list[str]:
    return [*(["lrc_paa"] if model == "paa" else ["lrc_pv", "lrc_ra", "csm"]), "lic_pv", "lic_ra"]


def check_adjustment(group: Group, event: Dated, events: Events) -> None:
    if event.body["account"] not in (accounts := accounts_to_adjust(held=group.portfolio.held)):
        message = "is not an account of this group's profit or loss"
        events.refuse(event, "account", message, f"Use one of {', '.join(accounts)}")
    if event.body["component"] not in (components := components_to_adjust(group.model)):
        message = f"is no part of a group under {group.model}"
        events.refuse(event, "component", message, f"Use one of {', '.join(components)}")


def standing_adjustments(group: Group, period: Period) -> list[Dated]:
    """Those that are in the balances at the period's end."""
    events = group.adjustments.through(period.closes)
    return [each for each in events if each.day > period.opens or not each.body.get("reverses")]


def adjusted(group: Group, periods: Iterable[Measured]) -> Iterator[Measured]:
    if not group.adjustments:
        yield from periods
        return
    standing: dict[str, float] = defaultdict(float)
    to_reverse: list[Dated] = []
    for place, measured in enumerate(periods):
        for event in () if place else group.adjustments.through(measured.period.opens):
            if not event.body.get("reverses"):  # from before a snapshot
                standing[event.body["component"]] += float(event.body["amount"])
        new = group.adjustments.within(measured.period)
        movements = [
            *_movements("adjustment_reversed", to_reverse, measured.period.opens + 1),
            *_movements("manual_adjustment", new, None),
        ]
        to_reverse = [event for event in new if event.body.get("reverses")]
        for movement in movements:
            standing[movement.component] += movement.amount
        balances = dict(measured.balances)
        for component, amount in standing.items():
            balances[component] = balances.get(component, 0) + amount
        yield measured._replace(movements=[*measured.movements, *movements], balances=balances)


def adjustment_detail(body: Body) -> str:
    return f"{body['account']}: {body['reason']}"


def _movements(step: str, events: list[Dated], reversed_on: int | None) -> Iterator[Movement]:
    alike: dict[tuple[str, str, str], list[Dated]] = defaultdict(list)
    for event in events:
        alike[event.body["component"], event.body["account"], event.body["reason"]].append(event)
    for (component, account, _), found in sorted(alike.items()):
        amounts = [(event.day, Decimal(event.body["amount"])) for event in found]
        if reversed_on:
            amounts = [(reversed_on, amount.copy_negate()) for _, amount in amounts]
        total = float(exact_sum(amount for _, amount in amounts))
        causes = ([event.seq for event in found],)
        detail = adjustment_detail(found[0].body)
        yield Movement(step, component, detail, total, {}, causes, Payments.of(amounts), account)
