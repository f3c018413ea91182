"""What an FMU's model description says of a variable: its attributes, its unit, its elements."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ipva.fmus.units import BASES, base_powers
from ipva.modelica.equations import Variable

_MOST_ELEMENTS = 10_000


@dataclass(frozen=True)
class UnitDefinition:
    """An FMU's `BaseUnit`: value · factor + offset is in the unit `base`."""

    base: str
    factor: float
    offset: float


def variable_of(name: str, declared: Any, start: Any) -> Variable:
    is_real = declared.type == "Real" or declared.type.startswith("Float")
    is_text = declared.type == "String"
    return Variable(
        name,
        _attribute(declared, "unit") or "",
        declared.description or "",
        0.0 if is_text else _number(start) or 0.0,
        _number(_attribute(declared, "min")),
        _number(_attribute(declared, "max")),
        kind="Real" if is_real else declared.type,
    )


def elements_of(name: str, declared: Any, structure: Mapping[str, Any]) -> dict[str, Any]:
    """The start of a scalar, or of each of an array's elements, as `k[1,2]`, row by row."""
    if not declared.dimensions:
        return {name: declared.start}
    shape = [
        int(structure.get(d.variable.name, d.variable.start) if d.variable else d.start)
        for d in declared.dimensions
    ]
    if declared.type in {"String", "Binary", "Clock"} or math.prod(shape) > _MOST_ELEMENTS:
        return {}
    starts = [_number(word) for word in (declared.start or "").split()]
    # One start value stands for all. An array of another size has none.
    if len(starts) != math.prod(shape):
        starts = [starts[0] if len(starts) == 1 else None] * math.prod(shape)
    indices = itertools.product(*(range(1, size + 1) for size in shape))
    return {f"{name}[{','.join(map(str, at))}]": s for at, s in zip(indices, starts, strict=True)}


def definition_of(declared: Any, description: Any) -> UnitDefinition | None:
    """None where the FMU says no more of the unit than its name does."""
    name = _attribute(declared, "unit")
    base = next((unit.baseUnit for unit in description.unitDefinitions if unit.name == name), None)
    if base is None:
        return None
    powers = {symbol: getattr(base, symbol) for symbol in BASES if getattr(base, symbol)}
    is_relative = declared.relativeQuantity or _attribute(declared, "relativeQuantity")
    offset = 0.0 if is_relative else base.offset
    # Some tools write an empty `BaseUnit` for a unit that they do not know.
    if base.factor in {0, 1} and not offset and (not powers or powers == base_powers(name)):
        return None
    text = ".".join(symbol + str(power) * (power != 1) for symbol, power in powers.items())
    return UnitDefinition(text or "1", base.factor or 1.0, offset)


def _attribute(declared: Any, key: str) -> Any:
    own = getattr(declared, key, None)
    return own if own not in {None, False} else getattr(declared.declaredType, key, None)


def _number(text: Any) -> float | None:
    return None if text is None else float({"true": 1, "false": 0}.get(text, text))
