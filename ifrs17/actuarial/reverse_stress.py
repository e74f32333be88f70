"""The rise in a group's future outflows at which it first makes a loss."""

from collections.abc import Callable, Sequence
from typing import Any

from ifrs17.actuarial.result import Heading, Step
from ifrs17.actuarial.what_if import shocks
from ifrs17.actuarial.what_if.copies import copied, rolled
from ifrs17.actuarial.what_if.shocks import Shock
from projections.contracts.group import Group
from projections.posting.books import Subject
from projections.posting.replay import subject_of
from projections.sharing.history import History

REVERSIBLE = ("claims", "expenses", "risk_adjustment")
# A hundredfold rise is as far as the reverse stress looks.
LARGEST = 100.0


def reverse_rows(
    history: History, groups: Sequence[Group], name: str, day: int
) -> dict[Subject, tuple[Any, ...]]:
    rows: dict[Subject, tuple[Any, ...]] = {}
    for group in groups:
        if group.portfolio.held or group.last_end(day) <= day:
            continue

        def balances(size: float, group: Group = group) -> dict[str, float]:
            own = copied(history)
            if size:
                shocks.apply(own, [own.groups[group.name]], Shock(name, size), day)
            *_, last = rolled(own, group.name, day)
            return dict(last.balances)

        now = balances(0)
        loss = now.get("loss_component", 0)
        size = 0 if loss > 1e-6 else _first_loss(lambda x: balances(x).get("loss_component", 0))
        status = "onerous" if size == 0 else "not reached" if size is None else "turns onerous"
        keys = group.name, group.portfolio.currency, group.model, status
        rows[subject_of(group)] = *keys, now.get("csm", 0.0), loss, size
    return rows


def reverse_stress(rows: list[tuple[Any, ...]], name: str) -> Step:
    headings = [Heading(each, "text") for each in ("group", "currency", "model", "status")]
    headings += [Heading("csm", label="CSM"), Heading("loss_component"), Heading("rise", "ratio")]
    how = f"The rise in future {name.replace('_', ' ')} at which a loss component first appears."
    return Step("reverse_stress", "Reverse stress", headings, rows, how)


def _first_loss(loss: Callable[[float], float]) -> float | None:
    far = loss(LARGEST)
    if far <= 1e-6:
        return None
    # Once there is a loss it mostly grows in a straight line, which gives the answer at once.
    low, high, nearer = 0.0, LARGEST, loss(LARGEST * 0.99)
    guess = LARGEST - far * LARGEST * 0.01 / (far - nearer) if far > nearer else high / 2
    trials = [guess - 4e-7, guess + 4e-7]
    while high - low > 1e-6:
        trial = trials.pop() if trials else (low + high) / 2
        if low < trial < high:
            low, high = (low, trial) if loss(trial) > 0 else (trial, high)
    return round((low + high) / 2, 6) or 1e-6
