"""A small invented insurer over three years. Each line of business is a module with `events`."""

from collections.abc import Callable, Iterable
from random import Random

from ifrs17.demo import annuities, farms, market, motor, term_life, uk_pet, unit_linked
from ifrs17.demo.common import Event

ID_PREFIX = "demo/"

LINES: dict[str, Callable[[Random], Iterable[Event]]] = {
    "market": market.events,
    "term-life": term_life.events,
    "annuities": annuities.events,
    "motor": motor.events,
    "unit-linked": unit_linked.events,
    "farms": farms.events,
    "uk-pet": uk_pet.events,
}


def events() -> list[Event]:
    """Each line has its own seed and ids, so that adding one leaves the others as they are."""
    everything = [
        {"id": f"{ID_PREFIX}{name}/{number}", **event}
        for name, line in LINES.items()
        for number, event in enumerate(line(Random(name)), 1)
    ]
    return sorted(everything, key=lambda event: event["date"])
