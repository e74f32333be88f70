"""The exchange differences on business between the entities, which stay in the group's profit.

A group of insurance contracts is a monetary item (30). One between entities with different
functional currencies commits the group to convert one into the other, so it cannot be eliminated
without showing the result (IAS 21.45). Its balance is gone, so the other side of each exchange
difference is a translation difference, and comprehensive income does not change.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from ledger.money import minor_digits
from projections.basis.steps import CLEARING, INTERNAL, mapped
from projections.contracts.changes import EXCHANGE_RATES
from projections.posting.books import Entry, GroupBooks, Posted, Subject


def with_exchange_kept(
    consolidated: Sequence[GroupBooks], entities: Sequence[GroupBooks]
) -> list[GroupBooks]:
    """`entities` has the groups with such business, as they are before it is taken out."""
    groups = {group.subject: group for group in consolidated}
    for whole in entities:
        rest = groups.get(whole.subject) or whole._replace(periods=[])
        left, periods = {posted.period: posted for posted in rest.periods}, list[Posted]()
        for posted in whole.periods:
            own = left.get(posted.period) or Posted(posted.period, [], {})
            kept = list(_kept(whole.subject, posted.entries, own.entries))
            if periods or kept or posted.period in left:
                periods.append(own._replace(entries=[*own.entries, *kept]))
        if periods:
            groups[whole.subject] = rest._replace(periods=periods)
    return list(groups.values())


def _kept(subject: Subject, before: list[Entry], after: list[Entry]) -> Iterator[Entry]:
    whole, rest = _exchange_in(before), _exchange_in(after)
    unit = 10.0 ** -minor_digits(subject.currency)
    events = tuple(run for entry in before if _is_exchange(entry) for run in entry.events)
    for component in {**whole, **rest}:
        for step, sign in (("exchange_difference", 1), ("translation_difference", -1)):
            inputs = {
                "with_the_internal_business": sign * whole[component] * unit,
                "less_without_it": sign * rest[component] * unit,
            }
            if units := sign * (whole[component] - rest[component]):
                accounts = mapped(step, component, subject.held)
                yield Entry(
                    step, component, INTERNAL, *accounts, units, inputs=inputs, events=events
                )


def _exchange_in(entries: list[Entry]) -> Counter[str]:
    """By component."""
    found = Counter[str]()
    for entry in filter(_is_exchange, entries):
        found[entry.component] += entry.units
    return found


def _is_exchange(entry: Entry) -> bool:
    """An entity shows as finance what rates do to flows in another currency than their group's."""
    is_revalued = entry.detail == EXCHANGE_RATES and entry.other != CLEARING
    return is_revalued or entry.step == "exchange_difference"
