"""A portfolio's yearly quota shares, and the cash that settles their quarterly accounts."""

import datetime as dt
from collections import defaultdict

from benchmarks.book.arrivals import Arrivals
from benchmarks.book.dates import DAY, QUARTER_ENDS
from benchmarks.book.shapes import Event, event, portfolio

SHARE, COMMISSION = 0.3, 0.15
DAYS_TO_SETTLE = 45
# For each kind of the insurer's own cash: the treaty's event, and the part of the amount in it.
_CEDED = {
    "premium_received": ("reinsurance_premium_paid", SHARE * (1 - COMMISSION)),
    "premium_refunded": ("reinsurance_premium_paid", -SHARE * (1 - COMMISSION)),
    "claim_paid": ("recovery_received", SHARE),
}


class QuotaShares:
    def __init__(self, covered: str, model: str, arrivals: Arrivals) -> None:
        self._covered, self._name, self._arrivals = covered, f"{covered}-ceded", arrivals
        self._accounts: defaultdict[int, dict[tuple[int, str], float]] = defaultdict(dict)
        arrivals.send(portfolio(self._name, model, kind="reinsurance_held"), punctual=True)

    def renew(self, year: int) -> None:
        treaty = event(
            "treaty_recognised",
            dt.date(year, 1, 1),
            contract=f"{self._name}-{year}",
            portfolio=self._name,
            coverage_start=f"{year}-01-01",
            coverage_end=f"{year}-12-31",
            estimates=[],
            covers=[{"portfolio": self._covered, "share": SHARE}],
            recoveries="derived",
            basis="risks_attaching",
            premium_share=SHARE,
            ceding_commission=COMMISSION,
        )
        self._arrivals.send(treaty, punctual=True)

    def cede(self, own: Event, year: int, quarter: int) -> None:
        """Enters any cash of the business written in `year` in the account of `quarter`."""
        if own["type"] in _CEDED:
            kind, part = _CEDED[own["type"]]
            account = self._accounts[quarter]
            account[year, kind] = account.get((year, kind), 0) + part * own["amount"]

    def settle(self, quarter: int) -> None:
        day = QUARTER_ENDS[quarter] + DAYS_TO_SETTLE * DAY
        for (year, kind), amount in sorted(self._accounts.pop(quarter, {}).items()):
            cash = event(kind, day, contract=f"{self._name}-{year}", amount=round(amount, 2))
            self._arrivals.send(cash)
