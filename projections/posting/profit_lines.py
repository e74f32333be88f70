"""The lines of profit or loss that some entries add up to."""

from collections import defaultdict
from collections.abc import Iterable

from projections.posting.accounts import ACCOUNTS
from projections.posting.books import Entry

SERVICE_LINES = ("insurance_revenue", "insurance_service_expenses", "reinsurance_result")
FINANCE_LINES = ("insurance_finance", "reinsurance_finance", "exchange_differences")


def pnl_lines(entries: Iterable[Entry]) -> dict[str, int]:
    """Income is positive."""
    lines: dict[str, int] = defaultdict(int)
    for entry in entries:
        if not entry.is_opening:
            lines[ACCOUNTS[entry.account].line] += entry.units
        lines[ACCOUNTS[entry.other].line] -= entry.units
    lines["insurance_service_result"] = sum(lines[name] for name in SERVICE_LINES)
    lines["profit"] = sum(lines[name] for name in (*SERVICE_LINES, *FINANCE_LINES))
    return lines
