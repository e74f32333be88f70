"""A policy list or a premium bordereau: a contract for each new cover, and the changes to it."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from operator import attrgetter, itemgetter
from typing import Any

from ifrs17.importers.captions import says, time_unit
from ifrs17.importers.kinds import instalments, policy_codes, taxes
from ifrs17.importers.kinds.instalments import AT_ONCE
from ifrs17.importers.kinds.opening_book import tell_of_stray_claims
from ifrs17.importers.kinds.policy_changes import Changes, refuse_unnamed_changes
from ifrs17.importers.kinds.policy_codes import NEW, RENEWAL
from ifrs17.importers.kinds.portfolios import Portfolios, event
from ifrs17.importers.kinds.repeats import Repeats, listed
from ifrs17.importers.known import Known, Placed, loose, numbered, policy_of
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.sheet.periods import lasting
from ifrs17.importers.table import Entry, Source, Table
from ledger.events.fields import LAST_DAY
from ledger.journal.filing import spelling

A_DAY = dt.timedelta(1)
USUAL_MONTHS = {1, 3, 6, 9, 12, 18, 24, 36, 48, 60}
_written = lru_cache(maxsize=2**14)(dt.date.isoformat)
_COVER = itemgetter("coverage_start", "coverage_end")
_ENDED = ("cancel", "lapse", "void", "terminat")
_CLASSES = r"class|product|(?:cover|policy|business) type|type of (?:cover|policy|business)"
_A_DATE = re.compile(r"\d[-/. ]\w+[-/. ]\d|^\d{5}$|^\d{8}$")


def read(source: Source, known: Known) -> list[list[Placed]]:
    table, options = _opened(source), source.options
    entries, changed = _parted(table)
    unit, plans = _term_unit(table, entries), table.heading("plan")
    entries = [
        entry for entry in entries if _dated(table, entry, unit) and _planned(table, entry, plans)
    ]
    _check_amounts(table, entries)
    stored = _stored(known, [entry.values["contract"] for entry in entries])
    entries = refuse_unnamed_changes(table, known, entries)
    portfolios = Portfolios(table, known, entries, _usual_model)
    changes, events = Changes(table, known, portfolios), list[Placed]()
    with_changes = {loose(entry["contract"]) for entry in changed}
    has_cash = options.premium_received or options.acquisition_paid
    has_cash = has_cash or table.has("received", "received_on")
    for name, policy, entry in _named(table, known, entries, stored):
        line, contract = entry.row.line, _contract(table, portfolios, name, policy, entry)
        events.append((line, contract))
        if has_cash:
            events += [(line, body) for body in _cash(table, portfolios, name, entry)]
        if loose(policy) in with_changes or (
            entry.values["contract"] in stored and known.alterations(name)
        ):
            changes.write(policy, line, contract)
    tell_of_stray_claims(table, known, events)
    events += changes.events(changed)
    _tell(table, portfolios, entries)
    return [[*portfolios.events, *portfolios.ratios()], events]


def _opened(source: Source) -> Table:
    table, options = Table(source, "policies", keys=[["contract"]]), source.options
    policy_codes.find_column(table)
    instalments.find_column(table)
    if table.has("effective") and not table.named("coverage_start"):
        table.columns["coverage_start"] = table.columns.pop("effective")
    if options.premium_received:
        table.columns.pop("plan", None)
    if table.has("transaction"):
        table.together = ("contract",)
    table.fix("portfolio", options.portfolio)
    table.fix("group", options.group)
    table.fix("term", options.term)
    table.require("coverage_start", "year", "issued")
    if options.acquisition_paid:
        table.require("acquisition")
    if options.premium_received and table.has("received"):
        table.need("has a column of premium received", "Leave out --premium-received")
    return table


def _parted(table: Table) -> tuple[list[Entry], list[Entry]]:
    """The rows of new cover, and those that change it, which need not repeat its terms."""
    terms = ("portfolio", "coverage_start", "coverage_end")
    entries = table.entries(("transaction",) if table.has("transaction") else terms)
    taxes.leave_out(table, entries, "premium")
    if not table.has("transaction"):
        return entries, []
    new, changed, terms_given = [], [], [name for name in terms if table.has(name)]
    for entry in entries:
        kind = entry.values["transaction"] = policy_codes.kind_of(table, entry)
        if kind not in (NEW, RENEWAL):
            changed += [entry] if kind else []
        elif None in map(entry.values.get, terms_given):
            empty = next(name for name in terms_given if entry[name] is None)
            table.fault(entry, empty, "is empty", "Give a value")
        else:
            if kind == RENEWAL and entry["effective"]:
                # Its inception may be that of the policy's first year.
                start = entry["coverage_start"]
                if not start or entry["effective"] > lasting(start, 1).end:
                    entry.values["coverage_start"] = entry["effective"]
            new.append(entry)
    return new, changed


def _stored(known: Known, policies: list[str]) -> set[str]:
    """Those of which the journal may know something. Most of a bordereau's are new."""
    if not (known.is_partial or known.has_contracts):
        return set()
    found = known.expect_policies(policies)
    return {policy for policy in policies if spelling(policy) in found}


def _planned(table: Table, entry: Entry, heading: str) -> bool:
    if label := (values := entry.values).get("plan"):
        days = (values["coverage_end"] - values["coverage_start"]).days + 1
        values["plan"] = instalments.plan_of(label, days, heading)
        if values["plan"] is None:
            remedy = (
                "Translate it in a map, under [values.plan], to single, annual, half-yearly, "
                "quarterly, monthly or a number of instalments, or give --column plan="
            )
            table.fault(entry, "plan", f"{label!r:.60} is not a payment plan", remedy)
            return False
    return True


def _term_unit(table: Table, entries: list[Entry]) -> str:
    """A bare term of 12 is in months, but one of 1 or 20 may well be in years."""
    options, heading = table.options, table.heading("term")
    terms = {e["term"] for e in entries if e.values.get("term") and not e["coverage_end"]}
    if unit := options.term_unit or time_unit(heading):
        return unit
    if not terms or options.term or "term" in options.constants:
        return "months"
    if terms <= USUAL_MONTHS and terms & {6, 12}:
        table.notes.append(f"{heading!r} is read as months. For years, give --term-unit years.")
    else:
        remedy = "Give --term-unit months, years or days"
        table.need(f"does not say what {heading!r} is counted in", remedy)
    return "months"


def _check_amounts(table: Table, entries: list[Entry]) -> None:
    """Columns whose heading fits, but whose figures are not the contract's own amounts."""
    options, heading = table.options, table.heading("premium")
    if "annual" in heading_key(heading) and "premium" not in options.columns:
        days = ((e, (e["coverage_end"] - e["coverage_start"]).days) for e in entries)
        if other := [entry.row.line for entry, length in days if not 363 <= length <= 366]:
            table.need(
                f"gives {heading!r} for rows whose cover is not a year: {listed(other)}",
                f"Give --column premium={heading!r} if it is the whole cover's premium. "
                "Import yearly premiums as cash-flows",
            )
    rows = (entry.values for entry in entries)
    costs = [(row["acquisition"], row["premium"]) for row in rows if row.get("acquisition")]
    if not costs or "acquisition" in options.units:
        return
    heading = table.heading("acquisition")
    if all(cost < 0 < premium for cost, premium in costs):
        remedy = "In a map, under [units], give acquisition = -1 if they are costs, or else 1"
        table.need(f"has only negative amounts under {heading!r}", remedy)
    elif all(0 < cost < 1 and premium > 100 for cost, premium in costs):
        remedy = "Give the amounts, or --column acquisition= and import them as expenses"
        table.need(f"has what look like rates under {heading!r}", remedy)


def _dated(table: Table, entry: Entry, unit: str) -> bool:
    options, value = table.options, entry.values.get
    start, end = value("coverage_start"), value("coverage_end")
    if start and end and not options.end_exclusive:
        entry.values["issued"] = value("issued") or start
        return True
    months = entry["term"] and entry["term"] * (12 if unit == "years" else 1)
    if start is None and (year := entry["year"]):
        if year.months == 12 and options.year_start is None:
            remedy = "Give --year-start 01-01 to cover each for twelve months from that day"
            table.need("gives years without dates", remedy)
        start, months = year.start, months or year.months
        if year.months == 12:
            start = dt.date.fromisoformat(f"{start.year}-{options.year_start or '01-01'}")
    elif start is None and table.heading("issued").casefold() != "date":
        remedy = f"Name it, as in --column coverage_start={table.heading('issued')!r}"
        table.need("has no column for the start of cover", remedy)
    if (start := start or entry["issued"]) is None:
        table.fault(entry, "year" if table.has("year") else "issued", "is empty", "Give a value")
        return False
    if end is None and months is None:
        table.need(
            "does not say when cover ends",
            "Give its months, as in --term 12, or --column coverage_end=HEADING",
        )
    if end is not None:
        end -= A_DAY * options.end_exclusive
    elif unit == "days" and entry["term"]:
        end = start + A_DAY * (entry["term"] - 1)
    elif start.year + (months or 0) // 12 > LAST_DAY.year:
        table.fault(entry, "term", f"{entry['term']} runs past {LAST_DAY}", "Shorten the cover")
        return False
    else:
        end = lasting(start, months or 12).end
    entry.values |= {
        "coverage_start": start,
        "coverage_end": end,
        "issued": entry["issued"] or start,
    }
    return True


def _usual_model(rows: list[Entry]) -> str | None:
    """Cover of a year or less qualifies for the PAA with no further test (53(b))."""
    covers = set(map(_COVER, map(attrgetter("values"), rows)))
    return "paa" if all(end <= _anniversary(start) for start, end in covers) else None


@lru_cache(maxsize=4096)
def _anniversary(start: dt.date) -> dt.date:
    return lasting(start, 12).end + A_DAY


def _named(
    table: Table, known: Known, entries: list[Entry], stored: set[str]
) -> Iterator[tuple[str, str, Entry]]:
    """Each row's contract and policy. A renewal keeps the number, so it adds its first day."""
    by_policy: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        by_policy[entry.values["contract"]].append(entry)
    repeats, is_dated = Repeats(table, "contract", "contract"), table.has("coverage_start")
    for spelt, own in by_policy.items():
        covers = known.covers(spelt) if spelt in stored else []
        if not covers and len(own) == 1 and is_dated:
            yield spelt, spelt, own[0]
            continue
        by_start: dict[dt.date, list[Entry]] = defaultdict(list)
        for entry in own:
            by_start[entry["coverage_start"]].append(entry)
        policy = policy_of(covers[0]) if covers else spelt
        if policy != spelt and (policy in by_policy or known.contract(spelt)):
            policy, covers = spelt, covers if known.contract(spelt) else []
        taken = [(c["coverage_start"], c["coverage_end"], c["contract"]) for c in covers]
        for start, rows in sorted(by_start.items()):
            first, end = rows[0], str(rows[0]["coverage_end"])
            name = min((name for day, _, name in taken if day == str(start)), default=None)
            if name is None:
                # One shared day is an end date that is the renewal's start.
                clash = next((n for a, b, n in taken if a < end and str(start) < b), None)
                if clash and not repeats.allows(first, f"contract {clash!r}, whose cover overlaps"):
                    continue
                name = f"{policy}/{start}" if taken else policy
                name = name if is_dated or not first["year"] else f"{policy}/{first['year']}"
                taken.append((str(start), end, name))
            for number, entry in enumerate(repeats.kept(rows), 1):
                yield numbered(name, number), policy, entry
    repeats.tell()


def _contract(
    table: Table, portfolios: Portfolios, name: str, policy: str, entry: Entry
) -> dict[str, Any]:
    value, (portfolio, currency) = entry.values.get, portfolios.placed(entry)
    (start, end), issued = _COVER(entry.values), _written(entry.values["issued"])
    first = _written(start)
    begins, plan, estimates = first if first > issued else issued, value("plan") or AT_ONCE, []
    if premium := value("premium"):
        estimates.append(instalments.series_of("premium", premium, begins, plan))
    if cost := value("acquisition"):
        plan = AT_ONCE if table.options.acquisition_paid else plan
        estimates.append(instalments.series_of("acquisition", cost, begins, plan))
    if (claims := value("expected_claims")) and start <= end:
        estimates += instalments.evenly(claims, start, end)
    if currency:
        estimates = [series | {"currency": currency} for series in estimates]
    body = {
        "type": "contract_recognised",
        "id": f"policy/{name}",
        "date": issued,
        "contract": name,
        "portfolio": portfolio,
        "coverage_start": first,
        "coverage_end": _written(end),
        "estimates": estimates,
    }
    for field in ("group", "sum_insured"):
        if given := value(field):
            body[field] = given
    return body if name == policy else body | {"meta": {"policy": policy}}


def _cash(
    table: Table, portfolios: Portfolios, name: str, entry: Entry
) -> Iterator[dict[str, Any]]:
    options, cash = table.options, {"contract": name, "currency": portfolios.foreign(entry)}
    day = entry["received_on"] or max(entry["coverage_start"], entry["issued"])
    dated = entry["received_on"] and not table.has("received")
    received = entry["premium"] if options.premium_received or dated else entry["received"]
    if received:
        yield event("premium_received", f"policy/{name}/received", day, amount=received, **cash)
    if options.acquisition_paid and (cost := entry["acquisition"]):
        yield event("acquisition_cost_paid", f"policy/{name}/acquisition", day, amount=cost, **cash)


def _tell(table: Table, portfolios: Portfolios, entries: list[Entry]) -> None:
    options, notes = table.options, table.notes
    if entries and not (options.premium_received or table.has("received", "received_on")):
        notes.append(
            "The premiums are due, and not yet received. Import premiums for the receipts, "
            "or run this again with --premium-received."
        )
    if entries and table.has("acquisition") and not options.acquisition_paid:
        notes.append(
            "The commissions are expected, and not yet paid. Import expenses for the payments, "
            "or run this again with --acquisition-paid."
        )
    for index, heading in table.unread():
        cells = ((e.row.line, e.row.cells[index]) for e in entries)
        if says(_CLASSES, heading) and not table.has("portfolio"):
            if len({cell.casefold() for _, cell in cells if cell}) > 1:
                notes.append(
                    f"Every row is in one portfolio, whatever its {heading!r}. To keep them "
                    f"apart, give --column portfolio={heading!r} when you first import them."
                )
            continue
        if says(r"cancel\w*|lapsed?|termination", heading):
            ended = [line for line, cell in cells if _A_DATE.search(cell)]
        elif says("status", heading):
            ended = [line for line, cell in cells if cell.lower().startswith(_ENDED)]
        else:
            continue
        if ended:
            notes.append(
                f"Rows that {heading!r} shows as ended early, booked for their whole cover: "
                f"{listed(ended)}. To cancel them, import policies again from a file with the "
                "headings Policy, Transaction ('cancellation'), Effective (the first day without "
                "cover) and Premium (the premium returned, as a negative amount). Import any "
                "refund that was paid as premiums, also negative."
            )
    covers = zip(entries, map(_COVER, map(attrgetter("values"), entries)), strict=True)
    late = [entry.row.line for entry, (start, end) in covers if end == _anniversary(start)]
    if late:
        notes.append(
            f"Rows covered for a year and a day: {listed(late)}. "
            "If the end date is the first day without cover, give --end-exclusive."
        )
    outside = () if portfolios.models <= {"paa"} else entries
    bare = [
        e.row.line for e in outside if portfolios.model(e) != "paa" and not e["expected_claims"]
    ]
    if bare and options.loss_ratio is None and portfolios.model(entries[0]):
        notes.append(
            f"Rows outside the PAA with no expected claims: {listed(bare)}. "
            "Unless the portfolio has a --loss-ratio, their whole premium is margin."
        )
