"""A group in a foreign currency, in its entity's functional currency (30, 92; IAS 21)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal

from ledger.money import EXACT, from_minor, minor_digits, to_minor
from projections.history.exchange import ExchangeRates
from projections.history.group import Group
from projections.history.setting import Setting
from projections.measure.group_roll import Measured
from projections.movements import Balances, Movement, exact_sum


def translated(group: Group, periods: Iterable[Measured], setting: Setting) -> Iterator[Measured]:
    """Cash is at its day's rate, other steps at the period's, and balances at the closing rate."""
    pair = group.portfolio.currency, group.portfolio.functional_currency
    rates = setting.exchange
    opening: Balances = {}
    opening_rate = 0.0
    for measured in periods:
        period, movements, balances = measured[:3]
        if not (movements or balances):
            yield measured
            continue
        closing = float(rates.on(*pair, period.closes))
        by_average = setting.policies.at(group.portfolio.name, period.closes).exchange_rates
        usual = rates.average(*pair, period) if by_average == "average" else closing
        differences = {c: amount * (closing - opening_rate) for c, amount in opening.items()}
        converted = []
        for movement in movements:
            rate = usual
            if movement.step == "transition":
                rate = float(rates.on(*pair, int(group.active_days[0])))
            converted.append(_converted(movement, rate, rates, pair))
            difference = movement.amount * closing - converted[-1].amount
            differences[movement.component] = differences.get(movement.component, 0) + difference
        causes = (rates.events_through(period.opens), rates.events_through(period.closes))
        for component, amount in differences.items():
            on_opening = opening.get(component, 0) * (closing - opening_rate)
            inputs = {"on_opening_balance": on_opening, "on_movements": amount - on_opening}
            inputs |= {"given_opening_rate": opening_rate, "given_closing_rate": closing}
            if abs(amount) > 1e-9:
                converted.append(
                    Movement("exchange_difference", component, "", amount, inputs, causes)
                )
        at_close = {component: amount * closing for component, amount in balances.items()}
        yield measured._replace(movements=converted, balances=at_close)
        opening, opening_rate = balances, closing


def _converted(
    movement: Movement, rate: float, rates: ExchangeRates, pair: tuple[str, str]
) -> Movement:
    if not movement.payments:
        inputs = {**movement.inputs, "in_own_currency": movement.amount, "exchange_rate": rate}
        return replace(movement, amount=movement.amount * rate, inputs=inputs)
    payments = tuple(
        (day, _rounded(EXACT.multiply(amount, rates.on(*pair, day)), pair[1]))
        for day, amount in movement.payments
    )
    amount = float(exact_sum(amount for _, amount in payments))
    inputs = {**movement.inputs, "in_own_currency": movement.amount}
    return replace(movement, amount=amount, payments=payments, inputs=inputs)


def _rounded(amount: Decimal, currency: str) -> Decimal:
    digits = minor_digits(currency)
    return from_minor(to_minor(amount, digits), digits)
