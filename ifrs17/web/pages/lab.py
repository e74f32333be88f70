"""The policy lab: the official books beside other choices. It writes nothing."""

from calendar import monthrange
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, get_args, get_type_hints

from fastapi import Response

from ifrs17.api.compare import comparison_of, question_of
from ifrs17.api.view import ViewOptions
from ifrs17.compare.result import Comparison
from ifrs17.output.text import words
from ifrs17.web.pages import charts, wording
from ifrs17.web.pages.outline import Outline
from ifrs17.web.pages.scope import Scope, scope_of
from ifrs17.web.pages.visit import Reading, kept_form, page_router
from ledger.problems import Problem
from projections.basis.clock import date_of
from projections.basis.policy import JOURNAL_WIDE, KEYS, Policy
from projections.contracts.policies import policies_of
from projections.reporting.reports import money_in

router = page_router()
MOST_GROUPS = 10
MEASURES = {
    "profit": "Profit (loss), all periods",
    "oci": "Other comprehensive income, all periods",
    "equity": "Equity at the end",
    "csm": "CSM at the end",
}
_TITLES = {
    "finance": "Finance income and expenses (88)",
    "risk_adjustment_finance": "Risk adjustment in finance (81)",
    "locked_in": "Locked-in rates (B73)",
    "changes_at": "Changes in estimates at",
    "interim": "Interim periods (B137)",
    "paa_acquisition": "PAA acquisition costs (59(a))",
    "paa_discount_claims": "PAA claims discounted (59(b))",
    "paa_financing": "PAA financing (56)",
    "paa_earning": "PAA earning pattern (B126)",
}
# Overheads are shared across portfolios, so their driver is the same for all too.
_FOR_ALL = (*JOURNAL_WIDE, "overhead_driver")
_TYPES = get_type_hints(Policy)
CHOICES = {key: ("false", "true") if _TYPES[key] is bool else get_args(_TYPES[key]) for key in KEYS}
CHOICES |= {"premium_variance": ("current_service", "future_service", "still_due")}
CHOICES |= {"year_end": tuple(f"{m:02}-{monthrange(2001, m)[1]}" for m in range(1, 13))}


def title_of(key: str) -> str:
    name = key.rpartition(".")[2]
    return _TITLES.get(name) or words(name)


@router.get("/lab")
def lab(visit: Reading) -> Response:
    scope, seq, ledger = scope_of(visit, as_posted=True), visit.position.seq, visit.service.ledger
    if not scope.years:
        return visit.page("empty", scope=scope, title="Policy lab")
    chosen = {key: visit.asked(key) for key in KEYS if visit.asked(key)}
    portfolio, through, result = visit.asked("portfolio"), date_of(scope.books.through), None
    portfolios = sorted({group.subject.portfolio for group in scope.books.groups})
    outside = (
        _outside(portfolio, scope, visit.outline) if portfolio not in ("", *portfolios) else ""
    )
    problems: Sequence[Problem] = ()
    if chosen and not outside:
        settings = {
            f"portfolio.{portfolio}.{key}" if portfolio and key not in _FOR_ALL else key: value
            for key, value in chosen.items()
        }
        options = ViewOptions(set=settings, through=through, portfolio=portfolio or None)
        options["entity"] = scope.entity or None
        key = "comparison", seq, through, scope.entity, portfolio, *chosen.items()
        with kept_form() as problems:
            question = question_of([], [seq], options, sequential=False)
            work = partial(comparison_of, ledger, question)
            result = _summed(visit.kept(key, "Replaying under each choice", work), scope)
    policies = policies_of(visit.service.journal.store.records(seq, portfolios=()))
    official = [
        policies.at(n, scope.books.through) for n in ([portfolio] if portfolio else portfolios)
    ]
    adopted = {key: sorted({str(getattr(p, key)).lower() for p in official}) for key in KEYS}
    return visit.page(
        "lab",
        422 if problems else 200,
        problems=problems,
        outside=outside,
        scope=scope,
        choices=CHOICES,
        adopted=adopted,
        portfolios=portfolios,
        title_of=title_of,
        result=result,
    )


def _outside(portfolio: str, scope: Scope, outline: Outline) -> str:
    """Why the point of view leaves that portfolio out."""
    if not (home := outline.portfolios.get(portfolio)):
        return f"The journal has no portfolio {portfolio!r:.200} at this point"
    if scope.entity not in ("", home.entity):
        whose = f"It belongs to {home.entity or 'no entity'}"
        return f"Portfolio {portfolio} is not in {scope.entity}. {whose}"
    if home.currency != scope.currency:
        return f"Portfolio {portfolio} is in books kept in {home.currency}, not in {scope.currency}"
    return f"Portfolio {portfolio} has no group by {wording.date(scope.books.through)}"


def _summed(comparison: Comparison, scope: Scope) -> dict[str, Any]:
    """Each row is the official figure, the other, their difference, and each choice's part."""
    [other], money = comparison.alternatives, money_in(scope.currency)
    lines = [line for line in other.lines if line.subject.currency == scope.currency]
    last = max((line.day for line in lines), default=0)
    sums: dict[tuple[str, Any], Counter[int]] = defaultdict(Counter)
    for day, subject, measure, base, value, parts in lines:
        keys: list[tuple[str, Any]] = []
        if measure == "profit":
            keys += [("period", day), ("group", subject.group)]
        if measure in ("profit", "oci") or day == last:
            keys.append(("measure", measure))
        cells = dict(
            enumerate([base, value, value - base, *(parts.get(p, 0) for p in other.parts)])
        )
        for key in keys:
            sums[key].update(cells)
    rows: dict[str, dict[Any, list[Any]]] = {"period": {}, "group": {}, "measure": {}}
    for (table, name), units in sorted(sums.items()):
        rows[table][name] = [money(units[n]) for n in range(3 + len(other.parts))]
    periods = {wording.date(day): cells for day, cells in rows["period"].items()}
    moved = sorted((g for g in rows["group"].items() if g[1][2]), key=lambda g: -abs(g[1][2]))
    paths = {
        name: [cells[side] for cells in periods.values()]
        for side, name in enumerate(["Official policy", "With your choices"])
    }
    return {
        "through": last or scope.books.through,
        "parts": list(map(title_of, other.parts)),
        "measures": {MEASURES[m]: rows["measure"][m] for m in MEASURES if m in rows["measure"]},
        "periods": periods,
        "groups": dict(moved[:MOST_GROUPS]),
        "groups_moved": len(moved),
        "flags": other.flags,
        "notes": [*comparison.notes, *other.notes],
        "warnings": comparison.warnings,
        "chart": charts.paths(list(periods), paths) if periods else None,
    }
