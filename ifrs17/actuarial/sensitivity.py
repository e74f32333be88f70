"""The effect of shocks on the CSM, profit and equity (128), and the shock that makes a loss."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ifrs17.actuarial.figures import Figures, gathered
from ifrs17.actuarial.result import Figure, Heading, Result, Step
from ifrs17.actuarial.what_if import shocks
from ifrs17.actuarial.what_if.copies import (
    at_end_of,
    calendar_of,
    chosen,
    copied,
    history_of,
    known_on,
    rolled,
    with_covered,
)
from ifrs17.actuarial.what_if.exchange import shock_exchange_rates
from ifrs17.actuarial.what_if.shocks import Shock
from ifrs17.api.view import View
from ledger.money import minor_digits
from ledger.records import Record
from projections.books import Books, GroupBooks, Selection
from projections.clock import date_of
from projections.history.build import History
from projections.history.group import Group
from projections.history.setting import Setting
from projections.presentation import presented
from projections.replay import measure, subject_of

REVERSIBLE = ("claims", "expenses", "risk_adjustment")
# A hundredfold rise is as far as the reverse stress looks.
LARGEST = 100.0
_USUAL = {"claims": 0.05, "incurred_claims": 0.05, "expenses": 0.1, "rates": 0.01}
_MEASURES = (("csm", "CSM"), ("profit", "Profit"), ("equity", "Equity"))
_NOTES = (
    "Each shock is made alone, at the period's end, and measured by the engine. Effects are before "
    "tax, and leave out the entity's assets, underlying items among them.",
)
_EQUITY = ("accumulated_oci", "previous_carrying_amount")
Effects = dict[tuple[str, str, str, bool], Figures]


def sensitivity(
    records: Sequence[Record],
    view: View,
    as_at: dt.date | None,
    wanted: Sequence[Shock] | None,
    inputs: dict[str, Any],
    *,
    reverse: str | None,
    by_group: bool,
) -> Result:
    selection = Selection(view.portfolios, view.groups, view.entities)
    if as_at is not None:
        as_at = date_of(calendar_of(records, view.overrides).period(as_at.toordinal()).closes)
    known, day = known_on(records, as_at)
    # Results up to the day of transition are shown as opening equity, which would hide a shock.
    known = [record for record in known if record.body["type"] != "transition_dated"]
    history = history_of(known, view.overrides, selection)
    opens, day = history.setting.policies.calendar.period(day)
    picked = chosen(history, selection)
    treaties = [g for g in history.groups.values() if any(c.group in picked for c in g.covers)]
    # A group with no contract yet may hold an acquisition asset in another currency.
    selected = (group for group in history.groups.values() if selection.takes(subject_of(group)))
    shown = {group.name for group in (*selected, *treaties)}
    moved = {group.name for group in (*with_covered(picked), *treaties)}
    warnings: list[str] = []

    def prepared(source: History) -> History:
        own = at_end_of(source, day)
        for name in moved:
            shocks.value_in_period(own.groups[name], opens, day)
        return own

    def effects(shock: Shock | None) -> Effects:
        if shock and shock.name == "exchange_rates":
            own = prepared(shock_exchange_rates(known, history, view.overrides, shock.size, day))
        else:
            own = prepared(history)
            if shock:
                shocks.apply(own, [own.groups[name] for name in sorted(moved)], shock, day)
        books = measure(own, day, Selection(groups=shown or [""]))
        warnings.extend(books.warnings if shock is None else ())
        if view.currency:
            return _presented(books, view.currency, known, own.setting)
        return gathered(books, _key)

    wanted = _usual(history, picked) if wanted is None else wanted
    base = effects(None)
    # A treaty that is shocked whole cannot be set against part of what it covers.
    shared = [g for g in treaties if g not in picked and _beyond(g, picked)]
    unknown = [s for s in wanted if not by_group and any(_moves_whole(g, s) for g in shared)]
    rows = [
        row
        for s in wanted
        for row in _rows(s, base, effects(s), by_group=by_group, net=s not in unknown)
    ]
    notes = [*_NOTES, *_on_treaties(history, shown, shared, picked)]
    keys = ("shock", "currency", *(("portfolio", "group") if by_group else ()))
    headings = [Heading(key, "text") for key in keys] + [
        Heading(f"{name}_{side}", label=f"{label} {side}")
        for name, label in _MEASURES
        for side in ("gross", "net")
    ]
    how = "Shocked less unshocked. Equity is profit and OCI. Net includes reinsurance held."
    working = [Step("effects", "Effects", headings, rows, how)]
    if reverse:
        working.append(_reverse_stress(prepared(history), picked, reverse, day))
    figures = [Figure("as_at", date_of(day), "text")]
    inputs = inputs | {"shocks": [str(shock) for shock in wanted]}
    method = "each shock replayed through the measurement (paragraph 128)"
    return Result(
        "Sensitivities", method, inputs, figures, working, [*notes, *warnings], summary=working[0]
    )


def _key(group: GroupBooks, _: object = None) -> tuple[str, str, str, bool]:
    return group.subject.currency, group.subject.portfolio, group.subject.group, group.subject.held


def _presented(books: Books, currency: str, known: Sequence[Record], setting: Setting) -> Effects:
    """New exchange rates move only the closing balances, and that is OCI (IAS 21.39(c))."""
    shown = presented(books, currency, known, [])
    figures = gathered(shown, _key)
    for own, group in zip(books.groups, shown.groups, strict=True):
        balances = group.periods[-1].balances
        if net := [units for name, units in balances.items() if name not in _EQUITY]:
            before, after = (
                setting.exchange.on(own.subject.currency, currency, day)
                for day in (books.through, setting.closing_day(books.through))
            )
            rise, lines = float(after / before - 1), figures[_key(group)]
            lines["oci"] -= rise * sum(net) / 10 ** minor_digits(currency)
            lines["csm"] *= 1 + rise
    return figures


def _beyond(treaty: Group, picked: Sequence[Group]) -> list[str]:
    return sorted({cover.group.name for cover in treaty.covers if cover.group not in picked})


def _is_stated(group: Group) -> bool:
    own = (c for c in group.contracts if c.name == c.event.body["contract"])
    return any(not treaty.is_derived for treaty in own)


def _moves_whole(treaty: Group, shock: Shock) -> bool:
    return _is_stated(treaty) or shock.name in ("rates", "incurred_claims", "exchange_rates")


def _on_treaties(
    history: History, shown: set[str], shared: Sequence[Group], picked: Sequence[Group]
) -> Iterator[str]:
    for group in sorted(history.groups.values(), key=lambda group: group.name):
        if not (group.portfolio.held and group.contracts):
            continue
        name = f"Reinsurance group {group.name!r}"
        if group in shared:
            yield (
                f"{name} also covers {', '.join(_beyond(group, picked))}. Shocks to any rates, to "
                "incurred claims and to stated recoveries move all of it, so they have no net "
                "total. Select those groups too."
            )
        if group.name not in shown:
            if not group.covers:
                yield f"{name} does not say what it covers, so it is left out of the net figures."
        elif _is_stated(group):
            yield (
                f"{name} states its recoveries, and they are moved in proportion to claims. For "
                "excess of loss or stop loss that is wrong, and so are the net figures."
            )


def _usual(history: History, groups: Sequence[Group]) -> list[Shock]:
    sizes = dict(_USUAL)
    if any(group.model == "vfa" for group in groups):
        sizes["underlying_items"] = 0.1
    if history.setting.events.of("exchange_rate_published"):
        sizes["exchange_rates"] = 0.1
    return [Shock(name, sign * size) for name, size in sizes.items() for sign in (1, -1)]


def _rows(
    shock: Shock, base: Effects, after: Effects, *, by_group: bool, net: bool
) -> list[tuple[Any, ...]]:
    totals: dict[tuple[str, ...], list[float]] = {}
    for key, before in sorted(base.items()):
        csm, profit, oci = (after[key][line] - before[line] for line in ("csm", "profit", "oci"))
        cells = totals.setdefault(key[:3] if by_group else key[:1], [0.0] * 6)
        for place, amount in enumerate((csm, profit, profit + oci)):
            cells[2 * place] += 0 if key[3] else amount
            cells[2 * place + 1] += amount
    return [
        (
            str(shock),
            *key,
            *(round(c, 4) if net or n % 2 == 0 else None for n, c in enumerate(cells)),
        )
        for key, cells in totals.items()
        if not by_group or any(round(cell, 4) for cell in cells)
    ]


def _reverse_stress(history: History, groups: Sequence[Group], name: str, day: int) -> Step:
    rows = []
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
        rows.append((*keys, now.get("csm", 0.0), loss, size))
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
