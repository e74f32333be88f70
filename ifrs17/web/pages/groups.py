"""The list of groups, and one group's roll-forwards, cash flows and history."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import product
from typing import NamedTuple

from fastapi import Response

from ifrs17.explain.trail import TrailEvent, trail_of
from ifrs17.storage.stored_facts import linked_facts
from ifrs17.web.failures import Declined
from ifrs17.web.pages import charts, wording
from ifrs17.web.pages.onerous import Spell, spells_of
from ifrs17.web.pages.scope import Scope, scope_of
from ifrs17.web.pages.visit import Reading, Visit, page_router
from ledger.records import Record, standing
from projections.basis.clock import day_of
from projections.basis.steps import STEPS
from projections.posting.books import CATCH_UPS, Entry, GroupBooks, Posted, Subject
from projections.posting.profit_lines import pnl_lines
from projections.reporting.concerning import concerning
from projections.reporting.concerns import foreign_claims_in
from projections.reporting.disclosures.years import GroupYear
from projections.reporting.reports import balance_lines, money_in

router = page_router()
FIGURES = {
    "insurance_revenue": "Revenue",
    "profit": "Profit (loss)",
    "lrc": "Remaining coverage",
    "lic": "Incurred claims",
    "csm": "CSM",
    "loss_component": "Loss component",
}
PERIODS_SHOWN = 6
MOST_ESTIMATES = 5
_ESTIMATES = ("assumptions_updated", "ratios_set", "underlying_items_valued")


class Row(NamedTuple):
    subject: Subject
    model: str
    figures: dict[str, Decimal]


class RollLine(NamedTuple):
    """A step, or opening or closing, in each period. Only a catch-up has a `cause`."""

    step: str
    cause: str
    amounts: list[Decimal]


class Roll(NamedTuple):
    component: str
    lines: list[RollLine]


def rows_of(scope: Scope) -> list[Row]:
    return scope.memo.get("groups", lambda: list(map(_row, scope.years[-1].groups)))


def _row(group: GroupYear) -> Row:
    subject, model, _, periods = group.books
    lines = pnl_lines(entry for posted in group.posted for entry in posted.entries)
    held, money = balance_lines(periods[-1]), money_in(subject.currency)
    sides = {name: lines if name in ("insurance_revenue", "profit") else held for name in FIGURES}
    return Row(subject, model, {name: money(side[name]) for name, side in sides.items()})


@router.get("/groups")
def groups(visit: Reading) -> Response:
    scope = scope_of(visit)
    if not scope.years:
        return visit.page("empty", scope=scope, title="Groups")
    sought, order = visit.asked("q").casefold().split(), visit.asked("sort")
    rows = [
        row
        for row in rows_of(scope)
        if all(word in " ".join([*row.subject[:3], row.model]).casefold() for word in sought)
        and (row.figures["loss_component"] > 0 or not visit.asked("onerous"))
    ]
    rows.sort(key=lambda row: (-abs(row.figures.get(order, Decimal(0))), row.subject))
    totals = {name: sum((row.figures[name] for row in rows), Decimal(0)) for name in FIGURES}
    return visit.page("groups", scope=scope, paged=visit.paged(rows), totals=totals, names=FIGURES)


@router.get("/group")
def group(visit: Reading) -> Response:
    name = visit.asked("group")
    scope = scope_of(visit, name)
    if not (name and scope.years):
        message = f"These books have no group {name!r:.200}"
        remedy = "Choose a later date or point, or find it under Groups"
        if scope.presentation.consolidated:
            remedy += ". Consolidated books leave out a group that has only internal business"
        raise Declined(404, message, remedy)
    books, money = scope.books.groups[0], money_in(scope.currency)
    periods = books.periods[-PERIODS_SHOWN:]
    earlier = books.periods[:-PERIODS_SHOWN]
    profits = [money(pnl_lines(posted.entries)["profit"]) for posted in books.periods]
    labels = [wording.date(posted.period.closes) for posted in books.periods]
    history = _history(visit, books.subject)
    paged = visit.paged(history.seqs)
    return visit.page(
        "group",
        scope=scope,
        row=rows_of(scope)[0],
        names=FIGURES,
        facts=periods[-1].facts or {},
        ends=[posted.period.closes for posted in periods],
        earlier=earlier[-1].period.closes if earlier else None,
        rolls=list(_rolls(books, periods, earlier)),
        cash=_cash(books, periods),
        expected=[b for b in scope.blocks("maturity") if b.schedules[0].year is scope.years[-1]],
        chart=charts.paths(labels, {f"Profit (loss) for the period, {scope.currency}": profits}),
        spells=[
            (spell, len(seqs), _events(visit, history, seqs[-MOST_ESTIMATES:]))
            for spell in spells_of(books)
            for seqs in [_estimates_in(spell, history)]
        ],
        paged=paged._replace(rows=_events(visit, history, paged.rows)),
    )


def _by_step(
    books: GroupBooks, periods: Sequence[Posted], takes: Callable[[Entry], bool]
) -> list[RollLine]:
    """A step's catch-ups on closed periods follow it, in a line for each cause."""
    money, moved = (
        money_in(books.subject.currency),
        defaultdict[tuple[str, str], Counter[int]](Counter),
    )
    for place, posted in enumerate(periods):
        for entry in filter(takes, posted.entries):
            moved[entry.step, entry.cause][place] += entry.units
    keys = dict.fromkeys([*product(STEPS, ("", *CATCH_UPS)), *moved])
    return [
        RollLine(*key, [money(moved[key][place]) for place in range(len(periods))])
        for key in keys
        if key in moved
    ]


def _rolls(
    books: GroupBooks, periods: Sequence[Posted], earlier: Sequence[Posted]
) -> Iterator[Roll]:
    money = money_in(books.subject.currency)
    moved = (entry.component for posted in periods for entry in posted.entries)
    balances = [earlier[-1].balances if earlier else {}, *(posted.balances for posted in periods)]
    for component in dict.fromkeys([*wording.COMPONENTS, *moved, *balances[0]]):
        held = [money(each.get(component, 0)) for each in balances]
        lines = _by_step(books, periods, partial(_is_of, component))
        if lines or any(held):
            opening, closing = RollLine("opening", "", held[:-1]), RollLine("closing", "", held[1:])
            yield Roll(component, [opening, *lines, closing])


def _is_of(component: str, entry: Entry) -> bool:
    return entry.component == component


def _cash(books: GroupBooks, periods: Sequence[Posted]) -> list[RollLine]:
    lines = _by_step(books, periods, lambda entry: entry.other == "cash")
    columns = zip(*(line.amounts for line in lines), strict=True)
    return lines and [*lines, RollLine("net", "", [sum(each, Decimal(0)) for each in columns])]


class History(NamedTuple):
    """`seqs` have the newest first. `estimates` are the updates and ratios that stand."""

    seqs: list[int]
    currencies: list[Record]
    estimates: list[Record]


def _history(visit: Visit, subject: Subject) -> History:
    store, seq = visit.service.journal.store, visit.position.seq

    def read() -> History:
        with store.reading() as journal:
            facts = linked_facts(journal, [subject.portfolio], seq)
        defined = [r for r in facts.others if r.body["type"] == "portfolio_defined"]
        seqs = concerning(facts, "group", [subject.group])
        of_portfolio = subject.portfolio, None
        estimates = [
            r
            for r in standing(facts.others)
            if r.body["type"] in _ESTIMATES
            and (r.seq in seqs or (r.body.get("portfolio"), r.body.get("group")) == of_portfolio)
        ]
        return History(sorted(seqs, reverse=True), [*defined, *foreign_claims_in(facts)], estimates)

    key = "history", seq, subject.portfolio, subject.group
    return visit.kept(key, "Reading the group's events", read)


def _events(visit: Visit, history: History, seqs: Sequence[int]) -> list[TrailEvent]:
    """The newest first."""
    store = visit.service.journal.store
    return trail_of(store, seqs, history.currencies, everything=True).events[::-1]


def _estimates_in(spell: Spell, history: History) -> list[int]:
    opens, closes = spell.period
    dated = (r.seq for r in history.estimates if opens < day_of(r.body["date"]) <= closes)
    return sorted(dated) if spell.follows_estimates else []
