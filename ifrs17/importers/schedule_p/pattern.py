"""When outstanding claims are expected to be paid, from what was known at each year end."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal, localcontext
from itertools import pairwise

from ifrs17.importers.schedule_p.triangles import AccidentYear
from ledger.money import EXACT

HORIZON_YEARS = 15
# A first year's rate can be 3%, which would leave most of a line unpaid at the horizon.
SLOWEST_UNSEEN_RATE = Decimal("0.2")
CENT = Decimal("0.01")


class Patterns:
    """Each line's settlement rates, pooled over every company in the file.

    The rate at a lag is what was paid at that lag, over that plus what was then left outstanding.
    """

    def __init__(self, years: Iterable[AccidentYear]) -> None:
        # By line and lag, then by the year in which it was seen.
        self._paid: dict[tuple[str, int], dict[int, Decimal]] = defaultdict(dict)
        self._left: dict[tuple[str, int], dict[int, Decimal]] = defaultdict(dict)
        self._shares: dict[tuple[str, int, int], list[Decimal]] = {}
        with localcontext(EXACT):
            for accident in years:
                for lag, (valuation, paid) in enumerate(accident.developments(), 1):
                    for totals, amount in ((self._paid, paid), (self._left, valuation.outstanding)):
                        seen = totals[accident.line_of_business, lag]
                        seen[valuation.year] = seen.get(valuation.year, 0) + amount

    def spread(self, amount: Decimal, line: str, accident_year: int, year: int) -> list[Decimal]:
        """`amount`, outstanding at the end of `year`, over the years after it. The sum is exact."""
        key = line, year - accident_year + 1, year
        with localcontext(EXACT):
            if key not in self._shares:
                self._shares[key] = self._unpaid_shares(*key)
            unpaid = [amount, *((amount * share).quantize(CENT) for share in self._shares[key])]
            payments = [before - after for before, after in pairwise(unpaid)]
        while payments and not payments[-1]:
            payments.pop()
        return payments

    def _unpaid_shares(self, line: str, lag: int, year: int) -> list[Decimal]:
        """The share still unpaid after each coming year."""
        shares, unpaid, latest = [], Decimal(1), Decimal(0)
        for each in range(1, lag + HORIZON_YEARS):
            rate = self._rate(line, each, year)
            if rate is None:
                rate = max(latest, SLOWEST_UNSEEN_RATE)
            latest = rate
            if each > lag:
                unpaid *= 1 - rate
                shares.append(unpaid)
        return [*shares, Decimal(0)]

    def _rate(self, line: str, lag: int, year: int) -> Decimal | None:
        paid, left = (
            sum((amount for seen, amount in totals[line, lag].items() if seen <= year), Decimal(0))
            for totals in (self._paid, self._left)
        )
        if paid + left <= 0:
            return None
        return min(max(paid / (paid + left), Decimal(0)), Decimal(1))
