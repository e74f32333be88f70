"""The entities and portfolios that opening balances belong to, defined where they are new."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any

from ifrs17.importers.kinds.openings.groups import Opening
from ifrs17.importers.kinds.openings.sheets import Book, Line, Made, json_object
from ifrs17.importers.kinds.portfolios import Portfolios, event, foreign, stated_currency
from ifrs17.importers.known import Known
from ifrs17.importers.table import Entry
from ledger.events.fields import FIRST_DAY
from projections.basis.clock import Calendar

SETTING_TYPES = (
    *("policy_adopted", "entity_defined", "portfolio_defined", "curve_published"),
    *("exchange_rate_published", "ratios_set", "default_risk_set"),
    *("contract_recognised", "treaty_recognised"),  # issued, and not yet recognised
)
_MODELS = {
    "paa": "premiumallocation premiumallocationapproach simplified",
    "gmm": "bba gm general generalmodel generalmeasurementmodel buildingblockapproach",
    "vfa": "variablefee variablefeeapproach",
}
_MARGINS = ("csm", "fair_value", "unearned_premium", "loss_component")


class Setting:
    """It gives each opening its portfolio. `events` define what the journal lacks."""

    def __init__(self, book: Book, known: Known, openings: dict[str, Opening]) -> None:
        self._book, self._known = book, known
        self.events = [made for line in book.lines("setting") if (made := _as_written(line))]
        listed = {body.get("portfolio"): body for body in self._of("portfolio_defined")}
        self.portfolios: dict[Any, dict[str, Any]] = known.portfolios | listed
        self.entities = {b.get("entity"): b for b in self._of("entity_defined")}
        adopted = sorted(self._of("policy_adopted"), key=lambda body: str(body.get("date")))
        policies = (body["policy"] for body in adopted if isinstance(body.get("policy"), dict))
        ends = [str(policy["year_end"])[:2] for policy in policies if "year_end" in policy]
        self.calendar = Calendar(12, int(ends[-1]) if ends and ends[-1].isdecimal() else 12)
        for line in (entities := book.lines("entities")):
            self._define_entity(line, line.get("entity"), line.get("functional_currency"))
        for each in openings.values() if entities else ():
            if each["entity"] not in (None, *self.entities):
                message = f"{each['entity']!r} is not among the entities"
                each.line("entity").fault("entity", message, "Correct it, or give it a row there")
        by_portfolio: dict[str, list[Opening]] = defaultdict(list)
        for opening in openings.values():
            by_portfolio[(opening["portfolio"] or "").casefold()].append(opening)
        for own in by_portfolio.values():
            defined = listed.get(own[0]["portfolio"]) or self._portfolio(own)
            self.portfolios[defined["portfolio"]] = defined
            for opening in own:
                opening.portfolio = defined
        self._define_entities([o for o in openings.values() if o["entity"]])

    def check(self, openings: Iterable[Opening]) -> None:
        """What a row says of its portfolio must be so."""
        for opening in openings:
            defined, line = opening.portfolio, opening.line
            kind = "ceded" if opening.is_held else "issued"
            for name, given, actual in (
                ("model", line("model").choice("model", _MODELS), defined.get("model")),
                ("entity", opening["entity"], defined.get("entity")),
                ("curve", opening["curve"], defined.get("curve")),
                ("kind", opening.said_kind(), kind),
            ):
                if given and given != actual:
                    message = f"portfolio {defined['portfolio']!r} has the {name} {actual!r}"
                    remedy = "Correct it, or give the group a portfolio of its own"
                    line(name).fault(name, f"{message}, not {given!r}", remedy)
            for each in opening.lines:
                if currency := foreign(each.table, each.entry, defined.get("currency")):
                    remedy = "Give balances in the portfolio's currency"
                    each.fault("currency", f"is in {currency}", remedy)

    def _of(self, kind: str) -> list[dict[str, Any]]:
        listed = [made.body for made in self.events if made.body["type"] == kind]
        return [record.body for record in self._known.general(kind)] + listed

    def _portfolio(self, own: list[Opening]) -> dict[str, Any]:
        """The columns stand in for the options, which are the same for every portfolio."""
        known, lead = self._known, own[0].line("portfolio")
        spelt = (own[0]["portfolio"] or "").casefold()
        table, entries = copy(lead.table), [_as_one_row(opening) for opening in own]
        if not any(name.casefold() == spelt for name in known.portfolios):
            options = table.options
            models = (each.line("model").choice("model", _MODELS) for each in own)
            curve = _first(each["curve"] for each in own)
            if not (curve or options.curve) and options.rate is None:
                curve = self._curve_of(_first(stated_currency(table, e) for e in entries))
            table.options = replace(
                options,
                model=options.model or _first(models),
                entity=options.entity or _first(each["entity"] for each in own),
                curve=options.curve or (curve if options.rate is None else None),
            )
        portfolios = Portfolios(table, known, entries, _usual_model)
        name = portfolios.name(entries[0])
        defined = known.portfolios.get(name, {"portfolio": name})
        for _, body in portfolios.events:
            if body["type"] == "portfolio_defined":
                defined = body
                if own[0].said_kind() == "ceded":
                    body["kind"] = "reinsurance_held"
                    table.notes.append(f"Portfolio {name!r} is of reinsurance held.")
            if not any(made.body == body for made in self.events):
                self.events.append(Made(own[0].first, body))
        return defined

    def _curve_of(self, currency: str | None) -> str | None:
        return next((name for name in self._known.curves if name.upper() == currency), None)

    def _define_entities(self, openings: list[Opening]) -> None:
        """An entity that no sheet describes keeps its books in its portfolios' one currency."""
        for name in dict.fromkeys(each["entity"] for each in openings):
            own = [each for each in openings if each["entity"] == name]
            for each in (each for each in own if each["functional_currency"]):
                currency = each["functional_currency"]
                self._define_entity(each.line("functional_currency"), name, currency)
            is_new = any(each.portfolio["portfolio"] not in self._known.portfolios for each in own)
            if name in self.entities or not is_new:
                continue
            theirs = [each for each in self.portfolios.values() if each.get("entity") == name]
            currencies = sorted({each["currency"] for each in theirs if "currency" in each})
            if currencies[1:]:
                message = f"entity {name!r} has portfolios in {' and '.join(currencies)}"
                own[0].first.table.need(message, "Give its own in a column Functional currency")
            elif currencies:
                self._define_entity(own[0].first, name, currencies[0])

    def _define_entity(self, line: Line, name: str, currency: str) -> None:
        if name not in self.entities:
            fields = {"entity": name, "functional_currency": currency}
            self.entities[name] = event("entity_defined", f"entity/{name}", FIRST_DAY, **fields)
            self.events.append(Made(line, self.entities[name]))
            self._book.notes.append(f"Entity {name!r} is new, and keeps its books in {currency}.")
        elif (own := self.entities[name].get("functional_currency")) != currency:
            message = f"entity {name!r} keeps its books in {own}, not in {currency}"
            line.fault("functional_currency", message, "Correct it")


def _as_written(line: Line) -> Made | None:
    if (body := json_object(line.get("event"))) and body.get("type") in SETTING_TYPES:
        names = (body.get(name, "") for name in ("portfolio", "entity", "currency"))
        is_named = body["type"] != "portfolio_defined" or "portfolio" in body
        if is_named and all(isinstance(name, str) for name in names):
            return Made(line, body)
    remedy = f"Give one of {', '.join(SETTING_TYPES)} as JSON"
    line.fault("event", "is not an event of the setting", remedy)
    return None


def _as_one_row(opening: Opening) -> Entry:
    values = {name: opening[name] for name in ("portfolio", "date", "currency", *_MARGINS)}
    symbol = _first(line.entry.symbol for line in opening.lines)
    return Entry(opening.first.entry.row, values, symbol=symbol)


def _first(values: Iterable[str | None]) -> str | None:
    return next(filter(None, values), None)


def _usual_model(rows: list[Entry]) -> str | None:
    if any(entry["csm"] or entry["fair_value"] for entry in rows):
        return None if any(entry["unearned_premium"] for entry in rows) else "gmm"
    unearned = any(entry["unearned_premium"] is not None for entry in rows)
    return "paa" if unearned or not any(entry["loss_component"] for entry in rows) else "gmm"
