"""A reinsurance programme: a row for each treaty, held or issued."""

import datetime as dt
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from ifrs17.importers.captions import says
from ifrs17.importers.kinds import terms
from ifrs17.importers.kinds.portfolios import Portfolios, event
from ifrs17.importers.known import Known, Placed
from ifrs17.importers.names import spelt_as
from ifrs17.importers.table import Entry, Source, Table
from projections.basis.clock import date_of, months_after

_XL = r"(?:xl|xol|excess(?: of loss)?)"
TYPES = {
    "quota_share": r"qs|quota|q s",
    "surplus": r"surplus (?:share|lines?)",
    "per_risk": rf"(?:per )?risk {_XL}|{_XL} per risk|working {_XL}|wxl",
    "per_event": rf"(?:per event|event|cat|catastrophe)(?: {_XL})?|{_XL} per event|cxl",
    "excess_of_loss": _XL,
    "stop_loss": rf"sl|aggregate {_XL}|agg {_XL}",
    "stated": "stated",
}
_PER = {"risk": "(?:per|each) risk", "event": "(?:per )?(?:event|occurrence)", "year": "aggregate"}
_BASES = {
    "losses_occurring": r"loss(?:es)? occurring(?: during)?|lod?",
    "risks_attaching": r"risks? attaching(?: during)?|rad?|underwriting year",
}
_SIDES = {"held": r"ceded|outwards?|reinsurance held", "issued": r"assumed|inwards?|accepted"}
_LAYER_PER = {"per_risk": "risk", "per_event": "event", "stop_loss": "year"}
_LAYER_AMOUNTS = ("retention", "limit", "aggregate_deductible", "aggregate_limit")
_LAYER = (*_LAYER_AMOUNTS, "per", "reinstatements", "expected_share")
_SHARES: tuple[str, ...] = (
    "share",
    "premium_share",
    "premium_rate",
    "ceding_commission",
    "expected_share",
)
_SHARES += ("profit_commission", "profit_margin", "funds_withheld")
_OF_HELD = ("covers", "share", "premium_share", "premium_rate", "line", "lines", "inuring", *_LAYER)
_TERM_WORDS = (
    "premium|commission|retention|deductible|limit|excess|priority|reinstatements?|share|cession"
    "|rate|lines?|scale|margin|interest|basis|inuring|corridor|franchise"
)


def read(source: Source, known: Known) -> list[list[Placed]]:
    table = Table(source, "treaties")
    table.fix("portfolio", source.options.portfolio)
    table.require("portfolio", otherwise="give --portfolio")
    ratios = _take_ratios(table)
    entries = [entry for entry in table.entries(("portfolio",)) if _parsed(table, entry)]
    for entry in entries:
        entry.values["date"] = entry["date"] or entry["coverage_start"]
    portfolios = Portfolios(table, known, entries, _usual_model)
    defined = {b["portfolio"]: b for _, b in portfolios.events if b["type"] == "portfolio_defined"}
    sides: dict[str, str] = {
        name: "held" if "kind" in body else "issued" for name, body in known.portfolios.items()
    }
    lines: dict[str, int] = {}
    events: list[Placed] = []
    for entry in entries:
        name, home = entry["contract"], portfolios.name(entry)
        side = sides.setdefault(home, entry["side"] or "held")
        if side == "held" and home in defined:
            defined[home]["kind"] = "reinsurance_held"
        # Business is only ever assumed by name, since a cession to that portfolio is a likely slip.
        if side != (entry["side"] or "held"):
            remedy = "Give treaties held a portfolio of their own, and others the side issued"
            table.fault(entry, "portfolio", f"{home!r} is for contracts {side}", remedy)
        elif lines.setdefault(name, entry.row.line) != entry.row.line:
            remedy = "Give each layer and each year a name of its own"
            table.fault(entry, "contract", f"{name!r} repeats line {lines[name]}", remedy)
        elif other := portfolios.foreign(entry):
            remedy = f"Put it in a portfolio whose currency is {other}"
            table.fault(entry, "currency", f"is not that of portfolio {home!r}", remedy)
        elif body := _Treaty(table, known, entry, ratios.get(entry.row.line, {})).body(side):
            events.append((entry.row.line, body | {"portfolio": home}))
    if unread := [heading for _, heading in table.unread() if says(_TERM_WORDS, heading)]:
        table.notes.append(
            f"The terms under {', '.join(map(repr, unread)):.300} are not applied. "
            "If the ledger has them, name them with --column."
        )
    return [portfolios.events, events]


def _usual_model(rows: list[Entry]) -> str | None:
    is_short = all((row["coverage_end"] - row["coverage_start"]).days < 366 for row in rows)
    return "paa" if is_short else None


def _take_ratios(table: Table) -> dict[int, dict[str, str]]:
    """By line, a stop loss's loss ratios, which stand in the columns of other layers' amounts."""
    ratios: dict[int, dict[str, str]] = {}
    for name in filter(table.has, _LAYER_AMOUNTS):
        index = table.sheet.columns[table.columns[name][0]]
        for row in table.sheet.rows:
            if "%" in row.cells[index]:
                ratios.setdefault(row.line, {})[name] = row.cells[index]
            if "%" in row.cells[index] or row.cells[index].lower() == "unlimited":
                row.cells[index] = ""
    return ratios


def _parsed(table: Table, entry: Entry) -> bool:
    parsers: dict[str, Callable[[str], object]] = {
        "type": lambda text: terms.code(text, TYPES, "type"),
        "side": lambda text: terms.code(text, _SIDES, "side"),
        "basis": lambda text: terms.code(text, _BASES, "basis"),
        "per": lambda text: terms.code(text, _PER, "per"),
        "lines": terms.number,
        "inuring": terms.items,
        "reinstatements": _reinstatements,
        "sliding_scale": _sliding_scale,
        "reinsurers": _reinsurers,
    }
    for name in _SHARES:
        parsers[name] = partial(terms.share, in_percent=terms.is_in_percent(table, name))
    faulty = [
        name for name, parse in parsers.items() if not terms.settle(table, entry, name, parse)
    ]
    return not faulty


def _reinstatements(text: str) -> list[Decimal] | None:
    """Each one's rate. A bare number could be a count or a rate."""
    if text.lower() in ("none", "nil", "0"):
        return []
    if text.lower() in ("unlimited", "unlimited free"):
        return None
    rates: list[Decimal] = []
    for item in terms.items(text.lower()):
        found = re.fullmatch(r"(?:(\d{1,2})(?: ?(?:@|x|at) ?| (?=free)))?(free|0|[\d.,]+ ?%)", item)
        if found is None:
            remedy = "Write them like 2 free; 1 at 50%"
            raise ValueError(f"{text!r:.60} does not give each one's rate. {remedy}")
        rates += [terms.share(found[2].replace("free", "0"))] * int(found[1] or 1)
    return rates


def _sliding_scale(text: str) -> dict[str, Decimal]:
    """A point is `35% at 50%`, or `50%=35%` with the loss ratio first."""
    turned = [re.sub(r"(.+?) ?(?:@| at ) ?(.+)", r"\2=\1", item) for item in terms.items(text)]
    points = terms.pairs(";".join(turned) + ";", "35% at 50%; 20% at 80%")
    scale = {terms.share(ratio): terms.share(rate) for ratio, rate in points.items()}
    return {f"{ratio:f}": rate for ratio, rate in sorted(scale.items())}


def _reinsurers(text: str) -> dict[str, Decimal]:
    if "=" not in text:
        return {text: Decimal(1)}
    return {name: terms.share(part) for name, part in terms.pairs(text, "A=60%; B=40%").items()}


class _Treaty:
    """One row's event. `ratios` are those of its layer's amounts that are given as percents."""

    def __init__(self, table: Table, known: Known, entry: Entry, ratios: dict[str, str]) -> None:
        self._table, self._known, self._entry, self._ratios = table, known, entry, ratios

    def body(self, side: str) -> dict[str, Any] | None:
        entry, faults = self._entry, len(self._table.sheet.problems)
        names: tuple[str, ...] = (
            "contract",
            "group",
            "coverage_start",
            "coverage_end",
            "ceding_commission",
        )
        names += ("sliding_scale", "minimum_premium", "counterparty", "paired_with")
        fields = {name: entry[name] for name in names} | {"estimates": self._estimates()}
        if entry["profit_commission"]:
            margin = entry["profit_margin"] or 0
            fields["profit_commission"] = {"share": entry["profit_commission"], "margin": margin}
        if entry["funds_withheld"] is not None:
            fields["funds_withheld"] = {"interest": entry["funds_withheld"]}
        if side == "held":
            fields |= self._held()
        else:
            self._need("premium")
            if any(entry[name] for name in _OF_HELD):
                self._table.notes.append(
                    "Reinsurance issued is booked from its own premium and claims, so its cover, "
                    "share and layer are not used."
                )
        kind = "treaty_recognised" if side == "held" else "contract_recognised"
        body = event(kind, f"treaty/{entry['contract']}", entry["date"], **fields)
        return body if len(self._table.sheet.problems) == faults else None

    def _held(self) -> dict[str, Any]:
        entry = self._entry
        fields = {name: entry[name] for name in ("basis", "inuring", "premium_rate", "reinsurers")}
        has_layer = any(entry[name] is not None for name in _LAYER) or bool(self._ratios)
        kind = entry["type"] or (
            "excess_of_loss" if has_layer else "surplus" if entry["line"] else "quota_share"
        )
        is_layer = kind == "excess_of_loss" or kind in _LAYER_PER
        strange = (*(() if is_layer else _LAYER), *(() if kind == "surplus" else ("line", "lines")))
        for name in (name for name in strange if entry[name] or name in self._ratios):
            message = f"is not a term of a treaty of the type {kind}"
            self._table.fault(entry, name, message, "Leave it empty, or correct the type")
        share = Decimal(1) if entry["share"] is None else entry["share"]
        fields["covers"] = [cover | {"share": share} for cover in self._covers()]
        if kind == "stated":
            self._need("premium", *(("share",) if entry["covers"] else ()))
            return fields
        self._need("covers")
        fields |= {"recoveries": "derived", "premium_share": entry["premium_share"]}
        if is_layer:
            self._need(*(() if entry["premium_rate"] or entry["minimum_premium"] else ["premium"]))
            return fields | {"layer": self._layer(_LAYER_PER.get(kind))}
        if kind == "surplus":
            self._need("line", "lines")
            return fields | {"surplus": {"line": entry["line"], "lines": entry["lines"]}}
        self._need("share")
        if entry["premium_share"] is None and entry["premium"] is None:
            fields["premium_share"] = share
        return fields

    def _layer(self, per: str | None) -> dict[str, Any]:
        entry, ratios = self._entry, self._ratios
        amounts = [name for name in _LAYER_AMOUNTS if entry[name]]
        if ratios and amounts:
            remedy = "Give all of a layer's amounts as percents of premium, or none"
            self._table.fault(entry, amounts[0], "is an amount, beside a percent", remedy)
        entry.values |= ratios
        for name in ratios:
            terms.settle(self._table, entry, name, terms.share)
        if per and entry["per"] not in (None, per):
            self._table.fault(entry, "per", "is not what the type says", "Correct one of them")
        entry.values["per"] = per or entry["per"]
        self._need("retention", "per")
        layer = {name: entry[name] for name in _LAYER if entry[name] is not None}
        return layer | {"of_premium": bool(ratios)}

    def _covers(self) -> list[dict[str, str]]:
        known, text, covers = self._known, self._entry["covers"] or "", []
        for name in [text] if spelt_as(text, known.portfolios) else terms.items(text):
            if portfolio := spelt_as(name, known.portfolios):
                covers.append({"portfolio": portfolio})
            elif known.portfolio_of({"group": name}):
                covers.append({"group": name})
            elif contracts := known.covers(name):
                covers += [{"contract": contract["contract"]} for contract in contracts]
            else:
                message = f"{name!r:.60} is not a portfolio, a group or a policy"
                self._table.fault(self._entry, "covers", message, "Define or import it first")
        return covers

    def _estimates(self) -> list[dict[str, Any]]:
        """The premium in equal instalments, and the claims expected evenly by month."""
        entry, estimates = self._entry, []
        start, end = entry["coverage_start"], entry["coverage_end"]
        months = max(round(((end - start).days + 1) / 30.4375), 1)
        if entry["premium"] is not None:
            count, first = (
                entry["instalments"] or 1,
                entry["first_due"] or max(start, entry["date"]),
            )
            if months % count:
                message = f"{count} do not divide a cover of {months} months"
                self._table.fault(entry, "instalments", message, "Give a number that does")
            days = [_months_after(first, months // count * n) for n in range(count)]
            estimates += _series("premium", days, entry["premium"])
        if entry["expected_claims"]:
            days = [_months_after(start, n) - dt.timedelta(1) for n in range(1, months)] + [end]
            estimates += _series("claim", days, entry["expected_claims"])
        return estimates

    def _need(self, *names: str) -> None:
        for name in (name for name in names if self._entry[name] is None):
            remedy = "Give it" if self._table.has(name) else "Add a column for it"
            self._table.fault(self._entry, name, "is needed for this treaty", remedy)


def _months_after(day: dt.date, months: int) -> dt.date:
    return date_of(int(months_after(day.toordinal(), months)))


def _series(kind: str, days: list[dt.date], total: Decimal) -> list[dict[str, Any]]:
    """Equal amounts, of which the last takes what rounding leaves."""
    each = round(total / len(days), 2)
    amounts = [*[each] * (len(days) - 1), total - each * (len(days) - 1)]
    return [
        {"type": kind, "start": str(day), "amounts": [amount]}
        for day, amount in zip(days, amounts, strict=True)
    ]
