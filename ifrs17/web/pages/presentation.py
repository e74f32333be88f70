"""The part of the point of view that restates, consolidates or translates the books."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ifrs17.api.view import view_of
from ifrs17.runs.view import View
from ifrs17.web.pages.outline import Outline
from ledger.problems import Problem, Refused

PARAMETERS = ("restated", "consolidated", "presented_in")
RESTATED = {"comparatives": "Comparatives (IAS 8)", "events": "Every event in its own period"}


class Presentation(NamedTuple):
    """With nothing set, the books are each entity's own, as they were posted."""

    restated: str = ""
    consolidated: bool = False
    currency: str = ""

    @property
    def is_as_posted(self) -> bool:
        return not any(self)

    @property
    def with_comparatives_as_closed(self) -> "Presentation":
        """For a report other than the statements, which alone have comparatives to restate."""
        return self._replace(restated="") if self.restated == "comparatives" else self

    def of(self, view: View) -> View:
        """That view, with the options that `ifrs17 report` takes for this presentation."""
        return replace(
            view,
            restated=self.restated == "events",
            comparatives="restated" if self.restated == "comparatives" else "",
            consolidated=self.consolidated,
            currency=self.currency or None,
        )

    @property
    def tags(self) -> list[str]:
        tags = {
            "Restated: every event in its own period": self.restated == "events",
            "Comparatives restated": self.restated == "comparatives",
            "Consolidated": self.consolidated,
            f"Presented in {self.currency}": self.currency,
        }
        return [text for text, holds in tags.items() if holds]

    @property
    def why_no_entries(self) -> str:
        """Empty where each movement is an entry whose working can be shown."""
        if self.consolidated:
            return "Consolidation measures groups again without the business between the entities"
        if self.currency:
            return f"The amounts are translated to {self.currency} after they were posted"
        if self.restated == "comparatives":
            return "Restating comparatives moves amounts out of the periods that posted them"
        return ""


AS_POSTED = Presentation()


def presentation_of(asked: Callable[[str], str], outline: Outline) -> Presentation:
    restated, consolidated = asked("restated"), asked("consolidated")
    if restated not in ("", *RESTATED):
        raise Refused(Problem(f"{restated!r:.60} is not a choice", "Choose one", "restated"))
    if consolidated not in ("", "1"):
        remedy = "Tick the box, or leave it empty"
        raise Refused(Problem(f"{consolidated!r:.60} is not a choice", remedy, "consolidated"))
    currency = view_of(currency=asked("presented_in") or None).currency or ""
    # A group's accounts are in one currency, so one is chosen where the entities have several.
    if consolidated and not currency and (own := outline.kept_in(asked("entity")))[1:]:
        currency = currency_among(own, asked)
    return Presentation(restated, bool(consolidated), currency)


def currency_among(currencies: list[str], asked: Callable[[str], str]) -> str:
    """The one asked for, or else the first."""
    code = asked("currency").upper()
    return code if code in currencies else next(iter(currencies), "")
