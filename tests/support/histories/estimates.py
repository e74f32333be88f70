"""Series of estimates for a stretch of cover."""

_SIZES = {
    "premium": (1, 1),
    "claim": (0.4, 1.2),
    "expense": (0.02, 0.15),
    "acquisition": (0.03, 0.2),
    "investment_component": (0.1, 0.4),
    "risk_adjustment": (0.01, 0.1),
    "coverage_units": (0.5, 2),
}
_UP_FRONT = ("premium", "acquisition")
_DELAYED = ("claim", "expense", "investment_component")


def kinds_for(story, portfolio):
    """A group cannot mix stated coverage units with default ones, so the portfolio decides."""
    chances = {
        "premium": 1,
        "claim": 0.3 if portfolio.has_ratios else 0.95,
        "expense": 0.4 * (not portfolio.held),
        "acquisition": 0.5 * (not portfolio.held),
        "investment_component": 1 if portfolio.model == "vfa" else 0.15,
        "risk_adjustment": 0.6,
        "coverage_units": portfolio.states_units,
    }
    return [kind for kind, chance in chances.items() if story.chance(chance)]


def series(story, portfolio, kind, first, last, size, *, foreign=True):
    total = size * story.uniform(*_SIZES[kind])
    if kind in _UP_FRONT and story.chance(0.5):
        last = first
    home = portfolio.currency
    currency = story.other_currency(home, 0.25 * (foreign and kind != "coverage_units"))
    return {
        "type": kind,
        **story.payments(first, last, total, currency or home, backward=kind not in _UP_FRONT),
        "paid_after_months": story.maybe(0.3 * (kind in _DELAYED), story.randint(1, 14)),
        "discounted": kind == "risk_adjustment" and story.chance(0.4),
        "currency": currency,
    }
