"""Indicators for management: new-business margin, the CSM's course, combined ratio and return."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ifrs17.actuarial.figures import Figures, gathered, over, year_end_of
from ifrs17.actuarial.given import refuse
from ifrs17.actuarial.net_cost import Reinsurance
from ifrs17.actuarial.result import Figure, Heading, Result, Step
from projections.basis.clock import date_of
from projections.posting.books import Books, GroupBooks, Posted

_KEYS = [Heading(name, "text") for name in ("year_end", "currency", "portfolio")]
_NEW = (
    Heading("premiums", label="Present value of premiums"),
    Heading("csm", label="CSM"),
    Heading("loss"),
    Heading("margin", "ratio"),
    Heading("margin_after_losses", "ratio"),
)
_CSM = (
    *(Heading(name) for name in ("opening", "new", "released", "closing")),
    Heading("run_off", "ratio", "Run-off"),
    Heading("growth", "ratio"),
    Heading("replacement", "ratio"),
)
_COMBINED = (
    *(Heading(name) for name in ("revenue", "expenses", "reinsurance_result")),
    Heading("combined_ratio", "ratio"),
    Heading("net_cost_of_reinsurance"),
    Heading("net_combined_ratio", "ratio"),
)


def _new_business(f: Figures) -> tuple[Any, ...]:
    premiums, csm, loss = f["new_premiums"], f["csm_new"], f["new_loss"]
    return premiums, csm, loss, over(csm, premiums), over(csm - loss, premiums)


def _margin(f: Figures) -> tuple[Any, ...]:
    opening, released, closing = f["csm_opening"] + f["csm_brought_in"], f["csm_released"], f["csm"]
    ratios = over(released, closing + released), over(closing - opening, opening)
    return opening, f["csm_new"], released, closing, *ratios, over(f["csm_new"], released)


def _combined(f: Figures, cost: float | None) -> tuple[Any, ...]:
    revenue, expenses = f["insurance_revenue"], -f["insurance_service_expenses"]
    net = None if cost is None else over(expenses + cost, revenue)
    return revenue, expenses, f["reinsurance_result"], over(expenses, revenue), cost, net


def indicators(
    books: Books,
    reinsurance: Reinsurance,
    inputs: dict[str, Any],
    equity: float | None,
    other_profit: float,
) -> Result:
    def totals(groups: Iterable[GroupBooks]) -> list[tuple[tuple[Any, ...], Figures]]:
        """Each portfolio, then all of them, whose `portfolio` is None."""

        def key(group: GroupBooks, posted: Posted, name: str | None) -> tuple[Any, ...]:
            return year_end_of(books, posted), group.subject.currency, name

        own = replace(books, groups=list(groups))
        found = gathered(own, lambda g, p: key(g, p, g.subject.portfolio))
        found |= gathered(own, lambda g, p: key(g, p, None))
        return sorted(found.items(), key=lambda x: (*x[0][:2], x[0][2] is None, x[0][2]))

    def step(name: str, title: str, headings: Any, rows: list[Any], how: str) -> Step:
        rows = [(*key[:2], key[2] or "(all)", *cells) for key, cells in rows if any(cells)]
        return Step(name, title, [*_KEYS, *headings], rows, how)

    general = totals(g for g in books.groups if not g.subject.held and g.model != "paa")
    combined = totals([*books.groups, *reinsurance.brought_in])
    working = [
        step(
            "new_business",
            "New-business margin",
            _NEW,
            [(key, _new_business(f)) for key, f in general],
            "CSM at recognition over the present value of premiums. Not for the PAA or treaties.",
        ),
        step(
            "csm",
            "The CSM's run-off and growth",
            _CSM,
            [(key, _margin(f)) for key, f in general],
            "Run-off is released over the CSM before release. Growth is closing over opening, less "
            "one. Replacement is new over released.",
        ),
        step(
            "combined_ratio",
            "Combined ratio",
            _COMBINED,
            [(key, _combined(f, reinsurance.net_cost(*key))) for key, f in combined],
            "Insurance service expenses over insurance revenue. Net adds the net cost of "
            "the treaties that cover the row's business to the expenses.",
        ),
    ]
    figures = [Figure("through", date_of(books.through) if books.through else None, "text")]
    notes = list(books.warnings)
    has_treaties = reinsurance.brought_in or any(g.subject.held for g in books.groups)
    if {"portfolio", "group", "entity"} & inputs.keys() and not has_treaties:
        effect = "" if reinsurance.notes else ", so the net combined ratio is the gross one"
        notes.append(f"No reinsurance held is selected, or covers only the selection{effect}.")
    notes += reinsurance.notes
    if books.through and books.calendar.year(books.through).closes != books.through:
        notes.append("The last year is incomplete, and its figures are not annualised.")
    if equity is not None:
        years = totals(books.groups)
        last = [f for k, f in years if k[2] is None and k[0] == date_of(books.through)]
        if len(last) != 1:
            remedy = "Give a presentation currency, or choose one entity"
            refuse("equity", f"needs books in one currency, and these have {len(last)}", remedy)
        profit = last[0]["profit"] + other_profit
        figures += [Figure("profit", profit, label="Profit of the last year")]
        figures += [Figure("equity", equity), Figure("return_on_equity", profit / equity, "ratio")]
        if not other_profit:
            notes.append("Profit is this ledger's alone: no investment income, overheads or tax.")
    method = "ratios of the reported figures"
    return Result("Indicators", method, inputs, figures, working, notes, summary=_listed(working))


def _listed(working: list[Step]) -> Step:
    """The tables share no columns but their keys, so each figure has a row."""
    rows = [
        (*row[: len(_KEYS)], step.name, heading.name, cell)
        for step in working
        for row in step.rows
        for heading, cell in list(zip(step.headings, row, strict=True))[len(_KEYS) :]
        if cell is not None
    ]
    names = Heading("table", "text"), Heading("indicator", "text"), Heading("value", "number")
    return Step("summary", "Indicators", [*_KEYS, *names], rows)
