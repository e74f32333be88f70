"""A group's run-off, instalments, drivers and discount rates, each from its sheet."""

from decimal import Decimal
from typing import Any

from ifrs17.importers.captions import says
from ifrs17.importers.kinds.openings.groups import Opening
from ifrs17.importers.kinds.openings.sheets import DRIVERS, Book, Line
from ledger.money import plain
from ledger.validation.implausible import as_meant


def add_run_off(book: Book, openings: dict[str, Opening]) -> None:
    for name, lines in book.by_group("run-off", openings).items():
        opening, earned = openings[name], sum(line.get("earned") for line in lines)
        _require_distinct(lines, "until")
        whole, scale = opening["unearned_premium"] or 0, lines[0].table.scale("earned")
        # Either amounts or shares, each rounded.
        is_shares = abs(earned / scale - 1) < Decimal("0.01") or abs(earned / scale - 100) < 1
        if not is_shares and abs(earned - abs(whole)) > scale * len(lines):
            message = f"adds up to {earned:,} for {name!r}, whose unearned premium is {whole:,}"
            lines[0].fault("earned", message, "Give what is earned since the date before")
        opening.schedules["run_off"] = {
            str(line.get("until")): line.get("earned") for line in lines
        }
        if any(line.get("amortised") for line in lines):
            amounts = {str(line.get("until")): line.get("amortised") or 0 for line in lines}
            opening.schedules["amortisation"] = amounts


def add_locked_in_rates(book: Book, openings: dict[str, Opening]) -> None:
    for name, lines in book.by_group("locked-in rates", openings).items():
        if not openings[name]["locked_in_on"]:
            message = f"{name!r} has no locked-in date, from which the terms count"
            lines[0].fault("group", message, "Give it beside the group's balances")
        openings[name].schedules["locked_in_rates"] = _rates(lines, "rate")


def add_old_rates(book: Book, openings: dict[str, Opening]) -> None:
    """Those at which the old system valued the remaining coverage, for the tie-out."""
    for name, lines in book.by_group("old rates", openings).items():
        if openings[name]["old_rate"]:
            lines[0].fault("group", f"{name!r} has an old rate beside its balances", "Give one")
        openings[name].old_rates = _rates(lines, "old_rate")
    for opening in (each for each in openings.values() if each["old_rate"]):
        rate = opening.line("old_rate").fraction("old_rate", most="0.2")
        opening.old_rates = None if rate is None else {"1": as_meant(rate)}


def _rates(lines: list[Line], name: str) -> dict[str, Any]:
    _require_distinct(lines, "term")
    if says("months?|days?", (table := lines[0].table).heading("term")):
        table.need("does not give its terms in years", "Give them in years")
    rates = {line.get("term"): line.fraction(name, most="0.2") for line in lines}
    return {plain(term): as_meant(rate) for term, rate in rates.items() if rate is not None}


def add_instalments(book: Book, openings: dict[str, Opening]) -> None:
    for name, lines in book.by_group("instalments", openings).items():
        opening = openings[name]
        for line in lines:
            kind = line.choice("type", {"premium": "", "acquisition": "commission"}) or "premium"
            if (day := line.get("due")) <= opening.day:
                line.fault("due", f"{day} is not after {opening.day}", "Leave out what is overdue")
            field = "premiums_due" if kind == "premium" else "acquisition_due"
            due = opening.schedules.setdefault(field, {})
            due[str(day)] = due.get(str(day), 0) + line.get("instalment")


def add_drivers(book: Book, openings: dict[str, Opening]) -> None:
    fields = "start", "end", *(each.name for each in DRIVERS)
    for name, lines in book.by_group("drivers", openings).items():
        openings[name].schedules["drivers"] = [
            {field: line.get(field) for field in fields if line.get(field)} for line in lines
        ]


def _require_distinct(lines: list[Line], name: str) -> None:
    firsts: dict[object, Line] = {}
    for line in lines:
        if (first := firsts.setdefault(line.get(name), line)) is not line:
            line.fault(name, f"repeats {first.seen_from(line)}", "Give it once for a group")
