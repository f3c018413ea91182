"""The types that a scenario's values have, and the base of its sections."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
)

from ipva.orchestrator.scenario.quantities import QUANTITY, to_unit

ROAD_CLASSES = "ABCDEFGH"

_UNIT_SCHEMA = WithJsonSchema({"type": ["number", "string"]})


def _in(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(to_unit, unit=unit))


def _existing(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    # A scenario saved on Windows has backslashes.
    for candidate in (folder / path.expanduser(), folder / str(path).replace("\\", "/")):
        if candidate.exists():
            return candidate.resolve()
    raise ValueError(f"{folder / path} does not exist; a path is relative to the scenario file")


def _class_in_file(target: object, info: ValidationInfo) -> str:
    file, _, name = str(target).rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise ValueError(
            f"`{target}` names no class in a file; write it like `my_file.py:MyController`"
        )
    return f"{_existing(Path(file), info)}:{name}"


def _damping(value: object, unit: str) -> float | str:
    """A quantity stays text until the plant is known, whose command may have any unit."""
    match = QUANTITY.fullmatch(value) if isinstance(value, str) else None
    number = to_unit(match[1] if match and match[2][:1] not in ",." else value, unit)
    if number < 0:
        raise ValueError(f"{value} is negative; make it at least 0")
    return str(value) if match and match[2] else number


def _whole(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"`{value}` is not a number; write a whole number")
    return value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | Path) else value


Plain = Annotated[float, _in(""), _UNIT_SCHEMA]
Seconds = Annotated[float, _in("s"), _UNIT_SCHEMA]
Metres = Annotated[float, _in("m"), _UNIT_SCHEMA]
Radians = Annotated[float, _in("rad"), _UNIT_SCHEMA]
Hertz = Annotated[float, _in("Hz"), _UNIT_SCHEMA]
Speed = Annotated[float, _in("m/s"), _UNIT_SCHEMA]
Damping = Annotated[float | str, BeforeValidator(partial(_damping, unit="N.m.s/rad")), _UNIT_SCHEMA]
Whole = Annotated[int, BeforeValidator(_whole)]
Text = Annotated[str, Field(coerce_numbers_to_str=True)]
File = Annotated[Path, AfterValidator(_existing)]
Files = Annotated[
    list[File],
    BeforeValidator(_listed),
    WithJsonSchema({"type": ["array", "string"], "items": {"type": "string"}}),
]
RoadClass = Annotated[
    Literal["A", "B", "C", "D", "E", "F", "G", "H"],
    BeforeValidator(lambda value: value.strip().upper() if isinstance(value, str) else value),
    WithJsonSchema({"enum": list(ROAD_CLASSES + ROAD_CLASSES.lower())}),
]
ClassInFile = Annotated[str, BeforeValidator(_class_in_file)]
Decibels = Annotated[
    Plain,
    BeforeValidator(lambda value: value.removesuffix("dB") if isinstance(value, str) else value),
]
LengthUnit = Literal["mm", "cm", "m", "km", "in", "ft"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


def unit_of(section: type[Section], key: str) -> str:
    """The unit that a key's bare number has."""
    fields = section.model_fields
    field = fields.get(key) or next((f for f in fields.values() if f.alias == key), None)
    marks = list(field.metadata) if field else []
    for option in get_args(field.annotation) if field else ():
        marks += getattr(option, "__metadata__", ())
    converters = (getattr(mark, "func", None) for mark in marks)
    return next((c.keywords["unit"] for c in converters if isinstance(c, partial)), "")
