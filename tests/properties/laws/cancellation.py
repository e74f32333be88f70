"""A contract that ends before it is recognised (25, 74) was never in the books."""

from collections import Counter
from decimal import Decimal

from tests.properties.laws.variants import assert_same, draw_for, figures, replayed
from tests.properties.market import Market, date_of, minor_unit
from tests.support.histories.dates import days
from tests.support.histories.story import plain


def a_contract_never_recognised_leaves_no_trace(case):
    """One is added beside each contract and stated treaty, and cancelled while it waits."""
    case = case.unadjusted
    market, added, held = Market(case), [], []
    # In these the premium is returned at once. Money held on the day of transition is an opening
    # balance (C4), and money paid back for a whole group may be the refund that is owed.
    prompt = {event["portfolio"] for event in case.of("transition_dated")}
    for event in case.of("premium_refunded", "premium_received", "reinsurance_premium_paid"):
        if "group" in event and (event["type"] == "premium_refunded" or event["amount"][0] == "-"):
            prompt.add(event["group"])
    for cover in market.covers.values():
        if cover.get("recoveries") != "derived":
            at_once = bool(prompt & {cover["portfolio"], cover.get("group")})
            added += _cancelled_beside(cover, market, held, at_once)
    books = replayed([*case.events, *added], case)
    given = Counter(figures(books))
    # Until it is returned, a premium paid ahead is owed to whoever paid it.
    for row in books["balances"]:
        end, group = row["period_end"], row["group"]
        owed = sum(
            amount for own, paid, back, amount in held if own == group and paid <= end < back
        )
        for column in ("lrc", "lrc_paa" if market.model(row["portfolio"]) == "paa" else "lrc_pv"):
            given[end, group, column] -= owed
    unit = minor_unit(market.functional)
    return assert_same(
        Counter({k: v for k, v in given.items() if v}), figures(case.reports), lambda *_: unit
    )


def _cancelled_beside(cover, market, held, at_once):
    draw, name = draw_for(cover), cover["contract"] + "-cancelled"
    is_treaty = cover["type"] == "treaty_recognised"
    issued = date_of(cover) + days("transition" in cover)
    cancelled = issued + days(draw.choice([0, 10, 100]))
    start = cancelled + days(draw.choice([1, 30, 200]))
    end, premium = start + days(364), draw.choice([100, 5000, 400_000])

    def series(kind, date, share):
        return {"type": kind, "start": date, "amounts": [str(premium * Decimal(share))]}

    # Its margin is wide, so that no curve or ratio has it recognised early as onerous (25(c)).
    estimates = [series("premium", start, "1"), series("claim", end, "0.3")]
    estimates += [series("risk_adjustment", end, "0.02")]
    estimates += [] if is_treaty else [series("acquisition", start, "0.05")]
    if any(each["type"] == "coverage_units" for each in cover["estimates"]):
        estimates.append(series("coverage_units", end, "1"))
    fields = {"portfolio": cover["portfolio"], "group": cover.get("group"), "estimates": estimates}
    events = [(cover["type"], issued, fields | {"coverage_start": start, "coverage_end": end})]
    if issued < cancelled and draw.random() < 0.3:
        events.append(("assumptions_updated", issued, {"estimates": [series("claim", end, "0.4")]}))
    refund = premium if draw.random() < 0.6 else None
    events.append(("contract_cancelled", cancelled, {"refund": refund}))
    if refund:
        paid, returned = (
            draw.choice([issued, cancelled]),
            cancelled + days(draw.choice([0, 20, 250])),
        )
        # Foreign money that is held for a time makes an exchange difference of its own (30).
        is_foreign = market.portfolios[cover["portfolio"]]["currency"] != market.functional
        if is_foreign or at_once or "group" not in cover:
            paid = returned = cancelled
        receipt = "reinsurance_premium_paid" if is_treaty else "premium_received"
        events.append((receipt, paid, {"amount": premium, "due": draw.choice([None, start])}))
        back = draw.choice([("premium_refunded", premium), (receipt, -premium)])
        events.append((back[0], returned, {"amount": back[1]}))
        held.append((cover.get("group"), paid, returned, -premium if is_treaty else premium))
    return [
        plain({"type": kind, "date": date, "contract": name} | own) for kind, date, own in events
    ]
