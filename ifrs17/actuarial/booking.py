"""A ratio for the risk adjustment as events on a portfolio, and what they do to its books."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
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
from ledger.wording import nearest
from projections.books import Selection
from projections.movements import Unreconciled
from projections.reports import REPORTS
from projections.views import Options, books_of

_ZERO = Decimal(0)
_ORDER = {"claim_incurred": 0, "claim_paid": 1, "claim_reestimated": 2}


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
) -> Result:
    """`ratios` gives each portfolio's ratio, and the reserve on which it was measured."""
    bodies = [record.body for record in standing(records)]
    events: list[dict[str, Any]] = []
    notes = list(result.notes)
    for portfolio, (ratio, reserve) in ratios.items():
        _check(bodies, portfolio)
        event: dict[str, Any] = {"type": "ratios_set", "date": str(day), "portfolio": portfolio}
        event["risk_adjustment_ratio"] = f"{text_of(ratio * (1 + (gross_up or 0)) * 100, 8)}%"
        events.append(event | ({"payment_pattern": _pattern(pattern)} if pattern else {}))
        own = {
            body["group"]
            for body in bodies
            if body["type"] == "ratios_set"
            and body["portfolio"] == portfolio
            and {"group", "risk_adjustment_ratio"} <= body.keys()
        }
        claims = _open_claims(bodies, portfolio, str(day))
        for name, claim in claims.items():
            if claim.stated or gross_up or own:
                event = {"type": "claim_reestimated", "date": str(day), "claim": name}
                event["outstanding"] = text_of(claim.outstanding)
                event["risk_adjustment"] = text_of(float(abs(claim.outstanding)) * ratio, 6)
                events.append(event | {"run": claim.run})
        total = sum((claim.outstanding for claim in claims.values()), _ZERO)
        notes.append(
            f"{portfolio}: {ratio:.4%} is held on the {total:,.2f} outstanding in the journal on "
            f"{day}, which is not changed. The ratio was measured on a reserve of {reserve:,.2f}."
        )
        if own:
            notes.append(f"The remaining coverage of {', '.join(sorted(own))} keeps its own ratio.")
    if gross_up:
        notes.append("A later claim that states no risk adjustment takes the grossed-up ratio.")
    result = with_events(replace(result, notes=notes), events)
    effect = _effect(records, result.events, day, list(ratios))
    return replace(result, working=[*result.working, effect])


def _check(bodies: Sequence[Body], portfolio: str) -> None:
    defined = {b["portfolio"]: b for b in bodies if b["type"] == "portfolio_defined"}
    if portfolio not in defined:
        near = nearest(portfolio, defined)
        remedy = f"Use a name such as {near}" if near else "Define it first"
        refuse("portfolio", f"the journal has no portfolio {portfolio!r}", remedy)
    if defined[portfolio].get("kind") == "reinsurance_held":
        remedy = "Name a portfolio of business issued, or add recovery_reestimated events"
        refuse("portfolio", f"{portfolio!r} is reinsurance held, which is not supported", remedy)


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


def _open_claims(bodies: Sequence[Body], portfolio: str, day: str) -> dict[str, _Claim]:
    """Follows the claim events as the measurement does. `_effect` checks that the two agree."""
    own = [b for b in bodies if b["type"] == "contract_recognised" and b["portfolio"] == portfolio]
    contracts, groups = {b["contract"] for b in own}, {b["group"] for b in own if "group" in b}
    dated = sorted((b for b in bodies if b["type"] in _ORDER and b["date"] <= day), key=_in_order)
    claims: dict[str, _Claim] = defaultdict(lambda: _Claim([]))
    names = set()
    for body in dated:
        claim = claims[body["claim"]]
        if body["type"] == "claim_paid":
            claim.pay(Decimal(body["amount"]))
            claim.expected = [] if body.get("final") else claim.expected
            continue
        total = Decimal(body.get("outstanding") or body["amount"])
        if amounts := body.get("payments", {}).get("amounts"):
            claim.expected = [Decimal(amount) for amount in amounts]
        if total != claim.outstanding:
            claim.scale_to(total)
        # A claim that is new on the day gets an event of its own, for the trail to reach.
        is_new = body["type"] == "claim_incurred" and body["date"] == day
        claim.stated |= "risk_adjustment" in body or is_new
        # A re-estimate follows the day's others only if its run is no lower.
        claim.run = body.get("run", 0) if body["date"] == day else 0
        if "from_claim" in body and (bulk := claims[body["from_claim"]]).outstanding > 0:
            bulk.scale_to(max(bulk.outstanding - total, _ZERO))
        group = body.get("group", "")
        if body.get("contract") in contracts or group in groups or portfolio_in(group) == portfolio:
            names.add(body["claim"])
    return {name: claims[name] for name in sorted(names) if round(claims[name].outstanding, 9)}


def _in_order(body: Body) -> tuple[Any, ...]:
    kind = _ORDER[body["type"]]
    late = body.get("run", 0) or "from_claim" in body or "final" in body
    return body["date"], kind, late, body["claim"], float(body["amount"]) if kind == 1 else 0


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
