"""How a group came by its share of each reserve or overhead that is behind an entry."""

from collections.abc import Iterator
from decimal import Decimal

from ifrs17.storage.store import Store
from ledger.money import significant
from projections.basis.clock import Period
from projections.contracts.group import HANDLING, IBNR, Allocated, Group
from projections.contracts.reference_data import ReferenceData
from projections.posting.books import Entry
from projections.sharing.allocations import amounts_of
from projections.sharing.weights import currency_of

MOST_SHARES = 12
_ITEMS = {(IBNR, "lic_pv"): "ibnr", (IBNR, "lic_ra"): "risk_adjustment"}
_ITEMS[HANDLING, "lic_pv"] = "handling_costs"


def may_be_allocated(entry: Entry) -> bool:
    is_named = entry.detail in (IBNR, HANDLING) or entry.detail.endswith(" overheads")
    return not entry.cause and (is_named or entry.step == "acquisition_paid")


def shares_behind(
    entry: Entry,
    group: Group,
    period: Period,
    reference: ReferenceData,
    store: Store,
    *,
    everything: bool,
) -> Iterator[str]:
    """A treaty's IBNR comes from the shares of the groups that it covers."""
    year_ends = reference.policies.calendar.year(period.closes).closes
    sources = [cover.group for cover in group.covers] if entry.detail == IBNR else []
    found = [
        (own, share)
        for own in (group, *sources)
        for share in own.allocated.within(period)
        if _is_behind(entry, share, year_ends, reference)
    ]
    shown = found if everything else found[-MOST_SHARES:]
    with store.reading() as journal:
        rows = journal.find((), sorted({share.event.seq for _, share in shown}))
        origins = {row.seq: f"{row.source}, line {row.source_row}" for row in rows}
    for own, share in shown:
        seq = share.event.seq
        yield f"Event {seq} ({origins[seq]}): {_said(entry, own, share, reference)}"
    if len(shown) < len(found):
        yield f"For {len(found) - len(shown)} earlier shares, use --all or report allocations."


def _is_behind(entry: Entry, share: Allocated, year_ends: int, reference: ReferenceData) -> bool:
    body = share.event.body
    if "function" in body:
        is_acquisition = body["function"] == "acquisition" and entry.step == "acquisition_paid"
        return is_acquisition or entry.detail == f"{body['function'].replace('_', ' ')} overheads"
    is_current = reference.policies.calendar.year_end(body["accident_year"]) == year_ends
    return entry.detail in (IBNR, HANDLING) and is_current == (entry.step == "claims_incurred")


def _said(entry: Entry, group: Group, share: Allocated, reference: ReferenceData) -> str:
    event, body = share.event, share.event.body
    currency = currency_of(event, reference)
    whole = amounts_of(event, currency)
    if "function" in body:
        item, what = "attributable", f"attributable, of {Decimal(body['amount']):,f} paid"
    else:
        item = _ITEMS.get((entry.detail, entry.component), "ibnr")
        # Without a risk adjustment of its own, the ratio applies to the group's IBNR.
        item = "ibnr" if item == "risk_adjustment" and item not in whole else item
        of_class = f", class {body['class']}" if "class" in body else ""
        what = f"of {item} for accident year {body['accident_year']}{of_class}"
    return (
        f"{whole.get(item, 0):,} {currency} {what}. By {share.driver}, {group.name} has "
        f"{significant(share.value, 10, ',')} of {significant(share.total, 10, ',')}, "
        f"or {share.value / share.total:.4%}, which is {share.amounts.get(item, 0):,}."
    )
