"""Exchange rates, as published for pairs of currencies."""

from decimal import Context, Decimal

from ledger.money import EXACT, from_minor, minor_digits, to_minor
from ledger.problems import Problem, Refused
from projections.basis.clock import Period, date_of
from projections.basis.timeline import Timeline
from projections.contracts.events import Events


class ExchangeRates:
    def __init__(self, events: Events) -> None:
        self._pairs: dict[str, dict[str, Timeline[Decimal]]] = {}
        self._seqs: Timeline[int] = Timeline()
        for event in events.of("exchange_rate_published"):
            self._seqs.add(event.day, event.seq)
            one, other, rate = event.body["currency"], event.body["to"], Decimal(event.body["rate"])
            self._pair(one, other).add(event.day, rate)
            self._pair(other, one).add(event.day, EXACT.divide(1, rate))

    def _pair(self, one: str, other: str) -> Timeline[Decimal]:
        return self._pairs.setdefault(one, {}).setdefault(other, Timeline())

    def days_after(self, day: int) -> list[int]:
        return list(dict.fromkeys(self._seqs.days[self._seqs.count(day) :]))

    def events_through(self, day: int) -> tuple[int, ...]:
        """The rates last published by that day."""
        days = self._seqs.days[: self._seqs.count(day)]
        return tuple(self._seqs.within(Period(days[-1] - 1, day))) if days else ()

    def find(self, currency: str, to: str, day: int) -> Decimal | None:
        """The latest rate by that day: the pair's own, or else through one other currency."""
        if currency == to:
            return Decimal(1)
        known = self._pairs.get(currency, {})
        if to in known and (rate := known[to].latest(day)):
            return rate
        for between in sorted(known):
            first, onward = known[between].latest(day), self._pairs[between].get(to)
            if first and onward and (second := onward.latest(day)):
                return EXACT.multiply(first, second)
        return None

    def on(self, currency: str, to: str, day: int) -> Decimal:
        rate = self.find(currency, to, day)
        if rate is None:
            raise Refused(missing_rate(currency, to, day))
        return rate

    def average(self, currency: str, to: str, period: Period) -> float:
        """Of the rate on each day of the period that has one (IAS 21.22)."""
        self.on(currency, to, period.closes)
        days = range(period.opens + 1, period.closes + 1)
        rates = [float(rate) for day in days if (rate := self.find(currency, to, day))]
        return sum(rates) / len(rates)


def converted(amount: Decimal, rate: Decimal, currency: str) -> Decimal:
    """In whole minor units. An inverted rate's last digits must not decide an exact half."""
    digits = minor_digits(currency)
    return from_minor(to_minor(Context(prec=70).multiply(amount, rate), digits), digits)


def missing_rate(currency: str, to: str, day: int) -> Problem:
    return Problem(
        f"There is no {currency}/{to} exchange rate on or before {date_of(day)}",
        "Append an exchange_rate_published event for it",
    )
