"""A ratio for the risk adjustment as events on a portfolio, and what they do to its books."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from ifrs17.actuarial.given import refuse
from ifrs17.actuarial.recording import drafts_for, text_of, with_events
from ifrs17.actuarial.reserving import Reserves
from ifrs17.actuarial.result import Heading, Result, Step
from ledger.money import plain
from ledger.records import Body, Record, standing
from ledger.references import portfolio_in
from ledger.validation.wording import nearest
from projections.books import Selection
from projections.movements import Unreconciled
from projections.reports import REPORTS
from projections.views import Options, books_of

_ZERO = Decimal(0)
_COVERAGE = "coverage_risk_adjustment_ratio"
_INCURRED, _PAID, _REESTIMATED = range(3)
# By whether the portfolio is reinsurance held, in the order in which a day's events apply.
_TYPES = {
    False: ("claim_incurred", "claim_paid", "claim_reestimated"),
    True: ("recovery_incurred", "recovery_received", "recovery_reestimated"),
}


@dataclass
class _Claim:
    """`expected` are its payments in date order, and `stated` that no ratio reaches it."""

    expected: list[Decimal]
    stated: bool = False
    run: int = 0

    @property
    def outstanding(self) -> Decimal:
        return sum(self.expected, _ZERO)

    def scale_to(self, total: Decimal) -> None:
        before = self.outstanding
        self.expected = [each * total / before for each in self.expected] if before else [total]

    def pay(self, amount: Decimal) -> None:
        kept = []
        for each in self.expected:
            used = min(amount, each, key=abs) if amount * each > 0 else _ZERO
            amount -= used
            kept += [each - used] if abs(each - used) > Decimal("1e-9") else []
        if amount < 0 and kept:
            kept[0] -= amount
        self.expected = kept


def booked(
    result: Result,
    records: Sequence[Record],
    day: dt.date,
    ratios: Mapping[str, tuple[float, float]],
    *,
    gross_up: float | None,
    pattern: Reserves | None = None,
    held: bool = False,
) -> Result:
    """`ratios` gives each portfolio's ratio, and the reserve on which it was measured."""
    bodies = [record.body for record in standing(records)]
    events: list[dict[str, Any]] = []
    notes = list(result.notes)
    for portfolio, (ratio, reserve) in ratios.items():
        _check(bodies, portfolio, held=held)
        event: dict[str, Any] = {"type": "ratios_set", "date": str(day), "portfolio": portfolio}
        event["risk_adjustment_ratio"] = _percent(ratio)
        if gross_up is not None:
            event[_COVERAGE] = _percent(ratio * (1 + gross_up))
        events.append(event | ({"payment_pattern": _pattern(pattern)} if pattern else {}))
        earlier = [
            body
            for body in bodies
            if body["type"] == "ratios_set"
            and body["portfolio"] == portfolio
            and body["date"] <= str(day)
        ]
        own = {b["group"] for b in earlier if {"group", "risk_adjustment_ratio"} <= b.keys()}
        claims = _open_claims(bodies, portfolio, str(day), _TYPES[held])
        for name, claim in claims.items():
            if claim.stated or own:
                event = {"type": _TYPES[held][_REESTIMATED], "date": str(day), "claim": name}
                event["outstanding"] = text_of(claim.outstanding)
                event["risk_adjustment"] = text_of(float(abs(claim.outstanding)) * ratio, 6)
                events.append(event | {"run": claim.run})
        total = sum((claim.outstanding for claim in claims.values()), _ZERO)
        notes.append(
            f"{portfolio}: {ratio:.4%} is held on the {total:,.2f} outstanding in the journal on "
            f"{day}, which is not changed. The ratio was measured on a reserve of {reserve:,.2f}."
        )
        notes += _ratios_kept(portfolio, earlier, own, grossed_up=gross_up is not None)
    result = with_events(replace(result, notes=notes), events)
    effect = _effect(records, result.events, day, list(ratios))
    return replace(result, working=[*result.working, effect])


def is_held(records: Sequence[Record], portfolio: str) -> bool:
    return any(
        body["type"] == "portfolio_defined"
        and (body["portfolio"], body.get("kind")) == (portfolio, "reinsurance_held")
        for _, _, body in standing(records)
    )


def _percent(ratio: float) -> str:
    return f"{text_of(ratio * 100, 8)}%"


def _ratios_kept(
    portfolio: str, earlier: Sequence[Body], own: set[str], *, grossed_up: bool
) -> Iterator[str]:
    covering = {body.get("group", "") for body in earlier if _COVERAGE in body}
    if "" in covering and not grossed_up:
        yield (
            f"{portfolio}: the remaining coverage keeps the ratio that was set for it. "
            "Give a gross-up, of 0% if need be, to replace it."
        )
    if own:
        yield f"Later claims of {', '.join(sorted(own))} take the group's own ratio."
    if kept := (covering if grossed_up or "" in covering else covering | own) - {""}:
        yield f"The remaining coverage of {', '.join(sorted(kept))} keeps its own ratio."


def _check(bodies: Sequence[Body], portfolio: str, *, held: bool) -> None:
    defined = {b["portfolio"]: b for b in bodies if b["type"] == "portfolio_defined"}
    if portfolio not in defined:
        near = nearest(portfolio, defined)
        remedy = f"Use a name such as {near}" if near else "Define it first"
        refuse("portfolio", f"the journal has no portfolio {portfolio!r}", remedy)
    if defined[portfolio].get("kind") == "reinsurance_held" and not held:
        remedy = "Book it with risk-adjustment and --net, as gross less net"
        refuse("portfolio", f"{portfolio!r} is reinsurance held", remedy)
    for body in bodies if held else ():
        if body.get("recoveries") == "derived" and body["portfolio"] == portfolio:
            message = f"treaty {body['contract']!r} takes its share of the gross risk adjustment"
            refuse("portfolio", message, "Name the portfolio that it covers")


def _pattern(reserves: Reserves) -> dict[str, str]:
    if (reserves.pattern < -1e-12).any():
        message = "the triangle has a factor below 1, which gives a negative share"
        refuse("pattern", message, "Leave it out, and set the pattern with a ratios_set event")
    # With losses and payments spread evenly, those in the loss's own period wait a third of it.
    months = reserves.paid.months
    delays = [months // 3, *range(months, months * len(reserves.pattern), months)]
    totals = [Decimal(text_of(total)) for total in reserves.pattern.cumsum().tolist()]
    shares = [now - before for before, now in zip([_ZERO, *totals], totals, strict=False)]
    return {str(delay): plain(share) for delay, share in zip(delays, shares, strict=True) if share}


def _open_claims(
    bodies: Sequence[Body], portfolio: str, day: str, types: Sequence[str]
) -> dict[str, _Claim]:
    """Follows the claim events as the measurement does. `_effect` checks that the two agree."""
    own = [b for b in bodies if "coverage_start" in b and b["portfolio"] == portfolio]
    contracts, groups = {b["contract"] for b in own}, {b["group"] for b in own if "group" in b}
    # What is received on a whole treaty settles derived recoveries.
    events = (b for b in bodies if b["type"] in types and b["date"] <= day)
    dated = sorted(
        (b for b in events if b["type"] != types[_PAID] or "contract" not in b),
        key=lambda body: _in_order(body, types.index(body["type"])),
    )
    claims: dict[str, _Claim] = defaultdict(lambda: _Claim([]))
    names = set()
    for body in dated:
        claim = claims[body["claim"]]
        if body["type"] == types[_PAID]:
            claim.pay(Decimal(body["amount"]))
            claim.expected = [] if body.get("final") else claim.expected
            continue
        total = Decimal(body.get("outstanding") or body["amount"])
        if amounts := body.get("payments", {}).get("amounts"):
            claim.expected = [Decimal(amount) for amount in amounts]
        if total != claim.outstanding:
            claim.scale_to(total)
        # A claim that is new on the day gets an event of its own, for the trail to reach.
        is_new = body["type"] == types[_INCURRED] and body["date"] == day
        claim.stated |= "risk_adjustment" in body or is_new
        # A re-estimate follows the day's others only if its run is no lower.
        claim.run = body.get("run", 0) if body["date"] == day else 0
        if "from_claim" in body and (bulk := claims[body["from_claim"]]).outstanding > 0:
            bulk.scale_to(max(bulk.outstanding - total, _ZERO))
        group = body.get("group", "")
        if body.get("contract") in contracts or group in groups or portfolio_in(group) == portfolio:
            names.add(body["claim"])
    return {name: claims[name] for name in sorted(names) if round(claims[name].outstanding, 9)}


def _in_order(body: Body, kind: int) -> tuple[Any, ...]:
    late = body.get("run", 0) or "from_claim" in body or "final" in body
    return body["date"], kind, late, body["claim"], float(body["amount"]) if kind == _PAID else 0


def _effect(
    records: Sequence[Record],
    events: Sequence[Mapping[str, Any]],
    day: dt.date,
    portfolios: Sequence[str],
) -> Step:
    taken = {record.id for record in records}
    new = [draft for draft in drafts_for(events, records) if draft.id not in taken]
    added = [Record(records[-1].seq + n, d.id, json.loads(d.text)) for n, d in enumerate(new, 1)]
    before, after = (_balances(each, day, portfolios) for each in (records, [*records, *added]))
    repatterned = any("payment_pattern" in event for event in events)
    rows = []
    for group, now in after.items():
        was = before.get(group, {"lic_pv": _ZERO, "lic_ra": _ZERO})
        if abs(now["lic_pv"] - was["lic_pv"]) > Decimal("0.02") and not repatterned:
            raise Unreconciled(f"The risk adjustment would change the claims of group {group}.")
        if was["lic_ra"] or now["lic_ra"]:
            cells = (
                now["period_end"],
                now["currency"],
                now["lic_pv"],
                was["lic_ra"],
                now["lic_ra"],
            )
            rows.append((group, *cells))
    return Step(
        "books",
        "Incurred claims in the books",
        [
            *(Heading(name, "text") for name in ("group", "period_end", "currency")),
            Heading("lic_pv", label="Present value"),
            Heading("before", label="Risk adjustment before"),
            Heading("after", label="Risk adjustment after"),
        ],
        rows,
        "Replayed with every event in its own period, closed or not.",
    )


def _balances(
    records: Sequence[Record], day: dt.date, portfolios: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """Each group's last row."""
    options = Options(restated=True, through=day, selection=Selection(tuple(portfolios)))
    table = REPORTS["balances"](books_of(records, [], options))
    names = [column.name for column in table.columns]
    rows = (dict(zip(names, row, strict=True)) for row in table.rows)
    return {row["group"]: row for row in sorted(rows, key=lambda r: (r["group"], r["period_end"]))}
