"""What a controller should look at before a close. None of it stops one."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ledger.events.fields import FIRST_DAY
from ledger.money import from_minor, minor_digits
from projections.basis.clock import ALL_DAYS, date_of
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.closing.closes import Close
from projections.contracts.group import Group
from projections.posting.books import CATCH_UPS, Books, GroupBooks, Posted, Subject
from projections.posting.claim_parts import PAST
from projections.posting.profit_lines import pnl_lines
from projections.sharing.history import History

CURVE_DAYS = 35
ESTIMATE_DAYS = 366
PREMIUM_VARIANCE = 0.10
CLAIM_VARIANCE = 0.25
PAST_SERVICE = 0.10
# Less than one unit of currency is taken for rounding.
LEAST_UNPAID = 1

CHECKS = (
    "late_events",
    "catch_up",
    "turned_onerous",
    "premiums_missing",
    "outflows_missing",
    "commission_unpaid",
    "large_variance",
    "intra_group",
    "stale_curve",
    "stale_estimates",
)
_Found = Iterator[tuple[str, str]]


class Finding(NamedTuple):
    """One about the whole journal has no portfolio and no group."""

    check: str
    day: int
    portfolio: str
    group: str
    message: str


def review(history: History, closed: Sequence[GroupBooks], closing: Books) -> list[Finding]:
    """`closing` holds the periods about to be closed, and `closed` those before them."""
    findings = list(_stale_curves(history, closing))
    before = {group.subject: group.periods[-1].balances for group in closed}
    for books in closing.groups:
        subject, group = books.subject, history.groups.get(books.subject.group)
        opening = before.get(subject, {})
        premiums = _Premiums(group) if group else None
        commission = _Commission(group) if group and not subject.held else None
        for posted in books.periods:
            found = [*_caught_up(subject, posted), *_variances(subject, posted, opening)]
            if (loss := posted.balances.get("loss_component")) and "loss_component" not in opening:
                found.append(("turned_onerous", f"Its loss component is {_money(loss, subject)}"))
            found += premiums.against_actuals(posted) if premiums else ()
            found += commission.unpaid(posted) if commission else ()
            if group and posted.period.closes == closing.through:
                found += _stale_estimates(group, posted)
            day = posted.period.closes
            findings += [Finding(check, day, *subject[:2], text) for check, text in found]
            opening = posted.balances
    return findings


def in_order(findings: list[Finding]) -> list[Finding]:
    distinct = dict.fromkeys(findings)
    return sorted(distinct, key=lambda f: (CHECKS.index(f.check), -f.day, f.portfolio, f.group))


def _money(units: int, subject: Subject) -> str:
    return f"{subject.currency} {from_minor(units, minor_digits(subject.currency)):,f}"


def late_findings(late: Mapping[int, str], last: Close | None, closing: Books) -> Iterator[Finding]:
    if last is None:
        return
    by_type: dict[str, list[int]] = {}
    for seq, kind in sorted(late.items()):
        by_type.setdefault(kind, []).append(seq)
    day = closing.calendar.period(last.day + 1).closes
    for kind, seqs in sorted(by_type.items()):
        more = f" and {len(seqs) - 5:,} more" if seqs[5:] else ""
        listed = f"seq {', '.join(map(str, seqs[:5]))}{more}"
        message = f"{len(seqs):,} {kind} for periods closed through {last.end} ({listed})"
        yield Finding("late_events", day, "", "", message)


def _caught_up(subject: Subject, posted: Posted) -> _Found:
    for cause in CATCH_UPS:
        if entries := [entry for entry in posted.entries if entry.cause == cause]:
            lines = pnl_lines(entries)
            effects = [
                f"{name.replace('_', ' ').replace('oci', 'OCI')} {_money(lines[name], subject)}"
                for name in ("profit", "oci", "opening_equity")
                if lines[name]
            ]
            yield "catch_up", f"{cause}: {', '.join(effects) or 'no effect on equity'}"


def _variances(subject: Subject, posted: Posted, opening: Mapping[str, int]) -> _Found:
    moved: Counter[tuple[str, str]] = Counter()
    sign = -1 if subject.held else 1
    for entry in (entry for entry in posted.entries if not entry.cause):
        moved[entry.step, entry.component] += entry.units * sign
    for name in ("claims", "expenses"):
        expected = -moved[f"expected_{name}", "lrc_pv"]
        actual = moved[f"{name}_incurred", "lic_pv"]
        if expected > 0 and not actual and not subject.held:
            figures = f"{_money(expected, subject)} of {name} was expected, and none incurred"
            yield "outflows_missing", f"{figures}, so all of it is in the profit"
        elif expected and abs(actual - expected) > CLAIM_VARIANCE * abs(expected):
            figures = f"{_money(actual, subject)} against {_money(expected, subject)} expected"
            yield "large_variance", f"{name.capitalize()} incurred are {figures}"
    # The step also holds changes to the claims of this year's earlier periods.
    change = sign * posted.parts.get("", {}).get(f"claims:{PAST}/lic_pv:earlier", 0)
    reserve = abs(opening.get("lic_pv", 0))
    if reserve and abs(change) > PAST_SERVICE * reserve:
        figures = f"{_money(abs(change), subject)}, from {_money(reserve, subject)}"
        yield "large_variance", f"Earlier claims {'rose' if change > 0 else 'fell'} by {figures}"


class _Premiums:
    """From the history, since the PAA posts no variance. They are in the group's own currency."""

    def __init__(self, group: Group) -> None:
        self._group = group
        # Under the PAA each contract that a treaty is ceded has its premium among the flows.
        implied = NO_FLOWS if group.model == "paa" else group.implied
        rows = [group.flows, implied, group.changes.flows(ALL_DAYS, Kind.PREMIUM)]
        self._expected = joined(each.only(Kind.PREMIUM) for each in rows)

    def against_actuals(self, posted: Posted) -> _Found:
        (opens, closes), rows, group = posted.period, self._expected, self._group
        expected = rows[(rows.due > opens) & (rows.due <= closes)].total()
        if expected < 0.005:
            return
        actuals = group.actuals.through(closes).only(Kind.PREMIUM)
        actual = actuals.after(opens).total()
        # What came early, or made up for an earlier gap, is no variance.
        to_date = actuals.total() - rows[rows.due <= closes].total()
        if min(abs(actual - expected), abs(to_date)) <= PREMIUM_VARIANCE * expected:
            return
        verb, money = "paid" if group.portfolio.held else "received", partial(_amount, group)
        if not actual and to_date < 0:
            yield "premiums_missing", f"{money(expected)} was expected, and none {verb}"
        elif actual:
            figures = f"{money(actual)} against {money(expected)} expected"
            yield "large_variance", f"Premiums {verb} are {figures}"


def _amount(group: Group, amount: float) -> str:
    currency = group.portfolio.currency
    return f"{currency} {Decimal(amount):,.{minor_digits(currency)}f}"


class _Commission:
    """An acquisition cost that is still unpaid when its cover ends is no longer expected."""

    def __init__(self, group: Group) -> None:
        self._group = group

    @cached_property
    def _expected(self) -> Flows:
        """Sharing an update among its contracts is slow, so only those with such costs are."""
        kind, changes = Kind.ACQUISITION, self._group.changes
        updates = (each for each in changes.updates if len(each.flows.only(kind)))
        own = changes.of_contracts.within(ALL_DAYS).by_contract(kind)
        return joined([self._group.flows.only(kind), own, *(u.by_contract(kind) for u in updates)])

    def unpaid(self, posted: Posted) -> _Found:
        (opens, closes), group = posted.period, self._group
        ends, count = group.ends(closes), len(group.contracts)
        if not (is_ending := (ends > opens) & (ends <= closes)).any():
            return
        due = self._expected[self._expected.due <= closes].by_contract(count)
        paid = group.actuals.through(closes).only(Kind.ACQUISITION).by_contract(count)
        unpaid = np.maximum(due - paid[:count], 0)
        # What was paid for the whole group meets the earliest cover first.
        pooled = max(paid[count] - unpaid[ends <= opens].sum(), 0)
        if (lapsed := unpaid[is_ending].sum() - pooled) >= LEAST_UNPAID:
            what = f"{_amount(group, lapsed)} of acquisition costs was due on cover that has ended"
            yield "commission_unpaid", f"{what}, and was never paid, so it lapses into the profit"


def _stale_estimates(group: Group, posted: Posted) -> _Found:
    day = posted.period.closes
    updates = [change.day for change in group.changes.updates.through(day) if not change.implied]
    own = group.changes.of_contracts.through(day)
    updates += [*own.day[~own.implied][-1:], *group.contracts.through(day).day[-1:]]
    for component, what, days in (
        ("lrc_pv", "The remaining coverage", updates),
        ("lic_pv", "Incurred claims", group.claim_events.through(day).day[-1:].tolist()),
    ):
        if component in posted.balances and days and day - max(days) > ESTIMATE_DAYS:
            yield "stale_estimates", f"{what}: nothing new since {date_of(max(days))}"


def _stale_curves(history: History, closing: Books) -> Iterator[Finding]:
    day = closing.through
    in_use = {
        history.groups[books.subject.group].portfolio.event.body["curve"]
        for books in closing.groups
        if books.periods[-1].balances.keys() & {"lrc_pv", "lic_pv", "loss_component"}
        and books.subject.group in history.groups
    }
    for name in sorted(in_use):
        published = history.reference.curves[name].published
        days = published.days[: published.count(day)]
        if days and day - days[-1] > CURVE_DAYS:
            # A nil rate for all time is the choice not to discount (56, 59(b)), which cannot age.
            if date_of(days[-1]) == FIRST_DAY and not published.items[len(days) - 1].rates.any():
                continue
            message = f"Curve {name!r} was last published on {date_of(days[-1])}"
            yield Finding("stale_curve", day, "", "", message)
