"""The events by which a user would record each shock on the book's day."""

from tests.actuarial.plain.book import discount
from tests.actuarial.plain.cut import claims_restated, event, text
from tests.support.histories.dates import add_months, dated

_KINDS = {"claims": "claim", "expenses": "expense", "risk_adjustment": "risk_adjustment"}
_RATIOS = {
    "claims": ("loss_ratio", "loss_ratio"),
    "expenses": ("expense_ratio", "expense_ratio"),
    "risk_adjustment": ("risk_adjustment_ratio", "coverage_risk_adjustment_ratio"),
}


def events_of(book, name, size):
    if name in _KINDS:
        return [*_scaled(book, name, size)]
    return [*_OTHERS[name](book, size)]


def _update(book, contract, kind, factor, months=0, **fields):
    """The standing series again. `factor` gives each amount's, from the day that it is paid."""
    estimates = []
    for series, since in contract.series:
        rows = dated(series) if series["type"] == kind else []
        if not any(due > book.date for due, _ in rows):
            continue
        delay = series.get("paid_after_months", 0)
        amounts = [
            float(amount) * factor(add_months(due, delay)) * (due > book.date)
            for due, amount in rows
        ]
        first = rows[0][0]
        if kind == "risk_adjustment" and since < book.date < first:
            # An update's first amount accrues from its own day, so it gives only what is left.
            left, whole = (book.time(first) - book.time(each) for each in (book.date, since))
            amounts[0] *= left / whole
        later = {"paid_after_months": delay + months} if months else {}
        estimates.append(series | later | {"amounts": list(map(text, amounts))})
    if estimates:
        fields |= {"contract": contract.name, "estimates": estimates}
        yield event("assumptions_updated", book.date, **fields)


def _is_retroactive(contract):
    return "retroactive" in contract.event


def _of_cover(book):
    return [c for c in book.contracts.values() if not (c.is_derived or _is_retroactive(c))]


def _scaled(book, name, size):
    for contract in _of_cover(book):
        yield from _update(book, contract, _KINDS[name], lambda _: 1 + size)
    old, new = _RATIOS[name]
    for portfolio in book.portfolios:
        if ratio := float(book.ratios(portfolio).get(old, 0)):
            fields = {"portfolio": portfolio, new: text(ratio * (1 + size))}
            yield event("ratios_set", book.date, **fields)


def _delayed(book, months):
    for contract in _of_cover(book):
        yield from _update(book, contract, "claim", lambda _: 1, months)
    for portfolio in book.portfolios:
        if ratios := book.ratios(portfolio):
            pattern = ratios.get("payment_pattern", {"0": 1})
            later = {str(int(delay) + months): share for delay, share in pattern.items()}
            yield event("ratios_set", book.date, portfolio=portfolio, payment_pattern=later)


def _reestimated(book, size):
    for claim, last in claims_restated(book):
        outstanding = float(last["outstanding"])
        if insured := outstanding and outstanding - float(claim.get("investment_component", 0)):
            fields = {"claim": claim["claim"], "outstanding": text(outstanding + size * insured)}
            if "risk_adjustment" in last:
                fields["risk_adjustment"] = text(float(last["risk_adjustment"]) * (1 + size))
            yield event(last["type"], book.date, **fields)
    for treaty in filter(_is_retroactive, book.contracts.values()):
        for kind in ("claim", "risk_adjustment"):
            yield from _update(book, treaty, kind, lambda _: 1 + size)


def _shifted(book, size):
    [name] = {portfolio["curve"] for portfolio in book.portfolios.values()}
    old = book.curve({"curve": name})
    new = {term: text(float(rate) + size) for term, rate in old.items()}
    yield event("curve_published", book.date, curve=name, rates=new)

    def keeping_its_value(paid):
        term = book.time(paid) - book.time(book.date)
        return discount(old, term) / discount(new, term)

    for contract in book.contracts.values():
        if contract.model == "vfa":  # B74(b)
            kind = "investment_component"
            yield from _update(book, contract, kind, keeping_its_value, cause="financial")


def valuations(book):
    """Each participating group's items, worth a quarter more than is owed out of them."""
    for group, members in book.groups().items():
        if members[0].model == "vfa":
            value = text(1.25 * max(book.fund(members), 0))
            fields = {"group": group, "fair_value": value, "investment_return": "0"}
            yield event("underlying_items_valued", book.date, **fields)


def _revalued(book, size):
    for valued in valuations(book):
        members, value = book.groups()[valued["group"]], float(valued["fair_value"])
        if value:
            yield valued | {
                "fair_value": text(value * (1 + size)),
                "investment_return": text(value * size),
            }
            factor = 1 + size * book.fund(members) / book.present_value(
                members, "investment_component"
            )
            for contract in members:
                kind = "investment_component"
                yield from _update(book, contract, kind, lambda _, f=factor: f, cause="financial")


def has_foreign_flows_on_its_day(book):
    """An appended rate reprices what falls on its day, and a shock must not (128, IAS 21.21).

    A risk adjustment is released on every day. That day's part counts only where changes are taken
    before the release: under the VFA (B113), or at the period's start.
    """
    for contract in book.contracts.values():
        is_early = contract.model == "vfa" or book.policy["changes_at"] == "period_start"
        for series, _ in contract.series:
            dates = [due for due, _ in dated(series) if "currency" in series and due >= book.date]
            if book.date in dates or (dates and is_early and series["type"] == "risk_adjustment"):
                return True
    return False


def _exchanged(book, size):
    """The rates are against the euro, and only those that name the functional currency move."""
    [home] = {entity["functional_currency"] for entity in book.of("entity_defined")}
    for currency in sorted({each["currency"] for each in book.of("exchange_rate_published")}):
        if home in ("EUR", currency):
            rate = book.exchange(currency, "EUR") * (1 + size) ** (1 if home == "EUR" else -1)
            fields = {"currency": currency, "to": "EUR", "rate": f"{rate:.15f}"}
            yield event("exchange_rate_published", book.date, **fields)


_OTHERS = {
    "payment_delay": _delayed,
    "incurred_claims": _reestimated,
    "rates": _shifted,
    "underlying_items": _revalued,
    "exchange_rates": _exchanged,
}
