"""The list of groups, and one group's roll-forwards, cash flows and history."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from fastapi import Response

from ifrs17.explain.trail import trail_of
from ifrs17.storage.stored_facts import linked_facts
from ifrs17.web.failures import Declined
from ifrs17.web.pages import charts, wording
from ifrs17.web.pages.scope import Scope, scope_of
from ifrs17.web.pages.visit import Paged, Reading, Visit, page_router
from ledger.records import Record
from projections.basis.steps import STEPS
from projections.posting.books import GroupBooks, Posted, Subject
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


class Row(NamedTuple):
    subject: Subject
    model: str
    figures: dict[str, Decimal]


class Roll(NamedTuple):
    """`lines` are a step, or opening or closing, and its amount in each period."""

    component: str
    lines: list[tuple[str, list[Decimal]]]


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
        raise Declined(404, message, "Choose a later date or point, or find it under Groups")
    books, money = scope.books.groups[0], money_in(scope.currency)
    periods = books.periods[-PERIODS_SHOWN:]
    earlier = books.periods[:-PERIODS_SHOWN]
    profits = [money(pnl_lines(posted.entries)["profit"]) for posted in books.periods]
    labels = [wording.date(posted.period.closes) for posted in books.periods]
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
        paged=_history(visit, books.subject),
    )


def _rolls(
    books: GroupBooks, periods: Sequence[Posted], earlier: Sequence[Posted]
) -> Iterator[Roll]:
    money = money_in(books.subject.currency)
    moved: dict[str, dict[str, Counter[int]]] = defaultdict(lambda: defaultdict(Counter))
    for place, posted in enumerate(periods):
        for entry in posted.entries:
            moved[entry.component][entry.step][place] += entry.units
    balances = [earlier[-1].balances if earlier else {}, *(posted.balances for posted in periods)]
    for component in dict.fromkeys([*wording.COMPONENTS, *moved, *balances[0]]):
        held, steps = [money(each.get(component, 0)) for each in balances], moved.get(component, {})
        lines = [
            (step, [money(steps[step][place]) for place in range(len(periods))])
            for step in dict.fromkeys([*STEPS, *steps])
            if step in steps
        ]
        if lines or any(held):
            yield Roll(component, [("opening", held[:-1]), *lines, ("closing", held[1:])])


def _cash(books: GroupBooks, periods: Sequence[Posted]) -> list[tuple[str, list[Decimal]]]:
    money = money_in(books.subject.currency)
    steps: dict[str, Counter[int]] = defaultdict(Counter)
    for place, posted in enumerate(periods):
        for entry in posted.entries:
            if entry.other == "cash":
                steps[entry.step][place] += entry.units
    if steps:
        steps["net"] = Counter({n: sum(s[n] for s in steps.values()) for n in range(len(periods))})
    return [(step, [money(by[n]) for n in range(len(periods))]) for step, by in steps.items()]


def _history(visit: Visit, subject: Subject) -> Paged:
    """The newest first."""
    store, seq = visit.service.journal.store, visit.position.seq

    def read() -> tuple[list[int], list[Record]]:
        with store.reading() as journal:
            facts = linked_facts(journal, [subject.portfolio], seq)
        defined = [r for r in facts.others if r.body["type"] == "portfolio_defined"]
        seqs = sorted(concerning(facts, "group", [subject.group]), reverse=True)
        return seqs, [*defined, *foreign_claims_in(facts)]

    seqs, records = visit.kept(("history", seq, subject), "Reading the group's events", read)
    paged = visit.paged(seqs)
    return paged._replace(rows=trail_of(store, paged.rows, records, everything=True).events[::-1])
