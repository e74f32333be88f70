"""The rows of a premium bordereau that change a policy: whose they are, and what they book.

A change finds its contract by policy number and inception, in this file or an earlier one. A
reinstatement reverses the cancellation before it and books both as endorsements, so the gap earns
nothing. A change to a policy from before a move endorses its portfolio's opening group, and is
earned as that group runs off.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ifrs17.importers.captions import says
from ifrs17.importers.kinds.homes import require_own_home
from ifrs17.importers.kinds.opening_book import opening_contract
from ifrs17.importers.kinds.policy_codes import CANCELLATION
from ifrs17.importers.kinds.policy_history import Booked, Change, History, Misfit
from ifrs17.importers.kinds.portfolios import Portfolios, event, foreign
from ifrs17.importers.kinds.repeats import Repeats, content
from ifrs17.importers.known import Known, Placed, as_stored, loose, numbered
from ifrs17.importers.table import Entry, Table
from ifrs17.storage.reworked_changes import ADJUSTMENT, REWORKED
from ledger.records import Body, Record
from ledger.validation.drafts import drafts_of

_CORRECTION = re.compile(r"~\d+$")
_NUMBERED = re.compile(r".*/no [^/]*")
_CASH = {"premium": "premium_received", "acquisition": "acquisition_cost_paid"}


class Changes:
    """Each contract's events are worked out from all its changes, stored ones included."""

    def __init__(self, table: Table, known: Known, portfolios: Portfolios) -> None:
        self._table, self._known, self._portfolios = table, known, portfolios
        self._repeats = Repeats(table, "contract", "transaction")
        self._written: dict[str, list[Body]] = defaultdict(list)
        self._lines: dict[str, int] = {}

    def write(self, policy: str, line: int, contract: Body) -> None:
        """A contract of this file, which has changes here or in the journal."""
        self._written[loose(policy)].append(contract)
        self._lines[contract["contract"]] = line

    def events(self, entries: list[Entry]) -> Iterator[Placed]:
        contracts = {c["contract"]: c for own in self._written.values() for c in own}
        rows: dict[str, list[Entry]] = defaultdict(list)
        before_the_move: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        self._known.expect_policies((entry["contract"] for entry in entries), with_cash=True)
        for entry in entries:
            contract = self._contract_of(entry)
            if contract and self._is_dated(entry, contract) and self._fits(entry, contract):
                contracts[name := contract["contract"]] = contract
                is_opening = "transition" in contract
                own = before_the_move[name, loose(entry["contract"])] if is_opening else rows[name]
                own.append(entry)
        for name, contract in contracts.items():
            if "transition" not in contract:
                yield from self._of_contract(contract, rows[name])
        for (name, policy), own in before_the_move.items():
            yield from self._of_opening(contracts[name], policy, own)
        self._repeats.tell()

    def _contract_of(self, entry: Entry) -> Body | None:
        """The cover that starts on the row's inception, or else the one that it falls in."""
        table, policy = self._table, entry["contract"]
        found = [*self._known.covers(policy), *self._written.get(loose(policy), ())]
        covers = sorted({c["contract"]: c for c in found}.values(), key=_start)
        start = entry["coverage_start"] or (entry["year"] and entry["year"].start)
        day = str(start or entry["effective"] or entry["issued"])
        if entry["year"] and not entry["coverage_start"]:
            day = str(entry["year"].end)
        begun = [cover for cover in covers if _start(cover) <= day]
        if entry["effective"] and begun and day != _start(begun[-1]):
            # Some systems give the first inception on the rows of every renewal.
            begun = [cover for cover in covers if _start(cover) <= str(entry["effective"])] or begun
        if begun[1:] and _start(begun[-1]) == _start(begun[-2]):
            message = f"{policy!r:.60} has several contracts from {_start(begun[-1])}"
            table.fault(entry, "contract", message, "Give each its own policy number")
            return None
        is_lapsed = begun and str(begun[-1]["coverage_end"]) < day and not self._is_effective
        if begun and not (is_lapsed and entry["coverage_start"] and entry["effective"]):
            return begun[-1]
        faults = len(table.sheet.problems)
        opening = opening_contract(table, self._known, entry)
        is_unknown = self._is_effective or not start
        if opening and day <= opening["coverage_end" if is_unknown else "date"]:
            return opening
        if len(table.sheet.problems) == faults:
            lacks = f"has no cover from {day}" if covers else "is not a policy in the journal"
            remedy = "Import the bordereau with its new business or renewal first"
            table.fault(entry, "contract", f"{policy!r:.60} {lacks}", remedy)
        return None

    @property
    def _is_effective(self) -> bool:
        """The column for the start of cover holds each row's effective date."""
        return says("effective|eff|effet", self._table.heading("coverage_start"))

    def _is_dated(self, entry: Entry, contract: Body) -> bool:
        start = entry["coverage_start"]
        if entry["effective"] is None:
            is_later = start and str(start) > _start(contract)
            if start and (self._is_effective or is_later):
                entry.values["effective"] = start
            elif entry["issued"]:
                entry.values["effective"] = entry["issued"]
                self._table.count("that take effect on the day of their transaction", entry)
            else:
                remedy = "Give that day, in a column named with --column effective=HEADING"
                self._table.fault(entry, "transaction", "has no day to take effect", remedy)
                return False
        if str(entry["effective"]) < _start(contract) and "transition" not in contract:
            self._table.count("that take effect before their cover, booked as it starts", entry)
        return True

    def _fits(self, entry: Entry, contract: Body) -> bool:
        table, known, faults = self._table, self._known, len(self._table.sheet.problems)
        if contract.get("type") == "treaty_recognised":
            remedy = "Append a contract_endorsed or contract_cancelled event"
            table.fault(entry, "contract", f"{entry['contract']!r:.60} is a treaty", remedy)
        if contract["contract"] not in self._lines:
            require_own_home(table, known, entry, {"contract": contract["contract"]})
        home, written = self._currencies(contract)
        if (given := foreign(table, entry, home)) != written and _has_amounts(entry):
            message = f"is in {given or home}, but the journal has the policy in {written or home}"
            remedy = "Give it in that currency, with its code in a column or as --currency"
            table.fault(entry, "premium", message, remedy)
        return len(table.sheet.problems) == faults

    def _currencies(self, contract: Body) -> tuple[str | None, str | None]:
        """Its portfolio's, and that of its premium if it is another."""
        home = self._portfolios.defined(contract["portfolio"]).get("currency")
        # A group that was brought in stands for policies in any currency.
        estimates = () if "transition" in contract else contract["estimates"]
        theirs = (each.get("currency") or home for each in estimates if each["type"] == "premium")
        return home, next((currency for currency in theirs if currency != home), None)

    def _stated(
        self, contract: Body, stem: str, entries: list[Entry]
    ) -> Iterator[tuple[Change, Entry]]:
        """A change is known by its number, or else by its days."""
        by_id: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            number = loose(entry["endorsement"] or "0")
            days = "/".join(str(entry[name]) for name in ("effective", "issued") if entry[name])
            key = days if number == "0" else f"no {number}"
            by_id[f"{stem}/{entry['transaction']}/{key}"].append(entry)
        for name, rows in by_id.items():
            alike: dict[object, list[Entry]] = defaultdict(list)
            for entry in rows:
                alike[entry["effective"], entry["premium"]].append(entry)
            kept = sorted(
                (e for own in alike.values() for e in self._repeats.kept(own)), key=content
            )
            for place, entry in enumerate(kept, 1):
                end = None if entry["transaction"] == CANCELLATION else entry["coverage_end"]
                end = end and end - dt.timedelta(self._table.options.end_exclusive)
                stated = (entry[field] for field in Change._fields[1:-2])
                insured = _new_sum_insured(contract, entry)
                yield Change._make([numbered(name, place), *stated, end, insured]), entry

    def _of_opening(self, contract: Body, policy: str, entries: list[Entry]) -> Iterator[Placed]:
        """The contract stands for many policies, so a cancellation only returns its premium."""
        history = History(contract, [])
        for change, entry in self._stated(contract, f"policy/{policy}", entries):
            booked = history.endorsed(change._replace(coverage_end=None))
            booked.events[0]["meta"]["policy"] = entry["contract"]
            self._table.count("of policies written before the move, booked to its group", entry)
            for body in (*booked.events, *self._cash(contract, booked, entry)):
                yield entry.row.line, body

    def _of_contract(self, contract: Body, entries: list[Entry]) -> Iterator[Placed]:
        name, known = contract["contract"], self._known
        records = {_CORRECTION.sub("", record.id): record for record in known.alterations(name)}
        stored = {
            key: Change.of(key, record.body["meta"])
            for key, record in records.items()
            if key.startswith(f"policy/{name}/") and "transaction" in record.body.get("meta", ())
        }
        changes, rows = dict(stored), dict[str, Entry]()
        for change, given in self._stated(contract, f"policy/{name}", entries):
            key = _twin(change, stored) or change.id
            changes[key], rows[key] = change._replace(id=key), given
        others = [r.body for k, r in records.items() if k.removesuffix(ADJUSTMENT) not in stored]
        line = entries[0].row.line if entries else self._lines[name]
        try:
            history = list(self._history(contract, others).booked(changes.values()))
        except Misfit as misfit:
            row = rows[misfit.change.id].row.line if misfit.change.id in rows else line
            self._table.fault_at(row, "contract", misfit.message, misfit.remedy)
            return
        for booked in history:
            key, entry = booked.change.id, rows.get(booked.change.id)
            events = booked.events
            if stored.get(key) == booked.change:
                events = list(self._reworked(events, records, line, is_in_file=bool(entry)))
            if len(booked.events) == 1 and (record := records.get(key + ADJUSTMENT)):
                events.append(self._reversal(record))
            if entry:
                events += self._cash(contract, booked, entry)
                if booked.events[0]["date"] < str(booked.change.effective - dt.timedelta(1)):
                    self._table.count("that follow a cancellation, booked on its day", entry)
            yield from ((entry.row.line if entry else line, body) for body in events)

    def _history(self, contract: Body, others: list[Body]) -> History:
        """The future premiums of a model's projection have not been written."""
        name, known = contract["contract"], self._known
        is_listed = name in self._lines or (
            (record := known.contract(name)) and record.id.startswith("policy/")
        )
        written = []
        if is_listed or self._portfolios.defined(contract["portfolio"]).get("model") == "paa":
            endorsed = (body for body in others if body["type"] == "contract_endorsed")
            written = [series for body in (contract, *endorsed) for series in body["estimates"]]
        cash = (record.body for record in known.cash([{"contract": name}], ["premium_received"]))
        prepaid = (body for body in cash if "due" in body and body["contract"] == name)
        return History(contract, written, prepaid if written else (), self._currencies(contract)[1])

    def _reworked(
        self, events: list[dict[str, Any]], records: dict[str, Record], line: int, is_in_file: bool
    ) -> Iterator[dict[str, Any]]:
        """A stored change states what it did, but the changes around it may now be others."""
        for body in events:
            record = records.get(body["id"])
            if record and record.body == drafts_of([(line, body)], "")[0].body:
                yield from [as_stored(record)] if is_in_file else []
                continue
            if record:
                yield self._reversal(
                    record, "Worked out again by a file that repeats it" if is_in_file else REWORKED
                )
                self._table.count("for which an earlier change was worked out again", line)
            yield body | {"id": self._known.latest(body["id"])[1]}

    def _reversal(self, record: Record, reason: str = REWORKED) -> dict[str, Any]:
        following = self._known.latest(_CORRECTION.sub("", record.id))[1]
        day = record.body["date"]
        return event("event_reversed", f"{following}/reversal", day, event=record.id, reason=reason)

    def _cash(self, contract: Body, booked: Booked, entry: Entry) -> Iterator[dict[str, Any]]:
        table, options = self._table, self._table.options
        is_dated = entry["received_on"] and not table.has("received")
        due = booked.due["premium"] if options.premium_received or is_dated else entry["received"]
        cost = booked.due["acquisition"] if options.acquisition_paid else None
        day = entry["received_on"] or max(str(booked.change.effective), booked.events[0]["date"])
        for kind, end, amount in (("premium", "received", due), ("acquisition",) * 2 + (cost,)):
            if amount:
                name = f"{booked.change.id}/{end}"
                target = {
                    "contract": contract["contract"],
                    "currency": self._currencies(contract)[1],
                }
                yield event(_CASH[kind], name, day, amount=amount, **target)


def refuse_unnamed_changes(table: Table, known: Known, entries: list[Entry]) -> list[Entry]:
    """An endorsement's premium is a difference, so it neither is a policy nor corrects one."""
    kept = []
    for entry in entries:
        values = entry.values
        is_later = (day := values.get("effective")) and day > values["coverage_start"]
        if (is_later or values["premium"] < 0) and _alters_premium(known, entry):
            message = f"{entry['premium']} looks like a change to policy {entry['contract']!r:.60}"
            remedy = (
                "Say whether it is an endorsement or a cancellation, in a column named with "
                "--column transaction=HEADING"
            )
            table.fault(entry, "premium", message, remedy)
        else:
            kept.append(entry)
    return kept


def _alters_premium(known: Known, entry: Entry) -> bool:
    """The journal has the policy for the row's first day, and no cover of it at this premium."""
    start, premiums = str(entry["coverage_start"]), []
    for cover in known.covers(entry["contract"]):
        if cover["coverage_start"] <= start < cover["coverage_end"]:
            series = (s for s in cover.get("estimates", ()) if s["type"] == "premium")
            premiums.append(sum(Decimal(a) for each in series for a in each["amounts"]))
    return any(premium > 0 for premium in premiums) and entry["premium"] not in premiums


def _has_amounts(entry: Entry) -> bool:
    return any(entry[name] for name in ("premium", "acquisition", "expected_claims", "received"))


def _new_sum_insured(contract: Body, entry: Entry) -> Decimal | None:
    """None where it is as first written. A negative one can only be a reduction."""
    given, first = entry["sum_insured"], Decimal(contract.get("sum_insured", 0))
    if not (given and first) or given == first or entry["transaction"] == CANCELLATION:
        return None
    return Decimal(given if given > 0 else first + given)


def _twin(change: Change, stored: dict[str, Change]) -> str | None:
    """The id of the same change, where only one of the two readings has its number."""
    has_number = bool(_NUMBERED.fullmatch(change.id))
    others = (each for each in stored.values() if bool(_NUMBERED.fullmatch(each.id)) != has_number)
    twins = (each.id for each in others if each[1:4] == change[1:4])
    return None if change.id in stored else next(twins, None)


def _start(contract: Body) -> str:
    return str(contract["coverage_start"])
