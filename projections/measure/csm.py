"""The contractual service margin, and the loss component that takes its place at zero."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from projections.basis.clock import Floats
from projections.basis.curves import Anchored
from projections.basis.flows import Flows, Kind
from projections.basis.movements import Causes, Formula
from projections.measure.context import Adjustment, Context

# Float error must not leave a CSM and a loss component side by side.
DUST = 1e-9


class Margin:
    """For reinsurance held the CSM takes either sign (65), and `loss` is the loss recovery."""

    def __init__(self, context: Context, csm: float, loss: float) -> None:
        self.csm = csm
        self.loss = loss
        self._opening = csm
        self._interest = 0.0
        self._interest_is_booked = False
        self._context = context
        self._day = context.period.opens
        self._changes_on = context.period.closes
        self._held = context.group.portfolio.held
        self._variable_fee = context.group.model == "vfa"

    def accrete(self, day: int) -> None:
        """44(b), at the locked-in rates for flows that do not vary (B72(b))."""
        context, since, self._day = self._context, self._day, day
        if not self.csm or self._variable_fee:
            return
        growth = self.accretion_rates().growth(context.years[since], context.years[day])
        self._interest += self.csm * (growth - 1)
        self.csm *= growth

    def book_interest(self) -> None:
        self.accrete(self._context.period.closes)
        self._book(self._interest)
        self._interest_is_booked = True

    def _book(self, amount: float) -> None:
        if not amount:
            return
        context, rates = self._context, self.accretion_rates()
        growth = rates.growth(context.years[context.period.opens], context.closing_time)
        context.sheet.add(
            "interest_accreted", "csm", amount, (*context.estimates, rates.curve.seqs)
        )
        context.sheet.restate(
            "interest_accreted",
            "csm",
            Formula.ACCRETION,
            given_opening_balance=self._opening,
            given_growth=growth,
            given_on_later_amounts=self._interest - self._opening * (growth - 1),
        )

    @contextmanager
    def on(self, day: int) -> Iterator[None]:
        """Once the period's interest is booked: what the block does earns it from that day."""
        growth = self.growth_since(day)
        self.csm = before = self.csm / growth
        self._changes_on = day
        yield
        self._changes_on = self._context.period.closes
        after = self.csm
        self.add_interest((after - before) * (growth - 1))
        self.csm = after * growth

    def add_interest(self, amount: float) -> None:
        self.csm += amount
        self._interest += amount
        if self._interest_is_booked:
            self._book(amount)

    def growth_since(self, day: int) -> float:
        """To the day that the CSM has been accreted to."""
        years = self._context.years
        if day >= self._day or self._variable_fee:
            return 1
        return self.accretion_rates().growth(years[day], years[self._day])

    def accretion_rates(self) -> Anchored:
        own = self._context.group.portfolio.csm_curve
        return self._context.locked_on(own) if own else self._context.locked

    def absorb(self, cost: float) -> tuple[float, float]:
        """What a rise in the fulfilment cash flows does to the CSM and the loss (48, 50(b))."""
        if self._held:
            self.csm -= cost
            return -cost, 0.0
        margin = self.csm - self.loss - cost
        csm, loss = (margin, 0.0) if margin > -DUST else (0.0, -margin)
        changes = csm - self.csm, loss - self.loss
        self.csm, self.loss = csm, loss
        return changes

    def adjust(self, step: str, cost: float, causes: Causes, detail: str, **terms: float) -> None:
        """44(c): a change that relates to future service. `terms` add up to its `cost`."""
        given = {"given_csm": self.csm, "given_loss_component": self.loss}
        of_csm, of_loss = self.absorb(cost)
        sheet, loss_step = (
            self._context.sheet,
            step if step == "variable_fee" else "loss_or_reversal",
        )
        terms = terms or {"change_in_fulfilment_cash_flows": cost}
        sheet.add(
            step, "csm", of_csm, causes, detail, **_turned(terms), taken_as_loss=of_loss, **given
        )
        sheet.add_loss(
            loss_step, of_loss, causes, detail, **terms, less_absorbed_by_csm=-of_csm, **given
        )
        self._context.loss.changed += of_loss
        self._context.loss.absorbed -= of_csm
        if step != "variable_fee":
            day = self._changes_on
            adjustment = Adjustment(day, detail, cost, cost, of_loss)
            self._context.loss.adjustments.append(adjustment)

    def share_at_locked_rates(self, current: float, locked: float) -> float:
        """The CSM takes its part of a change at locked-in rates (B72(c)); the rest is current."""
        if self._variable_fee:
            return 0  # B113
        if self._held or self._context.policy.loss_rates == "locked_in":
            return 1
        if self.loss > 0:
            return 0 if -current <= self.loss else 1 + self.loss / current
        return 1 if locked <= max(self.csm, 0) else self.csm / locked

    def release(self, units: "CoverageUnits") -> None:
        """44(e), always last."""
        context, share = self._context, units.share
        released = self.csm * share
        formula, given = Formula.RELEASE_OF_SHARE, {"given_balance": self.csm, "given_share": share}
        if units.future:
            formula, given = Formula.RELEASE_BY_UNITS, {"given_csm": self.csm}
            given |= {"given_current_units": units.current, "given_future_units": units.future}
        context.sheet.add("csm_released", "csm", -released, context.estimates, "", formula, **given)
        self.csm = 0.0 if share == 1 else self.csm - released


class CoverageUnits:
    """This period's units, and those still to come (B119)."""

    def __init__(self, context: Context, rows: Flows, *, provided_before: bool) -> None:
        units = rows.only(Kind.COVERAGE_UNITS)
        left = units.unexpired(context.period.closes, context.years)
        noise = 1e-11 * float(np.abs(units.amount).sum())
        future: Floats = units.amount * left
        self.current = _at_least(float(units.amount @ (1 - left)), noise)
        if context.policy.discount_coverage_units and len(units):
            rates = context.current if context.group.model == "vfa" else context.locked
            due, now = context.years[units.due], context.closing_time
            future = future * np.exp(rates.log_discount(due) - rates.log_discount(now))
        self.future = _at_least(float(future.sum()), noise)
        if self.future and context.cover_has_ended:
            self.future = 0.0
            context.notes.append(
                f"Group {context.group.name!r} has coverage units after its cover ends. They are "
                "left out: move coverage_end if the service goes on."
            )
        self.any_provided = provided_before or self.current > 0
        if self.future:
            self.share = self.current / (self.current + self.future)
        else:
            self.share = float(self.any_provided or context.cover_has_ended)


def _turned(terms: dict[str, float]) -> dict[str, float]:
    return {
        name.removeprefix("less_") if name.startswith("less_") else f"less_{name}": value
        for name, value in terms.items()
    }


def _at_least(amount: float, noise: float) -> float:
    return amount if amount > noise else 0.0
