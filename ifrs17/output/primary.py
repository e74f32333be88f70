"""The two primary statements: profit or loss, and the carrying amounts."""

from collections.abc import Sequence
from typing import Literal

from ifrs17.output.sheet import ZERO, Amounts, StatementSheet
from ifrs17.output.statement import Body, Line, Section, breakdown, statement
from ifrs17.output.text import words
from projections.reporting.disclosures.schedule import KIND_TITLES

_NET = ("lrc", "lic", "acquisition_asset")
_LRC_PARTS = ("lrc_pv", "lrc_ra", "csm", "lrc_paa")


class _Columns:
    """Makes lines, and remembers which columns they took so that none can go missing."""

    def __init__(self, sheet: StatementSheet) -> None:
        self._sheet = sheet
        self._unused = list(sheet.money)

    def line(self, label: str, name: str, *, depth: int = 1, always: bool = False) -> Line:
        return self._take(label, [name], "line", depth, always)

    def total(self, label: str, *names: str, always: bool = True) -> Line:
        return self._take(label, names, "total", 0, always)

    def by_kind(self, label: str, name: str, *, always: bool = False) -> list[Line]:
        whole, kinds = self.line(label, name, always=always), _kinds(self._sheet)
        if len(kinds) == 1:
            return [whole]
        return [
            Line(f"{label}: {word}", part.amounts(name))
            for word, part in zip(("issued", "held"), kinds.values(), strict=True)
        ]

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


def pnl(sheet: StatementSheet, everything: bool) -> Body:
    columns = _Columns(sheet)
    line, total = columns.line, columns.total
    lines = [
        line("Insurance revenue", "insurance_revenue", always=True),
        line("Insurance service expenses", "insurance_service_expenses", always=True),
        line("Reinsurance result", "reinsurance_result"),
        total("Insurance service result", "insurance_service_result"),
        line("Insurance finance", "insurance_finance", always=True),
        line("Reinsurance finance", "reinsurance_finance"),
        *columns.by_kind("Exchange differences", "exchange_differences"),
        total("Profit", "profit"),
    ]
    if any(sheet.amounts("oci").values()):
        lines += columns.by_kind("Other comprehensive income", "oci", always=True)
        lines.append(total("Total comprehensive income", "profit", "oci"))
    direct = [
        *columns.by_kind("Taken to opening equity", "opening_equity"),
        line("Taken directly to equity", "equity"),
    ]
    sections = [
        Section("", lines),
        Section("Outside comprehensive income", direct),
        columns.rest(),
    ]
    return _with_breakdown(sheet, "Period ended", sections, "Profit", ["profit"], everything)


def balances(sheet: StatementSheet, everything: bool) -> Body:
    kinds = _kinds(sheet)
    sections = [section for title, part in kinds.items() for section in _carried(part, title)]
    if len(kinds) > 1:
        both = Line("Net liability (asset)", sheet.amounts(*_NET), "total", 0, even_if_nil=True)
        sections.append(Section("", [both]))
    return _with_breakdown(sheet, "At", sections, "Net liability (asset)", _NET, everything)


def _kinds(sheet: StatementSheet) -> dict[str, StatementSheet]:
    """Issued and held apart (78, 82), by title. Books with no reinsurance need no title."""
    parts = sheet.split("kind") if "kind" in sheet.at else {}
    if "reinsurance_held" not in parts:
        return {"": sheet}
    return {title: parts[kind] for kind, title in KIND_TITLES.items() if kind in parts}


def _carried(sheet: StatementSheet, title: str) -> list[Section]:
    columns = _Columns(sheet)
    line, total = columns.line, columns.total
    is_held = title == KIND_TITLES["reinsurance_held"]
    whose = ": held" if is_held else ": issued" if title else ""
    coverage = [
        line("Present value of cash flows", "lrc_pv"),
        line("Risk adjustment", "lrc_ra"),
        line("Contractual service margin", "csm"),
        line("Premium allocation approach", "lrc_paa"),
        Line("Loss component under the PAA", _on_top(sheet, "loss_component", 1)),
        Line("Loss recovery under the PAA", _on_top(sheet, "loss_recovery", -1)),
        total("Remaining coverage held" if is_held else "Remaining coverage (LRC)", "lrc"),
        line("of which loss component", "loss_component"),
        line("of which loss recovery", "loss_recovery"),
    ]
    claims = [
        line("Present value of cash flows", "lic_pv"),
        line("Risk adjustment", "lic_ra"),
        total("Incurred claims held" if is_held else "Incurred claims (LIC)", "lic"),
    ]
    net = [
        line("Acquisition cash flow asset", "acquisition_asset", depth=0),
        total(f"Net liability (asset){whose}", *_NET),
    ]
    return [
        Section(title, coverage),
        Section("", claims),
        Section("", net),
        Section("In equity", [line("Accumulated OCI, gain or (loss)", "accumulated_oci")]),
        columns.rest(),
    ]


def _on_top(sheet: StatementSheet, name: str, sign: int) -> Amounts:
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
    sums = StatementSheet(sheet.currency, sheet.columns, rows).amounts(name)
    return {period: sign * amount for period, amount in sums.items()}


def _with_breakdown(
    sheet: StatementSheet,
    corner: str,
    sections: list[Section],
    what: str,
    names: Sequence[str],
    everything: bool,
) -> Body:
    kinds = _kinds(sheet)
    left_out: list[str] = []
    by = "portfolio" if len(sheet.values("portfolio")) > 1 else "group"
    if len(sheet.values(by)) > 1:
        for title, part in kinds.items():
            heading = f"{what} by {by}" + (f": {title.lower()}" if title else "")
            lines, smaller = breakdown(part, by, names, everything=everything)
            sections, left_out = [*sections, Section(heading, lines)], left_out + smaller
    body = statement(corner, sections, sheet.periods, everything=everything)
    return Body(body.lines, body.left_out + left_out)
