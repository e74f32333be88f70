"""Claims outstanding: for each group and accident year, its case reserves and its IBNR."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from ifrs17.importers.kinds.openings.groups import Opening
from ifrs17.importers.kinds.openings.sheets import Book, Line, Made
from ifrs17.importers.kinds.portfolios import event
from ifrs17.importers.sheet import days
from ifrs17.importers.sheet.periods import month_number, period_of
from ledger.money import minor_digits
from projections.basis.clock import Calendar, Period, date_of
from projections.sharing.reserves import middle

NIL = Decimal(0)
_OF_ONE_LOSS = ("first_reported", "catastrophe", "insured_risk")
Key = tuple[int | None, str | None]  # accident year, claim


class Claims(NamedTuple):
    """`reported` are the old system's figures, signed as a liability."""

    events: list[Made]
    reported: dict[str, Decimal]


@dataclass
class _Reserve:
    """`line` is the first that names it, on any sheet."""

    line: Line
    case: Decimal = NIL
    ibnr: Decimal = NIL
    paid: Decimal | None = None
    development: dict[str, dict[str, Decimal]] = field(default_factory=dict)
    payments: list[Line] = field(default_factory=list)


def claims_of(book: Book, openings: list[Opening], calendar: Calendar) -> dict[str, Claims]:
    names = [opening.name for opening in openings]
    diagonals, payments = (book.by_group(each, names) for each in ("development", "claim payments"))
    found = {}
    for opening in openings:
        reserves = _reserves(opening)
        for line in diagonals.get(opening.name, ()):
            reserve = reserves.setdefault(_key(line), _Reserve(line))
            _add_diagonal(opening, reserve, line, calendar)
        for line in payments.get(opening.name, ()):
            if (key := _key(line)) in reserves:
                reserves[key].payments.append(line)
            else:
                line.fault(None, "is for claims that are not outstanding", "Give their balance too")
        events = [e for key in reserves for e in _events(opening, key, reserves[key], calendar)]
        # Of a derived treaty, only a recovery that was reported by itself is stated.
        own = [each for each in events if not opening.is_derived or "first_reported" in each.body]
        if len(own) < len(events):
            book.notes.append(
                f"The recoveries of {opening.name!r} are derived from the claims that it covers. "
                "`ifrs17 report tie-out` sets the given ones beside them."
            )
        found[opening.name] = Claims(own, _reported(opening, reserves))
    return found


def _key(line: Line) -> Key:
    if not (text := line.get("accident_year")):
        return None, line.get("claim")
    year = line.year("accident_year")
    return year, line.get("claim") if year else text


def _reserves(opening: Opening) -> dict[Key, _Reserve]:
    reserves: dict[Key, _Reserve] = {}
    for line in opening.claim_lines:
        reserve = _Reserve(line, *_parts(line), line.get("paid_to_date"))
        if (first := reserves.setdefault(_key(line), reserve)) is not reserve:
            message = f"{opening.name!r} repeats {first.line.seen_from(line)}"
            line.fault("group", message, "Give a group one row for each accident year")
    return reserves


def _parts(line: Line) -> tuple[Decimal, Decimal]:
    """The case reserves and the IBNR."""
    table = line.table
    case, ibnr, whole = map(line.get, ("case_reserves", "ibnr", "outstanding"))
    if whole is None:
        return case or NIL, ibnr or NIL
    if ibnr and not table.named("case_reserves"):
        heading = table.heading("outstanding")
        table.need(
            f"does not say whether {heading!r} includes the IBNR",
            f"Give --column case_reserves={heading!r} if not, or --column case_reserves= if so",
        )
    if case is None or not table.has("ibnr"):
        return (whole - (ibnr or 0), ibnr or NIL) if case is None else (case, whole - case)
    # Each may be rounded to a unit. The total is the figure that was booked.
    if abs(case + (ibnr or 0) - whole) > table.scale("outstanding"):
        message = f"is {whole:,}, but case reserves and IBNR add up to {case + (ibnr or 0):,}"
        remedy = "Add any other part to one of them, by repeating --column ibnr=HEADING"
        line.fault("outstanding", message, remedy)
    return (case, whole - case) if ibnr else (whole, NIL)


def _add_diagonal(opening: Opening, reserve: _Reserve, line: Line, calendar: Calendar) -> None:
    if (day := _valued(line, calendar)) is None:
        return
    incurred, paid = line.get("incurred"), line.get("paid")
    if str(day) in reserve.development:
        line.fault("as_at", f"{day} is given twice for these claims", "Give it once")
    elif 0 <= (opening.day - day).days <= (opening.day.day == 1):
        # The last diagonal is the opening balance itself.
        reserve.paid = paid if reserve.paid is None else reserve.paid
        whole, unit = reserve.paid + reserve.case + reserve.ibnr, line.table.scale("paid")
        if abs(paid - reserve.paid) > unit or abs(incurred - whole) > unit:
            message = f"differs from the balances, which have {whole:,} with {reserve.paid:,} paid"
            line.fault("incurred", message, "Make them agree, with the IBNR included")
    else:
        reserve.development[str(day)] = {"incurred": incurred, "paid": paid}


def _valued(line: Line, calendar: Calendar) -> dt.date | None:
    text = line.get("as_at")
    if (period := period_of(text)) and period.months == 12:
        return date_of(calendar.year_end(period.end.year))
    try:
        read = list(days.readings(text).values())
    except ValueError:
        read = []
    for day in read:
        if calendar.year(day.toordinal()).closes == day.toordinal():
            return day
    line.fault("as_at", f"{text!r:.60} is no year end", "Give a financial year, or its last day")
    return None


def _occurred(opening: Opening, year: int | None, line: Line, calendar: Calendar) -> dt.date | None:
    given: dt.date | None = line.get("occurred")
    if year is None:
        return given
    opens, closes = calendar.year(calendar.year_end(year))
    if given and not opens < given.toordinal() <= closes:
        line.fault("occurred", f"{given} is not in the accident year {year}", "Correct one")
    if opens >= (last := opening.day.toordinal()):
        line.fault("accident_year", f"{year} starts after {opening.day}", "Correct it")
        return None
    return given or date_of(middle(Period(opens, min(closes, last))))


def _events(opening: Opening, key: Key, reserve: _Reserve, calendar: Calendar) -> Iterator[Made]:
    (year, claim), line, whole = key, reserve.line, reserve.case + reserve.ibnr
    risk, investment = line.get("risk_adjustment"), line.get("investment_component")
    if reserve.development and reserve.paid is None:
        message = "has earlier diagonals, but nothing as paid to date"
        line.fault(None, message, "Give Paid to date beside its balance, or the last diagonal")
    if claim and reserve.case and reserve.ibnr:
        line.fault("claim", "names both case reserves and IBNR", "Give each a row of its own")
    if (is_one_loss := bool(line.get("first_reported"))) and not claim:
        line.fault("first_reported", "applies only to one claim", "Name it, or leave this out")
    history = {"paid_before": reserve.paid, "development": reserve.development or None}
    history["exchange_before"] = line.get("exchange_before") or None
    if not (whole or reserve.case or risk or claim or any(history.values())):
        return
    digits = minor_digits(opening.portfolio.get("currency", "EUR"))
    of_ibnr = abs(reserve.ibnr) / (abs(reserve.case) + abs(reserve.ibnr) or 1)
    risk_of_ibnr = risk and (risk if of_ibnr == 1 else round(risk * of_ibnr, digits))
    parts = [] if claim and reserve.ibnr else [(reserve.case, risk and risk - risk_of_ibnr, False)]
    parts += [(reserve.ibnr, risk_of_ibnr, True)] if reserve.ibnr else []
    payments, occurred = _payments(opening, reserve), _occurred(opening, year, line, calendar)
    for amount, own_risk, is_ibnr in parts:
        end = f"/{claim}" if claim else f"/{year}" * bool(year) + "/ibnr" * is_ibnr
        if payments and amount:
            shares = [round(each * amount / whole, 10) for each in payments["amounts"]]
        body = event(
            "recovery_incurred" if opening.is_held else "claim_incurred",
            f"opening/{opening.name}/claims{end}",
            opening.day,
            claim=claim or f"{opening.name}/opening{end}",
            group=opening.name,
            amount=amount,
            payments=payments | {"amounts": shares} if payments and amount else None,
            risk_adjustment=own_risk,
            discount_risk_adjustment=line.says_yes("risk_discounted"),
            investment_component=investment,
            occurred=occurred,
            opening=True,
            ibnr=is_ibnr,
            beside_reserves=is_ibnr and line.says_yes("beside_reserves"),
            currency=line.get("currency_of_claim"),
            **{name: line.get(name) for name in _OF_ONE_LOSS if is_one_loss},
            **history,
        )
        yield Made(line, body)
        history, investment = {}, None


def _payments(opening: Opening, reserve: _Reserve) -> dict[str, Any] | None:
    """A monthly series, on the day of the month of the first payment."""
    if not (lines := reserve.payments):
        return None
    total, whole = sum(line.get("payment") for line in lines), reserve.case + reserve.ibnr
    if not (total and whole) or abs(total - whole) > lines[0].table.scale("payment") * len(lines):
        message = f"adds up to {total:,}, but {whole:,} is outstanding"
        lines[0].fault("payment", message, "Give the undiscounted payments that remain")
        return None
    by_month: dict[int, Decimal] = defaultdict(Decimal)
    for line in lines:
        by_month[month_number(line.get("paid_on"))] += line.get("payment") * whole / total
    months = range(min(by_month), max(by_month) + 1)
    start = min(line.get("paid_on") for line in lines)
    return {"start": start, "every": "month", "amounts": [by_month[each] for each in months]}


def _reported(opening: Opening, reserves: dict[Key, _Reserve]) -> dict[str, Decimal]:
    """A sum of some rows only would pass for the whole, so each row must give its figure."""
    lines = [each.line for each in reserves.values() if each.case or each.ibnr]
    reported: dict[str, Decimal] = {}
    is_foreign = any(line.get("currency_of_claim") for line in lines)
    if is_foreign or (opening.is_derived and all(line.get("first_reported") for line in lines)):
        return reported
    for name, meant in (("present_value", "lic_pv"), ("risk_adjustment", "lic_ra")):
        if lines and all(line.get(name) is not None for line in lines):
            reported[meant] = sum((line.get(name) or NIL for line in opening.claim_lines), NIL)
    if lines and opening.is_derived:
        reported["outstanding"] = sum((r.case + r.ibnr for r in reserves.values()), NIL)
    return {name: -amount if opening.is_held else amount for name, amount in reported.items()}
