"""Forecasts, sensitivities and indicators. None of them writes to the journal."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Literal, Unpack

from ifrs17.api.base import Connected, warn
from ifrs17.api.estimates import Number
from ifrs17.api.journal import Source, _read
from ifrs17.api.reports import books_for, position_of, report_name
from ifrs17.api.view import ViewOptions, view_of
from ifrs17.runs.view import View
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from ifrs17.actuarial.forecast import Forecast
    from ifrs17.actuarial.net_cost import Reinsurance
    from ifrs17.actuarial.result import Result
    from ifrs17.actuarial.what_if.known import Known
    from ledger.validation.drafts import Draft
    from projections.closing.closes import Close
    from projections.facts.tables import Facts
    from projections.posting.books import Books
    from projections.reporting.table import Table

Day = dt.date | str | None


class OutlookCommands(Connected):
    def forecast(
        self,
        *,
        plan: Source | None = None,
        as_at: Day = None,
        by: Literal["year", "period"] = "year",
        by_group: bool = False,
        **options: Unpack[ViewOptions],
    ) -> Result:
        """Future results if experience follows the estimates: five years, or up to `through`.

        plan: events for new business, as a JSON Lines file or dicts.
        as_at: leave out the events dated after this day.
        """
        from ifrs17.actuarial import given
        from ifrs17.actuarial.figures import view_inputs
        from ifrs17.actuarial.forecast import forecast

        view, step = view_of(**options), given.choice(by, "by", ("year", "period"))
        made = _forecast(self, view, plan, as_at)
        inputs = view_inputs(view)
        if plan is not None:
            is_file = isinstance(plan, str | os.PathLike)
            inputs["plan"] = given.fingerprint(plan) if is_file else "events"  # type: ignore[arg-type]
        return forecast(made, inputs, by=step, by_group=by_group)

    def forecast_report(
        self,
        name: str,
        *,
        plan: Source | None = None,
        as_at: Day = None,
        exact: bool = True,
        **options: Unpack[ViewOptions],
    ) -> DataFrame:
        """Any report, with the forecast's periods after the actual ones."""
        from ifrs17.output.frame import frame_of

        table, made = forecast_table(self, name, view_of(**options), plan, as_at)
        warn(made.books.warnings, depth=1)
        return frame_of(table, exact=exact)

    def sensitivity(
        self,
        shock: str | Iterable[str] | None = None,
        *,
        as_at: Day = None,
        reverse: Literal["claims", "expenses", "risk_adjustment"] | None = "claims",
        by_group: bool = False,
        **options: Unpack[ViewOptions],
    ) -> Result:
        """The effect of each shock, such as `"claims=+5%"`, and each group's reverse stress."""
        from ifrs17.actuarial import given
        from ifrs17.actuarial.figures import view_inputs
        from ifrs17.actuarial.reverse_stress import REVERSIBLE
        from ifrs17.actuarial.sensitivity import sensitivity
        from ifrs17.actuarial.what_if.shocks import parse_shocks

        view = view_of(**options)
        given.unused("here: the day of the shocks is as_at", through=view.through)
        shocks = None if shock is None else parse_shocks(shock)
        stress = None if reverse is None else given.choice(reverse, "reverse", REVERSIBLE)
        day = None if as_at is None else given.day(as_at, "as_at")
        known, inputs = known_for(self, view), view_inputs(view)
        return sensitivity(known, view, day, shocks, inputs, reverse=stress, by_group=by_group)

    def indicators(
        self,
        *,
        equity: Number | None = None,
        other_profit: Number | None = None,
        **options: Unpack[ViewOptions],
    ) -> Result:
        """By year and portfolio. `other_profit` is the last year's from outside this ledger."""
        from ifrs17.actuarial import given
        from ifrs17.actuarial.figures import view_inputs
        from ifrs17.actuarial.indicators import indicators

        if equity is None:
            given.unused("without an equity", other_profit=other_profit)
        capital = None if equity is None else given.number(equity, "equity", low=0.01)
        other = None if other_profit is None else given.number(other_profit, "other_profit", -1e15)
        view = view_of(**options)
        inputs = view_inputs(view) | given.stated(equity=capital, other_profit=other)
        # The books and their treaties are read apart, and must be of the same events.
        up_to, notes = position_of(self, view)
        view = replace(view, known_at=up_to)
        books = books_for(self, view)
        books.warnings[:0] = notes
        return indicators(books, _reinsurance_of(self, view, books), inputs, capital, other or 0)


def _reinsurance_of(ledger: Connected, view: View, books: Books) -> Reinsurance:
    from ifrs17.actuarial.net_cost import Reinsurance, Treaties, treaties_beside, treaties_in
    from ifrs17.storage.stored_facts import linked_facts
    from ledger.journal.scope import linked_sets
    from projections.basis.clock import date_of

    up_to, _ = position_of(ledger, view)
    treaties: dict[str, Treaties] = {}
    with ledger._store().reading() as journal:
        for portfolios in linked_sets(journal):
            treaties |= treaties_in(linked_facts(journal, portfolios, up_to), view.overrides)
    others = []
    if names := treaties_beside(books, treaties):
        only = replace(view, portfolios=(), groups=tuple(names), entities=())
        others = books_for(ledger, replace(only, through=date_of(books.through))).groups
    return Reinsurance(books, others, treaties)


def known_for(
    ledger: Connected, view: View, plan: Sequence[Draft] = (), close: Close | None = None
) -> Known:
    """All that was known at the view's point. The first partition has what the plan bears on."""
    from ifrs17.actuarial.what_if.known import Known
    from ifrs17.runs import runner
    from ifrs17.storage.stored_facts import facts_of, require_all_read
    from ledger.journal.scope import Scope, linked_sets
    from ledger.records import Record
    from ledger.validation.mentions import mentions_of

    up_to, notes = position_of(ledger, view)
    warn(notes, depth=2)

    def read(portfolios: Iterable[str]) -> Facts:
        with ledger._store().reading() as journal:
            return facts_of(journal, portfolios, up_to)

    with ledger._store().reading() as journal:
        if up_to <= runner.SMALL_JOURNAL:
            first, others = journal.portfolios(), []
        else:
            records = (Record(seq, d.id, d.body) for seq, d in enumerate(plan, up_to + 1))
            first = Scope(journal, mentions_of(records)).portfolios()
            others = [names for names in linked_sets(journal) if first.isdisjoint(names)]
    partitions: list[Callable[[], Facts]] = [partial(read, names) for names in (first, *others)]
    known = Known.of(read(()), partitions if others else [cache(partitions[0])], close)
    with ledger._store().reading() as journal:
        require_all_read(journal, up_to, known.events)
    return known


def facts_for(ledger: Connected, portfolios: Collection[str]) -> Facts:
    """Of those and all that are read with them. If one is unknown, a refusal needs the rest too."""
    from ifrs17.storage.stored_facts import all_facts, linked_facts

    with ledger._store().reading() as journal:
        up_to = journal.head().seq
        if journal.portfolios().issuperset(portfolios):
            return linked_facts(journal, portfolios, up_to)
        return all_facts(journal, up_to)


def forecast_table(
    ledger: Connected, name: str, view: View, plan: Source | None, as_at: Day
) -> tuple[Table, Forecast]:
    from projections.reporting.reports import DESCRIBED, REPORTS

    if (name := report_name(name)) not in REPORTS:
        raise Refused(Problem(f"{name} cannot be forecast", "Name a report of the books", "report"))
    made = _forecast(ledger, view, plan, as_at, described=name in DESCRIBED)
    return REPORTS[name](made.books), made


def _forecast(
    ledger: Connected, view: View, plan: Source | None, as_at: Day, *, described: bool = False
) -> Forecast:
    from ifrs17.actuarial import given
    from ifrs17.actuarial.forecast import PLANNED, forecast_books

    day = None if as_at is None else given.day(as_at, "as_at")
    drafts = [] if plan is None else _read(plan, "<plan>")
    if plan is not None and not drafts:
        given.refuse("plan", "holds no events", "Add the planned business, or leave it out")
    if others := [draft for draft in drafts if draft.body["type"] not in PLANNED]:
        message, remedy = "cannot be planned", f"Keep to {', '.join(PLANNED)}"
        raise Refused(Problem(message, remedy, "type", d.source, d.row) for d in others)
    if drafts:  # a plan must be one that the journal would take
        ledger._store().append([drafts], actor=None, overlap="keep", dry_run=True)
    return forecast_books(known_for(ledger, view, drafts), drafts, view, day, described=described)
