"""Where the books stand, from the journal alone, with no replay."""

import datetime as dt
from dataclasses import dataclass, field

from ifrs17.api.base import Connected
from ifrs17.api.closing import PeriodVersion, period_version


@dataclass(frozen=True)
class Status:
    """`late_events` are those since the last close that belong to a closed period.

    `closed_through` is of final closes alone. `provisional` has the latest version of each later
    period, for the journal and for each entity that has a later one. `awaiting_version` are the
    periods that a load has changed since then. `cut_offs` has each entity whose cut-off at the last
    final close differs from `cut_off`.
    """

    events: int
    portfolios: int
    head_hash: str
    recorded_at: dt.datetime | None
    latest_event: dt.date | None
    period: str
    year_end: str
    closed_through: dt.date | None
    cut_off: int | None
    events_since_close: int
    late_events: int
    next_to_close: dt.date | None
    engine: str
    closed_by_engine: str | None
    provisional: tuple[PeriodVersion, ...] = ()
    awaiting_version: tuple[dt.date, ...] = ()
    cut_offs: dict[str, int] = field(default_factory=dict, hash=False)


class StatusCommands(Connected):
    def status(self) -> Status:
        """What is closed, what is next, and what has arrived since."""
        from ifrs17.storage import engine
        from ledger.journal.queries import record_of
        from ledger.records import SCOPE_TYPES
        from projections.basis.clock import NEVER, date_of, day_of
        from projections.closing.closes import closes_of, late_events
        from projections.closing.versions import Closings
        from projections.contracts.policies import policies_of
        from projections.facts.decode import decode

        store = self._store()
        head = store.head()
        with store.reading() as journal:
            general = journal.records_of((), head.seq)
            last = next(reversed(closes_of(general)), None)
            after = journal.records(head.seq, after=last.cut_off) if last else []
            new = (r for r in after if r.body["type"] not in SCOPE_TYPES)
            since = [record for record in new if last and not last.scope.has(record.seq)]
            reversals = [r.body for r in since if r.body["type"] == "event_reversed"]
            ids, seqs = ({b[key] for b in reversals if key in b} for key in ("event", "seq"))
            earlier = [
                record_of(row.seq, row.id, row.body, row.schema_version)
                for row in journal.find(ids, seqs)
                if last and last.scope.has(row.seq)
            ]
            first, latest = journal.dates(head.seq)
            portfolios = len(journal.portfolios())
        policies, closings = policies_of(general), Closings(general)
        entities = None, *closings.named
        latest_versions = {r.seq: r.body for e in entities for r in closings.latest(e).values()}
        provisional = sorted(latest_versions.values(), key=lambda body: body["date"])
        awaiting = {date for entity in entities for date in closings.awaiting_version(entity)}
        opens = last.day + 1 if last else first and day_of(first)
        return Status(
            events=head.seq,
            portfolios=portfolios,
            head_hash=head.hash,
            recorded_at=dt.datetime.fromisoformat(head.recorded_at) if head.seq else None,
            latest_event=dt.date.fromisoformat(latest) if latest else None,
            period=policies.at(None, NEVER).period,
            year_end=policies.at(None, NEVER).year_end,
            closed_through=date_of(last.day) if last else None,
            cut_off=last.cut_off if last else None,
            events_since_close=len(since) if last else head.seq,
            late_events=len(late_events(decode(earlier + since), last)) if last else 0,
            next_to_close=date_of(policies.calendar.period(opens).closes) if opens else None,
            engine=engine.version(),
            closed_by_engine=last.engine if last else None,
            provisional=tuple(map(period_version, provisional)),
            awaiting_version=tuple(map(dt.date.fromisoformat, sorted(awaiting))),
            cut_offs=dict(last.cut_offs) if last else {},
        )
