"""A group under the general model: contracts of 50 years, and cash and updates for the whole."""

import datetime as dt
import random

import numpy as np

from benchmarks.book.arrivals import Arrivals
from benchmarks.book.dates import DAY, QUARTER_ENDS, months_later
from benchmarks.book.quota_shares import QuotaShares
from benchmarks.book.shapes import event, series

TERM_MONTHS = 600
_MONTHS = np.arange(TERM_MONTHS)
_KINDS = ("premium", "claim", "expense")


class Cohort:
    """The contracts of one year. It keeps only their summed flows, by month from its January."""

    def __init__(
        self,
        portfolio: str,
        group: str,
        year: int,
        rng: random.Random,
        arrivals: Arrivals,
        treaties: QuotaShares | None = None,
    ) -> None:
        self.year, self._portfolio, self._group = year, portfolio, group
        self._rng, self._arrivals, self._treaties = rng, arrivals, treaties
        self._totals = {kind: np.zeros(TERM_MONTHS + 12) for kind in _KINDS}
        self._mortality, self._level = rng.uniform(0.4, 0.55), 1.0

    def write(self, name: str, start: dt.date, premium: float) -> None:
        """Premiums fall at the start of each month of cover, and all else at its end."""
        in_force = np.exp(-self._rng.uniform(0.0035, 0.0045) * _MONTHS)
        premiums = premium * in_force
        claims = premiums * self._mortality * np.exp(0.0028 * _MONTHS)
        flows = dict(zip(_KINDS, (premiums, claims, premiums * 0.07), strict=True))
        for kind in _KINDS:
            self._totals[kind][start.month - 1 :][:TERM_MONTHS] += flows[kind]
        month_end, year_end = (months_later(start, months) - DAY for months in (1, 12))
        contract = event(
            "contract_recognised",
            start,
            contract=name,
            portfolio=self._portfolio,
            group=self._group,
            coverage_start=str(start),
            coverage_end=str(months_later(start, TERM_MONTHS) - DAY),
            estimates=[
                *(series(k, start if k == "premium" else month_end, flows[k]) for k in _KINDS),
                series("risk_adjustment", year_end, claims.reshape(-1, 12).sum(1) * 0.03, "year"),
                series("coverage_units", year_end, premiums[::12], "year"),
            ],
        )
        self._arrivals.send(contract, punctual=True)

    def collect_and_pay(self, quarter: int) -> None:
        day, group = QUARTER_ENDS[quarter], self._group
        past = slice(self._months_to(day) - 3, self._months_to(day))
        premiums, claims, expenses = (
            round(float(self._totals[kind][past].sum()) * self._rng.uniform(0.95, 1.05), 2)
            for kind in _KINDS
        )
        claim = f"{group}-claims-{day}"
        incurred = event("claim_incurred", day, claim=claim, group=group, amount=claims)
        for cash, after in (
            (event("premium_received", day, group=group, amount=premiums), 0),
            (event("expense_paid", day, group=group, amount=expenses), 0),
            (
                event("claim_paid", day + 30 * DAY, claim=claim, amount=claims),
                self._arrivals.send(incurred),
            ),
        ):
            arrived = self._arrivals.send(cash, after=after)
            if self._treaties:
                self._treaties.cede(cash, self.year, arrived)

    def estimate_afresh(self, quarter: int) -> None:
        day, rng = QUARTER_ENDS[quarter], self._rng
        self._level *= rng.uniform(0.985, 1.015)
        left = {kind: total[self._months_to(day) :] for kind, total in self._totals.items()}
        estimates = [
            series("premium", day + DAY, left["premium"] * rng.uniform(0.99, 1.01)),
            series("claim", months_later(day, 1), left["claim"] * self._level),
            series("expense", months_later(day, 1), left["expense"] * rng.uniform(0.99, 1.01)),
        ]
        update = event("assumptions_updated", day, group=self._group, estimates=estimates)
        self._arrivals.send(update)

    def _months_to(self, day: dt.date) -> int:
        return 12 * (day.year - self.year) + day.month
