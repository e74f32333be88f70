"""Sets of contracts sorted into the three buckets of paragraph 16."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ifrs17.actuarial.result import Figure, Heading, Result, Step
from ifrs17.actuarial.what_if.copies import chosen
from ifrs17.actuarial.what_if.known import Known, known_on, of_each_batch
from ifrs17.runs.view import View
from projections.basis.flows import Kind, joined
from projections.basis.policy import Layer
from projections.contracts.group import Group
from projections.measure.valuation import values
from projections.posting.books import Selection, Subject
from projections.posting.replay import subject_of
from projections.sharing.history import History

RULES = ("combined-ratio", "risk-adjustment")
BUCKETS = ("onerous", "remaining", "profitable")
USUAL_LIMIT = 0.9
_EDGE = 1e-12


class Priced(NamedTuple):
    """Present values at recognition. `limit` is the combined ratio below which it is profitable."""

    name: str
    premiums: float
    claims: float
    expenses: float
    acquisition: float
    risk_adjustment: float
    limit: float = USUAL_LIMIT


def from_ratios(name: str, given: Mapping[str, float]) -> Priced:
    """Premiums and acquisition costs are due at once. The rest is discounted at its mean term."""
    premium, rate = given["premium"], 1 + given["rate"]
    claims = premium * given["loss_ratio"] * rate ** -given["claims_term"]
    handling = claims * given["claims_handling_ratio"]
    running = premium * given["expense_ratio"] * rate ** -given["expense_term"]
    risk = (claims + handling) * given["risk_adjustment_ratio"]
    acquisition = premium * given["acquisition_ratio"]
    return Priced(name, premium, claims, running + handling, acquisition, risk)


def from_journal(known: Known, view: View, *, by_contract: bool) -> list[Priced]:
    """The general model turns ratios into cash flows, and no model changes a contract's value."""
    known, _ = known_on(known, None)
    models = {name: {"model": "gmm"} for name in known.portfolios}
    general = (view.overrides or Layer()).merged(Layer({}, models))

    def of_batch(history: History, selection: Selection) -> dict[Subject, list[Priced]]:
        issued = (group for group in chosen(history, selection) if not group.portfolio.held)
        return {subject_of(g): list(_priced(g, by_contract=by_contract)) for g in issued}

    selection = Selection(view.portfolios, view.groups, view.entities)
    found = ChainMap(*of_each_batch(of_batch, known, general, selection))
    return [each for subject in sorted(found) for each in found[subject]]


def _priced(group: Group, *, by_contract: bool) -> Iterator[Priced]:
    rows, years = joined([group.flows, group.implied]), group.years
    basis = group.portfolio.curve.at_each(rows.since, years)
    worth, count = values(rows, basis, years[rows.since], years), len(group.contracts)
    premiums, claims, deposits, shared, *rest = (
        rows.by_contract(count, worth * (rows.kind == kind))
        for kind in (
            *(Kind.PREMIUM, Kind.CLAIM, Kind.INVESTMENT_COMPONENT, Kind.SHARED_RETURN),
            *(Kind.EXPENSE, Kind.ACQUISITION, Kind.RISK_ADJUSTMENT),
        )
    )
    columns = [-premiums, claims + deposits + shared, *rest]
    sets = ((c.name, [c.index]) for c in group.contracts)
    for name, at in sets if by_contract else [(group.name, list(range(count)))]:
        own = Priced._make([name, *(float(each[at].sum()) + 0.0 for each in columns), 0.0])
        # The portfolio's margin is on premiums, and the ratio on premiums less acquisition.
        margin = group.portfolio.profitable_margin * own.premiums
        yield own._replace(limit=1 - margin / max(own.premiums - own.acquisition, margin, _EDGE))


def screening(
    sets: Sequence[Priced], rule: str, limit: float | None, inputs: dict[str, Any]
) -> Result:
    rows, notes = [], []
    for each in sets:
        best = each.claims + each.expenses + each.acquisition - each.premiums
        once, twice = best + each.risk_adjustment, best + 2 * each.risk_adjustment
        kept = each.premiums - each.acquisition
        ratio = 1 + once / kept if kept > 0 else None
        below, edge = each.limit if limit is None else limit, _EDGE * abs(each.premiums)
        if rule == "combined-ratio":
            safe = ratio is not None and ratio < below - _EDGE
            shown: tuple[float | None, ...] = ratio, below
        else:
            safe, shown = twice < -edge, (once, twice)
        bucket = "onerous" if once > edge else "profitable" if safe else "remaining"
        if not each.claims or each.premiums <= 0:
            bucket = "undecided"
            notes.append(f"{each.name!r} has no estimate of claims, or none of premiums.")
        rows.append((each.name, bucket, *each[1:6], *shown))
    headings = [Heading("set", "text"), Heading("bucket", "text")]
    headings += [Heading(name) for name in Priced._fields[1:6]]
    if rule == "combined-ratio":
        headings += [Heading("combined_ratio", "ratio"), Heading("profitable_below", "ratio")]
        how = (
            "The ratio is claims, expenses and risk adjustment, over premiums less acquisition "
            "costs. Above 100% is onerous."
        )
    else:
        headings += [
            Heading("with_one", label="With one RA"),
            Heading("with_two", label="With two"),
        ]
        how = (
            "The net outflow with one risk adjustment, and with two. Onerous if the first is above "
            "nil, and profitable if the second is below it."
        )
    figures = [Figure(name, sum(row[1] == name for row in rows), "count") for name in BUCKETS]
    working = [Step("sets", "Present values at recognition", headings, rows, how)]
    title = "Screening for onerous contracts (IFRS 17.16)"
    return Result(
        title, rule.replace("-", " "), inputs, figures, working, notes, summary=working[0]
    )
