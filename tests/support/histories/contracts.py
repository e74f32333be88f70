"""Contracts issued, acquired, or brought in on transition."""

import datetime as dt

from tests.support.histories.dates import add_months, days, month_end
from tests.support.histories.estimates import kinds_for, series
from tests.support.histories.story import FIRST_DAY, SCENE_SET, Contract


def write_business(story):
    for portfolio in story.portfolios:
        for _ in range(story.choice([1, 2, 2])):
            group = story.name("G") if portfolio.named_groups else None
            first = story.day(FIRST_DAY, FIRST_DAY + days(400))
            if group and story.chance(0.2) and len(story.models(portfolio)) == 1:
                bring_in(story, draft(story, portfolio, group, first))
                continue
            for place in range(story.randint(1, 3)):
                issued = story.day(first, first + days(300)) if place else first
                issue(story, draft(story, portfolio, group, issued))


def draft(story, portfolio, group, issued):
    start = issued + days(story.choice([0, 0, 0, 1, 17, 100, -20]))
    months = story.choice([1, 6, 12, 12, 12, 18] if portfolio.model == "paa" else [7, 12, 24, 30])
    end = add_months(start, months) - days(story.choice([1, 1, 0, 5]))
    size = story.choice([40, 1000, 1000, 250_000]) * story.uniform(1, 3)
    name = story.name("T" if portfolio.held else "C")
    return Contract(name, portfolio, group, issued, start, end, size, max(issued, start))


def recognise(story, contract, kinds, **fields):
    portfolio, first = contract.portfolio, contract.in_force
    if story.chance(0.15):
        first = contract.start  # which may lie before the day of issue
    contract.event = story.add(
        "treaty_recognised" if portfolio.held else "contract_recognised",
        contract.issued,
        contract=contract.name,
        portfolio=portfolio.name,
        group=contract.group,
        coverage_start=contract.start,
        coverage_end=contract.end,
        estimates=[series(story, portfolio, k, first, contract.end, contract.size) for k in kinds],
        **fields,
    )
    story.contracts.append(contract)


def issue(story, contract, **fields):
    kinds = kinds_for(story, contract.portfolio)
    if story.chance(0.12):
        by = story.choice(["transfer", "business_combination"])
        price = story.money(contract.size, contract.portfolio.currency, 0.7, 1.2)
        fields["acquired"] = {"by": by, "consideration": price}
        kinds.remove("premium")
    elif story.chance(0.1):
        fields["recognised"] = story.day(contract.issued, contract.in_force)
    recognise(story, contract, kinds, **fields)


def bring_in(story, contract, **fields):
    portfolio = contract.portfolio
    contract.issued = contract.in_force = month_end(contract.issued) + days(story.randint(0, 1))
    contract.start = contract.issued - days(story.randint(30, 300))
    contract.end = max(contract.end, contract.issued + days(60))

    def money(low, high):
        return story.money(contract.size, portfolio.currency, low, high)

    transition = _approach(story, portfolio, money) | {
        "previous_carrying_amount": story.maybe(0.7, money(0.5, 1.5)),
        "deferred_acquisition": story.maybe(0.4 * (not portfolio.held), money(0, 0.1)),
        "locked_in_on": story.maybe(0.5, story.day(SCENE_SET, contract.issued)),
    }
    kinds = [k for k in kinds_for(story, portfolio) if k != "premium" or story.chance(0.3)]
    recognise(story, contract, kinds, transition=transition, **fields)


def _approach(story, portfolio, money):
    if story.chance(0.3):
        return {"approach": "fair_value", "fair_value": money(0.6, 1.4)}
    if portfolio.model == "paa":
        return {"approach": "opening_balances", "unearned_premium": money(0.8, 1.2)}
    if portfolio.held or story.chance(0.5):
        which = story.choice(["csm"] if portfolio.held else ["csm", "loss_component"])
        return {"approach": "opening_balances", which: money(0.01, 0.2)}
    past = (
        {"underlying_items": money(0.8, 1.5), "past_charges": money(0, 0.1)}
        if portfolio.model == "vfa"
        else {"past_cash_flows": money(0.5, 1.5), "past_discounting": money(0, 0.05)}
    )
    past |= {"risk_released": money(0, 0.05), "provided": story.share(0.1, 0.7)}
    return {"approach": "modified_retrospective", **past}


def apply_retrospectively(story):
    for portfolio in story.portfolios:
        own = [contract for contract in story.contracts if contract.portfolio is portfolio]
        if story.chance(0.9) or any("transition" in contract.event for contract in own):
            continue
        date = add_months(dt.date(2023, 12, 31), story.year_end_month % 12)
        date += days(story.randint(0, 1))
        previous = {
            contract.group: story.money(contract.size, portfolio.currency, 0.2, 1)
            for contract in own
            if contract.group and contract.in_force < date - days(1) and not portfolio.held
        }
        story.add(
            "transition_dated", date, portfolio=portfolio.name, previous_carrying_amounts=previous
        )
