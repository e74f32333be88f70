"""What a journal offers to choose from at one position. Nothing is measured to find it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from ledger.journal import filing
from ledger.journal.index import index_of
from ledger.journal.listing import listed_seqs
from ledger.journal.queries import Queries
from ledger.journal.verified import sound_records
from ledger.records import Record, standing
from projections.basis.clock import Calendar, date_of, day_of
from projections.closing.versions import Closings, Version, versions_of
from projections.contracts.policies import calendar_of
from projections.reporting.variance.plans import plans_in


class Home(NamedTuple):
    """A portfolio's entity, and the currency in which that keeps its books."""

    entity: str
    currency: str
    held: bool


class PeriodState(NamedTuple):
    """`word` is closed, provisional or open. `text` adds the version, and whose it is."""

    word: str
    text: str


_OPEN = PeriodState("open", "Open: figures may change")


@dataclass(frozen=True)
class Outline:
    """`last_day` ends the period of the latest event. `quoted` currencies have an exchange rate."""

    calendar: Calendar
    period_ends: list[int]
    last_day: int
    definitions: list[Record]
    portfolios: dict[str, Home]
    quoted: set[str]
    closings: Closings
    versions: list[Version]
    plans: list[str]

    @property
    def entities(self) -> list[str]:
        return sorted({home.entity for home in self.portfolios.values()} - {""})

    @property
    def held(self) -> list[str]:
        return [name for name, home in self.portfolios.items() if home.held]

    @property
    def has_several_entities(self) -> bool:
        return len({home.entity for home in self.portfolios.values()}) > 1

    def kept_in(self, entity: str = "") -> list[str]:
        """The currencies in which that entity, or any, keeps its books."""
        return sorted({h.currency for h in self.portfolios.values() if entity in ("", h.entity)})

    @property
    def presentable(self) -> list[str]:
        return sorted({*self.quoted, *self.kept_in()})

    def is_final(self, day: int) -> bool:
        return str(date_of(day)) <= self.closings.final_through

    def state_of(self, day: int, entities: Collection[str] = ()) -> PeriodState:
        """Of the period that ends on that day, for those entities or for all."""
        if not day:
            return _OPEN
        if self.is_final(day):
            return PeriodState("closed", "Closed")
        date, whose = str(date_of(day)), dict[str, list[str]]()
        for entity in sorted(entities or {h.entity for h in self.portfolios.values()}):
            said = ""
            if record := self.closings.latest(entity).get(date):
                said = f"version {record.body['version']}"
                said += " and a later load" * (date in self.closings.awaiting_version(entity))
            whose.setdefault(said, []).append(entity or "no entity")
        if not any(whose):
            return _OPEN
        if len(whose) == 1:
            return PeriodState("provisional", f"Provisional: {next(iter(whose))}")
        parts = (
            f"{said or 'open'} for {', '.join(names)}"
            for said, names in sorted(whose.items(), reverse=True)
        )
        return PeriodState("provisional", f"Provisional: {'; '.join(parts)}")


def outline_of(journal: Queries, up_to: int) -> Outline:
    general = journal.records_of((), up_to)
    definitions = standing(filed_under(journal, up_to, filing.DEFINED, [""], "portfolio_defined"))
    bodies = [record.body for record in standing(general)]
    functional = {
        b["entity"]: b["functional_currency"] for b in bodies if b["type"] == "entity_defined"
    }
    portfolios = {
        b["portfolio"]: Home(
            b.get("entity", ""),
            functional.get(b.get("entity")) or b["currency"],
            b.get("kind") == "reinsurance_held",
        )
        for _, _, b in definitions
    }
    rates = (body for body in bodies if body["type"] == "exchange_rate_published")
    calendar, latest = calendar_of(general), journal.latest_date(general, up_to)
    first, _ = journal.dates(up_to)
    last_day = calendar.period(day_of(latest)).closes if latest else 0
    periods = calendar.periods(day_of(first), last_day) if first else ()
    return Outline(
        calendar,
        [period.closes for period in periods],
        last_day,
        definitions,
        portfolios,
        {code for body in rates for code in (body["currency"], body["to"])},
        Closings(general),
        versions_of(general),
        sorted(plans_in(general)),
    )


def filed_under(
    journal: Queries, up_to: int, namespace: str, names: Collection[str], kind: str
) -> list[Record]:
    """Every event of a rare type, with their reversals. The index has them under those names."""
    if not (index := index_of(journal, up_to)):
        among = {"type": [kind, "event_reversed"]}
        return sound_records(journal, list(listed_seqs(journal, among, {}, up_to)))
    filed = index.records([seq for own in index.under(namespace, names).values() for seq in own])
    records = [record for record in filed if record.body["type"] == kind]
    return records + index.reversals({record.id: record.seq for record in records})
