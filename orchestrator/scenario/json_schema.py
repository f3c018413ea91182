"""The JSON Schema for editors. `make schema` writes it to scenarios/scenario.schema.json."""

import json
from typing import Any

from ipva.orchestrator.scenario.schema import Heading, Range, Settings

_NOT_FOR_EDITORS = {"title", "required", "discriminator", "gt", "ge", "lt", "le"}


def json_schema() -> dict[str, Any]:
    """No key is required and any kind may match, since a case states only what it changes."""
    settings, heading = Settings.model_json_schema(), Heading.model_json_schema()
    case = {
        "type": ["object", "null"],
        "properties": settings["properties"],
        "additionalProperties": False,
    }
    properties = heading["properties"] | settings["properties"]
    properties["cases"]["additionalProperties"] = case
    properties["sweep"]["additionalProperties"] = {
        "anyOf": [{"type": "array"}, Range.model_json_schema()]
    }
    schema = {
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
        "$defs": settings["$defs"],
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ipva scenario",
    } | _loosened(schema)


def _loosened(node: Any, holds_names: bool = False) -> Any:
    if isinstance(node, list):
        return [_loosened(item) for item in node]
    if not isinstance(node, dict):
        return node
    if holds_names:
        return {name: _loosened(value) for name, value in node.items()}
    result = {
        "anyOf" if key == "oneOf" else key: value
        if key == "default"
        else _loosened(value, key in {"properties", "$defs"})
        for key, value in node.items()
        if key not in _NOT_FOR_EDITORS
    }
    if "discriminator" in node:
        result["anyOf"].append({"enum": list(node["discriminator"]["mapping"])})
    return result


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1, ensure_ascii=False))
