"""A triangle as events: a group, a contract and a claim for each origin period."""

from collections.abc import Iterator
from decimal import Decimal

from ifrs17.importers.kinds.portfolios import Portfolios, event
from ifrs17.importers.known import Known, Placed, as_stored
from ifrs17.importers.table import Source, Table
from ifrs17.importers.triangle import Origin, open_triangle, origins_of

NIL = Decimal(0)


def read(source: Source, known: Known) -> list[list[Placed]]:
    table = open_triangle(source)
    name = source.options.portfolio
    if name and not table.has("portfolio"):
        table.fix("portfolio", name)
    found = origins_of(table)
    if name and name not in found:
        remedy = (
            f"Give --portfolio one of {', '.join(map(str, found)):.300}, or --column portfolio="
        )
        table.need(f"has no portfolio {name!r}", remedy)
    origins = [o for key, each in found.items() if name in (None, key) for o in each]
    for origin in origins:
        origin.entries[0].values["issued"] = origin.period.start
    given = {measure for origin in origins for measure in origin.amounts}
    if given == {"value"}:
        table.need("does not say what its amounts are", "Give --measure paid or --measure incurred")
    portfolios = Portfolios(table, known, (o.entries[0] for o in origins), lambda _: "paa")
    if table.sheet.problems:
        return []
    names = [f"{portfolios.name(origin.entries[0])}/{origin.period}" for origin in origins]
    known.expect_claims(names)
    known.expect_policies(names)
    events = [placed for origin in origins for placed in _events(table, known, portfolios, origin)]
    if "incurred" not in given:
        table.notes.append("A paid triangle leaves nothing outstanding until a reserve is added.")
    return [[*portfolios.events, *portfolios.ratios()], events]


def _events(table: Table, known: Known, portfolios: Portfolios, origin: Origin) -> Iterator[Placed]:
    first, (start, end) = origin.entries[0], origin.period
    portfolio, line = portfolios.name(first), first.row.line
    name, currency = f"{portfolio}/{origin.period}", portfolios.foreign(first)
    key, premium = f"triangle/{name}", first["premium"]
    if (stored := known.holds(key)) and not table.has("premium"):
        yield line, as_stored(stored)
    else:
        due = {"type": "premium", "start": start, "amounts": [premium], "currency": currency}
        body = event(
            "contract_recognised", key, start, contract=name, portfolio=portfolio, group=name
        )
        estimates = [due] if premium else []
        yield line, body | {"coverage_start": start, "coverage_end": end, "estimates": estimates}
    if premium:
        cash = {"contract": name, "amount": premium, "currency": currency}
        yield line, event("premium_received", f"{key}/premium", start, **cash)
    if stored := known.holds(f"{key}/incurred"):
        yield line, as_stored(stored)
    else:
        day, amount = (
            origin.valued[0],
            (origin.amounts.get("incurred") or origin.amounts["paid"])[0],
        )
        body = event(
            "claim_incurred", f"{key}/incurred", day, claim=name, contract=name, currency=currency
        )
        yield line, body | {"amount": amount} | ({"occurred": end} if end < day else {})
    yield from _development(table, known, origin, name)


def _development(table: Table, known: Known, origin: Origin, name: str) -> Iterator[Placed]:
    """An incurred triangle on its own takes its payments from a paid one imported before it."""
    key, history = f"triangle/{name}", known.history(name)
    payments = [(r.body["date"], Decimal(r.body["amount"])) for r in history if "amount" in r.body]
    estimated = [
        r.body["date"] for r in history if "outstanding" in r.body and r.id.startswith(key)
    ]
    paid, incurred = origin.amounts.get("paid"), origin.amounts.get("incurred")
    for index, (day, entry) in enumerate(zip(origin.valued, origin.entries, strict=True)):
        line, so_far = entry.row.line, sum((a for when, a in payments if when <= str(day)), NIL)
        if paid:
            so_far, stored = paid[index], known.holds(f"{key}/paid/{day}")
            amount = so_far - (paid[index - 1] if index else NIL)
            if amount and not stored and not incurred and str(day) in estimated:
                remedy = "Import the paid triangle before the incurred one, or both in one file"
                table.need(f"claim {name!r} is already estimated on {day} as if unpaid", remedy)
            if amount or stored:
                yield line, event("claim_paid", f"{key}/paid/{day}", day, claim=name, amount=amount)
        if incurred:
            body = event("claim_reestimated", f"{key}/outstanding/{day}", day, claim=name)
            yield line, body | {"outstanding": incurred[index] - so_far}
