"""The types that a scenario's values have, and the base of its sections."""

import operator
from collections.abc import Callable, Iterable
from functools import partial, reduce
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic.fields import FieldInfo

from ipva.modelica.errors import BadValue, quoted
from ipva.orchestrator.basics.quantities import QUANTITY, to_unit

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
    raise BadValue(f"{folder / path} does not exist", "a path is relative to the scenario file")


def _class_in_file(target: object, info: ValidationInfo) -> str:
    file, _, name = str(target).rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        remedy = "write it like `my_file.py:MyController`"
        raise BadValue(f"`{target}` names no class in a file", remedy)
    return f"{_existing(Path(file), info)}:{name}"


def _damping(value: object, unit: str) -> float | str:
    """A quantity stays text until the plant is known, whose command may have any unit."""
    match = QUANTITY.fullmatch(value) if isinstance(value, str) else None
    number = to_unit(match[1] if match and match[2][:1] not in ",." else value, unit)
    if number < 0:
        raise BadValue(f"{value} is negative", "make it at least 0")
    return str(value) if match and match[2] else number


def _whole(value: object) -> object:
    if isinstance(value, bool):
        raise BadValue(f"`{value}` is not a number", "write a whole number")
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


Gathering = tuple[Path, Callable[..., dict[str, Path]], *tuple[Any, ...]]
"""A path in a scenario; what finds, by their names in a copy, all its files; further arguments."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)
    alternatives: ClassVar[tuple[str, ...]] = ()
    """Keys that say one thing in different ways. In a case, each replaces the others."""
    implied_by: ClassVar[str] = ""
    """A key that selects this kind where `kind` is left out."""

    @model_validator(mode="after")
    def _one_alternative(self) -> Self:
        fields = type(self).model_fields.items()
        names = [name for name, field in fields if (field.alias or name) in self.alternatives]
        if sum(getattr(self, name) is not None for name in names) > 1:
            raise BadValue(f"{quoted(self.alternatives)} set the same thing", "keep one")
        return self

    def files(self) -> list[Gathering]:
        """What a result folder has to keep copies of."""
        return []

    def spelt_out(self) -> dict[str, Any]:
        """The fields whose defaults depend on other keys, so that equal cases compare equal."""
        return {}


def kinds_of(section: type[BaseModel]) -> tuple[str, ...]:
    field = section.model_fields.get("kind")
    return get_args(field.annotation) if field else ()


def one_of(kinds: Iterable[type[Section]]) -> Any:
    return reduce(operator.or_, kinds)


def unit_of(section: type[Section], key: str) -> str:
    """The unit that a key's bare number has."""
    fields = section.model_fields
    field = fields.get(key) or next((f for f in fields.values() if f.alias == key), None)
    converters = _converters(field) if field else []
    return next((c.keywords["unit"] for c in converters if isinstance(c, partial)), "")


def file_keys(section: type[Section]) -> set[str]:
    """The keys whose values are paths."""
    fields, checks = section.model_fields.items(), {_existing, _listed, _class_in_file}
    return {field.alias or name for name, field in fields if checks & set(_converters(field))}


def _converters(field: FieldInfo) -> list[Any]:
    marks = list(field.metadata)
    for option in get_args(field.annotation):
        marks += getattr(option, "__metadata__", ())
    return [getattr(mark, "func", None) for mark in marks]
