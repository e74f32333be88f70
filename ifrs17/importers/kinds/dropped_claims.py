"""Open claims that an earlier list gave, and that a later one lacks.

They stay in the liability, and a note gives their number and total. The search is limited to the
list's own portfolios.
"""

from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator
from decimal import Decimal
from itertools import islice

from ifrs17.importers.kinds.claim_events import outstanding_of, stated_on
from ifrs17.importers.known import FEW, Known, loose
from ifrs17.importers.table import Table
from ledger.money import from_minor, minor_digits, to_minor
from ledger.records import Body, Record

# A day's changes must cost the same on any size of book. So the search ends once it has found more
# open claims than a whole list would lack, or has gone far beyond the list's own size.
MOST_FOUND, MOST_READ, READ_FOR_EACH = 1_000, 10_000, 50
_MOST_NAMED = 6


def tell_of_dropped(table: Table, known: Known, claims: Collection[Body], day: str) -> None:
    """`claims` are this list's, and `day` is its last valuation. Other portfolios are not its."""
    known.expect_policies(body.get("contract") for body in claims)
    own = {loose(body["claim"]) for body in claims}
    own |= {loose(table.cell(row, "claim")) for row in table.all_rows}
    homes = {home["portfolio"] for body in claims if (home := known.portfolio_of(body))}
    part = array("q", map(hash, own)), homes, day, bool(table.sheet.problems)
    if not (parts := table.parts.gathered("listed claims", part)):
        return
    hashes, portfolios, days, faults = zip(*parts, strict=True)
    if any(faults):
        return
    listed, homes, day = set[int]().union(*hashes), set[str]().union(*portfolios), max(days)
    most_found, most_read = (
        max(MOST_FOUND, len(listed)),
        max(MOST_READ, READ_FOR_EACH * len(listed)),
    )
    names: list[str] = []
    sums: dict[str, Decimal] = defaultdict(Decimal)
    is_whole = True
    for home in sorted(homes):
        missing, has_more = known.latest_claims(home, most_read, lambda n: hash(loose(n)) in listed)
        found = list(islice(_open_before(known, missing, day), most_found + 1))
        for body, left in found[:most_found]:
            names.append(body["claim"])
            sums[body.get("currency") or known.portfolios[home]["currency"]] += left
        is_whole = is_whole and not has_more and len(found) <= most_found
        if has_more and len(found) <= most_found:
            table.notes.append(
                f"Only the latest {most_read:,} claims of {home!r} were compared with this list. "
                "An older one that is open stays in the LIC."
            )
    if names:
        total = " and ".join(_money(amount, currency) for currency, amount in sorted(sums.items()))
        shown = ", ".join(f"{name!r:.60}" for name in sorted(names)[:_MOST_NAMED])
        what, verbs = ("claims", "are missing from this one, and stay")
        if not names[1:]:
            what, verbs = ("claim", "is missing from this one, and stays")
        table.notes.append(
            f"{'' if is_whole else 'At least '}{len(names):,} open {what} ({total}) of an earlier "
            f"list {verbs} in the LIC: {shown}{', ...' * bool(names[_MOST_NAMED:])}. To settle a "
            "claim, list it with its total paid and 0 outstanding."
        )


def _open_before(
    known: Known, claims: Iterator[Record], day: str
) -> Iterator[tuple[Body, Decimal]]:
    """A claim with figures of that day or later came in another list that is no older."""
    while page := list(islice(claims, FEW)):
        histories = known.histories([record.body["claim"] for record in page])
        for record in page:
            history = histories[record.body["claim"]]
            is_older = all(stated_on(each) < day for each in history) and record.body["date"] < day
            if is_older and (left := outstanding_of(record, history)):
                yield record.body, left


def _money(amount: Decimal, currency: str) -> str:
    digits = minor_digits(currency)
    return f"{from_minor(to_minor(amount, digits), digits):,} {currency}"
