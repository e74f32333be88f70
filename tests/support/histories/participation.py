"""Underlying items, and returns shared between groups."""

from tests.support.histories.dates import days


def value_items(story, members):
    portfolio = members[0].portfolio
    if "vfa" not in story.models(portfolio):
        return
    first = min(contract.in_force for contract in members)
    last = max(contract.end for contract in members)
    size, currency = sum(contract.size for contract in members), portfolio.currency
    for date in sorted({story.day(first, last) for _ in story.times(6)}):
        gain = story.money(size, currency, -0.1, 0.15)
        story.add(
            "underlying_items_valued",
            date,
            group=members[0].group,
            fair_value=story.money(size, currency, 0.2, 0.6),
            investment_return=gain,
            income=story.maybe(0.4, story.money(size, currency, 0, 0.05)),
            entity_share=story.maybe(0.5 * _pays_out_after(story, members, date), "0.1"),
            hedged_return=story.maybe(0.3, story.money(float(gain), currency, 0, 0.1)),
        )


def _pays_out_after(story, members, date):
    """`entity_share` is refused where the investment components are foreign, or none is left."""
    names = {members[0].group, *(contract.name for contract in members)}
    revised = any(
        event["type"] == "assumptions_updated"
        and event.get("contract", event.get("group")) in names
        and any(series["type"] == "investment_component" for series in event["estimates"])
        for event in story.events
    )
    foreign = any("currency" in s for c in members for s in c.series("investment_component"))
    return not (revised or foreign) and any(
        c.in_force <= date < c.end - days(370) and c.series("investment_component") for c in members
    )


def share_returns(story):
    firsts = [
        min(members, key=lambda contract: contract.in_force) for members in story.groups().values()
    ]
    able = [c for c in firsts if not c.portfolio.held and "paa" not in story.models(c.portfolio)]
    for one in able:
        for other in able:
            date, last = max(one.in_force, other.in_force), min(one.end, other.end)
            is_pair = one is not other and one.portfolio.currency == other.portfolio.currency
            if is_pair and date < last and story.chance(0.25):
                date = story.choice([date, story.day(date, last)])
                size = min(one.size, other.size) * 0.2
                payments = story.payments(date, last, size, one.portfolio.currency, backward=True)
                story.add(
                    "returns_shared",
                    date,
                    group=one.group,
                    with_group=other.group,
                    payments=payments,
                )
