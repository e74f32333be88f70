"""The trial balance and the journal entries, a period at a time."""

from collections.abc import Callable
from decimal import Decimal

from ifrs17.output.grid import Row, grid
from ifrs17.output.sheet import StatementSheet
from ifrs17.output.statement import Body
from ifrs17.output.text import accounting, counted, day, words
from projections.posting.accounts import ACCOUNTS

MOST_ENTRIES = 30


def trial_balance(sheet: StatementSheet, everything: bool) -> Body:
    return _by_period(sheet, everything, _trial_balance)


def postings(sheet: StatementSheet, everything: bool) -> Body:
    return _by_period(sheet, everything, _entries)


def _by_period(
    sheet: StatementSheet, everything: bool, draw: Callable[[StatementSheet, bool], Body]
) -> Body:
    parts = sheet.split("period_end")
    if everything:
        pages = [draw(parts[period], everything).lines for period in sheet.periods]
        return Body([line for page in pages for line in ["", *page]][1:], [])
    *earlier, last = sheet.periods
    body = draw(parts[last], everything)
    left_out = [f"{counted(len(earlier), 'period')} to {day(earlier[-1])}"] if earlier else []
    return Body(body.lines, left_out + body.left_out)


def _trial_balance(sheet: StatementSheet, everything: bool) -> Body:
    def cells(part: StatementSheet) -> list[str]:
        return [accounting(part.total(name)) for name in sheet.money]

    accounts = sheet.split("account")
    rows = [
        Row(_title(name), cells(accounts[name]))
        for name in dict.fromkeys([*ACCOUNTS, *accounts])
        if name in accounts and any(accounts[name].total(column) for column in sheet.money)
    ]
    header = Row(_period(sheet), [f"{words(name)} " for name in sheet.money])
    return Body(grid(header, [*rows, Row("Total", cells(sheet), "total")]), [])


def _entries(sheet: StatementSheet, everything: bool) -> Body:
    entries = list(sheet.split("entry").values())
    shown = entries if everything else entries[:MOST_ENTRIES]
    further = [name for name in sheet.money if name != "amount"]
    rows: list[Row] = []
    group = None
    for entry in shown:
        lines = [dict(zip(sheet.at, row, strict=True)) for row in entry.rows]
        first = lines[0]
        if first["group"] != group:
            group = first["group"]
            rows.append(Row(f"{group}, in portfolio {first['portfolio']}", style="heading"))
        step = words(first["step"]) + (f": {first['detail']}" if first.get("detail") else "")
        rows.append(Row(f"{step} ({first['paragraph']}), entry {first['entry']}", depth=1))
        for line in sorted(lines, key=lambda line: line["amount"] < 0):
            cells = [*_sides(line["amount"]), *(accounting(line[name]) for name in further)]
            rows.append(Row(_title(line["account"]), cells, depth=2))
    header = Row(_period(sheet), ["Debit ", "Credit ", *(f"{words(name)} " for name in further)])
    hidden = len(entries) - len(shown)
    left_out = [f"{counted(hidden, 'entry', 'entries')} of this period"] if hidden else []
    return Body(grid(header, rows), left_out)


def _sides(amount: Decimal) -> list[str]:
    return ["", accounting(-amount)] if amount < 0 else [accounting(amount), ""]


def _period(sheet: StatementSheet) -> str:
    return f"Period ended {day(sheet.periods[-1])}"


def _title(account: str) -> str:
    return ACCOUNTS[account].title if account in ACCOUNTS else words(account)
