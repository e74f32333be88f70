"""Where the books stand, from the journal alone, with no replay."""

import datetime as dt
from dataclasses import dataclass

from ifrs17.api.base import Connected


@dataclass(frozen=True)
class Status:
    """`late_events` are those since the last close that belong to a closed period."""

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


class StatusCommands(Connected):
    def status(self) -> Status:
        """What is closed, what is next, and what has arrived since."""
        from ifrs17.storage import engine
        from ledger.journal.queries import record_of
        from projections.basis.clock import NEVER, date_of, day_of
        from projections.closing.closes import closes_of, late_events
        from projections.contracts.policies import policies_of
        from projections.facts.decode import decode

        store = self._store()
        head = store.head()
        with store.reading() as journal:
            general = journal.records_of((), head.seq)
            last = next(reversed(closes_of(general)), None)
            since = journal.records(head.seq, after=last.seq) if last else []
            reversals = [r.body for r in since if r.body["type"] == "event_reversed"]
            ids, seqs = ({b[key] for b in reversals if key in b} for key in ("event", "seq"))
            earlier = [
                record_of(row.seq, row.id, row.body, row.schema_version)
                for row in journal.find(ids, seqs)
                if last and row.seq <= last.cut_off
            ]
            first, latest = journal.dates(head.seq)
            portfolios = len(journal.portfolios())
        policies = policies_of(general)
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
        )
