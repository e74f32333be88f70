"""Which sheet of a workbook holds what. A sheet is known by its columns, whatever it is called."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from itertools import islice
from typing import Any, NamedTuple, TypeVar, get_args

from ifrs17.importers.captions import says
from ifrs17.importers.fields import CURRENCY, FIELDS, GROUP, PORTFOLIO, Field
from ifrs17.importers.headings import Headings, parted
from ifrs17.importers.known import Placed
from ifrs17.importers.options import Options
from ifrs17.importers.sheet import heading_key, limits
from ifrs17.importers.sheet.grids import Grid, grids_of
from ifrs17.importers.sheet.header import find_header
from ifrs17.importers.sheet.periods import period_of
from ifrs17.importers.table import Entry, Source, Table
from ledger.events.comparatives import PositionLine, ResultLine
from ledger.problems import Problem, Refused

T = TypeVar("T")
BALANCES = "openings"
AMOUNTS = (
    *("unearned_premium", "outstanding", "csm", "loss_component", "fair_value"),
    *("case_reserves", "ibnr"),
)

_OWN = {field.name: field for field in FIELDS[BALANCES]}
_GROUP = GROUP._replace(usual=_OWN["group"].usual, required=True)
_CLAIM = (_GROUP, _OWN["accident_year"], _OWN["claim"])
_TERM = Field("term", "number", "years termyears maturity tenor", required=True)
_AS_AT = "date asat asof asatdate valuation valuationdate yearend calendaryear developmentyear"
_PAID = "paidtodate cumulativepaid cumpaid claimspaid paidclaims"
_INCURRED = "ultimate cumulativeincurred incurredclaims claimsincurred estimate ultimateclaims"
COMPARATIVE_LINES = {
    **dict.fromkeys((*get_args(ResultLine), *get_args(PositionLine)), ""),
    "insurance_revenue": "revenue",
    "insurance_service_expenses": "serviceexpenses",
    "reinsurance_premiums": "allocationofreinsurancepremiums",
    "reinsurance_recoveries": "amountsrecoveredfromreinsurers amountsrecoverablefromreinsurers",
    "insurance_finance": "insurancefinanceincomeexpenses insurancefinanceexpenses",
    "reinsurance_finance": "reinsurancefinanceincomeexpenses reinsurancefinanceincome",
    "lrc": "remainingcoverage liabilityforremainingcoverage",
    "lic": "incurredclaims liabilityforincurredclaims",
    "insurance_service_result": "serviceresult",
    "profit": "profitloss profitorloss",
}
ACCOUNT = (
    *("recognised", "premium", "premium_earned", "paid_beyond", "claims_paid", "subject_premium"),
    *("commission_settled", "reinstatements_settled"),
)
DRIVERS = (
    *(Field(name, "money") for name in ("earned_premium", "written_premium", "claims_paid")),
    Field("cedable_premium", "money"),
    *(Field(name, "number") for name in ("policies_in_force", "claim_count", "opening_reserves")),
)
_YEAR = _OWN["accident_year"]._replace(required=True)
_AND_PRIOR = re.compile(r"(?i)\s*(?:&|\+|and)\s*(?:prior|earlier|before)$")
# These have columns that other sheets may have too, so their names must tell.
_NAMED = {
    "entities": "entit(?:y|ies)|compan(?:y|ies)",
    "drivers": "drivers?",
    "terms": "terms",
    "old rates": "old|valuation",
}
LAYOUTS: dict[str, tuple[Field, ...]] = {
    "setting": (Field("event", "text", required=True),),
    "comparatives": (
        PORTFOLIO._replace(usual=PORTFOLIO.usual.replace(" line ", " "), required=True),
        Field("start", "date", "from periodstart startdate periodfrom"),
        Field("end", "date", "to periodend enddate periodto | date asat", required=True),
        Field("line", "text", "item caption statementline"),
        Field("amount", "money", "value"),
        *(Field(name, "money", usual) for name, usual in COMPARATIVE_LINES.items()),
        _OWN["entity"],
        CURRENCY,
    ),
    "development": (
        *_CLAIM,
        Field("as_at", "text", _AS_AT, required=True),
        Field("incurred", "money", _INCURRED, required=True),
        Field("paid", "money", _PAID, required=True),
    ),
    "claim payments": (
        *_CLAIM,
        Field("paid_on", "date", "paymentdate expectedon duedate | date", required=True),
        Field("payment", "money", "expectedpayment expectedpayments payments", required=True),
    ),
    "drivers": (
        _GROUP,
        Field("start", "date", "from", required=True),
        Field("end", "date", "to", required=True),
        *DRIVERS,
    ),
    "run-off": (
        _GROUP,
        Field("until", "date", "to upto periodend | date", required=True),
        Field("earned", "money", "earnedpremium premiumearned toearn runoff", required=True),
        Field("amortised", "money", "amortized dacamortised"),
    ),
    "instalments": (
        _GROUP,
        Field("due", "date", "duedate dueon | date", required=True),
        Field("instalment", "money", "installment", required=True),
        Field("type", "text"),
    ),
    "reserves": (
        *(_GROUP, _YEAR, Field("class", "id", "reservingclass")),
        Field("estimated_on", "date", required=True),
        _OWN["ibnr"]._replace(required=True),
        *(Field("handling_costs", "money"), _OWN["risk_adjustment"], _OWN["risk_discounted"]),
        Field("payments", "text"),
    ),
    "reserve shares": (
        *(_GROUP, Field("covered", "id", "coveredgroup", required=True), _YEAR),
        Field("share", "text", required=True),
        Field("estimated_on", "date"),
    ),
    "terms": (
        *(_GROUP, Field("terms", "text", required=True), Field("recognised", "date")),
        *(Field(name, "money") for name in ACCOUNT[1:]),
    ),
    "acquisition assets": (
        *(_GROUP, PORTFOLIO._replace(required=True), Field("date", "date", required=True)),
        Field("costs_paid", "money", "acquisitionasset", required=True),
        *(Field(name, "money") for name in ("impaired", "expected_premium")),
        *(Field("contract", "id"), Field("for_renewal", "text")),
    ),
    "old rates": (_GROUP, _TERM, Field("old_rate", "text", "rate spot spotrate", required=True)),
    "locked-in rates": (
        _GROUP,
        _TERM,
        Field("rate", "text", "spot spotrate lockedinrate", required=True),
    ),
    BALANCES: FIELDS[BALANCES],
    "cash-flows": FIELDS["cash-flows"],
    "entities": (
        _OWN["entity"]._replace(required=True),
        Field("functional_currency", "currency", "booksin | currency ccy", required=True),
    ),
}
_NOT_READ = "Hide it if it holds no opening balances, or read one sheet alone with --sheet"
_TELLING = "lrc|lic|claims|ceded|run off|development|triangles?|comparatives|cash flows|locked in"


class Line(NamedTuple):
    """A row, with the sheet that it is on."""

    table: Table
    entry: Entry

    def get(self, name: str) -> Any:
        return self.entry[name]

    def fault(self, name: str | None, message: str, remedy: str) -> None:
        self.table.fault(self.entry, name, message, remedy)

    def seen_from(self, other: "Line") -> str:
        sheet = "" if self.table is other.table else f" of sheet {self.table.options.sheet}"
        return f"line {self.entry.row.line}{sheet}"

    def choice(self, name: str, choices: Mapping[str, str]) -> str | None:
        """`choices` gives each value's further spellings."""
        if not (text := self.get(name)):
            return None
        for value, usual in choices.items():
            if heading_key(text) in (heading_key(value), *usual.split()):
                return value
        remedy = f"Use {' or '.join(choices)}, or translate it in a map under [values.{name}]"
        self.fault(name, f"{text!r:.60} is not known", remedy)
        return None

    def says_yes(self, name: str) -> bool:
        return self.choice(name, {"yes": "true y 1", "no": "false n 0"}) == "yes"

    def year(self, name: str) -> int | None:
        period = period_of(_AND_PRIOR.sub("", text := self.get(name)))
        if period is None or period.months != 12:
            remedy = "Give the year in which the financial year ends, such as 2023"
            self.fault(name, f"{text!r:.60} is not a year", remedy)
            return None
        return period.end.year

    def parsed(self, name: str, example: str) -> dict[str, Any] | None:
        """Of a cell that holds a JSON object."""
        if not (text := self.get(name)):
            return None
        if (found := json_object(text)) is None:
            self.fault(name, "is not a JSON object", f"Write it like {example}")
        return found

    def fraction(self, name: str, text: str | None = None, most: str = "1") -> Decimal | None:
        """Above `most`, a number with no unit may be a percent."""
        if not (text := text or self.get(name)):
            return None
        heading = self.table.heading(name)
        is_percent = "%" in text + heading or says("pct|percent", heading, parted(heading).note)
        try:
            number = Decimal(text.replace("%", "").replace(",", ".").replace("\u2212", "-"))
        except InvalidOperation:
            number = Decimal("nan")
        if not number.is_finite() or abs(number.adjusted()) > 40:
            self.fault(name, f"{text!r:.60} is not a number", "Write it like 30% or 0.3")
        elif not is_percent and abs(number) > Decimal(most):
            self.fault(name, f"{text} may be a percent", f"Write {text}% if it is")
        else:
            return number.scaleb(-2) if is_percent else number
        return None


def json_object(text: str) -> dict[str, Any] | None:
    try:
        found = json.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


class Made(NamedTuple):
    line: Line
    body: dict[str, Any]

    @property
    def placed(self) -> Placed:
        return self.line.entry.row.line, self.body


class _Found(NamedTuple):
    layout: str
    tab: str | None
    headings: frozenset[str]


class Book:
    """`only` is the one sheet to read, where the options name none."""

    def __init__(self, source: Source, only: str | None) -> None:
        self.source, self.notes = source, source.notes
        self.options = replace(source.options, sheet=source.options.sheet or only)
        self._found = self._find()
        self.has_several = len(self._found) > 1
        self._tables: list[Table] = []
        present = {heading for each in self._found for heading in each.headings}
        for name, headings in self.options.columns.items() if self.has_several else ():
            for heading in (h for h in headings if heading_key(h) not in present):
                message = f"has no column {heading!r} for {name} on any sheet"
                raise Refused(Problem(message, "Correct --column", source=str(source.path)))

    def sources(self, layout: str) -> Iterator[Source]:
        for each in (each for each in self._found if each.layout == layout):
            rejected = frozenset() if self.has_several else self.source.rejected
            yield Source(self.source.path, self._options_of(each), rejected, notes=self.notes)

    def tables(self, layout: str) -> Iterator[Table]:
        for source in self.sources(layout):
            yield self.take(Table(source, layout, fields=LAYOUTS[layout]))

    def take(self, table: Table) -> Table:
        self._tables.append(table)
        self.source.table = self._tables[0]
        if self.has_several:
            # No row can be rejected alone, since other sheets may rest on it.
            table.together, self.source.tables = (), self._tables
        return table

    def lines(self, layout: str) -> list[Line]:
        lines = [Line(table, entry) for table in self.tables(layout) for entry in table.entries()]
        self.check()
        return lines

    def by_group(self, layout: str, names: Iterable[str]) -> dict[str, list[Line]]:
        found, known = defaultdict(list), set(names)
        for line in self.lines(layout):
            if (name := line.get("group")) in known:
                found[name].append(line)
            elif not self.options.where:
                line.fault("group", f"{name!r} has no opening balance", "Give it a row there")
        return found

    def check(self) -> None:
        """One table keeps its faults, so that its sound rows can be loaded without the others."""
        problems = [problem for table in self._tables for problem in table.sheet.problems]
        if self.has_several and problems:
            raise Refused(dict.fromkeys(problems))

    def _find(self) -> list[_Found]:
        options, found, unknown = self.options, [], []
        with grids_of(self.source.path, options.encoding) as every:
            wanted = heading_key(options.sheet or "")
            grids = [grid for grid in every if wanted in ("", heading_key(grid.tab or ""))]
            if len({grid.tab for grid in grids}) < 2:
                layouts = {each.layout for grid in grids if (each := self._recognised(grid))}
                alone = "comparatives" if "comparatives" in layouts else BALANCES
                return [_Found(alone, options.sheet, frozenset())]
            for grid in grids:
                each = None if grid.hidden else self._recognised(grid)
                if each and each.layout in LAYOUTS:
                    found.append(each)
                elif each and each.layout == "unknown":
                    unknown.append(grid.tab)
                elif not each and any(islice(grid.peek(), 1)):
                    self.notes.append(f"The sheet {grid.tab!r} is not read.")
        if unknown and found:
            message = "has columns that fit no sheet of opening balances"
            remedy = f"Head them as in `ifrs17 template openings -o FILE.xlsx`. {_NOT_READ}"
            path = self.source.path
            raise Refused(Problem(message, remedy, source=f"{path}, sheet {t}") for t in unknown)
        return found or [_Found(BALANCES, None, frozenset())]

    def _recognised(self, grid: Grid) -> _Found | None:
        """The layout is `unknown` for what seems to hold balances, and `empty` without rows."""
        top, seems = list(islice(grid.peek(), limits.DEEPEST_HEADER)), False
        for layout, fields in LAYOUTS.items():
            naming = Headings(fields, self._fitted(self.options, layout), None).naming
            if not (header := find_header(top, naming, None, False)):
                return None
            cells = [cell for cell in header.row.cells if cell]
            names = {name.partition(":")[0] for name in map(naming, cells) if name}
            seems |= len(cells) > 1 and ("group" in names or says(_TELLING, grid.tab or ""))
            if _fits(layout, names | self.options.constants.keys(), grid.tab or ""):
                has_rows = any(row.line > header.row.line for row in top)
                headings = frozenset(map(heading_key, cells))
                return _Found(layout if has_rows else "empty", grid.tab, headings)
        return _Found("unknown", grid.tab, frozenset()) if seems else None

    def _options_of(self, found: _Found) -> Options:
        options = self._fitted(replace(self.options, sheet=found.tab), found.layout)
        if not self.has_several:
            return options
        columns = {
            name: own
            for name, headings in options.columns.items()
            if (own := tuple(h for h in headings if heading_key(h) in found.headings))
            or not headings
        }
        where = {
            heading: values
            for heading, values in options.where.items()
            if found.layout == BALANCES or heading_key(heading) in found.headings
        }
        return replace(options, columns=columns, where=where)

    @staticmethod
    def _fitted(options: Options, layout: str) -> Options:
        """A map is of the balances' fields. The other sheets share only their keys."""
        if layout == BALANCES:
            return options
        keys = {field.name for field in LAYOUTS[layout] if field.type in ("id", "text")}

        def own(table: Mapping[str, T]) -> dict[str, T]:
            return {name: value for name, value in table.items() if name in keys}

        columns, values = own(options.columns), own(options.values)
        return replace(options, columns=columns, values=values, constants={}, units={})


def _fits(layout: str, names: set[str], tab: str) -> bool:
    if layout == BALANCES:
        return "group" in names and not names.isdisjoint(AMOUNTS)
    if layout == "cash-flows":
        flows = {"type", "premium", "claim", "coverage_units"} & names
        return "group" in names and (says("cash ?flows?", tab) or bool(flows and "period" in names))
    if layout == "development" and says("lic|reserves", tab):
        return False  # Today's figures may be given as incurred and paid too.
    if layout == "comparatives":
        has_lines = {"line", "amount"} <= names or "insurance_revenue" in names
        if not has_lines and not says("comparatives?", tab):
            return False
    if layout in _NAMED and not says(_NAMED[layout], tab):
        return False
    return all(field.name in names for field in LAYOUTS[layout] if field.required)
