"""The bar that sets the point of view: which controls a page has, and their choices."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ifrs17.web.pages.outline import Outline
from ifrs17.web.pages.presentation import PARAMETERS, RESTATED

OF_BOOKS = ("through", "entity", "currency")
EVERY_CONTROL = (*OF_BOOKS, *PARAMETERS)


class Offer(NamedTuple):
    """What a page lets the bar set, with the reporting date and the currencies that it shows."""

    controls: Sequence[str] = ()
    day: int = 0
    kept_in: str = ""
    presented_in: str = ""
    period_ends: Sequence[int] = ()
    restatements: Sequence[str] = tuple(RESTATED)
    # What holds on this page, whether it is asked for or not.
    implied: Sequence[str] = ()


class Bar(NamedTuple):
    """`controls` are those worth showing. `ignored` are asked for, and do nothing on this page."""

    offer: Offer
    controls: list[str]
    ends: list[tuple[int, str]]
    entities: list[str]
    kept_in: list[str]
    presentable: list[str]
    restatements: dict[str, str]
    ignored: list[str]


def bar_of(asked: Callable[[str], str], outline: Outline, offer: Offer) -> Bar:
    entity, days = asked("entity"), {*outline.period_ends, *offer.period_ends, offer.day} - {0}
    kept_in, presentable = outline.kept_in(entity), outline.presentable
    is_useful = {
        "through": days,
        "entity": outline.entities[1:] or entity,
        "currency": kept_in[1:] and not offer.presented_in,
        "restated": outline.versions or asked("restated"),
        "consolidated": outline.has_several_entities or asked("consolidated"),
        "presented_in": presentable[1:] or asked("presented_in"),
    }
    ignored = [n for n in PARAMETERS if asked(n) and n not in (*offer.controls, *offer.implied)]
    if "restated" in offer.controls and asked("restated") in RESTATED.keys() - offer.restatements:
        ignored.append("restated")
    whose = [entity] if entity else []
    return Bar(
        offer,
        [name for name in offer.controls if is_useful[name]],
        [(day, outline.state_of(day, whose).word) for day in sorted(days, reverse=True)],
        sorted({*outline.entities, *whose}),
        kept_in,
        sorted({*presentable, offer.presented_in} - {""}),
        RESTATED,
        ignored if offer.controls else [],
    )
