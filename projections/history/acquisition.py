"""Acquisition costs: those paid before recognition are an asset until then (28A-28F)."""

from collections import defaultdict
from decimal import Decimal

from ledger.money import EXACT
from projections.flows import Kind
from projections.history.acquisition_asset import AcquisitionAsset, Deferred
from projections.history.cash import amount_of, count_acquisition, count_plain, recognition_of
from projections.history.events import Dated
from projections.history.group import Cash, Group
from projections.history.register import Aimed, Register


def read_acquisition(register: Register) -> dict[Group, dict[int, float]]:
    """Gives what had been impaired of the costs that entered each group, by contract index."""
    setting = register.setting
    waiting: dict[Group, list[Deferred]] = defaultdict(list)
    paid = register.by_group("acquisition_cost_paid", held=False, unrecognised=True)
    for group, events in paid.items():
        for aimed in count_plain(group, events, Kind.ACQUISITION, "acquisition_paid"):
            event = aimed.event
            amount = amount_of(event, group, setting)
            for renewal in event.body.get("renewals", ()):
                part = amount_of(event, group, setting, renewal["amount"])
                amount = EXACT.subtract(amount, part)
                later = register.group(renewal["group"], group.portfolio, event.day)
                premium = float(renewal.get("expected_premium", 0)) or None
                waiting[later].append(Deferred(event, part, None, premium, for_renewal=True))
            _pay(group, aimed, amount, waiting[group])
    tests: dict[Group, list[Dated]] = defaultdict(list)
    for event in setting.events.of("acquisition_asset_tested"):
        tested = register.groups.get(event.body["group"])
        if tested is None or not waiting.get(tested):
            message = f"group {event.body['group']!r} has no acquisition asset"
            setting.events.refuse(event, "group", message, "Name a group that has one")
        else:
            tests[tested].append(event)
    assets = {group: AcquisitionAsset(group) for group, costs in waiting.items() if costs}
    for group, asset in assets.items():
        asset.follow(waiting[group], tests[group])
    return {group: asset.impaired for group, asset in assets.items()}


def _pay(group: Group, aimed: Aimed, amount: Decimal, waiting: list[Deferred]) -> None:
    day, seq, _ = aimed.event
    if day < recognition_of(group, aimed):
        waiting.append(Deferred(aimed.event, amount, aimed.contract))
    else:
        cash = Cash(day, seq, Kind.ACQUISITION, "acquisition_paid", amount)
        count_acquisition(group, aimed.place, cash)
