"""A period's figures for each contract, and the named rows that bring them to the group's."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ledger.money import minor_digits, to_minor
from projections.basis.clock import Floats, Ints, date_of
from projections.basis.policy import Layer
from projections.contracts.group import FIXED, Group
from projections.facts.tables import Facts
from projections.posting.batches import WHOLE, Share
from projections.posting.books import Books, Entry, GroupBooks, Subject
from projections.posting.replay import subject_of
from projections.reporting.by_contract.cash import EXPECTED
from projections.reporting.by_contract.figures import GROUP, Figures, Span
from projections.reporting.by_contract.own_figures import OF_GROUP, Cover, Position, positions
from projections.reporting.by_contract.posted import MANUAL_STEPS, Posting, posting_of
from projections.reporting.by_contract.window import Window
from projections.reporting.reports import money_in
from projections.reporting.table import Column, Table

# Each column as a sum of figures. These have no meaning for one contract outside the PAA.
OF_PAA = {
    "written_premium": ("written",),
    "earned_premium": ("earned",),
    "insurance_revenue": ("revenue",),
    "reinsurance_premiums": (),
    "acquisition_expenses": ("charged",),
    "unearned_premium": ("unearned",),
    "receivable": ("receivable",),
    "deferred_acquisition": ("deferred",),
    "acquisition_payable": ("payable",),
    "investment_components": ("repayable",),
    "financing": ("lrc", "-face_lrc"),
    "lrc": ("lrc",),
}
_OF_CASH = {
    "premiums_received": ("premiums_received",),
    "acquisition_paid": ("acquisition_paid",),
    "expenses_paid": ("expenses", "handling_paid"),
}
_OF_CLAIMS = {
    "claims_paid": ("claims_paid",),
    "claims_incurred": ("incurred", "commission_adjustments", "reinstatements"),
    "claims_outstanding": ("outstanding", "due_under_terms"),
    "lic": ("outstanding", "due_under_terms"),
}
_OF_EXPECTED = {name: (name,) for name in EXPECTED}
_OF_COVER = OF_PAA | _OF_CASH | _OF_EXPECTED
MONEY = (*OF_PAA, *_OF_CASH, *_OF_CLAIMS, *EXPECTED)
_RESERVES = {
    "ibnr": ("ibnr_incurred", "reserved_ibnr"),
    "claims_handling": ("handling_incurred", "handling_reserve"),
}
# The columns that add up to posted figures: a component's balance, an account, or a step's cash.
_ACCOUNTS = {
    "insurance_revenue": ("insurance_revenue", -1),
    "reinsurance_premiums": ("reinsurance_premiums", -1),
    "acquisition_expenses": ("acquisition_expenses", 1),
}
_CASH = {"premiums_received": 1, "acquisition_paid": -1, "expenses_paid": -1, "claims_paid": -1}
_COMPONENTS = {
    "lrc_pv": "future_cash_flows",
    "lrc_ra": "risk_adjustment",
    "csm": "contractual_service_margin",
    "loss_component": "loss_component",
    "loss_component_offset": "loss_component",
    "loss_recovery": "loss_recovery",
    "loss_recovery_offset": "loss_recovery",
    "lic_pv": "claims_of_the_group",
    "lic_ra": "risk_adjustment",
    "acquisition_asset": "acquisition_asset",
}
_MANUAL = "manual_adjustments"
COLUMNS = (
    Column("period_end", "date"),
    *map(Column, ("portfolio", "group", "currency", "contract", "item")),
    *(Column(name, "money") for name in MONEY),
    *map(Column, ("entity", "kind", "model")),
)
Row = tuple[Any, ...]


class GroupFigures(NamedTuple):
    """One group's, in minor units. `own` is by column, and then as `names`.

    `items` are the group's own rows, by name and column.
    """

    subject: Subject
    model: str
    names: list[str]
    own: Mapping[str, Ints]
    items: Mapping[str, Counter[str]]


def rows_of(figures: GroupFigures, day: int) -> Iterator[Row]:
    subject, model, names, own, items = figures
    money, where = money_in(subject.currency), (date_of(day), *subject[:2], subject.currency)
    whose = subject.entity, subject.kind, model
    blank = EXPECTED if model == "paa" else OF_PAA
    columns = [
        [None] * len(names)
        if name in blank and not own[name].any()
        else list(map(money, own[name].tolist()))
        for name in MONEY
    ]
    for name, *cells in sorted(zip(names, *columns, strict=True), key=lambda row: row[0]):
        yield (*where, name, "", *cells, *whose)
    for item, units in items.items():
        if any(units.values()):
            yield (*where, "", item, *(money(units[name]) for name in MONEY), *whose)


def contracts_table(groups: Collection[GroupFigures], day: int) -> Table:
    in_order = sorted(groups, key=lambda each: each.subject)
    return Table("contracts", "Contracts", COLUMNS, [r for g in in_order for r in rows_of(g, day)])


def with_figures(books: Books) -> list[GroupBooks]:
    """The groups that have an entry, a balance or any cover in the last period."""
    opens = str(date_of(books.calendar.period(books.through).opens)) if books.groups else ""
    return [
        group
        for group in books.groups
        if (last := group.periods[-1]).entries
        or last.balances.keys() - {"previous_carrying_amount"}
        or ((last.facts or {}).get("coverage_end") or "") > opens
    ]


def figures_of_groups(
    facts: Facts,
    groups: Sequence[GroupBooks],
    window: Window,
    overrides: Layer | None,
    engine: str,
    share: Share = WHOLE,
) -> Iterator[GroupFigures]:
    """Of those groups, whose books end with the window. Each adds up to what was posted."""
    for seen, batch, own in window.batches(facts, groups, share):
        measure = partial(positions, overrides=overrides, takes=partial(_is_among, own))
        opening, closing = seen.at_each_end(batch, measure)
        for subject, books in own.items():
            period = GroupPeriod(subject, opening.get(subject), closing.get(subject), seen)
            yield period.tied_to(posting_of(books, seen, engine), facts)


def _is_among(subjects: Collection[Subject], group: Group) -> bool:
    return subject_of(group) in subjects


_NONE = np.zeros(0, dtype=np.int64)
_NOWHERE = Position(
    "", Cover(_NONE, _NONE, _NONE, _NONE), [Figures()] * (len(OF_GROUP) + 1), Figures()
)


class GroupPeriod:
    """A group between two positions. It may be in only one, if a late event made or removed it."""

    def __init__(
        self, subject: Subject, opening: Position | None, closing: Position | None, window: Window
    ) -> None:
        first, last = opening or _NOWHERE, closing or _NOWHERE
        self.subject, self.model = window.shown(subject), last.model or first.model
        self._steps = [
            window.span(subject, ends) for ends in zip(first.steps, last.steps, strict=True)
        ]
        self.span = window.span(subject, [each.steps[0] | each.whole for each in (first, last)])
        self._digits, self._sign = minor_digits(self.subject.currency), -1 if subject.held else 1
        self.days, self.cover = window.days, last.cover

    def _terms(self, column: str) -> Iterator[tuple[str, int]]:
        """A treaty's premium is no revenue, and its figures are turned round (60, 86)."""
        if self.subject.held and column in ("insurance_revenue", "reinsurance_premiums"):
            column = ({"insurance_revenue", "reinsurance_premiums"} - {column}).pop()
        for name in (_OF_COVER | _OF_CLAIMS)[column]:
            yield name.lstrip("-"), -self._sign if name[0] == "-" else self._sign

    def _exact(self, span: Span, column: str) -> Floats:
        amounts = (span.amounts(name) * sign for name, sign in self._terms(column))
        return sum(amounts, np.zeros(len(span.keys))) * 10.0**self._digits

    def _units(self, column: str) -> Ints:
        units = (self.span.units(name, self._digits) * sign for name, sign in self._terms(column))
        return sum(units, np.zeros(len(self.span.keys), dtype=np.int64))

    def of_contracts(self, facts: Facts, keys: Collection[int] | None = None) -> GroupFigures:
        """Those named, or else those that are in force or have a figure."""
        own, cover, (opens, closes) = {c: self._units(c) for c in MONEY}, self.cover, self.days
        in_force = cover.keys[(cover.recognised <= closes) & (cover.end > opens)]
        is_shown = np.isin(self.span.keys, in_force) | np.any([*own.values()], axis=0)
        if keys is not None:
            is_shown = np.isin(self.span.keys, list(keys))
        is_shown[GROUP] = False
        names = [facts.names[key] for key in self.span.keys[is_shown].tolist()]
        own = {column: units[is_shown] for column, units in own.items()}
        return GroupFigures(self.subject, self.model, names, own, {})

    def tied_to(self, posting: Posting, facts: Facts) -> GroupFigures:
        figures = self.of_contracts(facts)
        exact: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for item, column, units in (*self._measured(), *self._as_posted(posting)):
            exact[item][column] += units
        items = {
            item: Counter({c: to_minor(a, 0) for c, a in own.items()})
            for item, own in exact.items()
        }
        for column, posted in _posted(posting).items():
            measured = float(self._exact(self.span, column)[GROUP + 1 :].sum())
            measured += sum(own[column] for own in exact.values())
            shown = int(figures.own[column].sum()) + sum(own[column] for own in items.values())
            size = sum(self.span.size(name) for name, _ in self._terms(column))
            for item, units in posting.left_over(column, posted, measured, shown, size):
                items.setdefault(item, Counter())[column] = units
        return figures._replace(model=posting.books.model, items=items)

    def _measured(self) -> Iterator[tuple[str, str, float]]:
        scale = self._sign * 10.0**self._digits
        for column in _OF_COVER:
            totals = [float(self._exact(span, column).sum()) for span in self._steps]
            yield OF_GROUP[0], column, float(self._exact(self.span, column)[GROUP])
            for item, change in zip(OF_GROUP, np.diff(totals).tolist(), strict=True):
                yield item, column, change
        for column in _OF_CLAIMS:
            yield _COMPONENTS["lic_pv"], column, float(self._exact(self.span, column)[GROUP])
        for item, (incurred, reserve) in _RESERVES.items():
            yield item, "claims_incurred", self.span.total(incurred) * scale
            for column in ("claims_outstanding", "lic"):
                yield item, column, self.span.total(reserve) * scale
        yield _MANUAL, "lrc", self.span.total("manual_lrc_paa") * scale
        yield _MANUAL, "lic", self.span.total("manual_lic_pv") * scale
        for component in ("lrc_pv", "lrc_ra", "csm", "lic_ra"):
            amount = self.span.total(f"manual_{component}") * scale
            yield _MANUAL, _column_of(component), amount
            yield _COMPONENTS[component], _column_of(component), -amount

    def _as_posted(self, posting: Posting) -> Iterator[tuple[str, str, float]]:
        """What is measured for the group alone, and so is read from its books."""
        yield "discounting", "lic", posting.claims.discounting
        yield "non_performance", "lic", posting.claims.non_performance
        for component, item in _COMPONENTS.items():
            if component not in ("lic_pv", "acquisition_asset"):
                yield item, _column_of(component), posting.balances[component]
        for column, (account, sign) in _ACCOUNTS.items():
            for entry in posting.entries:
                if entry.other == account and (own := _item_of(entry)):
                    yield own, column, sign * entry.units
            restated = sum(entry.units for entry in posting.restated if entry.other == account)
            yield "restated_in_opening_equity", column, -sign * restated


def _column_of(component: str) -> str:
    return "lic" if component.startswith("lic_") else "lrc"


def _item_of(entry: Entry) -> str:
    """None, for an entry that the contracts' own figures add up to."""
    if entry.step in MANUAL_STEPS:
        return _MANUAL
    if entry.detail == FIXED:
        return FIXED.replace(" ", "_")
    return "" if entry.component == "lrc_paa" else _COMPONENTS[entry.component]


def _posted(posting: Posting) -> Counter[str]:
    found = Counter(dict.fromkeys((*_ACCOUNTS, *_CASH, "lrc", "lic"), 0))
    for component in {"lrc_paa", *_COMPONENTS} - {"acquisition_asset"}:
        found[_column_of(component)] += posting.balances[component]
    for column, (account, sign) in _ACCOUNTS.items():
        for entries, part in ((posting.entries, sign), (posting.restated, -sign)):
            found[column] += part * sum(e.units for e in entries if e.other == account)
    for entry in posting.entries:
        if entry.step in _CASH:
            found[entry.step] += _CASH[entry.step] * entry.units
    return found
