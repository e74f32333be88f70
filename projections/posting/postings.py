"""Movements in whole minor units. Each is one entry: an amount debited and credited."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from ledger.money import EXACT, to_minor
from projections.basis.movements import OFFSETS, Balances, Movement, Unreconciled
from projections.basis.steps import CLEARING, Mapped, mapped
from projections.posting.books import Entry

# Where a component has no step of its own that can take up a period's rounding.
_LAST_RESORT = {
    "lrc_pv": "interest_accreted",
    "lrc_ra": "risk_released",
    "csm": "interest_accreted",
    "lrc_paa": "premium_earned",
    "loss_component": "loss_released",
    "loss_recovery": "loss_released",
    "lic_pv": "past_service_change",
    "lic_ra": "past_service_change",
    "acquisition_asset": "acquisition_impaired",
    "accumulated_oci": "finance_to_oci",
}
# Pairs that must stay equal and opposite, so they are rounded on their running totals.
_PAIRED = ("acquisition_recovered", "acquisition_amortised")
_OFFSET_OF = {offset: component for component, offset in OFFSETS.items()}


@dataclass(slots=True)
class _Rounded:
    """`units` is the movement as posted; `taken_up` of them are the rounding it took."""

    movement: Movement
    accounts: Mapped
    units: int
    taken_up: int = 0

    def take_up(self, units: int) -> None:
        self.units += units
        self.taken_up += units

    def posted(self) -> Entry:
        step, component, detail = (movement := self.movement).key
        inputs = {**movement.inputs, "measured": movement.amount}
        how = self.units, "", self.taken_up, inputs, movement.causes, movement.formula
        account, other, paragraph = self.accounts
        return Entry(step, component, detail, account, other, paragraph, *how)


class Poster:
    """Rounds one group's periods in turn, so each posted balance is the rounded measured one."""

    def __init__(self, digits: int, *, held: bool) -> None:
        self.balances: dict[str, int] = {}
        self._digits = digits
        self._held = held
        self._to_date: dict[tuple[str, str], Decimal] = {}

    def post(self, movements: Sequence[Movement], closing: Balances) -> list[Entry]:
        entries = [self._entry(movement) for movement in movements]
        targets = {c: to_minor(amount, self._digits) for c, amount in closing.items()}
        components = dict.fromkeys([*self.balances, *targets, *(m.component for m in movements)])
        for component, offset in OFFSETS.items():
            if component in components:
                self._meet(component, targets.get(component, 0), entries)
                if offset in components:
                    self._follow(component, entries)
        self._clear(entries, targets)
        for component in components:
            if component not in OFFSETS:
                self._meet(component, targets.get(component, 0), entries)
        self.balances = {component: units for component, units in targets.items() if units}
        return [entry.posted() for entry in entries if entry.units]

    def _entry(self, movement: Movement) -> _Rounded:
        accounts = mapped(movement.step, movement.component, self._held)
        if movement.account:
            accounts = accounts._replace(other=movement.account)
        if not (movement.payments or movement.step in _PAIRED):
            return _Rounded(movement, accounts, to_minor(movement.amount, self._digits))
        amount = (
            movement.payments.amount.total()
            if movement.payments
            else Decimal(f"{movement.amount:.9f}")
        )
        key = (movement.step, movement.component)
        before = self._to_date.get(key, Decimal(0))
        self._to_date[key] = after = EXACT.add(before, amount)
        units = to_minor(after, self._digits) - to_minor(before, self._digits)
        return _Rounded(movement, accounts, units)

    def _gap(self, component: str, target: int, entries: list[_Rounded]) -> int:
        moved = sum(entry.units for entry in entries if entry.movement.component == component)
        return target - self.balances.get(component, 0) - moved

    def _meet(self, component: str, target: int, entries: list[_Rounded]) -> None:
        gap = self._gap(component, target, entries)
        if not gap:
            return
        own = [entry for entry in entries if entry.movement.component == component]
        free = [e for e in own if self._is_free(e) and e.accounts.other != CLEARING]
        if not free:
            step = _LAST_RESORT[_OFFSET_OF.get(component, component)]
            free = [self._entry(Movement(step, component, "rounding", 0.0))]
            entries += free
        self._last_inexact(free).take_up(gap)

    def _follow(self, component: str, entries: list[_Rounded]) -> None:
        """An offset moves by exactly what its component does, rounding included."""
        offset = OFFSETS[component]
        twins = {e.movement.key: e for e in entries if e.movement.component == offset}
        for entry in [e for e in entries if e.taken_up and e.movement.component == component]:
            step, _, detail = entry.movement.key
            twin = twins.get((step, offset, detail))
            if twin is None:
                twin = self._entry(Movement(step, offset, detail, 0.0))
                entries.append(twin)
            twin.take_up(-entry.taken_up)

    def _clear(self, entries: list[_Rounded], targets: dict[str, int]) -> None:
        """Transfers between components add up to nothing, and must still do so once rounded."""
        transfers = [entry for entry in entries if entry.accounts.other == CLEARING]
        if not transfers:
            return
        amounts = [entry.movement.amount for entry in transfers]
        # A transfer may be the difference of far larger movements, with their float error.
        noise = 1e-14 * sum(abs(entry.movement.amount) for entry in entries)
        if abs(sum(amounts)) > 1e-6 + noise + 1e-9 * sum(map(abs, amounts)):
            raise Unreconciled(f"transfers between components leave {sum(amounts):.6f} over")
        gap = -sum(entry.units for entry in transfers)
        if not gap:
            return
        free = [
            e for e in transfers if e.movement.component not in (*OFFSETS, *_OFFSET_OF)
        ] or transfers
        free = [entry for entry in free if self._is_inexact(entry)] or free
        # The component that is short of the same units would otherwise take them up elsewhere.
        components = dict.fromkeys(entry.movement.component for entry in reversed(free))
        best = max(components, key=lambda c: gap * self._gap(c, targets.get(c, 0), entries))
        [entry for entry in free if entry.movement.component == best][-1].take_up(gap)

    @staticmethod
    def _is_free(entry: _Rounded) -> bool:
        movement = entry.movement
        return not (
            movement.payments
            or movement.step in _PAIRED
            or entry.accounts.other in ("cash", "between_groups")
        )

    def _last_inexact(self, entries: list[_Rounded]) -> _Rounded:
        """A step that came out in whole minor units is left as it is, if another did not."""
        return next((e for e in reversed(entries) if self._is_inexact(e)), entries[-1])

    def _is_inexact(self, entry: _Rounded) -> bool:
        units = entry.movement.amount * 10.0**self._digits
        return abs(units - round(units)) > 1e-4
