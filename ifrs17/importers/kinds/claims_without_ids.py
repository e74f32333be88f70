"""Rows that do not number their claims: which are claims of their own, and which are stored."""

import datetime as dt
import re
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from decimal import Decimal
from operator import itemgetter

from ifrs17.importers.kinds.claim_events import NIL, first_estimate, outstanding_of, stated_on
from ifrs17.importers.kinds.opening_claims import first_day
from ifrs17.importers.kinds.repeats import content, listed
from ifrs17.importers.known import Known, loose
from ifrs17.importers.table import Entry, Table
from ledger.records import Record

Matched = list[tuple[list[Entry], Record | None]]
"""Each claim's rows, oldest first, with the claim that the journal has for them."""
Days = tuple[Callable[[Entry], str], Callable[[Record], str]]
"""The day of report of a row, and that of a stored claim."""

_REFERENCE = re.compile(r"/payment/(.*?)(?:~\d+)?$", re.DOTALL)


class WithoutIds:
    """Many losses fall on one day, so sharing a day does not make two rows one claim."""

    def __init__(self, table: Table, known: Known, cumulative: bool | None) -> None:
        self._table, self._known, self._cumulative = table, known, cumulative
        self._apart: list[int] = []
        self._joined: list[int] = []

    def matched(self, rows: list[Entry], stored: list[Record]) -> Matched:
        """`rows` and `stored` are of one policy or group, and of one day of loss."""
        rows = sorted(rows, key=lambda entry: (entry["day"], content(entry)))
        found = (self._payments if self._cumulative is False else self._totals)(rows, stored)
        if found[1:]:
            self._apart += [part[0].row.line for part, _ in found]
        return found

    def tell(self) -> None:
        notes, start = self._table.notes, "No column numbers the claims. Rows that share a policy"
        if self._apart:
            lines = listed(sorted(self._apart))
            notes.append(f"{start} or group and a day of loss, each its own claim: {lines}.")
        if self._joined:
            lines = listed(sorted(set(self._joined)))
            notes.append(f"{start} or group and its dates with a claim, read as that one: {lines}.")

    def _totals(self, rows: list[Entry], stored: list[Record]) -> Matched:
        parts = list(self._histories(rows))
        matches: dict[int, Record] = {}
        opened, booked = self._days_of_report(rows, stored)

        def pair(of_rows: Callable[[list[Entry]], object], of: Callable[[Record], object]) -> None:
            taken = {record.seq for record in matches.values()}
            free: dict[object, deque[Record]] = defaultdict(deque)
            for record in (record for record in stored if record.seq not in taken):
                free[of(record)].append(record)
            for place, part in enumerate(parts):
                if place not in matches and (fitting := free.get(of_rows(part))):
                    matches[place] = fitting.popleft()

        if not self._table.has("as_at"):
            pair(
                lambda part: (opened(part[0]), first_estimate(part, self._cumulative)),
                lambda record: (booked(record), Decimal(record.body["amount"])),
            )
        exact = set(matches)
        if self._table.has("as_at") and stored:
            # Rows come in any order, so the figures must tell which claim each one continues.
            was = {record.seq: self._figures(record, str(rows[0]["day"])) for record in stored}
            now = {id(part): (part[0]["paid"], part[0]["outstanding"] or NIL) for part in parts}
            for alike in (tuple, sum) if self._table.has("paid", "incurred") else (itemgetter(1),):
                pair(
                    lambda part: (opened(part[0]), alike(now[id(part)])),  # noqa: B023
                    lambda record: (booked(record), alike(was[record.seq])),  # noqa: B023
                )
            paid = {seq: figures[0] for seq, figures in was.items()}
            _pair_as_paid_rises(parts, stored, paid, matches, (opened, booked))
        pair(lambda part: opened(part[0]), booked)
        # Only one of the two files may say when the claim was reported.
        pair(lambda part: bool(part[0]["reported"]), lambda record: False)
        pair(lambda part: False, lambda record: "occurred" in record.body)
        for place, part in enumerate(parts):
            self._joined += [e.row.line for e in part[place in exact or place not in matches :]]
        return self._as_merged([(part, matches.get(n)) for n, part in enumerate(parts)], stored)

    def _days_of_report(self, rows: list[Entry], stored: list[Record]) -> Days:
        """A claim reported before a move is booked after it, so all such days count as one."""
        drawn = (self._known.claim(r.body["from_claim"]) for r in stored if "from_claim" in r.body)
        balances = (each.body for each in drawn if each and "opening" in each.body)
        begins = max((str(first_day(balance)) for balance in balances), default="")
        given = {str(entry["opened"]) for entry in rows}

        def opened(entry: Entry) -> str:
            return "" if str(entry["opened"]) < begins else str(entry["opened"])

        def booked(claim: Record) -> str:
            is_moved = begins and "from_claim" in claim.body and claim.body["date"] not in given
            return "" if is_moved else str(claim.body["date"])

        return opened, booked

    def _figures(self, claim: Record, day: str) -> tuple[Decimal, Decimal]:
        """What was paid by that day, and what was outstanding."""
        so_far = [r for r in self._known.history(claim.body["claim"]) if stated_on(r) <= day]
        paid = sum((Decimal(each.body.get("amount", 0)) for each in so_far), NIL)
        return paid, outstanding_of(claim, so_far)

    def _as_merged(self, found: Matched, stored: list[Record]) -> Matched:
        """The first release ignored the day of report, so a stored claim may hold these figures."""
        own = {record.seq: part for part, record in found if record}
        new = [part for part, record in found if not record]
        holders: dict[tuple[str, Decimal, Decimal], Record] = {}
        for record in stored if new and self._table.has("as_at") else ():
            history = self._known.history(record.body["claim"])
            given = {str(entry["day"]) for entry in own.get(record.seq, ())}
            for day in set(map(stated_on, history)) - given if given else ():
                holders[day, *self._figures(record, day)] = record
        for part in list(new) if holders else ():
            figures = str(part[0]["day"]), part[0]["paid"], part[0]["outstanding"] or Decimal(0)
            if holder := holders.pop(figures, None):
                own[holder.seq] = sorted(own[holder.seq] + part, key=lambda entry: entry["day"])
                new.remove(part)
        known: Matched = [(own[record.seq], record) for record in stored if record.seq in own]
        return known + [(part, None) for part in new]

    def _histories(self, rows: list[Entry]) -> Iterator[list[Entry]]:
        """Totals of one claim on several days are joined only where the file is sure to be so."""
        table = self._table
        joins = self._cumulative and table.has("as_at", "contract")
        by_report: dict[dt.date | None, dict[dt.date, list[Entry]]] = defaultdict(dict)
        for entry in rows:
            same = by_report[entry["reported"]].setdefault(entry["day"], [])
            if not (table.options.repeats == "skip" and same and same[-1].values == entry.values):
                same.append(entry)
        for days in (list(by_day.values()) for by_day in by_report.values()):
            if joins:
                for number in range(max(map(len, days))):
                    yield [same[number] for same in days if same[number:]]
                continue
            yield from ([entry] for entry in days[0])
            for entry in (entry for same in days[1:] for entry in same):
                if self._is_apart(entry, f"the claim of line {days[0][0].row.line}"):
                    yield [entry]

    def _payments(self, rows: list[Entry], stored: list[Record]) -> Matched:
        own: dict[int, list[Entry]] = defaultdict(list)
        rest = list(self._unknown(rows, stored, own))
        unpaid = [(r, outstanding_of(r, self._known.history(r.body["claim"]))) for r in stored]
        # A row with an estimate speaks for a whole claim, so that claim takes no other's row.
        is_whole = self._table.has("outstanding", "incurred") or any(e["outstanding"] for e in rows)
        unpaid = [(r, left) for r, left in unpaid if left and not (is_whole and r.seq in own)]
        for entry in list(rest) if unpaid else ():
            if settled := next((each for each in unpaid if each[1] == entry["paid"]), None):
                own[settled[0].seq].append(entry)
                self._joined.append(entry.row.line)
                unpaid.remove(settled)
                rest.remove(entry)
        if len(unpaid) == 1 and self._table.has("contract") and not self._is_separate:
            own[unpaid[0][0].seq] += rest
            self._joined += [entry.row.line for entry in rest]
            rest = []
        elif unpaid:
            name = unpaid[0][0].body["claim"]
            rest = [entry for entry in rest if self._is_apart(entry, f"the open claim {name!r}")]
        elif self._table.has("outstanding", "incurred"):
            rest = [entry for [entry] in self._histories(rest)]
        found: Matched = [
            (sorted(own[r.seq], key=lambda entry: (entry["day"], entry.row.line)), r)
            for r in stored
            if own[r.seq]
        ]
        return found + [([entry], None) for entry in rest]

    def _unknown(
        self, rows: list[Entry], stored: list[Record], own: dict[int, list[Entry]]
    ) -> Iterator[Entry]:
        """The rows that no stored claim has. The others go into `own`, by their claim's seq."""
        marks: dict[tuple[object, ...], deque[int]] = defaultdict(deque)
        for record in stored:
            history = self._known.history(record.body["claim"])
            if not history:
                marks["nil", Decimal(record.body["amount"])].append(record.seq)
            for _, name, body in history:
                if "outstanding" in body:
                    marks["left", body["date"], Decimal(body["outstanding"])].append(record.seq)
                elif "change" in body:
                    continue
                elif self._table.has("payment_id") and (reference := _REFERENCE.search(name)):
                    marks["reference", reference[1]].append(record.seq)
                else:
                    marks["paid", body["date"], Decimal(body["amount"])].append(record.seq)
        for entry in rows:
            day, left = str(entry["day"]), entry["outstanding"] or entry["incurred"] or 0
            keys: list[tuple[object, ...]] = [("left", day, left), ("nil", left)]
            if entry["paid"]:
                keys = [
                    ("reference", loose(entry["payment_id"] or "")),
                    ("paid", day, entry["paid"]),
                ]
            if seqs := next(filter(None, map(marks.get, keys)), None):
                own[seqs.popleft()].append(entry)
            elif stored and not entry["paid"] and entry["outstanding"] is entry["incurred"] is None:
                own[stored[0].seq].append(entry)  # a payment of nil books nothing
            else:
                yield entry

    @property
    def _is_separate(self) -> bool:
        return self._table.options.repeats == "separate"

    def _is_apart(self, entry: Entry, other: str) -> bool:
        if not self._is_separate:
            self._table.fault(
                entry,
                None,
                f"has no claim number, so it could be a new claim or later figures of {other}",
                "Name each row's claim in a column headed claim, or give --repeats separate if "
                "every such row is a different claim",
            )
        return self._is_separate


def _pair_as_paid_rises(
    parts: list[list[Entry]],
    stored: list[Record],
    paid: dict[int, Decimal],
    matches: dict[int, Record],
    days: Days,
) -> None:
    """Each unmatched part takes the free claim of its day that had paid the most, but no more."""
    taken = {record.seq for record in matches.values()}
    free: dict[str, list[Record]] = defaultdict(list)
    opened, booked = days
    for record in sorted(stored, key=lambda record: paid[record.seq]):
        if record.seq not in taken:
            free[booked(record)].append(record)
    for place, (first, *_) in sorted(enumerate(parts), key=lambda each: -each[1][0]["paid"]):
        own = free[opened(first)]
        fitting = bisect_right(own, first["paid"], key=lambda record: paid[record.seq])
        if fitting and place not in matches:
            matches[place] = own.pop(fitting - 1)
