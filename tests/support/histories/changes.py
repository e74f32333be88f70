"""New estimates, endorsements, and the three ways that a contract ends early."""

from tests.support.histories import contracts
from tests.support.histories.dates import days
from tests.support.histories.estimates import kinds_for, series


def end_some(story):
    for contract in list(story.contracts):
        if story.chance(0.2):
            end(story, contract, story.choice(["cancelled", "transferred", "modified"]))


def end(story, contract, how):
    date = story.day(contract.in_force, contract.end - days(1))
    amount = story.money(contract.size, contract.portfolio.currency, 0.05, 0.6)
    fields = {"consideration": amount} if how == "transferred" else {"refund": amount}
    if how == "modified":
        group = story.name("G") if contract.group else None
        new = contracts.draft(story, contract.portfolio, group, date)
        new.start = new.in_force = date
        contracts.recognise(story, new, kinds_for(story, new.portfolio), recognised=date)
        fields = {"replaced_by": new.name, "notional_premium": amount}
    story.add(f"contract_{how}", date, contract=contract.name, **fields)
    contract.end, contract.derecognised = date, True


def alter(story, contract):
    is_short = contract.end - contract.in_force < days(10)
    if contract.is_derived or is_short or not contract.portfolio.is_revised:
        return
    last = contract.end - days(2)
    if story.chance(0.2):
        _endorse(story, contract, story.day(contract.in_force, last))
        last = min(last, contract.end - days(2))
    for date in sorted({story.day(contract.issued, last) for _ in story.times(2)}):
        _update(story, [contract], date, contract=contract.name)


def update_group(story, members):
    first = min(contract.in_force for contract in members)
    last = max(contract.end for contract in members)
    for date in sorted(
        {story.day(first, last) for _ in story.times(2 * members[0].portfolio.is_revised)}
    ):
        through = story.maybe(0.25, story.day(first, date))
        scope = [c for c in members if c.in_force <= (through or date) and date < c.end - days(1)]
        if scope and not any(contract.is_derived for contract in members):
            _update(story, scope, date, group=members[0].group, includes_through=through)


def _update(story, scope, date, **target):
    portfolio = scope[0].portfolio
    first = max(date + days(1), min(contract.start for contract in scope))
    last = max(contract.end for contract in scope)
    size = sum(c.size * (c.end - date).days / max((c.end - c.issued).days, 1) for c in scope)
    for run in range(story.choice([1, 1, 2])):
        kinds = kinds_for(story, portfolio)
        kinds = story.sample(kinds, story.randint(1, min(len(kinds), 3)))
        estimates = [series(story, portfolio, kind, first, last, size) for kind in kinds]
        if story.chance(0.08) and kinds[0] != "coverage_units":
            estimates[0] = {"type": kinds[0], "amounts": []}
        cause = story.choice([None, None, None, "financial", "discretionary"])
        units = story.money(size, "EUR", 0, 0.5)
        story.add(
            "assumptions_updated",
            date,
            **target,
            estimates=estimates,
            cause=cause,
            hedged=cause == "financial" and story.chance(0.4),
            run=run or None,
            label=story.maybe(0.3, story.choice(["lapses", "mortality"])),
            units_provided=story.maybe(0.15 * portfolio.states_units * (not run), units),
        )


def _endorse(story, contract, date):
    portfolio, end = contract.portfolio, None
    if not contract.derecognised and story.chance(0.4):
        contract.end = end = story.day(date + days(5), contract.end + days(200))
    kinds = [kind for kind in kinds_for(story, portfolio) if story.chance(0.7)]
    size = contract.size * 0.2
    estimates = [
        series(story, portfolio, k, date, contract.end, size, foreign=False) for k in kinds
    ]
    if story.chance(0.25):
        returned = story.money(-size, portfolio.currency, 0.1, 0.5)
        estimates = [{"type": "premium", "start": date, "amounts": [returned]}]
    story.add(
        "contract_endorsed", date, contract=contract.name, estimates=estimates, coverage_end=end
    )
