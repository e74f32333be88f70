"""The movement: the one unit of result. Balances, postings and reports all derive from it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import reduce

from ledger.money import EXACT
from projections.clock import Ints

Balances = Mapping[str, float]
# Journal positions, in runs that movements share, so a large group costs no copies.
Causes = tuple[Sequence[int] | Ints, ...]
Payment = tuple[int, Decimal]

COMPONENTS = (
    "lrc_pv",
    "lrc_ra",
    "csm",
    "lrc_paa",
    "loss_component",
    "loss_component_offset",
    "loss_recovery",
    "loss_recovery_offset",
    "lic_pv",
    "lic_ra",
    "acquisition_asset",
    "accumulated_oci",
    "previous_carrying_amount",
)
# Under the general model these are parts of the LRC, not additions to it (49, 66B).
OFFSETS = {"loss_component": "loss_component_offset", "loss_recovery": "loss_recovery_offset"}
_HELD = {"loss_component": "loss_recovery", "loss_component_offset": "loss_recovery_offset"}


class Unreconciled(Exception):
    """The movements do not add up to the balance measured directly: a fault in the engine."""


@dataclass(slots=True)
class Movement:
    """A positive amount raises a liability. `payments` are the exact days and amounts of cash."""

    step: str
    component: str
    detail: str
    amount: float
    inputs: Mapping[str, float] = field(default_factory=dict)
    causes: Causes = ()
    payments: tuple[Payment, ...] = ()
    # The other account, where the user names it and the table of steps does not.
    account: str = ""

    @property
    def key(self) -> tuple[str, str, str]:
        return self.step, self.component, self.detail

    def mirrored(self) -> "Movement":
        """Reinsurance held is measured as its reinsurer would see it, then turned round (60)."""
        return replace(
            self,
            component=_HELD.get(self.component, self.component),
            amount=-self.amount,
            payments=tuple((day, amount.copy_negate()) for day, amount in self.payments),
        )


def mirrored(balances: Balances) -> dict[str, float]:
    return {_HELD.get(component, component): -amount for component, amount in balances.items()}


def exact_sum(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, Decimal(0))


class Sheet:
    """One group's movements in one period, in the order of their steps."""

    def __init__(self) -> None:
        self._movements: dict[tuple[str, str, str], Movement] = {}

    def __iter__(self) -> Iterator[Movement]:
        return iter(self._movements.values())

    def add(
        self,
        step: str,
        component: str,
        amount: float,
        causes: Causes = (),
        detail: str = "",
        **inputs: float,
    ) -> None:
        """`inputs` are named as `projections.formulas` reads them."""
        if not amount:
            return
        known = self._movements.get((step, component, detail))
        if known is None:
            movement = Movement(step, component, detail, float(amount), inputs, causes)
            self._movements[movement.key] = movement
            return
        known.amount += float(amount)
        known.causes += tuple(run for run in causes if all(run is not r for r in known.causes))
        merged = {**inputs, **known.inputs}
        for name in inputs.keys() & known.inputs.keys():
            merged[name] += 0 if name.startswith("given_") else inputs[name]
        known.inputs = merged

    def restate(self, step: str, component: str, **inputs: float) -> None:
        known = self._movements[step, component, ""]
        known.inputs = {**known.inputs, **inputs}

    def add_cash(
        self, step: str, component: str, payments: Sequence[Payment], causes: Causes
    ) -> None:
        total = exact_sum(amount for _, amount in payments)
        if any(amount for _, amount in payments):
            inputs = {"sum_of_amounts_settled": float(total), "given_payments": len(payments)}
            movement = Movement(step, component, "", float(total), inputs, causes, tuple(payments))
            self._movements[movement.key] = movement

    def add_loss(
        self, step: str, amount: float, causes: Causes = (), detail: str = "", **inputs: float
    ) -> None:
        """Moves part of the LRC into the loss component, or back."""
        self.add(step, "loss_component", amount, causes, detail, **inputs)
        self.add(step, "loss_component_offset", -amount, causes, detail, **inputs)

    def take(self) -> list[Movement]:
        """Removes the movements so far, so that they can be shown after later ones."""
        taken, self._movements = list(self), {}
        return taken


def reconcile(
    opening: Balances, movements: Sequence[Movement], closing: Balances, scale: float, where: str
) -> None:
    """`scale` is the size of the amounts behind the balances, which bounds their float error."""
    rolled = dict(opening)
    for movement in movements:
        rolled[movement.component] = rolled.get(movement.component, 0) + movement.amount
    for component in rolled.keys() | closing.keys():
        added, measured = rolled.get(component, 0), closing.get(component, 0)
        if not (math.isfinite(measured) and abs(added - measured) <= 1e-7 + 1e-10 * scale):
            raise Unreconciled(
                f"{where}: the movements of {component} add up to {added:.6f}, "
                f"but it measures {measured:.6f}"
            )


def less(later: Iterable[Movement], earlier: Iterable[Movement], since: int) -> list[Movement]:
    """A period's movements as the year to date less the year to `since` (B137)."""
    before = {movement.key: movement for movement in earlier}
    result = []
    for movement in later:
        known = before.pop(movement.key, None)
        payments = tuple(payment for payment in movement.payments if payment[0] > since)
        if known is None:
            result.append(movement)
        elif payments or (movement.amount != known.amount and not movement.payments):
            result.append(_difference(replace(movement, payments=payments), known))
    gone = (_difference(replace(m, amount=0.0, inputs={}), m) for m in before.values())
    return [*result, *gone]


def _difference(to_date: Movement, earlier: Movement) -> Movement:
    inputs = {**to_date.inputs, "year_to_date": to_date.amount, "earlier_in_year": earlier.amount}
    return replace(to_date, amount=to_date.amount - earlier.amount, inputs=inputs)
