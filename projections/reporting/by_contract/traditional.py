"""Premiums, reserves and ratios as they stood before IFRS 17, and the bridges from them to it.

Their basis is the PAA with no financing, no discounting, no risk adjustment, no loss component and
deferred acquisition costs, with premiums gross of ceding commission. Long-term business is not put
on it, since a lifetime's premium is not written at once.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ledger.money import to_minor
from projections.basis.clock import Calendar, Floats, Ints, months_after
from projections.basis.columns import by_key
from projections.basis.policy import Layer
from projections.contracts.group import Group
from projections.contracts.reference_data import ReferenceData
from projections.facts.tables import Facts, Type
from projections.posting.batches import WHOLE, Share
from projections.posting.books import GroupBooks, Subject
from projections.posting.replay import subject_of
from projections.reporting.by_contract.bridges import bridge, posted
from projections.reporting.by_contract.cash import tally_cash
from projections.reporting.by_contract.coverage import laid_over, rolled, under, without_financing
from projections.reporting.by_contract.figures import GROUP, Figures, Span
from projections.reporting.by_contract.lines import (
    ACCIDENT_YEAR,
    LINES,
    OF_COVER,
    STARTS,
    UNDERWRITING_YEAR,
    YEAR_TO_DATE,
    terms_of,
    total_of,
)
from projections.reporting.by_contract.own_figures import claims_and_adjustments
from projections.reporting.by_contract.posted import posting_of
from projections.reporting.by_contract.tally import Owners, Tally
from projections.reporting.by_contract.window import Window
from projections.sharing.history import History, build

_OF_BASIS = ("revenue", "charged", "lrc")
# A section, a year's last day or 0, and a line.
Cell = tuple[str, int, str]


class GroupLines(NamedTuple):
    """In minor units. A treaty's are as its reinsurer sees them, so net is gross less ceded."""

    subject: Subject
    units: Counter[Cell]


class _Position(NamedTuple):
    """`incepts` has the keys of the contracts whose cover starts in each year."""

    figures: Figures
    incepts: Mapping[int, Ints] = {}
    is_long_term: bool = False


def lines_of_groups(
    facts: Facts,
    groups: Sequence[GroupBooks],
    window: Window,
    overrides: Layer | None,
    engine: str,
    share: Share = WHOLE,
) -> Iterator[GroupLines]:
    """Of those groups, whose books end with the window."""
    for seen, batch, own in window.batches(facts, groups, share):
        measure = partial(_positions, overrides=overrides, takes=own.__contains__)
        ends = seen.at_each_end(batch, measure, own)
        for subject, books in own.items():
            found = [each.get(subject, _Position(Figures())) for each in ends]
            first, last, posting = found[0], found[-1], posting_of(books, seen, engine)
            if first.is_long_term or last.is_long_term:
                whole = {(name, 0, "long_term_business"): posted(name, posting) for name in STARTS}
                yield GroupLines(seen.shown(subject), Counter(whole))
                continue
            span = seen.span(subject, [each.figures for each in found])
            units = Counter(dict(_figures(span, last.incepts, posting.digits)))
            for section, start in STARTS.items():
                shown = sum(sign * units[YEAR_TO_DATE, 0, line] for line, sign in start.items())
                for line, amount in bridge(section, span, posting, shown):
                    units[section, 0, line] += amount
            yield GroupLines(seen.shown(subject), units)


def _positions(
    facts: Facts, days: Sequence[int], overrides: Layer | None, takes: Callable[[Subject], bool]
) -> list[dict[Subject, _Position]]:
    history = build(facts, overrides)
    reference, found = history.reference, [dict[Subject, _Position]() for _ in days]

    @cache
    def under_paa() -> History:
        return build(_grouped_as(history, facts), laid_over(overrides, model="paa"))

    for group in (group for group in history.groups.values() if takes(subject_of(group))):
        if _is_long_term(group):
            for by_group in found:
                by_group[subject_of(group)] = _Position(Figures(), is_long_term=True)
            continue
        own = rolled(group, reference, days)
        if group.model == "paa":
            at_face, traditional = _on_traditional_basis(group, reference, days, own)
            outside = [Figures()] * len(days)
        else:
            other = under_paa()
            at_face = [Figures()] * len(days)
            _, traditional = _on_traditional_basis(
                other.groups[group.name], other.reference, days, None
            )
            outside = traditional
        owners, incepts = Owners(group, reference), _incepts(group, reference.policies.calendar)
        for place, day in enumerate(days):
            tally = Tally(group, reference, owners.keys, day)
            tally_cash(tally, group, owners)
            every = traditional[place].flows | traditional[place].balances
            figures = traditional[place] | tally.figures
            figures |= claims_and_adjustments(group, reference, day)
            figures |= own[place].only(("claims_discount", "claims_repaid"), "own_")
            figures |= own[place].only(_OF_BASIS, "own_") | at_face[place].only(_OF_BASIS, "face_")
            figures |= outside[place].only(every, "outside_")
            found[place][subject_of(group)] = _Position(figures, incepts)
    return found


def _is_long_term(group: Group) -> bool:
    """Outside the PAA with cover of over a year. A treaty goes with the business that it covers."""
    if group.covers:
        return all(_is_long_term(cover.group) for cover in group.covers)
    written = group.contracts.written.joined(group.unrecognised.written)
    is_long = written.coverage_end > months_after(written.coverage_start, 12)
    return group.model != "paa" and bool(is_long.any())


def _grouped_as(history: History, facts: Facts) -> Facts:
    """A treaty's group rests on the business that it covers, so another model might move it."""
    names, covers = facts.names.copied(), facts.covers
    groups = covers.group.copy()
    for row in (covers.type == Type.TREATY_RECOGNISED).nonzero()[0].tolist():
        if found := history.register.find(facts.names[covers.contract[row]]):
            groups[row] = names.keys[found[0].name]
    return replace(facts, names=names, covers=replace(covers, group=groups))


def _on_traditional_basis(
    group: Group, reference: ReferenceData, days: Sequence[int], own: list[Figures] | None
) -> tuple[list[Figures], list[Figures]]:
    """Without financing, and then with acquisition costs deferred as well."""
    plain = without_financing(reference, group)
    deferring = under(plain, group, "paa_acquisition", "defer", not_="expense")
    if own is None:
        return [], rolled(group, deferring, days)
    at_face = own if plain is reference else rolled(group, plain, days)
    return at_face, at_face if deferring is plain else rolled(group, deferring, days)


def _incepts(group: Group, calendar: Calendar) -> dict[int, Ints]:
    written = group.contracts.written.joined(group.unrecognised.written)
    years = calendar.year_ends(written.coverage_start)
    return {year: written.contract[own] for year, own in by_key(years)}


def _figures(span: Span, incepts: Mapping[int, Ints], digits: int) -> Iterator[tuple[Cell, int]]:
    """A flow is rounded on its total to date, so that the years add up."""
    closing, shares = span.closing, _shares_of_years(span.closing, incepts)
    for line, formula in LINES.items():
        by_contract = np.sum([sign * closing[name] for name, sign in terms_of(formula)], axis=0)
        whole = float(by_contract.sum())
        before = to_minor(whole - total_of(span, formula), digits)
        yield (YEAR_TO_DATE, 0, line), to_minor(whole, digits) - before
        written = {
            year: float(by_contract[places].sum() + by_contract[GROUP] * share)
            for year, (places, share) in shares.items()
        }
        yield from (((UNDERWRITING_YEAR, y, line), n) for y, n in _rounded(written, digits).items())
        if line in (*OF_COVER, "written_premium"):
            continue
        years = _rounded(_by_year(closing, formula), digits)
        yield from (((ACCIDENT_YEAR, year, line), units) for year, units in years.items())
        if line == "claims_incurred":
            years.subtract(_rounded(_by_year(span.opening, formula), digits))
            yield from (
                ((ACCIDENT_YEAR, y, "claims_incurred_this_year"), n) for y, n in years.items()
            )


def _by_year(figures: Figures, formula: str) -> dict[int, float]:
    found: dict[int, float] = defaultdict(float)
    for name, sign in terms_of(formula):
        for year, amount in figures.by_year.get(name, {}).items():
            found[year] += sign * amount
    return found


def _shares_of_years(
    figures: Figures, incepts: Mapping[int, Ints]
) -> dict[int, tuple[Ints, float]]:
    """Each underwriting year's contracts, and its share of what names only the group.

    That is by earned premium, or before any is earned by the number of contracts.
    """
    places = {year: figures.keys.searchsorted(np.unique(keys)) for year, keys in incepts.items()}
    weights: Floats = np.array([abs(figures["earned"][own].sum()) for own in places.values()])
    weights = weights if weights.any() else np.array([float(len(own)) for own in places.values()])
    shares = (weights / weights.sum()).tolist() if places else []
    return dict(zip(places, zip(places.values(), shares, strict=True), strict=True)) or {
        0: (figures.keys[:0], 1.0)
    }


def _rounded(by_year: Mapping[int, float], digits: int) -> Counter[int]:
    """On the running total, so that the years come to the rounded whole."""
    total, found = 0.0, Counter[int]()
    for year in sorted(by_year):
        total += by_year[year]
        found[year] = to_minor(total, digits) - found.total()
    return found
