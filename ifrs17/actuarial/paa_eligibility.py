"""Whether a group may use the premium allocation approach (53, 69), in four steps."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ifrs17.actuarial.both_models import Comparison, Inception
from ifrs17.actuarial.cover_terms import Cover, cover_of
from ifrs17.actuarial.figures import Figures, gathered
from ifrs17.actuarial.result import Figure, Heading, Result, Step
from ifrs17.actuarial.what_if.copies import chosen
from ifrs17.actuarial.what_if.known import Known, known_on, of_each_batch
from ifrs17.actuarial.what_if.shocks import Shock
from ifrs17.runs.view import View
from projections.basis.clock import date_of, months_after
from projections.basis.flows import Flows
from projections.basis.policy import Layer
from projections.posting.books import EVERYTHING, Selection, Subject
from projections.posting.replay import measure, subject_of
from projections.sharing.history import History

USUAL_SHOCKS = [
    *(
        Shock(name, sign * size)
        for name, size in (("rates", 0.01), ("claims", 0.1), ("expenses", 0.1))
        for sign in (1, -1)
    ),
    Shock("payment_delay", 6),
    Shock("claims_timing", 0.1),
    Shock("claims_timing", -0.1),
]
SHORT_COVER_MONTHS, SHORT_TAIL_MONTHS, UNEVENNESS = 24, 36, 0.05
# The result, the step that decides it, and the reason.
Verdict = tuple[str, int, str]


@dataclass(frozen=True)
class Thresholds:
    """Each is a fraction, or None where that test is not used."""

    of_liability: float | None = None
    of_premium: float | None = None
    long_share: float | None = None
    entity_share: float | None = None
    entity_cap: float | None = None

    def excuses(self, share: float, so_far: float) -> bool:
        cap = 1 if self.entity_cap is None else self.entity_cap
        return share < (self.entity_share or 0) and so_far + share <= cap

    def allowed(self, general: float, premium: float) -> float:
        return max((self.of_liability or 0) * abs(general), (self.of_premium or 0) * premium)


PRESETS = {
    "cas": Thresholds(0.1, 0.02, 0.05),
    "korean": Thresholds(0.1, 0.05),
    "korean-a": Thresholds(of_liability=0.1),
    "korean-b": Thresholds(of_premium=0.05),
}


class _Tested(NamedTuple):
    subject: Subject
    model: str
    cover: Cover


def _covers(history: History, selection: Selection) -> list[_Tested]:
    groups = (group for group in chosen(history, selection) if group.model != "vfa")
    return [_Tested(subject_of(group), group.model, cover_of(history, group)) for group in groups]


def _entity_shares(known: Known, overrides: Layer | None, day: int) -> dict[str, float]:
    """Each group's largest share of its entity's LRC, so that running off proves nothing."""

    def balances(history: History, selection: Selection) -> dict[Any, Figures]:
        books = measure(history, history.reference.policies.calendar.period(day).closes, selection)
        return gathered(books, lambda g, p: (g.subject, p.period.closes))

    own = dict(sorted(ChainMap(*of_each_batch(balances, known, overrides, EVERYTHING)).items()))
    totals: dict[tuple[Any, ...], float] = {}
    for (subject, closes), figures in own.items():
        key = *subject[2:], closes
        totals[key] = totals.get(key, 0) + abs(figures["lrc"])
    shares: dict[str, float] = {}
    for (subject, closes), figures in own.items():
        if figures["lrc"]:
            share = abs(figures["lrc"]) / totals[*subject[2:], closes]
            shares[subject.group] = max(shares.get(subject.group, 0), share)
    return shares


def _unevenness(claims: Flows, even: Flows) -> float:
    """The widest gap between the shares of claims incurred and of cover given."""
    days = np.unique(np.concatenate((claims.due, even.due)))

    def share(rows: Flows) -> np.ndarray:
        sums = np.bincount(np.searchsorted(days, rows.due), rows.amount, len(days))
        return np.asarray(np.cumsum(sums) / (rows.total() or 1))

    return float(np.abs(share(claims) - share(even)).max())


def paa_eligibility(
    known: Known,
    view: View,
    limits: Thresholds,
    shocks: Sequence[Shock],
    inputs: dict[str, Any],
    *,
    qualitative: bool,
    always: bool,
) -> Result:
    known, day = known_on(known, None)
    selection = Selection(view.portfolios, view.groups, view.entities)
    found = chain(*of_each_batch(_covers, known, view.overrides, selection))
    groups = sorted(found, key=lambda group: group.subject)
    if not (view.portfolios or view.groups):
        groups = [group for group in groups if group.model == "paa"] or groups
    shares = _entity_shares(known, view.overrides, day) if limits.entity_share else {}
    tables: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _TABLES}
    verdicts: dict[str, Verdict] = {}
    excused: dict[tuple[str, bool], float] = {}
    # The smallest groups are excused first, while the cap lasts.
    for subject, _, cover in sorted(groups, key=lambda group: shares.get(group.subject.group, 1)):
        name, is_long, long_share = subject.group, cover.beyond(12), cover.long_share
        share, whose = shares.get(name), (subject.entity, subject.held)
        days = int((cover.ends - cover.starts).max()) + 1
        tables["cover"].append((name, len(is_long), int(is_long.sum()), days, long_share, share))
        if not is_long.any():
            verdicts[name] = "pass", 1, "all cover is a year or less"
        elif limits.long_share and long_share is not None and long_share < limits.long_share:
            verdicts[name] = "pass", 2, "longer contracts are immaterial"
        elif share is not None and limits.excuses(share, excused.get(whose, 0)):
            excused[whose] = excused.get(whose, 0) + share
            verdicts[name] = "pass", 2, "the group is immaterial"
    covers = {s.group: cover for s, _, cover in groups if always or s.group not in verdicts}

    def compare_models(history: History, selection: Selection) -> None:
        for group in chosen(history, selection):
            inception, cover = Inception(history, group, view.overrides), covers[group.name]
            modelled = _model(inception, cover, limits, shocks, tables, qualitative, always)
            verdicts.setdefault(group.name, modelled)

    if covers:
        of_each_batch(compare_models, known, view.overrides, Selection(groups=covers.keys()))
    tables["groups"] += ((s.group, model, *verdicts[s.group]) for s, model, _ in groups)

    results = [row[2] for row in tables["groups"]]
    wrong = sorted(row[0] for row in tables["groups"] if row[1] == "paa" and row[2] != "pass")
    figures = [
        Figure(
            "eligible", all(r == "pass" for r in results) if results else None, "text", "All pass"
        ),
        Figure("passed", results.count("pass"), "count"),
        Figure("failed", results.count("fail"), "count"),
        Figure("undecided", results.count("undecided"), "count"),
        Figure("unsupported", len(wrong), "count", "Under the PAA without a pass"),
    ]
    working = [
        Step(name, title, headings, sorted(tables[name], key=lambda row: row[0]), how)
        for name, (title, headings, how) in _TABLES.items()
        if tables[name] or name == "groups"
    ]
    inputs = inputs | {k: v for k, v in vars(limits).items() if v is not None}
    inputs |= {"shocks": [str(shock) for shock in shocks], "journal_events": known.events}
    title = "Memo: eligibility for the premium allocation approach (IFRS 17.53, 69)"
    method = "coverage period, materiality, qualitative criteria, then both models compared"
    notes = [*_NOTES]
    if not groups:
        notes.append("Nothing is tested: groups under the variable fee approach are left out.")
    return Result(title, method, inputs, figures, working, notes, summary=working[0])


def _model(
    inception: Inception,
    cover: Cover,
    limits: Thresholds,
    shocks: Sequence[Shock],
    tables: dict[str, list[tuple[Any, ...]]],
    qualitative: bool,
    always: bool,
) -> Verdict:
    name, claims, premium = inception.name, inception.claims, inception.premium
    if not len(claims) or not premium:
        return "undecided", 4, "needs premium and claim estimates, or ratios, at inception"
    counts = (cover.premiums > 0) | (cover.unpriced & cover.beyond(12))
    bare = [n for n, c in zip(cover.names, counts, strict=True) if c and n in inception.claimless]
    if bare:
        more = f" and {len(bare) - 1} more" if bare[1:] else ""
        return "undecided", 4, f"needs claim estimates at inception for {bare[0]!r}{more}"
    short = not cover.beyond(SHORT_COVER_MONTHS).any()
    quick = bool((claims.pay < months_after(claims.due, SHORT_TAIL_MONTHS)).all())
    gap = _unevenness(claims, inception.even)
    onerous = inception.is_onerous
    tables["criteria"].append((name, short, quick, gap <= UNEVENNESS, gap, onerous))
    verdict = None
    if qualitative and (onerous or (short and quick and gap <= UNEVENNESS)):
        verdict = "pass", 3, "onerous" if onerous else "short cover, short tail and even claims"
        if not always:
            return verdict

    def used(each: Comparison) -> float:
        # Half a cent, so that two balances of nil agree.
        return abs(each.simplified - each.general) / max(
            limits.allowed(each.general, premium), 5e-3
        )

    def row(each: Comparison) -> tuple[Any, ...]:
        shocked = date_of(each.shocked) if each.shocked else None
        amounts = each.simplified, each.general, each.simplified - each.general
        allowed = limits.allowed(each.general, premium)
        return name, each.scenario, shocked, date_of(each.day), *amounts, allowed, used(each) <= 1

    runs = [list(inception.compared(None, 0))]
    runs += [
        [each for day in inception.shock_days for each in inception.compared(shock, day)]
        for shock in shocks
        if inception.shock_days
    ]
    tables["base"] += map(row, runs[0])
    worst = [max(run, key=used) for run in runs]
    tables["scenarios"] += map(row, worst)
    tables["worst"].append(row(max(worst, key=used)))
    if used(max(worst, key=used)) <= 1:
        return verdict or ("pass", 4, "within the thresholds at every date")
    return verdict or ("fail", 4, f"beyond the thresholds: {max(worst, key=used).scenario}")


def _text(*names: str) -> list[Heading]:
    return [Heading(name, "text") for name in names]


_COMPARED = [
    *_text("group", "scenario", "shocked_on", "date"),
    Heading("paa", label="PAA"),
    Heading("gmm", label="General model"),
    Heading("difference"),
    Heading("allowed"),
    Heading("passes", "text"),
]
_TABLES = {
    "groups": (
        "Conclusion",
        [*_text("group", "model", "result"), Heading("step", "count"), *_text("reason")],
        "",
    ),
    "cover": (
        "Steps 1 and 2: coverage period and materiality",
        [
            *_text("group"),
            *(Heading(name, "count") for name in ("contracts", "over_a_year", "longest_days")),
            Heading("long_share", "ratio", "Their share of premium"),
            Heading("entity_share", "ratio", "Share of entity's LRC"),
        ],
        "",
    ),
    "criteria": (
        "Step 3: qualitative criteria",
        [
            *_text("group", "short_cover", "short_tail", "even_claims"),
            Heading("unevenness", "ratio"),
            *_text("onerous"),
        ],
        "Cover of two years or less, claims paid within three, and the share of claims incurred "
        "never 5 points from the share of cover given. They decide only if relied on.",
    ),
    "worst": (
        "Step 4: the worst case",
        _COMPARED,
        "The LRC in the group's currency, where the difference is largest against what is allowed.",
    ),
    "scenarios": ("Step 4: each scenario's worst date", _COMPARED, ""),
    "base": ("Step 4: every date, without a shock", _COMPARED, ""),
}
_NOTES = (
    "Step 4 uses each contract's first estimates, with the curve and ratios of the group's "
    "inception. Experience follows them. Later events play no part, but for endorsements "
    "that move the end of cover.",
    "A shock is made at the first reporting date with every contract recognised, and in a second "
    "run halfway from there to the end of cover. With no such date, no shock is made.",
    "A date passes if the difference is within either threshold.",
)
