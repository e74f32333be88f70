"""Exchange rates: a row for each rate, or a column for each currency or pair."""

import re
from collections.abc import Iterator
from decimal import Decimal

from ifrs17.importers.kinds.portfolios import event
from ifrs17.importers.known import Known, Placed
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.table import Entry, Source, Table
from ledger.money import is_currency

_CODES = re.compile(r"([A-Z]{3})(?:[/_ -]?([A-Z]{3}))?")
_CLOSING = "closing close cls clo spot end endofperiod periodend monthend eop eom daily mid"
_AVERAGE = "average avg ave avr mean periodaverage monthlyaverage monthaverage quarterlyaverage"
_IS_AVERAGE = {
    word + end: words is _AVERAGE
    for words in (_CLOSING, _AVERAGE)
    for word in words.split()
    for end in ("", "rate")
}


def read(source: Source, _: Known) -> list[list[Placed]]:
    table = Table(source, "fx", wide=lambda heading: bool(_codes(heading)), keys=[["date"]])
    options = source.options
    if options.date and table.has("date"):
        table.need("has dates of its own", "Leave out --date")
    table.fix("date", options.date)
    table.require("date", otherwise="give --date")
    if not table.wide:
        table.require("rate", "average")
        table.require("currency", "pair", "to")
    _find_types(table)
    if options.average and table.has("type", "average"):
        table.need("says which of its rates are averages", "Leave out --average")
    seen: dict[str, tuple[int, Decimal]] = {}
    events: list[Placed] = []
    filled = [name for name in ("rate", "average") if table.has(name)]
    filled = [] if filled[1:] else filled
    for entry in table.entries(
        ("date", "currency", "to", "pair", "type", *filled), wide_type="number"
    ):
        day, line = entry["date"], entry.row.line
        if not (options.since or day) <= day <= (options.until or day):
            continue
        for currency, to, rate, is_average in _each_rate(table, entry):
            key = f"fx/{currency}/{to}/{day}" + "/average" * is_average
            first, earlier = seen.setdefault(key, (line, rate))
            if earlier != rate:
                message = f"{currency}/{to} on {day} is {earlier} on line {first}, and {rate} here"
                table.fault(
                    entry,
                    "rate",
                    message,
                    "Keep one, or tell closing from average with --column type=HEADING",
                )
            elif first == line and (currency != to or rate != 1):
                body = event("exchange_rate_published", key, day, currency=currency, to=to)
                events.append((line, body | {"rate": rate, "average": is_average}))
    firsts = [first for own in table.parts.gathered("first rate", events[:1]) for first in own]
    for _line, body in firsts[:1]:
        table.notes.append(f"Read as: 1 {body['currency']} buys {body['rate']} {body['to']}.")
    [averages] = table.parts.counted("averages", [body for _, body in events if body["average"]])
    if averages:
        table.notes.append(
            f"Average rates: {averages:,}. Each is for the days up to its date, and counts under "
            'the policy exchange_rates = "published_average".'
        )
    return [events]


def _find_types(table: Table) -> None:
    for index, _ in () if table.named("type") else table.unread():
        if any(_IS_AVERAGE.get(heading_key(cell)) for cell in table.sheet.distinct(index)):
            table.take(index, "type")
            return


def _each_rate(table: Table, entry: Entry) -> Iterator[tuple[str, str, Decimal, bool]]:
    label = entry["type"] or ("average" if table.options.average else "closing")
    if (is_average := _IS_AVERAGE.get(heading_key(label))) is None:
        remedy = (
            "Translate it in a map, under [values.type], to closing or average, "
            "or pick the other rows with --where"
        )
        table.fault(entry, "type", f"{label!r:.60} is not a type of rate", remedy)
        return
    if table.wide or entry["rate"] is not None:
        yield from ((*rate, is_average) for rate in _rates(table, entry, entry["rate"]))
    if not table.wide and entry["average"] is not None:
        yield from ((*rate, True) for rate in _rates(table, entry, entry["average"]))


def _codes(text: str) -> list[str]:
    found = _CODES.fullmatch(text.upper())
    codes = [code for code in found.groups() if code] if found else []
    return codes if all(map(is_currency, codes)) else []


def _rates(table: Table, entry: Entry, quoted: Decimal) -> Iterator[tuple[str, str, Decimal]]:
    options = table.options
    given = [(_codes(heading), rate) for heading, rate in entry.wide.items()]
    if table.has("pair") and not table.wide:
        if len(codes := _codes(entry["pair"])) != 2:
            message = f"{entry['pair']!r:.60} is not a pair of currencies"
            table.fault(
                entry, "pair", message, "Write it like EUR/USD, for the dollars a euro buys"
            )
            return
        given = [(codes, quoted)]
    elif not table.wide:
        given = [([code for code in (entry["currency"], entry["to"]) if code], quoted)]
    units = _units(table, entry)
    for codes, rate in given:
        if units != 1 and not codes[1:] and options.base:
            remedy = (
                "Give --to CODE if a rate is the price of that many, "
                "or --column units= if it is what one unit of the base buys"
            )
            table.need("quotes some rates for several units", remedy)
        rate /= units
        if codes[1:]:
            yield codes[0], codes[1], rate
        elif options.base:
            yield options.base, codes[0], rate
        elif options.to:
            yield codes[0], options.to, rate
        else:
            remedy = "Give --base EUR if a rate is what 1 EUR buys, or --to EUR if it is in EUR"
            table.need("names one currency of each pair", remedy)


def _units(table: Table, entry: Entry) -> int:
    """Central banks quote a yen or a forint by the hundred."""
    text = entry["units"] or "1"
    if re.fullmatch(r"10{0,6}(?:[.,]00?)?|1[,. ]000", text):
        return int(re.sub(r"[.,]00?$|\D", "", text))
    if not is_currency(text):
        remedy = "Give 1, 100 or another power of ten, or --column units= if each rate is for one"
        table.fault(entry, "units", f"{text!r:.60} is not a number of units", remedy)
    return 1
