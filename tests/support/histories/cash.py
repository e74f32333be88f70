"""Premiums, acquisition costs and expenses: on time, early, late, short or never."""

from tests.support.histories.dates import dated, days


def target(story, contract):
    """Now and then cash is known only for the whole group."""
    if contract.group and story.chance(0.15):
        return {"group": contract.group}
    return {"contract": contract.name}


def pay(story, contract):
    home = contract.portfolio.currency
    premium = "reinsurance_premium_paid" if contract.portfolio.held else "premium_received"
    types = {"premium": premium, "acquisition": "acquisition_cost_paid", "expense": "expense_paid"}
    punctual = story.chance(0.4)
    for kind, event_type in types.items():
        for series in contract.series(kind):
            for due, amount in dated(series):
                if due > contract.end or (not punctual and story.chance(0.1)):
                    continue
                date, currency = due, series.get("currency")
                if not punctual:
                    date += days(story.choice([0, 0, 9, 70, -12, -45]))
                    amount = story.money(float(amount), currency or home, 0.8, 1.15)
                date = max(date, contract.issued)
                story.add(
                    event_type,
                    date,
                    **({"contract": contract.name} if punctual else target(story, contract)),
                    amount=amount,
                    currency=currency,
                    due=story.maybe(0.6 * (kind == "premium" and date < due), due),
                )
    if contract.is_derived:
        amount = story.money(contract.size, home, 0.1, 1)
        date = story.day(contract.in_force, contract.end)
        story.add(premium, date, contract=contract.name, amount=amount)
    for event_type, sign in (("premium_refunded", 1), ("premium_written_off", 1), (premium, -1)):
        if story.chance(0.1):
            date = story.day(contract.in_force, contract.end + days(40))
            amount = story.money(sign * contract.size, home, 0.03, 0.1)
            aim = target(story, contract)
            if float(amount):
                story.add(event_type, date, **aim, amount=amount)


def pay_for_renewals(story):
    """Part of a commission belongs to a later group, which may never be written."""
    issued = [c for c in story.contracts if c.group and not c.portfolio.held]
    for contract in [c for c in issued if story.chance(0.12)]:
        portfolio, date = contract.portfolio, contract.issued
        later = {
            group: sum(member.size for member in members)
            for group, members in story.groups().items()
            if members[0].portfolio is portfolio
            and all(m.issued > date and "transition" not in m.event for m in members)
        }
        group, size = story.choice([*later.items(), *later.items(), (story.name("G"), 1000)])
        part = story.money(contract.size, portfolio.currency, 0.03, 0.1)
        premium = story.maybe(0.5, story.money(size, portfolio.currency, 0.6, 1.5))
        story.add(
            "acquisition_cost_paid",
            date,
            contract=contract.name,
            amount=story.money(contract.size, portfolio.currency, 0.13, 0.2),
            renewals=[{"group": group, "amount": part, "expected_premium": premium}],
        )
        for when in sorted({story.day(date, date + days(300)) for _ in story.times(2)}):
            story.add(
                "acquisition_asset_tested",
                when,
                portfolio=portfolio.name,
                group=group,
                expected_net_inflow=story.money(float(part), portfolio.currency, -0.2, 1.4),
                renewals_net_inflow=story.maybe(0.3, story.money(float(part), "EUR", 0.2, 1.2)),
            )
