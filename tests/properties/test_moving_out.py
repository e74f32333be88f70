"""Moving out at a year end and into an empty journal gives the same later figures and notes.

They agree to 0.1% of the group's largest figure. The workbook gives amounts by month, so a payment
may move by up to half a month's discount, and a receivable by a day's.

That is 3% where the group has several contracts. Each contract's own excess, shortfall or new
estimate was caught up on its own cover, and its interest (56) stopped with that cover. The opening
has only their average. The later events that need more of such detail are left out of both
histories: see `Move._needs_detail`.
"""

import datetime as dt
import os
from collections import Counter, defaultdict
from decimal import Decimal
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from projections.basis.clock import Calendar, date_of
from projections.reporting.disclosures import DISCLOSURES
from projections.reporting.tie_out import rows_of
from projections.sharing.history import build
from tests.properties.books import Case, Reports, recorded
from tests.properties.laws.variants import BALANCES, RESULTS, figures
from tests.properties.market import minor_unit
from tests.properties.moving_out import Move, cells_of
from tests.properties.sweep import seeds_of
from tests.support.histories import history, policy

pytestmark = pytest.mark.slow
USUAL = 25
SEEDS = seeds_of(os.environ.get("IFRS17_SEEDS", str(USUAL)))
THROUGH = dt.date(2029, 12, 31)
ONE, SEVERAL = Decimal("0.001"), Decimal("0.03")
_OF_LOSSES = ("loss_component", "loss_recovery", "lrc", "insurance_service_expenses")
_OF_OCI = ("accumulated_oci", "oci", "insurance_finance", "reinsurance_finance")
_STATEMENTS = ("profit-or-loss", "financial-position")


@cache
def compared(seed, number):
    """How many figures other than nil: of groups that were moved, and in the notes."""
    case = Case(history(seed, shared=True), policy(seed)).unadjusted
    calendar = Calendar.of("year", case.policy["year_end"])
    day = date_of(calendar.year_end(2023 + number + (calendar.year_end_month < 12)))
    with TemporaryDirectory() as folder:
        move = Move(case.standing, day, Path(folder, "openings.xlsx"))
        if move.doubts is None:
            return Counter()
        histories = recorded(move.events), move.moved_in()
    stayed, moved = (Reports(each, through=THROUGH, described=True) for each in histories)
    _check_tie_out(histories[1], moved)
    _check_tie_out(histories[0], stayed)
    right, given = figures(stayed), figures(moved)
    allowed, unlike = _allowed(move, right, stayed), _unlike(move)
    keys = [k for k in sorted({*right, *given}) if k[0] > day and k[2] not in unlike[k[1]]]
    for key in keys:
        gap = abs(given[key] - right[key])
        assert gap <= allowed[key[1]], (*map(str, key), given[key], "for", right[key])
    counts = Counter(groups=sum(bool(move.old.get(key[1])) for key in keys))
    if not any(unlike.values()):
        counts["notes"] = _compare_notes(move, stayed, moved, day, sum(allowed.values()))
    return counts


def _check_tie_out(records, reports):
    """It finds a cause for every difference, and its own figures are those of the books."""
    built = build(records)
    books = {(row["period_end"], row["group"], row["currency"]): row for row in reports["balances"]}
    for day, _, name, currency, component, _, ours, *_ in rows_of(
        built, built.groups.values(), None
    ):
        if ours is not None and (row := books.get((day, name, currency))):
            assert abs(row[component] - ours) <= minor_unit(currency), (name, component)


def _allowed(move, right, stayed):
    sizes = defaultdict(Decimal)
    for (_, name, _), amount in right.items():
        sizes[name] = max(sizes[name], abs(amount))

    def share(name):
        group = move.groups[name]
        is_mixed = move.old.get(name) and (~group.contracts.is_cession).sum() > 1
        # Under the PAA each contract ceded is an account of its own, with its own arrears (56).
        if move.old.get(name) and "'paa_financing': True" in _policies(move):
            is_mixed = is_mixed or group.contracts.is_cession.sum() > 1
        return max([SEVERAL if is_mixed else ONE, *(share(c.group.name) for c in group.covers)])

    rounding = 5 * minor_unit(stayed["pnl"][0]["currency"])
    return {name: sizes[name] * share(name) + rounding for name in move.groups}


def _unlike(move):
    """By group, the columns that may differ, each for a reason that the manual gives."""
    later = [event for event in move.events if event["date"] > move.day]
    found = defaultdict(set)
    for name, group in sorted(move.groups.items(), key=lambda item: item[1].portfolio.held):
        said = " ".join(text for text in move.doubts if text.startswith(f"Group {name!r}"))
        own = [event for event in later if event.get("portfolio") == group.portfolio.name]
        # The onerous test is made anew, on the claims that the opening balance states.
        if "made anew" in said or "only those that are stated" in said:
            found[name].update(_OF_LOSSES)
            if group.portfolio.currency != group.portfolio.functional_currency:
                found[name].add("exchange_differences")  # Those on that loss component.
        # Under the general model the estimates go as amounts, which ratios do not revise.
        if "later ratios" in said and any(event["type"] == "ratios_set" for event in own):
            found[name].update((*BALANCES, *RESULTS))
        if "more of acquisition costs" in said:
            found[name].update(("insurance_revenue", "insurance_service_expenses"))
        # A constant rate is set anew from the locked-in value (B132).
        if move.old.get(name) and group.model != "paa" and _has_constant_rate(move):
            found[name].update(_OF_OCI)
        if any(found[cover.group.name] for cover in group.covers):
            found[name].update((*BALANCES, *RESULTS))
    return found


def _policies(move):
    return str([event["policy"] for event in move.events if event["type"] == "policy_adopted"])


def _has_constant_rate(move):
    said = _policies(move)
    return "'oci'" in said and ("effective_yield" in said or "crediting_rate" in said)


def _compare_notes(move, stayed, moved, day, allowed):
    """The two statements must also show the year of the move as it was."""
    count, is_derived = 0, any(event.get("recoveries") == "derived" for event in move.events)
    for name in DISCLOSURES.keys() - {"yield-curve"}:
        first = day if name in _STATEMENTS else day + dt.timedelta(1)
        right, given = (cells_of(each[name], first) for each in (stayed, moved))
        for key in sorted({*right, *given}):
            if name == "transition" and not any(
                row["period_end"] == key[0] and row["kind"] == key[1] for row in stayed[name]
            ):
                continue  # A journal that nothing was brought into has no such note.
            if (key[0], key[3]) == (day, "transition"):
                continue  # Comparatives have only the result.
            if (name, key[1]) == ("claims-development", "net") and is_derived:
                continue  # Its history is a share of what was paid, investment components too.
            gap = abs(given[key] - right[key])
            assert gap <= allowed, (name, *map(str, key), given[key], "for", right[key])
            count += 1
    return count


@pytest.mark.parametrize("number", range(3))
@pytest.mark.parametrize("seed", SEEDS)
def test_moving_out_and_in_changes_no_later_figure(seed, number):
    compared(seed, number)


def test_the_law_compares_enough():
    counts = sum((compared(seed, n) for seed in range(USUAL) for n in range(3)), Counter())
    assert counts["groups"] > 2000
    assert counts["notes"] > 5000
