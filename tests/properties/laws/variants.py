"""Replays a history that a law has altered, and compares its figures with another's."""

import random
from collections import Counter
from decimal import Decimal

from tests.properties.books import Reports, recorded
from tests.properties.invariants import COMPONENTS
from tests.properties.market import minor_unit

BALANCES = (*COMPONENTS, "lrc", "lic")
RESULTS = (
    *("insurance_revenue", "insurance_service_expenses", "reinsurance_result"),
    *("insurance_finance", "reinsurance_finance", "exchange_differences", "oci", "opening_equity"),
)


def draw_for(event):
    """Each event has its own draws, so that they stay the same while a history is cut down."""
    return random.Random(f"{event['type']} {event['date']} {event.get('contract')}")


def replayed(events, case):
    """An altered history's reports, through the same day as the case's own."""
    case.altered.append(events)
    through = max(row["period_end"] for row in case.reports["pnl"])
    return Reports(recorded(events), through=through)


def scaled(amount, share):
    return f"{Decimal(amount) * Decimal(share):f}"


def figures(reports, only=(*BALANCES, *RESULTS)):
    """Those other than nil, by period, group and column."""
    return Counter(
        {
            (row["period_end"], row["group"], column): row[column]
            for name, columns in (("balances", BALANCES), ("pnl", RESULTS))
            for row in reports[name]
            for column in columns
            if row[column] and column in only
        }
    )


def roundings(*books):
    """By period and group: half a minor unit for each entry, since each is rounded on its own."""
    allowed = Counter()
    for reports in books:
        for row in reports["movements"]:
            allowed[row["period_end"], row["group"]] += minor_unit(row["currency"]) / 2
    return allowed


def assert_same(given, right, allowed):
    """`allowed` takes a period's end, a group and a column. Gives how many figures there were."""
    keys = sorted({*given, *right})
    for key in keys:
        gap = abs(given[key] - right[key])
        assert not gap or gap <= allowed(*key), (*map(str, key), given[key], "for", right[key])
    return len(keys)


def assert_same_books(given, right, only=(*BALANCES, *RESULTS)):
    """But for rounding, which the order of a sum of floats can tip either way."""
    allowed, unit = roundings(given, right), minor_unit(right["pnl"][0]["currency"])

    def rounding(end, group, column):
        return unit if column in COMPONENTS else max(allowed[end, group], 4 * unit)

    return assert_same(figures(given, only), figures(right, only), rounding)
