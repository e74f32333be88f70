"""The events by which a user would record a future that follows the estimates."""

import datetime as dt
import itertools
import random
from collections import defaultdict

from tests.actuarial.plain.book import ENDINGS, Book, attaches, time_of
from tests.actuarial.plain.cut import claims_restated, cut, event, period_ends, text
from tests.actuarial.plain.shocked import valuations
from tests.support.histories import policy
from tests.support.histories.dates import add_months, dated, day, days, month_end

_CASH = {"premium": "premium_received", "acquisition": "acquisition_cost_paid"}
_REDRAWN = (
    *_CASH.values(),
    *("reinsurance_premium_paid", "premium_refunded", "premium_written_off"),
    *("acquisition_asset_tested", "policy_adopted"),
)


def past_and_future(seed, years):
    """A book whose cash to date is known, and the events of the years that follow it."""
    draw, earning = random.Random(f"lived {seed}"), policy(seed)["paa_earning"]
    book = cut(seed, _with_known_cash, paa_earning=earning.replace("risk_pattern", "months"))
    rate = f"{draw.uniform(-0.01, 0.08):.4f}"
    curves = {portfolio["curve"] for portfolio in book.portfolios.values()}
    flat = [event("curve_published", book.date, curve=name, rates={"1": rate}) for name in curves]
    book = Book([*book.events, *flat, *_prepaid_and_cancelled(book, draw)], book.policy, book.date)
    last = add_months(book.date, 12 * years)
    events = [*_cash(book, draw), *_claims(book), *_returns(book, float(rate), last)]
    past = [each for each in events if day(each["date"]) <= book.date]
    future = [each for each in events if book.date < day(each["date"]) <= last]
    return Book([*book.events, *past, *valuations(book)], book.policy, book.date), future, last


def _with_known_cash(events, keys):
    """Takes out the premiums and costs paid, and what would make it a judgement what is owed."""
    ratios = {each["portfolio"] for each in events if each["type"] == "ratios_set"}
    models = {e["portfolio"]: e["model"] for e in events if e["type"] == "portfolio_defined"}
    # Under the general model, ratios spread the premium of the day of recognition.
    fixed = {
        each[key]
        for each in events
        if each["type"] == "contract_recognised"
        and each["portfolio"] in ratios
        and keys["model"].replace("portfolio", models[each["portfolio"]]) != "paa"
        and not any(series["type"] == "claim" for series in each["estimates"])
        for key in ("contract", "group")
    }
    kept = []
    for each in events:
        is_fixed = each.get("contract", each.get("group")) in fixed
        if each["type"] in _REDRAWN or (is_fixed and each["type"] == "contract_endorsed"):
            continue
        if "estimates" in each:
            estimates = list(map(_in_cash_at_once, each["estimates"]))
            # What is still due rests on the estimates at each period's start (B124).
            is_carried = keys["premium_variance"] == "still_due"
            if each["type"] == "assumptions_updated" and (is_fixed or is_carried):
                estimates = [series for series in estimates if series["type"] not in _CASH]
            each = each | {"estimates": estimates}
        kept.append(each)
    return [_with_known_premium(each, kept) for each in kept]


def _with_known_premium(treaty, events):
    """A losses-occurring treaty over an altered contract states its premium instead of a share.

    An alteration moves premium between treaties, and when that falls due is only a convention.
    """
    if "premium_share" not in treaty or treaty.get("basis") == "risks_attaching":
        return treaty
    altered = {e["contract"] for e in events if e["type"] in ("contract_endorsed", *ENDINGS)}
    covers = (e for e in events if e["type"] == "contract_recognised" and e["contract"] in altered)
    names = {each[key] for each in covers for key in ("contract", "group", "portfolio")}
    if names.isdisjoint(name for entry in treaty["covers"] for name in entry.values()):
        return treaty
    premium = {"type": "premium", "start": treaty["coverage_end"], "amounts": ["500"]}
    terms = {key: value for key, value in treaty.items() if key != "premium_share"}
    return terms | {"estimates": [premium]}


def _in_cash_at_once(series):
    """No event records an expense that is not yet paid, or fixes a foreign premium's rate."""
    name = {"expense": "paid_after_months"} | dict.fromkeys(_CASH, "currency")
    return {key: value for key, value in series.items() if key != name.get(series["type"])}


def _prepaid_and_cancelled(book, draw):
    """Most refunds give back an instalment that was paid ahead, and that will never be due."""
    for ending in book.of("contract_cancelled"):
        contract, date = book.contracts[ending["contract"]], day(ending["date"])
        listed = (dated(s) for s in contract.event["estimates"] if s["type"] == "premium")
        removed = [due for series in listed for due, _ in series if due > date]
        first = _recognised(book, contract)
        is_possible = removed and "refund" in ending and first <= date and not contract.is_held
        if is_possible and draw.random() < 0.7:
            fields = {"amount": ending["refund"], "due": str(min(removed))}
            yield event("premium_received", first, contract=contract.name, **fields)


def _cash(book, draw):
    """All is paid when due, but now and then an instalment is paid ahead or is still owed.

    So may a refund on a cancellation be owed.
    """
    for contract in book.contracts.values():
        is_carried = contract.model == "paa" or book.policy["premium_variance"] == "still_due"
        first = _recognised(book, contract)
        for kind, name in _CASH.items():
            name = "reinsurance_premium_paid" if contract.is_held else name
            rows = contract.settled_in_cash(kind)
            rows = [(max(due, first), amount) for due, amount in rows if amount]
            if contract.is_derived and kind == "premium":
                rows += [row for row in _ceded_premiums(book, contract) if row[1]]
            if contract.is_derived:  # it is settled net, a day at a time
                rows = [(due, sum(a for d, a in rows if d == due)) for due in sorted(dict(rows))]
            owed = [row for row in rows if row[0] <= book.date and row[1] > 0]
            if kind == "premium" and is_carried and owed and draw.random() < 0.3:
                rows[rows.index(max(owed))] = book.date + days(1), max(owed)[1]
            to_come = [row for row in rows if row[0] > book.date + days(1) and row[1] > 0]
            if kind == "premium" and to_come and not contract.is_derived and draw.random() < 0.4:
                due, amount = rows.pop(rows.index(min(to_come)))
                date = min(max(first, book.date - days(draw.randint(0, 200))), book.date)
                yield event(name, date, contract=contract.name, amount=text(amount), due=str(due))
            for ending in book.of("contract_cancelled", contract=contract.name):
                refund = day(ending["date"]), -float(ending.get("refund", 0))
                if refund in rows and draw.random() < 0.5:
                    rows[rows.index(refund)] = book.date + days(1), refund[1]
            for date, amount in rows:
                yield event(name, date, contract=contract.name, amount=text(amount))
        expenses = [(due, amount) for due, _, amount in book.to_come(contract, "expense")]
        if "expense" not in contract.stated:
            expenses += _by_ratio(book, contract, "expense_ratio")
        for due, amount in expenses:
            yield event("expense_paid", due, contract=contract.name, amount=text(amount))


def _recognised(book, contract):
    """A day by which it is. A derived treaty that covers nothing waits to its end (62A)."""
    if contract.is_derived and not book.shares(contract):
        return contract.end
    own = [contract, *(book.contracts[name] for name in book.shares(contract))]
    return max(max(each.start, day(each.event["date"])) for each in own)


def _ceded_premiums(book, treaty):
    share = float(treaty.event.get("premium_share", 0)) * treaty.net_of_commission
    for contract in (book.contracts[name] for name in book.shares(treaty)):
        start, end = contract.start, day(contract.event["coverage_end"])
        # Time is counted as the covered contract earns its premium.
        by_days = contract.model == "paa" and book.policy["paa_earning"] == "days"
        at = dt.date.toordinal if by_days else book.time
        opens = at(start - days(by_days))
        within = min(at(end), at(treaty.end)) - max(opens, at(treaty.start - days(1)))
        part = 1 if attaches(treaty) else max(within, 0) / (at(end) - opens)
        # A contract's premium is ceded when due, whatever later contracts the treaty covers.
        first = max(max(each.start, day(each.event["date"])) for each in (treaty, contract))
        # What was paid ahead becomes premium when its contract is cancelled, and is ceded then.
        prepaid = book.of("premium_received", contract=contract.name)
        kept = [(contract.end, float(each["amount"])) for each in prepaid]
        for due, amount in [*contract.settled_in_cash("premium"), *contract.proxies, *kept]:
            date = due if attaches(treaty) else min(due, treaty.end)
            yield max(date, first), amount * share * part


def _provided(method, start, end, date):
    length = time_of(end) - time_of(start)
    if method == "days":
        share = ((date - start).days + 1) / ((end - start).days + 1)
    elif method == "months":
        share = (time_of(date) - time_of(start)) / length
    else:
        share = ((time_of(date) - time_of(start.replace(day=1))) * 12 - 0.5) / max(
            round(length * 12), 1
        )
    return min(max(share, 0), 1)


def _by_ratio(book, contract, name):
    """The ratio on the premium of each month to come, at the month's end or the cover's."""
    ratio = float(book.ratios(contract.event["portfolio"]).get(name, 0))
    if not ratio or "claim" in contract.stated or contract.end <= book.date:
        return []
    method = book.policy["paa_earning"] if contract.model == "paa" else "months"
    start, end = contract.start, day(contract.event["coverage_end"])
    size = contract.premium - sum(added for _, _, added, _ in contract.steps)
    for date, kind, added, new_end in contract.steps:
        if kind == "contract_endorsed":  # what is unearned, and what is added, buy the cover left
            before, after = (
                1 - _provided(method, start, e, date - days(1)) for e in (end, new_end)
            )
            size, end = (size * before + added) / after, new_end
        else:
            size += added
    rows, date = [], book.date
    while date < end:
        left, date = 1 - _provided(method, start, end, date), min(month_end(date + days(1)), end)
        rest = 1 - _provided(method, start, end, date) if date < end else 0
        rows.append((date, ratio * size * (left - rest)))
    return rows


def _kept(book, treaty):
    """What the reinsurers are expected to pay of each 1 that they owe (63)."""
    risks = book.of("default_risk_set", portfolio=treaty.event["portfolio"])
    return 1 - sum(
        float(r.get("weight", 1)) * float(r["default_probability"]) * float(r["loss_given_default"])
        for r in (risks[-1]["reinsurers"] if risks else ())
    )


def _expected_claims(book, contract):
    """The day of each loss, the day that it is paid, and its amount."""
    rows = book.to_come(contract, "claim")
    pattern = book.ratios(contract.event["portfolio"]).get("payment_pattern", {"0": 1})
    for due, amount in _by_ratio(book, contract, "loss_ratio"):
        rows += [(due, add_months(due, int(m)), amount * s) for m, s in pattern.items()]
    return rows


def _share_of(book, treaty, contract, occurred):
    is_within = attaches(treaty) or day(treaty.event["coverage_start"]) <= occurred <= treaty.end
    return book.shares(treaty).get(contract.name, 0) * is_within


def _claims(book):
    names, first = (f"future {number}" for number in itertools.count()), book.date + days(1)
    # For the treaties: the contract, the day of the loss, the day paid and the insured amount.
    payments = []

    def pay(contract, claim, date, amount):
        if contract.is_held:
            amount *= _kept(book, contract)
            return event("recovery_received", date, claim=claim, amount=text(amount), final=True)
        return event("claim_paid", date, claim=claim, amount=text(amount))

    def incur(contract, due, paid, amount, **fields):
        kind, claim = "recovery_incurred" if contract.is_held else "claim_incurred", next(names)
        fields |= {"payments": {"start": str(paid), "amounts": [text(amount)]}}
        yield event(kind, due, claim=claim, contract=contract.name, amount=text(amount), **fields)
        yield pay(contract, claim, paid, amount)

    for claim, restated in claims_restated(book):
        for due, amount in dated(restated["payments"]):
            contract, date = book.contracts[claim["contract"]], max(due, first)
            yield pay(contract, claim["claim"], date, float(amount))
            home = contract.portfolio["currency"]
            deposit = float(claim.get("investment_component", 0))
            insured = float(amount) * (1 - deposit / float(restated["outstanding"]))
            insured *= book.exchange(claim.get("currency", home), home)
            payments.append((contract, day(claim.get("occurred", claim["date"])), date, insured))
    for contract in book.contracts.values():
        for due, paid, amount in _expected_claims(book, contract):
            yield from incur(contract, due, paid, amount)
            payments.append((contract, due, paid, amount))
        for due, paid, amount in book.to_come(contract, "investment_component"):
            whole = {"investment_component": text(amount), "risk_adjustment": "0"}
            yield from incur(contract, due, paid, amount, **whole)
    for treaty in (each for each in book.contracts.values() if each.is_held):
        totals = defaultdict(float)
        for contract, occurred, paid, amount in payments:
            amount *= _share_of(book, treaty, contract, occurred)
            amount *= book.exchange(contract.portfolio["currency"], treaty.portfolio["currency"])
            is_bare = treaty.model == "paa" and not (treaty.is_gone or "claim" in treaty.stated)
            if amount and treaty.is_derived:
                totals[paid] += amount * _kept(book, treaty)
            elif amount and is_bare and occurred > book.date:
                ratio = book.ratios(contract.event["portfolio"]).get("risk_adjustment_ratio", 0)
                risk = text(amount * float(ratio))
                yield from incur(treaty, occurred, paid, amount, risk_adjustment=risk)
        # What the reinsurer owed on the book's day is settled then, so that none is left unknown.
        for date, amount in [(book.date, 0), *totals.items()] if treaty.is_derived else ():
            fields = {"contract": treaty.name, "amount": text(amount), "final": True}
            yield event("recovery_received", date, **fields)


def _returns(book, rate, last):
    """The items earn the rate, on a quarter more than is owed out of them."""
    for group, members in book.groups().items():
        if members[0].model != "vfa":
            continue
        signs = {"investment_component": 1, "premium": -1}
        rows = [
            (due, paid, sign * amount)
            for contract in members
            for kind, sign in signs.items()
            for due, paid, amount in book.to_come(contract, kind)
        ]
        scale, opens = 1.25 if book.fund(members) > 0 else 1, book.date
        for closes in period_ends(book.policy, book.date, last):
            if opens >= max([*(c.end for c in members), *(due for due, _, _ in rows)]):
                break
            earned = sum(
                amount * (1 + rate) ** (book.time(date) - book.time(paid)) * sign
                for due, paid, amount in rows
                for date, sign in ((min(due, closes), 1), (opens, -1))
                if due > opens
            )
            fields = {"group": group, "fair_value": "0", "investment_return": text(scale * earned)}
            yield event("underlying_items_valued", closes, **fields)
            opens = closes
