"""How a group came by its share of each reserve or overhead that is behind an entry."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ifrs17.storage.store import Store
from ledger.money import significant
from projections.basis.clock import Period
from projections.contracts.group import HANDLING, IBNR, Allocated, Group
from projections.contracts.reference_data import ReferenceData
from projections.posting.books import Entry
from projections.sharing.allocations import amounts_of
from projections.sharing.history import History
from projections.sharing.weights import currency_of

MOST_SHARES = 12
_ITEMS = {(IBNR, "lic_pv"): "ibnr", (IBNR, "lic_ra"): "risk_adjustment"}
_ITEMS[HANDLING, "lic_pv"] = "handling_costs"
# The seq of a reserve or overhead, and how a group came by its share.
Said = tuple[int, str]


def may_be_allocated(entry: Entry) -> bool:
    is_named = entry.detail in (IBNR, HANDLING) or entry.detail.endswith(" overheads")
    return is_named or entry.step == "acquisition_paid"


def shares_in(entry: Entry, name: str, period: Period, history: History) -> Iterator[Said]:
    """Of an entry of the period itself."""
    reference = history.reference
    year_ends = reference.policies.calendar.year(period.closes).closes
    for group, share in _shares(entry, name, period, history).values():
        year = share.event.body.get("accident_year")
        is_current = year and reference.policies.calendar.year_end(year) == year_ends
        if not year or is_current == (entry.step == "claims_incurred"):
            yield (
                share.event.seq,
                f"{_source(entry, share, reference)} {_part(entry, group, share)}.",
            )


def shares_changed(
    entry: Entry, name: str, closed: Period, then: History, now: History
) -> Iterator[Said]:
    """Of a catch-up: the shares of the `closed` days that are not as their close had them."""
    before, after = (_shares(entry, name, closed, each) for each in (then, now))
    for key in sorted({*before, *after}):
        old, new = before.get(key), after.get(key)
        if old and new and old[1].amounts == new[1].amounts:
            continue
        share, history = (new[1], now) if new else (before[key][1], then)
        today = _part(entry, *new) if new else f"{key[1]} now has no share"
        earlier = _part(entry, *old, verb="had") if old else "it had none"
        earlier = earlier[0].lower() + earlier[1:]
        yield (
            key[0],
            f"{_source(entry, share, history.reference)} {today}. At the close, {earlier}.",
        )


def with_sources(found: Sequence[Said], store: Store, *, everything: bool) -> Iterator[str]:
    shown = found if everything else found[-MOST_SHARES:]
    with store.reading() as journal:
        rows = journal.find((), sorted({seq for seq, _ in shown}))
        origins = {row.seq: f"{row.source}, line {row.source_row}" for row in rows}
    yield from (f"Event {seq} ({origins[seq]}): {text}" for seq, text in shown)
    if len(shown) < len(found):
        yield f"For {len(found) - len(shown)} earlier shares, use --all or report allocations."


def _shares(
    entry: Entry, name: str, days: Period, history: History
) -> dict[tuple[int, str], tuple[Group, Allocated]]:
    """By event and group. A treaty's IBNR comes from the shares of the groups that it covers."""
    if (group := history.groups.get(name)) is None:
        return {}
    sources = [cover.group for cover in group.covers] if entry.detail == IBNR else []
    return {
        (share.event.seq, own.name): (own, share)
        for own in (group, *sources)
        for share in own.allocated.within(days)
        if _is_behind(entry, share)
    }


def _is_behind(entry: Entry, share: Allocated) -> bool:
    body = share.event.body
    if "function" in body:
        is_acquisition = body["function"] == "acquisition" and entry.step == "acquisition_paid"
        return is_acquisition or entry.detail == f"{body['function'].replace('_', ' ')} overheads"
    return entry.detail in (IBNR, HANDLING)


def _item(entry: Entry, share: Allocated) -> str:
    if "function" in share.event.body:
        return "attributable"
    item = _ITEMS.get((entry.detail, entry.component), "ibnr")
    # Without a risk adjustment of its own, the ratio applies to the group's IBNR.
    return "ibnr" if item == "risk_adjustment" and item not in share.event.body else item


def _source(entry: Entry, share: Allocated, reference: ReferenceData) -> str:
    body, item = share.event.body, _item(entry, share)
    currency = currency_of(share.event, reference)
    if "function" in body:
        what = f"attributable, of {Decimal(body['amount']):,f} paid"
    else:
        of_class = f", class {body['class']}" if "class" in body else ""
        what = f"of {item} for accident year {body['accident_year']}{of_class}"
    return f"{amounts_of(share.event, currency).get(item, 0):,} {currency} {what}."


def _part(entry: Entry, group: Group, share: Allocated, verb: str = "has") -> str:
    value, total = (significant(each, 10, ",") for each in (share.value, share.total))
    return (
        f"By {share.driver}, {group.name} {verb} {value} of {total}, or "
        f"{share.value / share.total:.4%}, which is {share.amounts.get(_item(entry, share), 0):,}"
    )
