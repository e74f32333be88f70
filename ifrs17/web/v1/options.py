"""What requests may say. The Python API checks the values, and none of them is a file's path."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from ifrs17.api.view import ViewOptions, view_options
from ifrs17.web import limits
from ledger.problems import Problem, Refused

# With a length, pydantic also refuses half a surrogate pair.
Text = Annotated[str, Field(max_length=2000)]
Name = Annotated[str, Field(max_length=limits.LONGEST_FILTER)]
Names = Annotated[list[Name], Field(max_length=limits.MOST_NAMES)]
Table = dict[Text, JsonValue]
Limit = Annotated[int, Field(ge=1, le=limits.LARGEST_PAGE)]
Position = Annotated[int, Field(ge=0, le=10**15)]
KnownAt = Annotated[
    Text | None, Field(description="A seq or a time: later appends are left out.", examples=["1"])
]
# Programs rely on the short names, so those are the default.
FullName = Annotated[
    bool, Field(description="Name the file by its period, entity, version and draft or final.")
]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Waiting(Options):
    wait: int = Field(
        limits.WAIT_SECONDS,
        ge=0,
        le=limits.LONGEST_WAIT_SECONDS,
        description="Seconds to wait before answering 202 with a job. 0 always gives the job.",
    )


class Formatted(Waiting):
    format: Literal["json", "csv", "excel-csv", "xlsx"] = "json"
    full_name: FullName = False


class Scope(Options):
    through: Text | None = Field(None, description="A day, or a financial year.", examples=["2022"])
    portfolio: Names = []
    group: Names = []
    entity: Names = []
    restated: bool = Field(False, description="Book late events in their own periods.")
    currency: Text | None = Field(None, description="Present every group in this currency.")


class Viewed(Scope, Waiting):
    known_at: KnownAt = None
    set: Names = Field([], description="KEY=VALUE over the official policy, such as finance=oci.")

    def options(self) -> ViewOptions:
        problems: list[Problem] = []
        scope = self.through, self.portfolio, self.group
        options = view_options(*scope, None, self.set, problems, entities=self.entity)
        if problems:
            raise Refused(problems)
        return options | ViewOptions(
            known_at=self.known_at, restated=self.restated, currency=self.currency
        )
