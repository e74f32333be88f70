"""Expected ratios and payment patterns: a row for a portfolio or group, or for each delay."""

import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import Any

from ifrs17.importers.captions import says, time_unit
from ifrs17.importers.kinds.portfolios import event
from ifrs17.importers.known import Known, Placed
from ifrs17.importers.names import spelt_as
from ifrs17.importers.sheet import Search, numbers
from ifrs17.importers.table import Entry, Source, Table
from ledger.money import plain

RATIOS = ("loss_ratio", "expense_ratio", "risk_adjustment_ratio", "coverage_risk_adjustment_ratio")
_DELAY = re.compile(
    r"(?:(?:paid|pattern)[ _]*(?:at|after|in)?[ _]*)?(?P<before>m|months?|y|years?)?[ _]*"
    r"(?P<count>\d{1,3})(?:[.,]0+)?[ _]*(?P<after>m|mths?|months?|y|yrs?|years?)?[ _(]*%?\)?",
    re.IGNORECASE,
)
_UNITS = {"percent": Decimal("0.01"), "fraction": Decimal(1), "bp": Decimal("0.0001")}
_MONTHS_IN = {"years": 12, "quarters": 3, "months": 1}
# A bare loss ratio above this is more likely a percent. The others are never above 1.
HIGHEST_BARE_LOSS_RATIO = 3


def read(source: Source, known: Known) -> list[list[Placed]]:
    search = Search(may_head=lambda cells: not any(re.search(r"\d%|0[.,]\d", c) for c in cells))
    table = Table(source, "ratios", wide=lambda h: bool(_DELAY.fullmatch(h)), search=search)
    options = table.options
    table.fix("portfolio", options.portfolio)
    table.fix("group", options.group)
    if options.date and table.has("date"):
        table.need("has dates of its own", "Leave out --date")
    table.fix("date", options.date)
    table.require("date", otherwise="give --date, the day from which they apply")
    table.require("portfolio", "group", otherwise="give --portfolio NAME")
    if table.has("delay", "share"):
        table.require("delay")
        table.require("share")
    elif not table.wide:
        table.require(*RATIOS, "share")
    table.together = ("portfolio", "group")
    by_target: dict[tuple[str, str | None, str], list[Entry]] = defaultdict(list)
    for entry in table.entries(("date", "portfolio"), wide_type="text"):
        if portfolio := _portfolio(table, known, entry):
            by_target[portfolio, entry["group"], str(entry["date"])].append(entry)
    events = []
    for (portfolio, group, day), rows in by_target.items():
        key = "/".join(filter(None, ("ratios", portfolio, group, day)))
        for end, given in (("", _ratios(table, rows)), ("/pattern", _pattern(table, rows))):
            body = event("ratios_set", key + end, day, portfolio=portfolio, group=group, **given)
            events += [(rows[0].row.line, body)] if given else []
    return [events]


def _portfolio(table: Table, known: Known, entry: Entry) -> str | None:
    if (name := entry["portfolio"]) is None:
        if home := entry["group"] and known.portfolio_of({"group": entry["group"]}):
            return str(home["portfolio"])
        table.fault(entry, "group", "is not a group in the journal", "Give its portfolio too")
        return None
    if (found := spelt_as(name, known.portfolios)) is None:
        have = f", or name one of {', '.join(known.portfolios):.200}" * bool(known.portfolios)
        message = f"{name!r:.60} is not a portfolio in the journal"
        table.fault(entry, "portfolio", message, f"Import its business first{have}")
    return found


def _ratios(table: Table, rows: list[Entry]) -> dict[str, Any]:
    given: dict[str, Decimal] = {}
    for entry in rows:
        for name in (name for name in RATIOS if entry[name]):
            ratio = _fraction(table, entry, name, entry[name])
            if ratio is not None and given.setdefault(name, ratio) != ratio:
                message = f"{entry[name]} differs from an earlier row of that portfolio and date"
                table.fault(entry, name, message, "Keep one, or pick the rows with --where")
    return {name: plain(ratio) for name, ratio in given.items()}


def _fraction(table: Table, entry: Entry, name: str, text: str) -> Decimal | None:
    """A ratio is never in thousands, so either mark is a decimal mark. `name` may be a heading."""
    options, field = table.options, name if table.has(name) else "share"
    try:
        number = min(numbers.readings(text, ("%",)).values(), key=abs)
    except ValueError:
        table.fault(entry, name, f"{text!r:.60} is not a ratio", "Write it like 65% or 0.65")
        return None
    if "%" in text:
        return number / 100
    if unit := options.units.get(field) or _UNITS.get(options.unit or ""):
        return number * unit
    is_large = abs(number) > (HIGHEST_BARE_LOSS_RATIO if name == "loss_ratio" else 1)
    is_headed = says("%|pct|percent", heading := table.heading(name))
    if is_headed and (is_large or not number or _has_percents(table)):
        return number / 100
    if number and (is_headed or is_large):
        message = f"has {text} under {heading!r}, which may be a percent or a fraction"
        table.need(message, "Give --unit percent or --unit fraction")
    return number


def _has_percents(table: Table) -> bool:
    """Some figure under a heading with % is too large for a fraction."""
    headings = enumerate(table.sheet.header.cells[: table.width])
    places = (index for index, heading in headings if says("%|pct|percent", heading))
    cells = (cell for index in places for cell in table.sheet.distinct(index))
    wholes = (found[1] for cell in cells if (found := re.fullmatch(r"(\d+)(?:[.,]\d+)?", cell)))
    return any(int(whole) > HIGHEST_BARE_LOSS_RATIO for whole in wholes)


def _shares(table: Table, rows: list[Entry]) -> Iterator[tuple[re.Match[str], Decimal, Entry]]:
    for entry in rows:
        cells = [(heading, heading, str(text)) for heading, text in entry.wide.items()]
        cells += [(entry["delay"] or "", "share", entry["share"])] if entry["share"] else []
        for label, name, text in cells:
            if (delay := _DELAY.fullmatch(label)) is None:
                table.fault(entry, "delay", f"{label!r:.60} is not a delay", "Give whole months")
            elif (share := _fraction(table, entry, name, text)) is not None:
                yield delay, share, entry


def _pattern(table: Table, rows: list[Entry]) -> dict[str, Any]:
    given, shares = list(_shares(table, rows)), dict[int, Decimal]()
    unit = table.options.lags or time_unit(table.heading("delay"))
    bare = [int(delay["count"]) for delay, _, _ in given if not (delay["before"] or delay["after"])]
    if any(bare) and not unit and (12 not in bare or {2, 4, 5} & set(bare)):
        remedy = "Give --lags months, quarters or years"
        table.need("does not say what its pattern's delays are counted in", remedy)
    for delay, share, entry in given:
        own = (delay["before"] or delay["after"] or "")[:1].lower()
        months = int(delay["count"]) * {"y": 12, "m": 1}.get(own, _MONTHS_IN.get(unit or "", 1))
        if months in shares:
            message = f"gives the share at {months} months again"
            table.fault(entry, "delay" if table.has("delay") else None, message, "Keep one")
        shares[months] = share
    delays = sorted(shares)
    paid = [shares[months] for months in delays]
    if paid[1:] and paid[-1] == 1 and sum(paid) > 1 and paid == sorted(paid):
        table.count("whose pattern rises to 100%, read as cumulative", rows[0])
        paid = [later - earlier for earlier, later in pairwise([Decimal(0), *paid])]
    pattern = {str(months): plain(s) for months, s in zip(delays, paid, strict=True) if s}
    return {"payment_pattern": pattern} if pattern else {}
