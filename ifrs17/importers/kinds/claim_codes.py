"""A claims system's transactions: which files are such, and what each row's code and sign mean."""

import re
from dataclasses import replace
from decimal import Decimal

from ifrs17.importers.captions import says, words_of
from ifrs17.importers.kinds import directions
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.table import Entry, Table

NIL = Decimal(0)
_RESERVE = r"(?:case |claim |loss |indemnity |expense )?(?:reserves?|estimate|res|rsv|os)"
_UP = r"initial|new|open|opening|set|increase|inc|up|change|chg|movement|adjustment|adj|revised"
_DOWN = r"release|decrease|reduction|dec|down|takedown"
_OF = r"partial|part|interim|final|claim|loss|indemnity|expense|fee|alae|supplemental"
_BACK = r"recovery|recoveries|salvage|subrogation|subro"
CODES = {
    "reserve": rf"(?:(?:{_UP}) )?{_RESERVE}(?: (?:{_UP}))?|outstanding",
    "release": rf"{_RESERVE} (?:{_DOWN})|(?:{_DOWN})(?: of)? {_RESERVE}|release",
    "payment": rf"(?:(?:{_OF}) )?(?:payments?|paid|settlement)(?: (?:{_OF}))?|pay|pmt|pymt",
    "recovery": rf"(?:(?:{_BACK}|excess|deductible|third party|claim) )?(?:{_BACK})"
    r"(?: received| receipt)?|rec|recov|sal|salv|sub|refund",
    "reopen": r"(?:claim )?re ?open(?:ed|ing)?(?: claim)?|reo|rop",
    "close": r"(?:claim )?(?:close|closed|closure)(?: claim)?|cls|clo",
    "ignore": "ignore",
}
_MOVEMENT = r"trans|transaction|txn|tran|trx|movement|mvt|entry|record|activity|action"
_NO_KIND = r"status|state|product|policy|plan|cover|coverage|class|cause|peril|loss|claim"
_OF_ROW = r"(?:transaction|trans|txn|tran|trx|movement|mvt)"
_MAP = 'Say what it is in a map, under [values.transaction], as in "R1" = "reserve". Use {}'


def code_of(label: str) -> str | None:
    words = words_of(label)
    return next((code for code, usual in CODES.items() if re.fullmatch(usual, words)), None)


def are_transactions(table: Table) -> bool:
    """If so, their columns are settled. If not, those that only transactions have are unread."""
    options = table.options
    is_told = bool(options.columns.get("transaction")) or "transaction" in options.constants
    is_told |= "transaction" in options.values
    amounts = [name for name in ("movement", "incurred", "outstanding", "paid") if table.has(name)]
    if table.has("reserve_change") and not table.has("as_at", "outstanding", "incurred"):
        is_list = not (options.cumulative or options.as_at or "outstanding" in options.columns)
        if is_list or options.columns.get("reserve_change"):
            _settle(table, "movement", "transaction")
            return True
    has_one_amount = table.has("movement") or (len(amounts) == 1 and not table.has("paid"))
    if (is_told or has_one_amount) and _find_codes(table, is_told=is_told):
        if amounts:
            table.columns["movement"] = table.columns[amounts[0]]
        if amounts and amounts[0] in options.units:
            table.options = replace(options, units={"movement": options.units[amounts[0]]})
        table.require("movement")
        _settle(table, "incurred", "outstanding", "paid", "reserve_change")
        return True
    for name in ("transaction", "movement", "reserve_change"):
        table.columns.pop(name, None)
    return False


def _find_codes(table: Table, *, is_told: bool) -> bool:
    sheet, own = table.sheet, table.options.values.get("transaction", {})
    if table.has("transaction"):
        if table.options.columns.get("transaction") or "transaction" in table.options.constants:
            return True
        if any(map(code_of, table.labels("transaction"))):
            return True
        del table.columns["transaction"]
    for index, heading in () if table.named("transaction") else table.unread():
        is_sure = says(_MOVEMENT, heading)
        if is_sure or (says("type|kind|category|code", heading) and not says(_NO_KIND, heading)):
            codes = {code_of(own.get(cell.casefold(), cell)) for cell in sheet.distinct(index)}
            cash, reserves = codes & {"payment", "recovery"}, codes & {"reserve", "release"}
            if (cash and reserves) or ((cash or reserves) and (is_sure or is_told)):
                table.take(index, "transaction")
                return True
    if is_told:
        table.require("transaction")
        table.check_header()
    return False


def _settle(table: Table, *unread: str) -> None:
    for name in unread:
        table.columns.pop(name, None)
    # Any totals beside the transactions are not needed, so no unread one is a doubt.
    named = {"paid": (), "outstanding": ()} if table.has("movement") else {"outstanding": ()}
    table.options = replace(table.options, columns=named | dict(table.options.columns))
    for index, heading in table.unread():
        key = heading_key(heading)
        if not table.named("date") and re.fullmatch(rf"{_OF_ROW}(?:date|dt)|effectivedate", key):
            _take(table, "date", index)
        if not table.named("payment_id") and re.fullmatch(rf"{_OF_ROW}(?:id|no|ref|seq)", key):
            _take(table, "payment_id", index)
    if not table.has("date") and table.has("paid_on"):
        table.columns["date"] = table.columns.pop("paid_on")
    table.require("date")
    table.require("claim")
    for name in ("as_at", "cumulative", "paid_at_once"):
        if getattr(table.options, name):
            option = f"--{name.replace('_', '-')}"
            table.need("lists transactions, each with its own day", f"Leave out {option}")


def _take(table: Table, field: str, index: int) -> None:
    table.columns[field], table.sheet.columns[field] = [field], index


def coded(table: Table, entries: list[Entry]) -> list[Entry]:
    """Gives each row its `code`, its `paid` as cash out, and its `reserve_change` as a rise."""
    sign = -1 if table.options.signs == "inflow" else 1
    if not table.has("transaction"):
        for entry in entries:
            entry.values |= {
                name: sign * (entry[name] or NIL) for name in ("paid", "reserve_change")
            }
        return entries
    codes = {label: code_of(label) for label in {entry["transaction"] for entry in entries}}
    kept = []
    for entry in entries:
        code, amount = codes[entry["transaction"]], entry["movement"]
        if code is None:
            message = f"{entry['transaction']!r:.60} is not a known transaction"
            table.fault(entry, "transaction", message, _MAP.format(", ".join(CODES)))
        elif amount is None and code not in ("reopen", "close", "ignore"):
            table.fault(entry, "movement", "is empty", "Give an amount, or 0")
        elif code != "ignore":
            amount, is_cash = sign * (amount or NIL), code in ("payment", "recovery")
            amount = -abs(amount) if code in ("release", "close") else amount
            entry.values |= {"code": code, "paid" if is_cash else "reserve_change": amount}
            kept.append(entry)
    ignored = sum(codes[entry["transaction"]] == "ignore" for entry in entries)
    if ignored := sum(table.parts.gathered("ignored", ignored)):
        table.notes.append(f"Rows that the map leaves out: {ignored:,}.")
    _settle_signs(table, kept)
    return kept


def _settle_signs(table: Table, entries: list[Entry]) -> None:
    """Systems give a recovery either as a positive amount, or as a negative payment."""
    signs = table.options.signs
    payments, recoveries = (
        [entry for entry in entries if entry["code"] == code and entry["paid"]]
        for code in ("payment", "recovery")
    )
    positive = [entry for entry in recoveries if entry["paid"] > 0]
    negative = [entry for entry in payments if entry["paid"] < 0]
    counts = table.parts.counted("signs", recoveries, positive, payments, negative)
    if signs is None and 0 < counts[1] < counts[0]:
        remedy = "Give --signs natural if money that came in is positive, or else --signs outflow"
        table.need("has recoveries of both signs", remedy)
    if signs is None and 2 < counts[2] == counts[3]:
        remedy = "Give --signs inflow if costs are negative, or --signs natural if all are refunds"
        table.need("has only negative payments", remedy)
    for entry in recoveries if signs == "natural" else positive if signs is None else ():
        entry.values["paid"] = -entry["paid"]
    directions.turn(table, payments, "paid")
