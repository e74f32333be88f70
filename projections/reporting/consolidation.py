"""Each entity's figures, the eliminations, and the consolidated total."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from projections.basis.clock import date_of
from projections.posting.books import Books, GroupBooks
from projections.posting.profit_lines import FINANCE_LINES, SERVICE_LINES, pnl_lines
from projections.reporting.reports import balance_lines, money_in
from projections.reporting.table import Column, Table

_RESULT = (*SERVICE_LINES, "insurance_service_result", *FINANCE_LINES, "profit", "oci")
_POSITION = ("lrc", "lic", "csm", "acquisition_asset")
BALANCES = (*_POSITION, *(f"reinsurance_{name}" for name in _POSITION[:3]))
_LINES = (*_RESULT, "opening_equity", *BALANCES)
Figures = dict[int, Counter[str]]


def _figures(groups: Iterable[GroupBooks]) -> Figures:
    found: Figures = defaultdict(Counter)
    for group in groups:
        for posted in group.periods:
            lines, balances = found[posted.period.closes], balance_lines(posted)
            lines.update(pnl_lines(posted.entries))
            prefix = "reinsurance_" * group.subject.held
            lines.update({prefix + name: balances[name] for name in _POSITION})
    return found


def consolidation(apart: Books, together: Books) -> Table:
    """Both are in one currency. The eliminations are what the replay without them changes."""
    entities = sorted({group.subject.entity for group in apart.groups})
    columns = [
        ("entity", name, _figures(g for g in apart.groups if g.subject.entity == name))
        for name in entities
    ]
    before, total = _figures(apart.groups), _figures(together.groups)
    currency = next((group.subject.currency for group in apart.groups), "")
    rows = []
    for day in sorted({*before, *total}):
        eliminated = {day: Counter({line: total[day][line] - before[day][line] for line in _LINES})}
        for line in _LINES:
            for part, entity, figures in (
                *columns,
                ("eliminations", "", eliminated),
                ("total", "", total),
            ):
                amount = money_in(currency)(figures[day][line])
                rows.append((date_of(day), currency, line, part, entity, amount))
    names = ("currency", "line", "part", "entity")
    heading = Column("period_end", "date"), *map(Column, names), Column("amount", "money")
    return Table("consolidation", "Consolidation", heading, rows)
