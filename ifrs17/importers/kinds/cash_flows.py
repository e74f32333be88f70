"""Expected cash flows as events: new estimates for what is known, a contract for what is not."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ifrs17.importers.kinds.flows import ACCRUING, Flow, flows_of, open_flows, series_of
from ifrs17.importers.kinds.homes import require_own_home
from ifrs17.importers.kinds.portfolios import Portfolios, event, foreign
from ifrs17.importers.kinds.runs import numbered_runs, take_options
from ifrs17.importers.known import Known, Placed, as_stored
from ifrs17.importers.table import Entry, Source, Table
from ledger.records import Body
from ledger.validation.drafts import Unreadable, drafts_of


def read(source: Source, known: Known) -> list[list[Placed]]:
    options = source.options
    table = open_flows(source, [["contract"] if options.group else ["contract", "group"]])
    table.fix("portfolio", options.portfolio)
    table.fix("group", options.group)
    if options.date and table.has("valued"):
        table.need("has valuation dates of its own", "Leave out --date")
    table.fix("valued", options.date)
    table.require("contract", "group", otherwise="give --group NAME")
    target = "contract" if table.has("contract") else "group"
    take_options(table)
    entries = table.entries((target, "period", "type", "amount", "valued", "portfolio", "run"))
    entries = numbered_runs(table, entries)
    runs: dict[tuple[str, dt.date | None, int], list[Flow]] = defaultdict(list)
    for flow in flows_of(table, entries, lambda e: e["valued"] or e["coverage_start"]):
        runs[flow.entry[target], flow.entry["valued"], flow.entry["run"] or 0].append(flow)
    known.expect_policies(name for name, _, _ in runs)
    known.expect_ids(f"cash-flows/{name}" for name, _, _ in runs)
    counts = Counter((name, day) for name, day, _ in runs)
    new: dict[str, list[Flow]] = {}
    later = []
    for name, day, run in sorted(runs, key=lambda key: (key[1] or dt.date.min, key[2])):
        flows, is_alone = runs[name, day, run], counts[name, day] == 1
        if name not in new and _is_new(table, known, {target: name}, flows, is_alone):
            new[name] = flows
            require_own_home(table, known, flows[0].entry, {"contract": name})
        else:
            later.append((name, day, flows, is_alone))
    for flows in new.values():
        flows[0].entry.values["issued"] = flows[0].entry["valued"] or _cover(flows)[0]
    portfolios = Portfolios(
        table, known, (flows[0].entry for flows in new.values()), lambda _: "gmm"
    )
    events = [_recognised(table, known, portfolios, name, flows) for name, flows in new.items()]
    homes = {name: portfolios.defined(portfolios.name(own[0].entry)) for name, own in new.items()}
    for name, day, flows, is_alone in later:
        if day is None:
            remedy = "Give --date, the day as at which the model was run"
            table.need(f"{target} {name!r} is in the journal, so these are new estimates", remedy)
        else:
            line, body = _updated(table, known, {target: name}, day, flows, homes.get(name))
            events.append((line, _as_before(table, known, body) if is_alone else body))
    if max(counts.values(), default=0) > 1:
        table.notes.append(
            "The runs of a date follow each other, and the last one stands. "
            "If they are scenarios, pick one with --where."
        )
    unknown = [name for name in new if not known.contract(name)]
    parts = table.parts.gathered("new business", (len(unknown), unknown[:6]))
    if firsts := [name for _, names in parts for name in names][:6]:
        table.notes.append(
            f"New business: {sum(n for n, _ in parts):,} ({', '.join(firsts)}). Its cash flows are "
            "expected ones, so import premiums, claims and expenses for what happens."
        )
    if any(flow.type == "risk_adjustment" for flows in runs.values() for flow in flows):
        table.notes.append("The risk adjustment is read as each period's release, not its balance.")
    return [portfolios.events, events]


def estimates_of(
    table: Table, flows: list[Flow], since: dt.date, currency_of: Callable[[Entry], str | None]
) -> list[dict[str, Any]]:
    parts: dict[tuple[str, str], list[Flow]] = defaultdict(list)
    currencies = {flow.entry.row.line: flow.entry for flow in flows}
    codes = {line: currency_of(entry) or "" for line, entry in currencies.items()}
    for flow in flows:
        code = "" if flow.type == "coverage_units" else codes[flow.entry.row.line]
        parts[flow.type, code].append(flow)
    return [
        series | {"currency": code or None}
        for (_, code), part in sorted(parts.items(), key=lambda each: each[0])
        for series in series_of(table, part, since)
    ]


def _is_new(
    table: Table, known: Known, target: dict[str, str], flows: list[Flow], is_alone: bool
) -> bool:
    """The run that brought a contract in still means the same when it is imported again."""
    [(field, name)], first = target.items(), flows[0].entry
    if stored := known.holds(f"cash-flows/{name}"):
        is_same_run = (
            stored.body["meta"]["run"] == first["run"] if "meta" in stored.body else is_alone
        )
        again = stored.body["date"] == str(first["valued"] or _cover(flows)[0])
        is_told = table.options.run or table.options.label
        return bool(again and not is_told and (is_same_run or first["run"] is None))
    return not (known.covers(name) if field == "contract" else known.portfolio_of(target))


def _cover(flows: list[Flow]) -> tuple[dt.date, dt.date]:
    first = flows[0].entry
    start = min(flow.period.start for flow in flows)
    if first["valued"] and first["valued"] + dt.timedelta(1) < start:
        start = first["valued"]
    units = [flow for flow in flows if flow.type == "coverage_units" and flow.amount]
    end = max(flow.period.end for flow in units or [f for f in flows if f.amount] or flows)
    return first["coverage_start"] or start, first["coverage_end"] or end


def _has_own_run(table: Table, entry: Entry) -> bool:
    return entry["run"] is not None and table.options.run is None


def _as_before(table: Table, known: Known, body: dict[str, Any]) -> dict[str, Any]:
    """A date's only run may have been imported without the columns for its number and label."""
    stem = body["id"].rpartition("/")[0]
    known.expect_ids([body["id"], f"{stem}/0"])
    stored = known.holds(f"{stem}/0")
    if stored is None or table.options.run is not None or known.holds(body["id"]):
        return body
    with suppress(Unreadable):
        if drafts_of([(0, body)], "")[0].body["estimates"] == stored.body["estimates"]:
            return as_stored(stored)
    return body


def _recognised(
    table: Table, known: Known, portfolios: Portfolios, name: str, flows: list[Flow]
) -> Placed:
    stored = known.holds(f"cash-flows/{name}")
    is_unnumbered = stored and "meta" not in stored.body
    first, (start, end) = flows[0].entry, _cover(flows)
    opening = [flow for flow in flows if flow.period.end == start and flow.amount]
    if not (first["coverage_start"] or first["valued"]) and any(
        flow.type in (*ACCRUING, "claim") for flow in opening
    ):
        remedy = "Give it as --date, or with --column coverage_start=HEADING"
        table.need(f"does not show when the cover of {name!r} starts", remedy)
    return first.row.line, event(
        "contract_recognised",
        f"cash-flows/{name}",
        first["valued"] or start,
        contract=name,
        portfolio=portfolios.name(first),
        group=first["group"],
        coverage_start=start,
        coverage_end=end,
        estimates=estimates_of(table, flows, start, portfolios.foreign),
        meta={"run": first["run"]} if _has_own_run(table, first) and not is_unnumbered else None,
    )


def _updated(
    table: Table,
    known: Known,
    target: dict[str, str],
    day: dt.date,
    flows: list[Flow],
    home: Body | None,
) -> Placed:
    """`home` is the portfolio of a target that this very file brings in."""
    first = flows[0].entry
    if covers := known.covers(target.get("contract", "")):
        begun = [cover for cover in covers if cover["date"] <= str(day)]
        target = {"contract": (begun or covers)[-1]["contract"]}
    require_own_home(table, known, flows[0].entry, target)
    home = known.portfolio_of(target) or home
    estimates = estimates_of(
        table, flows, day, lambda entry: foreign(table, entry, (home or {}).get("currency"))
    )
    [name] = target.values()
    return flows[0].entry.row.line, event(
        "assumptions_updated",
        f"cash-flows/{name}/{day}/{first['run'] or 0}",
        day,
        estimates=estimates,
        run=first["run"],
        label=first["label"],
        cause=first["cause"],
        **target,
    )
