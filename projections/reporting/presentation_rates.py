"""The rates at which each period is shown in a presentation currency (IAS 21.39)."""

from collections.abc import Sequence
from typing import NamedTuple

from ledger.money import minor_digits
from ledger.records import Record
from projections.basis.clock import Calendar, Period
from projections.basis.policy import Layer
from projections.basis.scope import Scope
from projections.closing.closes import Close
from projections.closing.versions import Closings
from projections.contracts.events import Events
from projections.contracts.exchange import ExchangeRates
from projections.contracts.policies import POLICY_TYPES, Policies, policies_of
from projections.facts.decode import decode
from projections.posting.books import Subject

_OF_RATES = ("exchange_rate_published", "event_reversed")


class Factors(NamedTuple):
    """From the minor units of one currency to those of another."""

    year_opening: float
    opening: float
    average: float
    closing: float


class PresentationRates:
    """A closed period keeps its policy, and the rates known at its close.

    If that knew none, it has those of the first close that knew any.
    """

    def __init__(
        self,
        currency: str,
        records: Sequence[Record],
        closings: Closings | None,
        overrides: Layer | None,
        calendar: Calendar,
    ) -> None:
        self.currency, self.calendar = currency, calendar
        self._closings, self._overrides = closings, overrides
        self._of_rates = [r for r in records if r.body["type"] in _OF_RATES]
        self._of_policy = [r for r in records if r.body["type"] in POLICY_TYPES]
        self._closes: dict[str, list[Close]] = {}
        self._known: dict[Scope | None, ExchangeRates] = {}
        self._policies: dict[tuple[str, int], Policies] = {}
        self._factors: dict[tuple[str, str, Period, bool], Factors] = {}

    def of(self, subject: Subject, period: Period) -> Factors:
        published = self._is_published(subject, period.closes)
        if (key := (subject.entity, subject.currency, period, published)) not in self._factors:
            self._factors[key] = self._factors_of(subject, period, published=published)
        return self._factors[key]

    def lack_of_average(self, subject: Subject, period: Period) -> list[str]:
        if not self._is_published(subject, period.closes):
            return []
        rates = self._rates_for(subject, period.closes)
        return rates.lack_of_average(subject.currency, self.currency, period)

    def _factors_of(self, subject: Subject, period: Period, *, published: bool) -> Factors:
        pair = subject.currency, self.currency
        scale = 10.0 ** (minor_digits(self.currency) - minor_digits(subject.currency))
        rates = self._rates_for(subject, period.closes)
        closing = float(rates.on(*pair, period.closes))
        average = rates.average(*pair, period, published=published)
        year_opens = self.calendar.year(period.closes).opens
        days = period.opens, period.opens + 1
        openings = (
            next(filter(None, (rates.find(*pair, day) for day in each)), average)
            for each in ((year_opens, year_opens + 1, *days), days)
        )
        return Factors(*(float(rate) * scale for rate in (*openings, average, closing)))

    def _closes_from(self, entity: str, day: int) -> list[Close]:
        if entity not in self._closes:
            self._closes[entity] = self._closings.closes_for(entity) if self._closings else []
        return [close for close in self._closes[entity] if close.day >= day]

    def _known_by(self, scope: Scope | None) -> ExchangeRates:
        if scope not in self._known:
            known = (r for r in self._of_rates if scope is None or scope.has(r.seq))
            self._known[scope] = ExchangeRates(Events(known))
        return self._known[scope]

    def _rates_for(self, subject: Subject, day: int) -> ExchangeRates:
        then = (self._known_by(close.scope) for close in self._closes_from(subject.entity, day))
        knowing = (rates for rates in then if rates.find(subject.currency, self.currency, day))
        return next(knowing, None) or self._known_by(None)

    def _is_published(self, subject: Subject, day: int) -> bool:
        if (key := (subject.entity, day)) not in self._policies:
            facts = decode(self._of_policy)
            if self._closings:
                facts = facts.with_closes(self._closings.records_for(subject.entity))
            for close in self._closes_from(subject.entity, day)[:1]:
                facts = close.known(facts)
            self._policies[key] = policies_of(facts.others, self._overrides)
        return self._policies[key].at(subject.portfolio, day).exchange_rates == "published_average"
