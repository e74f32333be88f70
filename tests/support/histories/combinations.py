"""Features that meet in one contract, which independent draws would seldom bring together.

Each writes a contract of its own into a portfolio that is there, often into a group that is there,
so that it also meets that group's updates, cash and treaties.
"""

from decimal import Decimal

from tests.support.histories import cash, claims, contracts, treaties
from tests.support.histories.dates import add_months, dated, days
from tests.support.histories.estimates import kinds_for, series
from tests.support.histories.story import FIRST_DAY, plain


def combine(story, seed):
    models = {m for p in story.portfolios if not p.held for m in story.models(p)}
    # Those that need one model can be drawn less often, so they count twice when they can.
    able = [*_ANY_MODEL, *(draw for draw, model in _ONE_MODEL.items() if model in models)]
    able += able[len(_ANY_MODEL) :]
    # The first goes by the seed, so that a short run of seeds meets them all.
    for draw in (able[seed % len(able)], *story.sample(able, story.choice([0, 1, 1, 2]))):
        draw(story)


def _write(story, *, model=None, wait=0, months=24, kinds=(), without=(), alone=False, **fields):
    """A contract whose cover starts `wait` days after its issue. Its premium is yearly."""
    issued = [p for p in story.portfolios if not p.held]
    portfolio = story.choice([p for p in issued if model in story.models(p)] or issued)
    joinable = [
        members[0]
        for members in story.groups().values()
        if members[0].portfolio is portfolio and all(map(_is_ordinary, members))
    ]
    if joinable and not alone and story.chance(0.5):
        first = story.choice(joinable)
        group, date = first.group, first.issued
    else:
        group = story.name("G") if portfolio.named_groups or alone else None
        date = story.day(FIRST_DAY + days(100), FIRST_DAY + days(400))
    contract = contracts.draft(story, portfolio, group, date)
    contract.start = contract.in_force = date + days(wait)
    contract.end = add_months(contract.start, months) - days(1)
    drawn = dict.fromkeys([*kinds_for(story, portfolio), "claim", *kinds])
    contracts.recognise(story, contract, [], **fields)
    contract.event["estimates"] = plain(
        [
            _yearly_premium(story, contract)
            if kind == "premium"
            else _series(story, contract, kind)
            for kind in drawn
            if kind not in without
        ]
    )
    return contract


def _is_ordinary(contract):
    return "transition" not in contract.event


def _series(story, contract, kind, first=None, size=1):
    first, size = first or contract.start, contract.size * size
    return series(story, contract.portfolio, kind, first, contract.end, size, foreign=False)


def _money(story, contract, low, high=None):
    return story.money(contract.size, contract.portfolio.currency, low, high)


def _yearly_premium(story, contract):
    count = (contract.end - contract.start).days // 366 + 1
    amounts = [_money(story, contract, 1.4 / count) for _ in range(count)]
    return {"type": "premium", "start": contract.start, "every": "year", "amounts": amounts}


def _instalments(contract):
    return dated(contract.series("premium")[0])


def _receive(story, contract, date, amount, **fields):
    story.add("premium_received", date, contract=contract.name, amount=amount, **fields)


def _run_off(story, contract):
    cash.pay(story, contract)
    claims.incur(story, contract)


def _end(story, contract, how, date, **fields):
    story.add(f"contract_{how}", date, contract=contract.name, **fields)
    contract.end, contract.derecognised = date, True


def cancelled_before_cover(story):
    """It may be onerous, or state its day, and so have been recognised all the same."""
    contract = _write(story, wait=story.choice([20, 150]), months=12)
    date = story.day(contract.issued, contract.start - days(1))
    if story.chance(0.3):
        contract.event["recognised"] = str(story.day(contract.issued, date))
    due, premium = _instalments(contract)[0]
    refund = story.maybe(0.6, premium)
    if refund:
        _receive(
            story, contract, story.day(contract.issued, date), refund, due=story.maybe(0.5, due)
        )
    if story.chance(0.3):
        cost = _money(story, contract, 0.05)
        story.add("acquisition_cost_paid", contract.issued, contract=contract.name, amount=cost)
    _end(story, contract, "cancelled", date, refund=refund)


def prepaid_and_cancelled(story):
    contract = _write(story)
    (first, premium), (due, instalment) = _instalments(contract)
    paid = due - days(story.randint(10, 200))
    _receive(story, contract, first, premium)
    _receive(story, contract, paid, instalment, due=due)
    _end(story, contract, "cancelled", story.day(paid, due - days(1)), refund=instalment)
    claims.incur(story, contract)


def changed_under_consecutive_treaties(story):
    contract = _write(story)
    second = add_months(contract.start, 12)
    treaties.cede(story, contract, [(contract.start, second - days(1)), (second, contract.end)])
    date = story.day(contract.start + days(200), contract.end - days(30))
    if story.chance(0.5):
        _end(story, contract, "cancelled", date, refund=_money(story, contract, 0.05, 0.3))
    else:
        more = [_series(story, contract, kind, date, 0.2) for kind in ("premium", "claim")]
        story.add("contract_endorsed", date, contract=contract.name, estimates=more)
    _run_off(story, contract)


def listed_cost_impaired(story):
    contract = _write(story, wait=120, without=["acquisition"], alone=True)
    cost, start = _money(story, contract, 0.1), str(contract.start)
    contract.event["estimates"].append({"type": "acquisition", "start": start, "amounts": [cost]})
    contract.event["recognised"] = start
    story.add("acquisition_cost_paid", contract.issued, contract=contract.name, amount=cost)
    story.add(
        "acquisition_asset_tested",
        story.day(contract.issued + days(1), contract.start - days(1)),
        portfolio=contract.portfolio.name,
        group=contract.group,
        expected_net_inflow=_money(story, contract, 0, 0.08),
    )
    for due, amount in _instalments(contract):
        _receive(story, contract, due, amount)
    claims.incur(story, contract)


def unlisted_day_one_cash(story):
    kind = story.choice(["premium", "acquisition", "acquisition"])
    contract = _write(story, months=12, without=[kind])
    if kind == "premium":
        _receive(story, contract, contract.issued, _money(story, contract, 0.8, 1.5))
    else:
        cost = _money(story, contract, 0.05, 0.6)
        story.add("acquisition_cost_paid", contract.issued, contract=contract.name, amount=cost)
    _run_off(story, contract)


def same_day_salvage(story):
    contract = _write(story, months=12)
    if story.chance(0.5):
        treaties.cede(story, contract, [(contract.start, contract.end)])
    cash.pay(story, contract)
    claim, amount = story.name("K"), _money(story, contract, 0.2, 0.5)
    date = story.day(contract.start, contract.end)
    story.add("claim_incurred", date, claim=claim, contract=contract.name, amount=amount)
    date += days(story.choice([0, 40]))
    for paid in story.sample([amount, _money(story, contract, -0.1, -0.02)], 2):
        story.add("claim_paid", date, claim=claim, amount=paid)


def deposit_reestimated_under_a_treaty(story):
    contract = _write(story, months=12, kinds=["investment_component"])
    treaties.cede(story, contract, [(contract.start, contract.end)])
    cash.pay(story, contract)
    claim, date = story.name("K"), story.day(contract.start, contract.end)
    amounts = {
        "amount": _money(story, contract, 0.4),
        "investment_component": _money(story, contract, 0.3),
    }
    story.add("claim_incurred", date, claim=claim, contract=contract.name, **amounts)
    outstanding = _money(story, contract, 0.3, 0.7)
    story.add(
        "claim_reestimated",
        date + days(story.randint(1, 200)),
        claim=claim,
        outstanding=outstanding,
    )


def _value(story, contract, date, fair_value, **fields):
    if "vfa" in story.models(contract.portfolio):
        gain = _money(story, contract, -0.03, 0.05)
        fields |= {"fair_value": fair_value, "investment_return": gain}
        story.add("underlying_items_valued", date, group=contract.group, **fields)


def regular_premiums_into_a_fund(story):
    contract = _write(
        story, model="vfa", months=36, without=["claim", "investment_component"], alone=True
    )
    owed = str(sum(Decimal(amount) for _, amount in _instalments(contract)) * Decimal("0.95"))
    for kind, amount in (("investment_component", owed), ("claim", _money(story, contract, 0.02))):
        payment = {"type": kind, "start": str(contract.end), "amounts": [amount]}
        contract.event["estimates"].append(payment)
    fund = Decimal(0)
    for due, amount in _instalments(contract):
        _receive(story, contract, due, amount)
        fund += Decimal(amount)
        _value(story, contract, story.day(due, due + days(300)), str(fund), entity_share="0.05")
    payout = {"contract": contract.name, "amount": owed, "investment_component": owed}
    story.add("claim_incurred", contract.end, claim=story.name("K"), **payout)


def guarantee_rises_and_is_paid(story):
    contract = _write(
        story, model="vfa", kinds=["investment_component"], without=["claim"], alone=True
    )
    due = story.day(contract.start + days(60), contract.start + days(500)).replace(day=25)
    guarantee = {"type": "claim", "start": str(due), "amounts": [_money(story, contract, 0.01)]}
    contract.event["estimates"].append(guarantee)
    cost = _money(story, contract, 0.3, 1.5)
    dearer = [guarantee | {"amounts": [cost]}]
    date = due - days(story.choice([5, 20, 30]))
    story.add(
        "assumptions_updated", date, contract=contract.name, estimates=dearer, cause="financial"
    )
    story.add("claim_incurred", due, claim=story.name("K"), contract=contract.name, amount=cost)
    _value(story, contract, due, _money(story, contract, 0.5))
    cash.pay(story, contract)


def transferred_at_a_loss(story):
    contract = _write(story)
    date = story.day(contract.start + days(30), contract.end - days(30))
    _end(story, contract, "transferred", date, consideration=_money(story, contract, 1.5, 2.5))
    _run_off(story, contract)


def written_off_beside_a_prepayment(story):
    debtor = _write(story, alone=True)
    early = contracts.draft(story, debtor.portfolio, debtor.group, debtor.issued)
    early.start, early.in_force, early.end, early.size = (
        debtor.start,
        debtor.start,
        debtor.end,
        debtor.size,
    )
    contracts.recognise(story, early, [])
    early.event["estimates"] = list(debtor.event["estimates"])
    (first, premium), (due, instalment) = _instalments(debtor)
    _receive(story, early, first, premium)
    paid = story.day(first, due - days(60))
    _receive(story, early, paid, instalment, due=story.maybe(0.3, due))
    story.add(
        "premium_written_off", story.day(paid, due - days(1)), contract=debtor.name, amount=premium
    )
    _receive(story, debtor, due, instalment)


def premium_due_after_cover(story):
    contract = _write(story, model="paa", months=story.choice([3, 12]))
    due = contract.end + days(story.randint(100, 700))
    contract.series("premium")[0]["start"] = str(due)
    _receive(story, contract, due, _instalments(contract)[0][1])
    claims.incur(story, contract)


def treaty_follows_an_update(story):
    contract = _write(story, model="gmm", alone=True)
    treaty = treaties.state_for(story, contract)
    date = story.day(contract.start + days(1), contract.end - days(100))
    dearer = _series(story, contract, "claim", date + days(1), story.uniform(0.3, 2))
    story.add("assumptions_updated", date, contract=contract.name, estimates=[dearer])
    if treaty:
        half = dearer | {"amounts": [str(Decimal(amount) / 2) for amount in dearer["amounts"]]}
        fields = {"estimates": [half], "follows": contract.group}
        story.add("assumptions_updated", date, contract=treaty.name, **fields)
        _run_off(story, treaty)
    _run_off(story, contract)


_ANY_MODEL = (
    cancelled_before_cover,
    prepaid_and_cancelled,
    changed_under_consecutive_treaties,
    listed_cost_impaired,
    unlisted_day_one_cash,
    same_day_salvage,
    deposit_reestimated_under_a_treaty,
    transferred_at_a_loss,
    written_off_beside_a_prepayment,
    treaty_follows_an_update,
)
_ONE_MODEL = {
    regular_premiums_into_a_fund: "vfa",
    guarantee_rises_and_is_paid: "vfa",
    premium_due_after_cover: "paa",
}
