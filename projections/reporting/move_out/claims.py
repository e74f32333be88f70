"""A group's open claims one by one, and each accident year's history."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from projections.basis.clock import ALL_DAYS, Period, date_of
from projections.basis.columns import by_key
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.contracts.contract import Contract
from projections.contracts.group import Group
from projections.facts.tables import NO_NAME, Type
from projections.reporting.move_out.rows import DUST, Closing, Row, figure
from projections.sharing.brought_in import SingleClaims
from projections.sharing.losses import insured_losses

# The sheet of an accident year's row, until the single claims have been taken out of it.
PAID_BEFORE = "paid before"


def claim_rows(closing: Closing) -> Iterator[Row]:
    """What a treaty derives follows again from the claims that it covers."""
    yield from _open_claims(closing)
    if not closing.is_derived:
        yield from _history(closing)
    for layer in (each for each in closing.with_terms if "layer" in each.terms):
        yield from _settled_claims(closing, layer)


def outstanding(group: Group, day: int, *, uninsured: bool = False) -> Flows:
    """Of the claims that events name. A row's `contract` is its claim's place among them."""
    if not len(group.reported):
        return NO_FLOWS
    if uninsured:
        books, places = group.uninsured_claims, group.claim_places[3:]
    elif len(group.reported_rows) or group.portfolio.held:
        books, places = (group.reported_rows,), group.claim_places[:3]
    else:
        books = group.stated_claims[0], group.opening_claims, group.claims_revalued
        places = group.claim_places[:3]
    rows = joined(books).tagged(contract=np.concatenate(places))
    rows = rows[(rows.since <= day) & (rows.kind != Kind.INVESTMENT_COMPONENT)]
    rows = rows.compacted_by_contract()
    return rows[np.abs(rows.amount) >= DUST]


class _Singles:
    """What a layer needs of each of a group's claims that is one loss."""

    def __init__(self, group: Group, closing: Closing) -> None:
        self._group, self._names = group, closing.reference.names
        claims, self._given = group.reported, SingleClaims.of(group)
        is_single = (~claims.is_opening | self._given.is_brought_in) & ~claims.is_ibnr
        self.is_single = is_single & (claims.day <= closing.day)
        paid = NO_FLOWS if group.portfolio.held else joined(insured_losses(group)[3:])
        self.paid = paid[paid.since <= closing.day].by_contract(len(claims))

    def cells(self, place: int) -> dict[str, Any]:
        group, claims = self._group, self._group.reported
        if not (self.is_single[place] or group.portfolio.held):
            return {}
        cells: dict[str, Any] = {
            "First reported": date_of(int(self._given.reported[place])),
            "Paid to date": figure(self.paid[place]) or None,
        }
        if key := claims.catastrophe[place]:
            index = int(claims.contract[place])
            is_named = index >= bool(group.transition)
            risk = self._given.risk[place] or (group.contracts.at(index).name if is_named else None)
            cells |= {"Catastrophe": self._names[key], "Insured risk": risk}
        return cells


def _open_claims(closing: Closing) -> Iterator[Row]:
    group, reference, day = closing.group, closing.reference, closing.day
    if not len(rows := outstanding(group, day)):
        return
    claims, singles, events = (
        group.reported,
        _Singles(group, closing),
        reference.events.facts.claims,
    )
    is_own = (events.type >= Type.RECOVERY_INCURRED) == group.portfolio.held
    events = events[is_own & (events.day <= day) & np.isin(events.claim, claims.name)]
    has_own_risk = set(events.claim[~np.isnan(events.risk_adjustment)])
    has_discounted_risk = set(events.claim[events.discount_risk_adjustment])
    stand_beside = set(events.claim[events.giving("beside_reserves")])
    home, named = group.portfolio.currency, events[events.currency != NO_NAME]
    currencies = {k: reference.names[c] for k, c in zip(named.claim, named.currency, strict=True)}
    investment = outstanding(group, day, uninsured=True).by_contract(len(claims))
    for place, places in by_key(rows.contract):
        currency = currencies.get(key := claims.name[place], home)
        rate = float(reference.exchange.on(currency, home, day))
        own = rows[places] * (1 / rate)
        risk = own.only(Kind.RISK_ADJUSTMENT).total()
        year = reference.policies.calendar.year(int(claims.occurred[place])).closes
        first = reference.first_reserves.get((group.portfolio.name, year))
        # Only an opening IBNR gives way to a reserve estimate, and only to its year's first.
        stays = not claims.is_opening[place] or key in stand_beside or (first and first.day <= day)
        cells = singles.cells(place) | {
            "Risk adjustment": figure(risk) if key in has_own_risk else None,
            "Risk discounted": "yes" if key in has_discounted_risk else None,
            "Investment component": figure(investment[place] / rate) or None,
            "Currency of claim": currency if currency != home else None,
            "Beside reserves": "yes" if claims.is_ibnr[place] and stays else None,
        }
        yield from _claim(closing, reference.names[key], own, cells, is_ibnr=claims.is_ibnr[place])


def _settled_claims(closing: Closing, layer: Contract) -> Iterator[Row]:
    """Those that have used up some of the layer, or that may yet be part of a loss that does."""
    terms = layer.terms["layer"]
    least = 0 if terms["per"] == "year" else float(terms["retention"])
    for cession in closing.history.cessions[layer.name]:
        group, claims = cession.group, cession.group.reported
        if not len(claims):
            continue
        singles = _Singles(group, closing)
        paid = singles.paid[: len(claims)]
        matters = (paid != 0) & ((claims.catastrophe != 0) | (np.abs(paid) > least))
        matters[outstanding(group, closing.day).contract] = False
        for place in np.flatnonzero(
            matters & singles.is_single & cession.covers_losses_of(claims.occurred)
        ).tolist():
            cells = {"Group": group.name, "Claim": closing.reference.names[claims.name[place]]}
            occurred = date_of(int(claims.occurred[place]))
            yield Row("LIC", cells | {"Occurred": occurred} | singles.cells(place))


def _claim(
    closing: Closing, name: str, rows: Flows, cells: dict[str, Any], *, is_ibnr: bool
) -> Iterator[Row]:
    payments = rows.only(Kind.CLAIM)
    payments = Flows.of(Kind.CLAIM, payments.amount, payments.pay).compacted()
    amounts = list(map(figure, payments.amount))
    own = {"Claim": name, "Occurred": date_of(int(rows.due[0]))}
    yield closing.row("LIC", own | {"IBNR" if is_ibnr else "Case reserves": sum(amounts)} | cells)
    for day, amount in zip(payments.due.tolist(), amounts, strict=True) if sum(amounts) else ():
        yield closing.row(
            "Claim payments", {"Claim": name, "Date": date_of(day), "Payment": amount}
        )


def _history(closing: Closing) -> Iterator[Row]:
    """Losses within a treaty's dates are kept apart, so that it takes its share of them again."""
    group, day, calendar = closing.group, closing.day, closing.reference.policies.calendar
    books = group.claims, group.opening_claims, group.claims_revalued
    rows = joined([*books, *group.further_claims.values()]).only(Kind.CLAIM)
    rows, paid = rows[rows.since <= day], group.paid_by_loss(Period(ALL_DAYS.opens, day))
    earlier = group.earlier_claims.through(day)
    # The triangle leaves out what exchange rates add after the accident year.
    revalued = group.claims_revalued.only(Kind.CLAIM)
    revalued = (
        revalued[revalued.since > calendar.year_ends(revalued.due)] if len(revalued) else revalued
    )
    edges = np.array(sorted(_treaty_dates(closing)), dtype=np.int64)

    def stretch(days: Any) -> Any:
        return calendar.year_ends(days) * (len(edges) + 1) + edges.searchsorted(days)

    days = np.array([*rows.due, *paid.due, *(each.occurred for each in earlier)], np.int64)
    for key, places in by_key(stretch(days)) if len(days) else ():
        occurred = int(days[places].min())
        own, cash = rows[stretch(rows.due) == key], paid[stretch(paid.due) == key]
        before = [each for each in earlier if stretch(np.array([each.occurred]))[0] == key]
        name = f"{group.name}/paid/{date_of(occurred)}"
        ends = [each.closes for each in calendar.periods(occurred, day)]
        for end in (end for end in ends if calendar.year(end).closes == end):
            to_date = float(cash.amount[cash.since <= end].sum())
            exchange = (
                revalued[(stretch(revalued.due) == key) & (revalued.since <= end)].total()
                if len(revalued)
                else 0
            )
            incurred = own[own.since <= end].total() + to_date - exchange
            for each in before:
                was = each.diagonals.get(end, (0, 0)) if end < group.first_day else [each.paid] * 2
                incurred, to_date = incurred + was[0], to_date + was[1]
                incurred -= each.exchange * (end >= group.first_day)
                exchange += each.exchange
            if end == day:
                cells: dict[str, Any] = {
                    "Occurred": date_of(occurred),
                    "Paid to date": figure(to_date),
                }
                cells["Exchange before"] = figure(exchange) or None
                # Without this day, a layer's row would be only for the tie-out.
                cells["First reported"] = cells["Occurred"] if closing.follows_claims else None
                yield closing.row(PAID_BEFORE, {"Claim": name} | cells)
            elif incurred or to_date:
                cells = {"Incurred": figure(incurred), "Paid": figure(to_date)}
                yield closing.row("Development", {"Claim": name, "As at": date_of(end)} | cells)


def _treaty_dates(closing: Closing) -> set[int]:
    covers = closing.reference.events.facts.covers
    treaties = covers[covers.giving("recoveries")]
    return {*(treaties.coverage_start - 1).tolist(), *treaties.coverage_end.tolist()}
