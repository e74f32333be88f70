"""The sums of an import's events, to be agreed to the file and to its source system."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal, localcontext
from itertools import chain

from ifrs17.importers.result import Total
from ledger.money import EXACT
from ledger.records import Body
from ledger.validation.reader import Draft

Key = tuple[str, str | None, str | None]  # type, what is summed, currency


def totals_of(drafts: Iterable[Draft]) -> list[Total]:
    counts: dict[Key, int] = defaultdict(int)
    amounts: dict[Key, list[str]] = defaultdict(list)
    for draft in drafts:
        counted = []
        for key, own in _amounts(draft.body):
            amounts[key] += own
            if key not in counted:
                counted.append(key)
        for key in counted or [(draft.body["type"], None, None)]:
            counts[key] += 1
    with localcontext(EXACT):
        sums = {key: sum(map(Decimal, own), Decimal(0)) for key, own in amounts.items()}
    return [Total(key[0], count, key[1], sums.get(key), key[2]) for key, count in counts.items()]


def added_up(*parts: Iterable[Total]) -> list[Total]:
    found: dict[Key, Total] = {}
    for total in chain(*parts):
        if first := found.get(key := (total.type, total.what, total.currency)):
            amount = (
                total.amount if first.amount is None else EXACT.add(first.amount, total.amount or 0)
            )
            total = total._replace(events=first.events + total.events, amount=amount)
        found[key] = total
    return list(found.values())


def _amounts(body: Body) -> Iterator[tuple[Key, list[str]]]:
    kind = body["type"]
    for name in ("amount", "refund", "outstanding"):
        if name in body:
            yield (kind, name, body.get("currency")), [body[name]]
    for series in body.get("estimates", ()):
        yield (kind, series["type"], series.get("currency")), series["amounts"]
    for name, balance in body.get("transition", {}).items():
        if isinstance(balance, str) and not name.endswith(("approach", "_on", "provided")):
            yield (kind, name, None), [balance]
