"""The liability for incurred claims, under every model (40(b), 42, 59(b))."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from projections.basis.amounts import Payments
from projections.basis.clock import Floats, Ints
from projections.basis.columns import by_key
from projections.basis.curves import NO_DISCOUNTING, Anchored, Basis, CurveHistory
from projections.basis.flows import KINDS, NO_FLOWS, Flows, Kind, joined
from projections.basis.movements import Causes
from projections.contracts.group import FIXED, INTEREST
from projections.contracts.logs import CASH_STEPS
from projections.measure.context import Context
from projections.measure.exposure import Exposure
from projections.measure.valuation import NOTHING, each, present_value, risk, values

_ONE_CLAIM = np.eye(KINDS)[Kind.CLAIM]


@dataclass(frozen=True)
class Incurred:
    """`oci_gap` is the value at current rates less that at the locked-in ones."""

    flows: Flows = NO_FLOWS
    curve: CurveHistory = NO_DISCOUNTING
    oci_gap: float = 0.0
    balances: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_at_rest(self) -> bool:
        return not (len(self.flows) or self.oci_gap)


class InvestmentComponents(NamedTuple):
    """Those that the period's claims took from the LRC, and their value row by row."""

    rows: Flows
    values: Floats
    causes: Causes


def roll_incurred(context: Context, opening: Incurred) -> tuple[Incurred, InvestmentComponents]:
    return _Roll(context, opening).roll()


def _claims(by_kind: Floats) -> float:
    return float(by_kind[Kind.CLAIM])


class _Roll:
    def __init__(self, context: Context, opening: Incurred) -> None:
        self.context = context
        self.opening = opening
        group, closes = context.group, context.period.closes
        discounted = group.model != "paa" or context.policy.paa_discount_claims
        self.curve = group.portfolio.curve if discounted else NO_DISCOUNTING
        self._year_opens = context.reference.policies.calendar.year(closes).opens
        ratios = group.ratios.latest(closes)
        self.events: Causes = (
            group.claim_events.within(context.period).seq,
            ratios.seqs if ratios else (),
        )
        self.standing: Causes = (group.claim_events.through(closes).seq,)
        self.interest = self.rolled = NOTHING
        self.rows: list[Flows] = []
        self.net_rows: list[Flows] = []
        self.exposure = None
        # What this accident year's risk adjustment was worth when it joined the period.
        self.risk_of_this_year = 0.0
        if group.default_risk.days:
            new = (
                group.claims,
                group.opening_claims,
                group.claims_revalued,
                *group.further_claims.values(),
            )
            closing = joined([opening.flows, *(rows.since_within(context.period) for rows in new)])
            self.exposure = Exposure.of(closing)

    def roll(self) -> tuple[Incurred, InvestmentComponents]:
        context, group, sheet = self.context, self.context.group, self.context.sheet
        self._book_exposure(self._carry(self.opening.flows, self.opening.curve))
        at_transition = NOTHING
        brought_in = group.opening_claims.since_within(context.period)
        for rows in group.opening_further_claims.values():
            brought_in = joined([brought_in, rows.since_within(context.period)])
        if len(brought_in):
            at_transition = brought_in.by_kind(self._carry(brought_in, self.curve))
            self._add("transition", at_transition, self.events, "", present_value=at_transition)
        if len(revalued := group.claims_revalued.since_within(context.period)):
            change = revalued.by_kind(on_entry := self._carry(revalued, self.curve))
            self._note_revalued(revalued, on_entry)
            about = change, self.standing, "exchange rates"
            self._add_finance("financial_change", *about, change_at_current_rates=change)
        investment_components = self._book_service()
        self._book_further_claims()
        self._book_fixed_commission()
        self._book_expenses()

        causes = (*self.standing, *context.curves)
        start = self.rolled - self.interest
        self._add_finance(
            "interest_accreted",
            self.interest,
            causes,
            "",
            value_at_close=self.rolled,
            less_value_at_start=start,
        )
        closing_basis = Anchored(self.curve.on(context.closing_day), context.closing_time)
        current = self._value(joined(self.net_rows), closing_basis)
        change = current - self.rolled
        change = np.where(np.abs(change) > 1e-14 * context.scale, change, 0)
        self._add_finance(
            "rate_change",
            change,
            causes,
            "",
            on_closing_curve=current,
            less_on_opening_curve=self.rolled,
        )

        self._note_unwinding(closing_basis)

        flows = joined(self.rows)
        if len(flows) > len(self.opening.flows):
            flows = Flows.of(
                flows.kind, flows.amount, flows.due, start=0, pay=flows.pay
            ).compacted()
        net = self._net(flows, context.period.closes)
        unchanged = flows is self.opening.flows and not group.default_risk.days
        measured = current if unchanged else self._value(net, closing_basis)
        if group.default_risk.within(context.period):
            now = self._net(joined(self.rows), context.period.closes)
            new, old = _claims(self._value(now, closing_basis)), _claims(current)
            terms = {"at_new_allowance": new, "less_at_old_allowance": old}
            sheet.add("non_performance", "lic_pv", new - old, context.default_risk, "", **terms)
        gap = self._disaggregate(net, measured, brought_in, at_transition)
        balances = {
            "lic_pv": float(measured[Kind.CLAIM]),
            "lic_ra": risk(measured),
            "accumulated_oci": -gap,
        }
        return Incurred(flows, self.curve, gap, balances), investment_components

    def _net(self, rows: Flows, days: Ints | int) -> Flows:
        if self.exposure is None:
            return rows
        return self.context.net_of_default(rows, days, self.exposure.shares(rows))

    def _book_exposure(self, values_now: Floats) -> None:
        """Opening amounts lose their allowance, or regain it, as they become debts or assets."""
        context, rows, opens = self.context, self.opening.flows, self.context.period.opens
        if self.exposure is None or not len(rows):
            return
        net = context.net_of_default(rows, opens, Exposure.of(rows).shares(rows))
        basis = self.opening.curve.at(opens, context.years)
        before = values(net, basis, basis.origin, context.years)
        old, new = _claims(net.by_kind(before)), _claims(rows.by_kind(values_now))
        if abs(new - old) > 1e-13 * context.scale:
            self._note_past_service(rows, (values_now - before) * (rows.kind == Kind.CLAIM))
            terms = {"at_new_allowance": new, "less_at_old_allowance": old}
            detail = "allowance for default"
            context.sheet.add(
                "past_service_change", "lic_pv", new - old, self.events, detail, **terms
            )

    def _value(self, rows: Flows, basis: Basis) -> Floats:
        return present_value(rows, basis, self.context.closing_time, self.context.years)

    def _on_own_day(self, rows: Flows, curve: CurveHistory) -> tuple[Flows, Basis, Floats]:
        """On the opening curve, or for a claim reported in the period the curve of that day."""
        context = self.context
        reported = context.first_days(rows.start)
        net, basis = self._net(rows, reported), context.rolled(reported, curve)
        at = context.years[context.first_days(rows.since)]
        return net, basis, values(net, basis, at, context.years)

    def _carry(self, rows: Flows, curve: CurveHistory) -> Floats:
        """Takes rows to the period's end. Gives their value on their own day."""
        if not len(rows):
            return rows.amount
        net, basis, on_entry = self._on_own_day(rows, curve)
        at_close = values(net, basis, self.context.closing_time, self.context.years)
        self.interest = self.interest + rows.by_kind(at_close - on_entry)
        self.rolled = self.rolled + rows.by_kind(at_close)
        if not self.context.policy.risk_adjustment_finance:
            self.risk_of_this_year += risk(rows.by_kind(on_entry * (rows.due > self._year_opens)))
        self.rows.append(rows)
        self.net_rows.append(net)
        self.context.scale += float(np.abs(rows.amount).sum())
        return on_entry

    def _book_service(self) -> InvestmentComponents:
        """An event costs its cash plus the change in what is outstanding."""
        context, sheet = self.context, self.context.sheet
        rows = context.group.claims.since_within(context.period)
        if not (len(rows) or context.group.claim_cash.rows.has_any(context.period)):
            return InvestmentComponents(NO_FLOWS, NO_FLOWS.amount, ())
        paid = context.group.claim_cash.within(context.period)
        by_loss = context.group.paid_by_loss(context.period)
        moved = by_loss[len(paid) :]
        is_component = rows.kind == Kind.INVESTMENT_COMPONENT
        components = rows.only(Kind.INVESTMENT_COMPONENT)
        rows = rows[~is_component] if len(components) else rows
        repaid = (
            self._on_own_day(components, self.curve)[2] if len(components) else components.amount
        )
        cost = self._carry(rows, self.curve)
        opens = context.period.opens
        for step, is_current in (("claims_incurred", True), ("past_service_change", False)):
            is_own = (rows.due > opens) == is_current
            outstanding, nominal = rows.by_kind(cost * is_own), rows.by_kind(rows.amount * is_own)
            investment_components = float(repaid @ ((components.due > opens) == is_current))
            cash = float(paid.amount[(paid.occurred > opens) == is_current].total())
            cash += float(moved.amount @ ((moved.due > opens) == is_current))
            change = outstanding + _ONE_CLAIM * (cash - investment_components)
            change[np.abs(change) <= 1e-14 * context.scale] = 0
            self._add(
                step,
                change,
                self.events,
                "",
                paid=_ONE_CLAIM * cash,
                change_in_outstanding=nominal,
                less_discount=nominal - outstanding,
                less_investment_components=_ONE_CLAIM * investment_components,
            )
        self._note("undiscounted", rows.due, rows.amount * (rows.kind == Kind.CLAIM))
        self._note("undiscounted", by_loss.due, by_loss.amount)
        self._note("investment_components", components.due, repaid)
        if opens > self._year_opens:
            self._note_past_service(rows, cost * (rows.due <= opens))
            for days, amounts in ((by_loss.due, by_loss.amount), (components.due, -repaid)):
                is_own = (days > self._year_opens) & (days <= opens)
                context.by_accident_year["lic_pv", True] += float(amounts @ is_own)
        sheet.add(
            "investment_component",
            "lic_pv",
            float(repaid.sum()),
            self.events,
            repayable=float(repaid.sum()),
        )
        payments = Payments(paid.day, paid.amount.negated())
        sheet.add_cash("claims_paid", "lic_pv", payments, (paid.seq,))
        context.scale += float(np.abs(paid.amount.value).sum())
        return InvestmentComponents(components, repaid, self.events)

    def _book_further_claims(self) -> None:
        """Reserves, and what a contract's terms add. They belong to their accident year."""
        context = self.context
        for detail, rows in context.group.further_claims.items():
            if not len(rows := rows.since_within(context.period)):
                continue
            if detail in (opening := context.group.opening_further_claims):
                rows = joined([rows, -opening[detail].since_within(context.period)])
            cost = self._carry(rows, self.curve)
            at_face = rows.amount * (rows.kind == Kind.CLAIM)
            self._note("undiscounted", rows.due, at_face)
            if detail == INTEREST:
                self._note("in_finance", rows.due, at_face)
                change = rows.by_kind(cost)
                self._add("interest_accreted", change, self.events, detail, interest=change)
                continue
            is_current = rows.due > self._year_opens
            for step, is_own in (
                ("claims_incurred", is_current),
                ("past_service_change", ~is_current),
            ):
                change, nominal = rows.by_kind(cost * is_own), rows.by_kind(rows.amount * is_own)
                terms = {"change_in_outstanding": nominal, "less_discount": nominal - change}
                self._add(step, change, self.events, detail, **terms)

    def _note(self, name: str, occurred: Ints, amounts: Floats) -> None:
        """For the note by accident year."""
        if len(amounts):
            is_this_year = occurred > self._year_opens
            self.context.by_accident_year[name, True] += float(amounts @ is_this_year)
            self.context.by_accident_year[name, False] += float(amounts @ ~is_this_year)

    def _note_past_service(self, rows: Flows, amounts: Floats) -> None:
        """The part of a change for past service that is of this accident year."""
        own = rows.by_kind(amounts * (rows.due > self._year_opens))
        self.context.by_accident_year["lic_pv", True] += _claims(own)
        self.context.by_accident_year["lic_ra", True] += risk(own)

    def _note_revalued(self, rows: Flows, on_entry: Floats) -> None:
        """Exchange rates are in the triangle until the accident year's end."""
        is_own = rows.due > self._year_opens
        for name in ("undiscounted", "in_finance"):
            self._note(name, rows.due, rows.amount * is_own * (rows.kind == Kind.CLAIM))
        if not self.context.policy.risk_adjustment_finance:
            self.context.by_accident_year["lic_ra", True] += risk(rows.by_kind(on_entry * is_own))

    def _note_unwinding(self, closing: Basis) -> None:
        """The risk adjustment's discount unwinds as past service, unless it is finance (81)."""
        if self.context.policy.risk_adjustment_finance or self.curve is NO_DISCOUNTING:
            return
        rows = joined(self.net_rows)
        if len(own := rows[(rows.due > self._year_opens) & (rows.kind != Kind.CLAIM)]):
            unwound = risk(self._value(own, closing)) - self.risk_of_this_year
            self.context.by_accident_year["lic_ra", True] += unwound

    def _book_fixed_commission(self) -> None:
        """What comes back in every outcome is neither a claim nor revenue (85, 86(b))."""
        group, sheet, causes = self.context.group, self.context.sheet, self.events
        earned, lrc = (
            ("premium_earned", "lrc_paa") if group.model == "paa" else ("expected_claims", "lrc_pv")
        )
        for recognised, amount in group.fixed_commission.within(self.context.period):
            incurred = "claims_incurred" if recognised > self._year_opens else "past_service_change"
            key = "investment_components", recognised > self._year_opens
            self.context.by_accident_year[key] += amount
            for step, component in ((earned, lrc), ("investment_component", "lic_pv")):
                sheet.add(step, component, amount, causes, FIXED, in_every_outcome=amount)
            for step, component in (("investment_component", lrc), (incurred, "lic_pv")):
                sheet.add(step, component, -amount, causes, FIXED, less_in_every_outcome=amount)

    def _book_expenses(self) -> None:
        if not (expenses := self.context.group.expenses).has_any(self.context.period):
            return
        expenses, sheet = expenses.within(self.context.period), self.context.sheet
        for code, places in by_key(expenses.step):
            paid, name = expenses[places], CASH_STEPS[code]
            incurred, causes = paid.payments, (paid.seq,)
            detail = "" if name == "expenses_paid" else name.replace("_", " ")
            sheet.add_cash("expenses_incurred", "lic_pv", incurred, causes, detail)
            sheet.add_cash("expenses_paid", "lic_pv", incurred.negated(), causes, detail)

    def _add(self, step: str, change: Floats, causes: Causes, detail: str, **terms: Floats) -> None:
        for component, part in (("lic_pv", _claims), ("lic_ra", risk)):
            if amount := part(change):
                self.context.sheet.add(step, component, amount, causes, detail, **each(part, terms))

    def _add_finance(
        self, step: str, change: Floats, causes: Causes, detail: str, **terms: Floats
    ) -> None:
        if not self.context.policy.risk_adjustment_finance and (amount := risk(change)):  # 81
            own = {step: amount}
            self.context.sheet.add(
                "past_service_change", "lic_ra", amount, causes, detail or "discounting", **own
            )
            change = change * _ONE_CLAIM
        self._add(step, change, causes, detail, **terms)

    def _disaggregate(
        self, rows: Flows, current: Floats, brought_in: Flows, at_transition: Floats
    ) -> float:
        context, policy = self.context, self.context.policy
        gap = opening_gap = 0.0
        matching = context.group.model == "vfa" and policy.oci_allocation == "locked_in"
        if policy.finance == "oci" and not matching:
            gap = self._finance_part(current - self._value(rows, self._locked(rows)))
            if len(brought_in):
                net = self._net(brought_in, brought_in.since)
                at = context.years[brought_in.since]
                locked = present_value(net, self._locked(net), at, context.years)
                opening_gap = self._finance_part(at_transition - locked)
                context.sheet.add(
                    "transition",
                    "accumulated_oci",
                    -opening_gap,
                    self.events,
                    "incurred claims",
                    less_gap=opening_gap,
                )
        change = self.opening.oci_gap + opening_gap - gap
        causes = (*self.standing, *context.curves)
        terms = {
            "opening_gap": self.opening.oci_gap + opening_gap,
            "value_for_profit_or_loss": self._finance_part(current) - gap,
            "less_value_at_current_rates": self._finance_part(current),
        }
        context.sheet.add(
            "finance_to_oci", "accumulated_oci", change, causes, "incurred claims", **terms
        )
        return gap

    def _locked(self, rows: Flows) -> Basis:
        """Under the PAA, the rates of the day that each claim was incurred (B72(e)(iii))."""
        if self.context.group.model == "paa":
            return self.curve.at_each(rows.due, self.context.years)
        return self.context.locked

    def _finance_part(self, change: Floats) -> float:
        with_risk = self.context.policy.risk_adjustment_finance
        return float(change[Kind.CLAIM]) + risk(change) * with_risk
