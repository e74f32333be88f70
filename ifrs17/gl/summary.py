"""Summaries: the entries between the same two accounts and dimensions, as one pair of lines."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable

from ifrs17.gl.chart import Target
from ifrs17.gl.postings import Pair, Side


def summarised(pairs: Iterable[Pair], day: dt.date) -> list[tuple[Pair, list[Pair]]]:
    """Each summary with the entries that it sums. One that changes no balance is left out."""
    between: dict[tuple[Target, Target], list[Pair]] = {}
    for pair in pairs:
        low, high = sorted((pair.debit.target, pair.credit.target))
        if low != high:
            between.setdefault((low, high), []).append(pair)
    summaries = []
    for (low, high), parts in sorted(between.items()):
        net = sum(part.units if part.debit.target == low else -part.units for part in parts)
        if net:
            what = json.dumps([low.code, high.code, sorted(part.id for part in parts)])
            name = f"S{day:%Y%m}-{hashlib.sha256(what.encode()).hexdigest()[:10]}"
            debit, credit = (low, high) if net > 0 else (high, low)
            summaries.append((Pair(name, Side(debit), Side(credit), abs(net)), parts))
    return summaries
