"""One export: a closed period's stored entries, through a chart, into a format's files."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import NamedTuple

from ifrs17.gl.batches import Batch, batches_of
from ifrs17.gl.chart import Chart, Target, composed, default_chart
from ifrs17.gl.closed import ClosedPeriods, require_among
from ifrs17.gl.exports import Choice, Export, choose, standing
from ifrs17.gl.formats import format_named
from ifrs17.gl.formats.common import Job
from ifrs17.gl.formats.oracle import FILE as ORACLE_FILE
from ifrs17.gl.opened import opened_elsewhere
from ifrs17.gl.postings import pairs_of
from ifrs17.gl.summary import books_of
from ifrs17.gl.unsent import Content, content_of
from ledger.problems import Problem, Refused
from projections.basis.steps import mapped
from projections.posting.books import GroupBooks


@dataclass(frozen=True)
class Request:
    format: str
    day: dt.date
    chart: Chart | None
    level: str | None
    entities: tuple[str, ...]
    dry_run: bool
    replace: str | None
    joined: bool = False
    version: int | None = None


class Prepared(NamedTuple):
    """`is_new`: the journal does not yet record this export.

    `content` is None for a period that was closed at once.
    """

    export: Export
    is_new: bool
    batches: list[Batch]
    files: dict[str, bytes]
    warnings: list[str]
    content: Content | None


def prepare(periods: ClosedPeriods, request: Request) -> Prepared:
    day, format = request.day, format_named(request.format)
    periods.require(day, request.entities, request.version)
    export, is_new, warnings = _chosen(periods, request, format.level)
    export = export._replace(entities=tuple(sorted(set(request.entities))))
    content, first = None, None
    if periods.is_versioned(day):
        content = content_of(periods, export, request.version)
        first = content.repeats
        export = export._replace(differences=() if first else content.differences)
        is_new = is_new or bool(export.differences)
        warnings += [*content.warnings, *periods.awaiting(day, request.entities)]
        whole = periods.postings(day, periods.in_full(day, request.version))
        postings = periods.postings(day, content.differences)
        books = books_of(postings, export.chart, export.level)
        every = pairs_of(whole, export.chart, lenient=True).keys() | books.keys()
    else:
        own = day, export.format, export.revision
        first = next((e for e in periods.exports if (e.day, e.format, e.revision) == own), None)
        whole = postings = periods.postings(day)
        require_among("entity", request.entities, {group.subject.entity for group in whole.groups})
        # Every entity must be mapped, since the chart is recorded for the whole period.
        books = books_of(postings, export.chart, export.level)
        every = set(books)
        books = {b: own for b, own in books.items() if b[0] in (request.entities or b[:1])}
    batches = batches_of(books, postings, format.limits, export.revision, request.dry_run)
    if first and not request.dry_run:
        warnings.append(_exported_before(request, batches, is_versioned=content is not None))
    asked = first if first and content else export

    def earlier() -> set[Target]:
        return opened_elsewhere(periods, asked, first.seq if first else None)

    how = request.joined, content is not None
    job = Job(request.format, day, export.chart, batches, earlier, every, *how)
    written = format.write(job)
    if job.problems:
        raise Refused(job.problems)
    if not batches:
        is_later = content and (content.warnings or any(d.base for d in content.differences))
        job.warn(f"The period to {day} has nothing {'more ' * bool(is_later)}to post.")
    stem = f"ifrs17-{day}{_label(content) if content else ''}"
    files = {
        f"{stem}{f'-{label}' * (len(written) > 1)}{format.suffix}": file
        for label, file in written.items()
    }
    if request.format == "oracle":
        files = {ORACLE_FILE: written[""]}
    if is_new:
        # While an entity has no version, its names are in no row.
        is_whole = periods.version_for(day, None, request.version) is not None
        warnings += _idle_names(export.chart, whole.groups) if is_whole else []
        warnings += _left_behind(periods, export)
    return Prepared(export, is_new, batches, files, [*warnings, *job.warnings], content)


def _exported_before(request: Request, batches: list[Batch], *, is_versioned: bool) -> str:
    if request.entities and not is_versioned:
        # The journal records an export for the whole period, whichever entities it held.
        ids = ", ".join(batch.id for batch in batches) or "there is none"
        said = "This period was exported before, perhaps only for other entities."
        return f"{said} Post each batch only once: {ids}."
    what = "version" if is_versioned else "period"
    return f"This {what} was exported before, with the same ids. Post it only once."


def _label(content: Content) -> str:
    """So that in a folder one export's file does not take the place of another's."""
    if not content.differences:
        return "-empty"
    if not content.is_part:
        return f"-v{content.differences[0].version}"
    names = (
        f"{re.sub(r'[^A-Za-z0-9]+', '-', d.entity):.20}-v{d.version}" for d in content.differences
    )
    return f"-{'-'.join(names).strip('-'):.120}"


def _may_follow(periods: ClosedPeriods, day: dt.date, chart: Chart) -> bool:
    """A later version may need a further code, so a chart may change what has not gone out."""
    before = standing(periods.exports, day)
    old = before[-1].chart
    kept = old.dimension_names, chart.companies | old.companies
    if not periods.is_versioned(day) or kept != (chart.dimension_names, chart.companies):
        return False
    sent = (periods.postings(day, each) for each in {e.differences for e in before})
    return all(pairs_of(each, chart, lenient=True) == pairs_of(each, old) for each in sent)


def _chosen(periods: ClosedPeriods, request: Request, level: str) -> Choice:
    chart, own = request.chart or default_chart(), request.chart is not None
    choice = choose(
        periods.exports,
        Export(request.day, request.format, request.level or level, chart, own, 1),
        chart_given=own,
        level_given=request.level is not None,
        afresh=request.dry_run or request.replace is not None,
        may_follow=lambda given: _may_follow(periods, request.day, given),
    )
    if request.replace is None:
        return choice
    before = standing(periods.exports, request.day)
    if not before:
        message = f"The period to {request.day} has not been exported"
        raise Refused(Problem(message, "Leave it out", "replace"))
    new = choice.export._replace(reason=request.replace)
    # Run again, or for a further format, the same replacement must not make yet more batch ids.
    levels = {export.level for export in before if export.format == new.format}
    same_chart = all(export.chart.stored() == new.chart.stored() for export in before)
    if before[0].reason == new.reason and same_chart and levels <= {new.level}:
        return Choice(new, not levels, [])
    return choice._replace(export=new._replace(revision=new.revision + 1))


def _left_behind(periods: ClosedPeriods, export: Export) -> list[str]:
    """An export holds movements, so a balance stays under the code that it was posted to."""
    day = max((each.day for each in periods.exports if each.day < export.day), default=None)
    if day is None or (old := standing(periods.exports, day)[-1].chart) == export.chart:
        return []
    moves = set()
    for subject, _, _, posted in periods.postings(day).groups:
        for component in (name for name, units in posted[-1].balances.items() if units):
            account = mapped("interest_accreted", component, subject.held).account
            where = account, subject.portfolio, subject.entity, "interest_accreted"
            was, now = old.target(*where), export.chart.target(*where)
            if was and now and was.code != now.code:
                moves.add(f"{account} from {was.code} to {now.code}")
    if not moves:
        return []
    return [
        f"This chart moves {', '.join(sorted(moves))}. The balances exported to {day} stay under "
        "the old codes, and reconcile expects them there. To move them, export the earlier periods "
        "again with this chart and --replace."
    ]


def _idle_names(chart: Chart, groups: list[GroupBooks]) -> list[str]:
    """A misspelt name would send its postings to the general code without a word."""
    warnings = []
    for field in ("portfolio", "entity"):
        known = {composed(getattr(group.subject, field)) for group in groups}
        named = {composed(name) for rule in chart.rules for name in getattr(rule, field) or ()}
        if idle := ", ".join(map(repr, sorted(named - known))):
            warnings.append(f"The chart has rules for {field} {idle}, which this period has not.")
    return warnings
