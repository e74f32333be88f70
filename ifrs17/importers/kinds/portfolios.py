"""The portfolios that rows belong to, defined from the options where they are new."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ifrs17.importers.known import Known, Placed
from ifrs17.importers.names import name_key
from ifrs17.importers.sheet import signs
from ifrs17.importers.table import Entry, Table
from ledger.events.fields import FIRST_DAY
from ledger.money import plain
from ledger.records import Body
from ledger.validation.implausible import as_meant

UNNAMED, USUAL = "", "main"


def event(kind: str, event_id: str | None, day: dt.date | str, **fields: object) -> dict[str, Any]:
    given = {"type": kind, "id": event_id, "date": str(day), **fields}
    return {name: value for name, value in given.items() if value is not None}


def stated_currency(table: Table, entry: Entry) -> str | None:
    if entry.symbol is None:
        return entry.values.get("currency") or table.options.currency
    signed = signs.currencies_of(entry.symbol)
    only = signed[0] if len(signed) == 1 else None
    return entry["currency"] or table.options.currency or only


def foreign(table: Table, entry: Entry, home: str | None) -> str | None:
    """The row's currency, if it is not the portfolio's. Its sign must agree with it."""
    currency = stated_currency(table, entry) or home
    if currency and entry.symbol and currency not in signs.currencies_of(entry.symbol):
        message = f"has an amount in {entry.symbol}, which is not {currency}"
        table.fault(entry, None, message, "Give its code in a currency column, or as --currency")
    return None if currency == home else currency


def _first_day(rows: list[Entry]) -> str:
    return str(min(entry.values.get("issued") or entry["date"] for entry in rows))


class Portfolios:
    """`usual_model` gives a new portfolio's model from its rows, or None if they leave doubt."""

    def __init__(
        self,
        table: Table,
        known: Known,
        entries: Iterable[Entry],
        usual_model: Callable[[list[Entry]], str | None],
    ) -> None:
        self._table, self._known, self._options = table, known, table.options
        self.events: list[Placed] = []
        self._defined: dict[str, dict[str, Any]] = {}
        self._placed: dict[object, tuple[str, str | None]] = {}
        self._rows: dict[str, list[Entry]] = defaultdict(list)
        self._spelt = table.parts.shared(
            "spellings", lambda: {name_key(name): name for name in known.portfolios}
        )
        # Once the user has named a portfolio, a file that names none could belong to any.
        alone = known.portfolios.keys() <= {USUAL} and not table.has("portfolio")
        self._unnamed = USUAL if alone else UNNAMED
        entries = list(entries)
        if not alone and not table.has("portfolio"):
            # A list that repeats one portfolio's policies is that portfolio's.
            policies = [entry["contract"] for entry in entries if entry["contract"]]
            known.expect_policies(policies)
            theirs = table.parts.shared("known portfolios", set[str])
            theirs.update(c["portfolio"] for n in policies for c in known.covers(n))
            if table.parts.presumed("one known portfolio", len(theirs) == 1):
                [self._unnamed] = theirs
                table.notes.append(f"Its known policies put it in portfolio {self._unnamed!r}.")
        for entry in entries:
            self._rows[self.name(entry)].append(entry)
        if UNNAMED in self._rows:
            have = f" (the journal has {', '.join(known.portfolios):.200})" * bool(known.portfolios)
            table.need("does not name a portfolio", f"Give --portfolio NAME{have}")
        for name, rows in self._rows.items():
            if name in known.portfolios:
                self._defined[name] = known.portfolios[name]
                self._check(name)
            elif name or not known.portfolios:
                self._define(name, rows, usual_model)

    def name(self, entry: Entry) -> str:
        name: str = entry.values.get("portfolio") or self._unnamed
        if name in self._known.portfolios:
            return name
        return self._spelt.setdefault(name_key(name), name)

    @property
    def models(self) -> set[str | None]:
        return {body.get("model") for body in self._defined.values()}

    def defined(self, name: str) -> Body:
        return self._defined.get(name) or self._known.portfolios.get(name, {})

    def model(self, entry: Entry) -> str | None:
        return self._defined.get(self.name(entry), {}).get("model")

    def foreign(self, entry: Entry) -> str | None:
        return foreign(self._table, entry, self._defined.get(self.name(entry), {}).get("currency"))

    def placed(self, entry: Entry) -> tuple[str, str | None]:
        """Its `name` and `foreign` together. Most rows share them with an earlier one."""
        key = entry.values.get("portfolio"), entry.values.get("currency")
        if entry.symbol:  # which may be a fault of its own row
            return self.name(entry), self.foreign(entry)
        if key not in self._placed:
            self._placed[key] = self.name(entry), self.foreign(entry)
        return self._placed[key]

    def ratios(self) -> Iterator[Placed]:
        options = self._options
        given = {
            "loss_ratio": options.loss_ratio,
            "expense_ratio": options.expense_ratio,
            "risk_adjustment_ratio": options.risk_adjustment,
        }
        ratios = {name: plain(ratio) for name, ratio in given.items() if ratio is not None}
        for name, rows in self._rows.items() if ratios else ():
            day = _first_day(rows)
            body = event("ratios_set", f"ratios/{name}/{day}", day, portfolio=name, **ratios)
            yield rows[0].row.line, body

    def _flat_curve(self) -> str | None:
        rate = self._options.rate
        return None if rate is None else f"flat-{plain(rate * 100)}%"

    def _check(self, name: str) -> None:
        options, defined = self._options, self._defined[name]
        curve = options.curve or self._flat_curve()
        for field, given in (
            ("model", options.model),
            ("curve", curve),
            ("entity", options.entity),
        ):
            if given and given != defined.get(field):
                message = (
                    f"portfolio {name!r} has the {field} {defined.get(field)!r}, not {given!r}"
                )
                option = "rate" if field == "curve" and not options.curve else field
                self._table.need(message, f"Leave out --{option}, or name a new portfolio")

    def _define(
        self, name: str, rows: list[Entry], usual_model: Callable[[list[Entry]], str | None]
    ) -> None:
        table, options, line = self._table, self._options, rows[0].row.line
        new = f"portfolio {name!r} is new" if name else "its portfolio will be new"
        model = options.model or usual_model(rows)
        if model is None:
            table.need(f"{new}, and has no model", "Give --model paa, gmm or vfa")
        stated = {stated_currency(table, entry) for entry in rows} - {None}
        currency = options.currency or (stated.pop() if len(stated) == 1 else None)
        if currency is None:
            table.need(f"{new}, and has no single currency", "Give --currency CODE, such as EUR")
        day = _first_day(rows)
        curve = options.curve or self._flat_curve() or self._only_curve(currency, day)
        if options.rate is not None and curve not in self._known.curves:
            rates = {"1": as_meant(options.rate)}
            flat = event("curve_published", f"curve/{curve}", FIRST_DAY, curve=curve, rates=rates)
            self.events += [(line, flat)] if not self.events else []
        elif curve not in self._known.curves:
            have = ", ".join(n for n, first in self._known.curves_begin.items() if first <= day)
            choose = (
                f"Give --curve with one of {have:.300}"
                if have
                else f"Import a curve dated by {day}"
            )
            message = f"there is no curve {curve!r}" if curve else f"{new}, and has no curve"
            table.need(
                message, f"{choose}, or give a flat --rate such as 3% (0 for no discounting)"
            )
        # From the first day, so that a file of older business can follow this one.
        body = event("portfolio_defined", f"portfolio/{name}", FIRST_DAY, portfolio=name)
        given = {"model": model, "currency": currency, "curve": curve, "entity": options.entity}
        self._defined[name] = body | {field: value for field, value in given.items() if value}
        self.events.append((line, self._defined[name]))
        if name and model and currency and curve:
            table.notes.append(f"Portfolio {name!r} is new: {model}, {currency}, curve {curve!r}.")

    def _only_curve(self, currency: str | None, day: str) -> str | None:
        fitting = [
            name
            for name, body in self._known.curves.items()
            if body.get("meta", {}).get("currency", currency) == currency or currency is None
            # Another portfolio's flat rate is no default.
            if str(FIRST_DAY) < self._known.curves_begin[name] <= day
        ]
        return fitting[0] if len(fitting) == 1 else None
