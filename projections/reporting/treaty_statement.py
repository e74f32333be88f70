"""Each treaty's account by period and reinsurer: undiscounted, and before any default."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from ledger.money import from_minor, minor_digits, to_minor
from projections.basis.clock import date_of
from projections.basis.flows import AT_FACE, NO_FLOWS, POOLED, Flows, Kind, joined
from projections.contracts.contract import Contract
from projections.contracts.group import COMMISSION, INTEREST, REINSTATEMENT, Group
from projections.posting.books import Selection
from projections.posting.replay import subject_of
from projections.reporting.table import Column
from projections.sharing.accounts import PremiumAccount, is_of, paid_on_stated_claims, to_date
from projections.sharing.allocations import split
from projections.sharing.charges import Derived, charges_of
from projections.sharing.history import History
from projections.sharing.layers import Terms

# The period's amounts, and what each does to the balance that is due to the reinsurer.
MOVEMENTS = {
    "premium": 1,
    "commission": -1,
    "commission_adjustment": -1,
    "claims_paid": -1,
    "reinstatement_premium": 1,
    "interest": 1,
    "cash": -1,
    "premium_written_off": -1,
    "recoveries_given_up": 1,
}
_NOT_YET_DUE = ("claims_outstanding", "ibnr", "reinstatement_outstanding")
_STATED = Derived(NO_FLOWS, NO_FLOWS, NO_FLOWS)
COLUMNS = (
    Column("period_end", "date"),
    *map(Column, ("portfolio", "group", "currency", "treaty", "reinsurer")),
    Column("share", "number"),
    *(Column(name, "money") for name in (*MOVEMENTS, "balance_due", *_NOT_YET_DUE)),
    Column("layer_used", "number"),
)
Row = tuple[Any, ...]


def rows_of(history: History, selection: Selection, last_day: int) -> Iterator[Row]:
    """A row with no treaty has what names only a group of several."""
    for group in history.groups.values():
        if group.portfolio.held and group.contracts and selection.takes(subject_of(group)):
            for treaty in (*group.contracts.where(~group.contracts.is_cession), None):
                yield from _rows(history, group, treaty, last_day)


def order(row: Row) -> Row:
    return row[:6]


def _rows(history: History, group: Group, treaty: Contract | None, last_day: int) -> Iterator[Row]:
    currency, name = group.portfolio.currency, treaty.name if treaty else ""
    lines, panel = _lines(history, group, treaty), _reinsurers(history, group, treaty)
    first = min(int(rows.since.min(initial=last_day)) for rows in lines.values())
    before = dict.fromkeys(lines, dict.fromkeys(panel, Decimal(0)))
    digits = minor_digits(currency)
    for _, day in history.reference.policies.calendar.periods(first, last_day):
        # Totals to date are rounded and shared, so that no rounding builds up.
        now = {
            line: split(from_minor(to_minor(to_date(rows, day), digits), digits), panel, currency)
            for line, rows in lines.items()
        }
        for reinsurer, weight in panel.items():
            moved = [now[line][reinsurer] - before[line][reinsurer] for line in MOVEMENTS]
            balance = sum(sign * now[line][reinsurer] for line, sign in MOVEMENTS.items())
            amounts = *moved, balance, *(now[line][reinsurer] for line in _NOT_YET_DUE)
            if any(amounts):
                keys = date_of(day), group.portfolio.name, group.name, currency, name, reinsurer
                used = _layer_used(treaty, history.derived.get(name), day)
                yield *keys, weight / sum(panel.values()), *amounts, used
        before = now


def _lines(history: History, group: Group, treaty: Contract | None) -> dict[str, Flows]:
    account = PremiumAccount(group, treaty, history.reference)
    derived = history.derived.get(treaty.name if treaty else "") or _STATED
    rate = treaty.commission if treaty else 0
    premium = joined([account.due, account.paid_beyond]) * (1 / max(1 - rate, 1e-9))

    def own(rows: Flows) -> Flows:
        rows = rows.only(Kind.CLAIM)
        return rows[is_of(group, treaty, rows.contract, rows.since)]

    def charged(detail: str) -> Flows:
        """With no such term, it is charged when it is paid."""
        if treaty and detail in charges_of(treaty):
            return -own(group.further_claims.get(detail, NO_FLOWS))
        return account.paid(detail).tagged(contract=POOLED)

    reinstatements = charged(REINSTATEMENT)
    is_due = (reinstatements.pay == AT_FACE) | (reinstatements.contract == POOLED)
    stated = own(paid_on_stated_claims(group))
    paid = joined(account.paid(detail) for detail in ("", COMMISSION, REINSTATEMENT, INTEREST))
    given_up = joined([derived.fallen_due, -derived.received, -derived.unsettled])
    return {
        "premium": premium,
        "commission": premium * rate,
        "commission_adjustment": -charged(COMMISSION),
        "claims_paid": joined([derived.due_at_opening, derived.fallen_due, stated]),
        "reinstatement_premium": reinstatements[is_due],
        "interest": charged(INTEREST),
        "cash": joined([paid, -derived.received, -stated]),
        "premium_written_off": account.written_off,
        "recoveries_given_up": given_up,
        "claims_outstanding": joined(
            [derived.outstanding.only(Kind.CLAIM), own(group.reported_rows)]
        ),
        "ibnr": derived.ibnr.only(Kind.CLAIM),
        "reinstatement_outstanding": reinstatements[~is_due],
    }


def _reinsurers(history: History, group: Group, treaty: Contract | None) -> Mapping[str, float]:
    """Its own, or else those behind its group when it was recognised, or the first after that."""
    if treaty and "reinsurers" in treaty.terms:
        return {name: float(share) for name, share in treaty.terms["reinsurers"].items()}
    day = treaty.recognised if treaty else group.first_day
    seq, _ = group.default_risk.latest(day) or next(iter(group.default_risk), (0, 0.0))
    panel: dict[str, float] = {}
    for event in (e for e in history.reference.events.of("default_risk_set") if e.seq == seq):
        for each in event.body["reinsurers"]:
            name = each.get("name", "")
            panel[name] = panel.get(name, 0) + float(each.get("weight", 1))
    return panel or {"": 1.0}


def _layer_used(treaty: Contract | None, derived: Derived | None, day: int) -> float | None:
    """What is incurred, over the most that the layer can pay, if there is such a limit."""
    if not (treaty and derived and "layer" in treaty.terms):
        return None
    if Terms.of(treaty.terms["layer"]).most == np.inf:
        return None
    known = [each for each in derived.of_layer if each.day <= day]
    return round(known[-1].incurred / (known[-1].most or np.inf), 10) if known else 0.0
