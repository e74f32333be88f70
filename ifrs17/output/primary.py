"""The two primary statements: profit or loss, and the carrying amounts."""

from collections.abc import Sequence
from typing import Literal

from ifrs17.output.sheet import ZERO, Amounts, Sheet
from ifrs17.output.statement import Body, Line, Section, breakdown, statement
from ifrs17.output.text import words

_NET = ("lrc", "lic", "acquisition_asset")
_LRC_PARTS = ("lrc_pv", "lrc_ra", "csm", "lrc_paa")


class _Columns:
    """Makes lines, and remembers which columns they took so that none can go missing."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._unused = list(sheet.money)

    def line(self, label: str, name: str, *, depth: int = 1, always: bool = False) -> Line:
        return self._take(label, [name], "line", depth, always)

    def total(self, label: str, *names: str, always: bool = True) -> Line:
        return self._take(label, names, "total", 0, always)

    def rest(self) -> Section:
        lines = [Line(words(name), self._sheet.amounts(name)) for name in self._unused]
        return Section("Also in this report, and perhaps within the totals above", lines)

    def _take(
        self,
        label: str,
        names: Sequence[str],
        style: Literal["line", "total"],
        depth: int,
        always: bool,
    ) -> Line:
        self._unused = [name for name in self._unused if name not in names]
        return Line(label, self._sheet.amounts(*names), style, depth, always)


def pnl(sheet: Sheet, everything: bool) -> Body:
    columns = _Columns(sheet)
    line, total = columns.line, columns.total
    lines = [
        line("Insurance revenue", "insurance_revenue", always=True),
        line("Insurance service expenses", "insurance_service_expenses", always=True),
        line("Reinsurance result", "reinsurance_result"),
        total("Insurance service result", "insurance_service_result"),
        line("Insurance finance", "insurance_finance", always=True),
        line("Reinsurance finance", "reinsurance_finance"),
        line("Exchange differences", "exchange_differences"),
        total("Profit", "profit"),
    ]
    if any(sheet.amounts("oci").values()):
        lines.append(line("Other comprehensive income", "oci", always=True))
        lines.append(total("Total comprehensive income", "profit", "oci"))
    direct = [
        line("Taken to opening equity", "opening_equity"),
        line("Taken directly to equity", "equity"),
    ]
    sections = [
        Section("", lines),
        Section("Outside comprehensive income", direct),
        columns.rest(),
    ]
    return _with_breakdown(sheet, "Period ended", sections, "Profit", ["profit"], everything)


def balances(sheet: Sheet, everything: bool) -> Body:
    columns = _Columns(sheet)
    line, total = columns.line, columns.total
    coverage = [
        line("Present value of cash flows", "lrc_pv"),
        line("Risk adjustment", "lrc_ra"),
        line("Contractual service margin", "csm"),
        line("Premium allocation approach", "lrc_paa"),
        Line("Loss component under the PAA", _on_top(sheet, "loss_component", 1)),
        Line("Loss recovery under the PAA", _on_top(sheet, "loss_recovery", -1)),
        total("Remaining coverage (LRC)", "lrc"),
        line("of which loss component", "loss_component"),
        line("of which loss recovery", "loss_recovery"),
    ]
    claims = [
        line("Present value of cash flows", "lic_pv"),
        line("Risk adjustment", "lic_ra"),
        total("Incurred claims (LIC)", "lic"),
    ]
    net = [
        line("Acquisition cash flow asset", "acquisition_asset", depth=0),
        total("Net liability (asset)", *_NET),
    ]
    sections = [
        Section("", coverage),
        Section("", claims),
        Section("", net),
        Section("In equity", [line("Accumulated OCI, (gain) or loss", "accumulated_oci")]),
        columns.rest(),
    ]
    return _with_breakdown(sheet, "At", sections, "Net liability (asset)", _NET, everything)


def _on_top(sheet: Sheet, name: str, sign: int) -> Amounts:
    """The general model's loss component lies within the other parts. The PAA's is added (58)."""
    if name not in sheet.at:
        return {}
    own, whole = sheet.at[name], sheet.at["lrc"]
    parts = [sheet.at[part] for part in _LRC_PARTS if part in sheet.at]
    rows = [
        row
        for row in sheet.rows
        if row[own] and row[whole] == sum((row[i] for i in parts), ZERO) + sign * row[own]
    ]
    sums = Sheet(sheet.currency, sheet.columns, rows).amounts(name)
    return {period: sign * amount for period, amount in sums.items()}


def _with_breakdown(
    sheet: Sheet,
    corner: str,
    sections: list[Section],
    what: str,
    names: Sequence[str],
    everything: bool,
) -> Body:
    section, smaller = breakdown(sheet, what, names, everything=everything)
    body = statement(corner, [*sections, section], sheet.periods, everything=everything)
    return Body(body.lines, body.left_out + smaller)
