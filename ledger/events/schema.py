"""The events as JSON Schema, for source systems. It holds their shape, not their references."""

from typing import Any

from pydantic.json_schema import models_json_schema

from ledger.events import EVENT_TYPES


def event_schema() -> dict[str, Any]:
    references, shared = models_json_schema([(cls, "validation") for cls in EVENT_TYPES.values()])
    for cls in EVENT_TYPES.values():
        shared["$defs"][cls.__name__]["required"].insert(0, "type")
    for definition in shared["$defs"].values():
        for field in definition.get("properties", {}).values():
            # A table's keys are numbers too, but its values are all that a schema need say.
            if "patternProperties" in field:
                field["additionalProperties"] = field.pop("patternProperties").popitem()[1]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "An event of ifrs17-ledger",
        "oneOf": list(references.values()),
        **shared,
    }
