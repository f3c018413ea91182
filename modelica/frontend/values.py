"""Values while a model is flattened (sections 4.8 and 10.1).

A scalar is a Python number, bool or string if it is known, and else a CasADi expression or a
`Condition`. An array is a NumPy array of objects.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from casadi import SX

from ipva.modelica.frontend.refusal import Refusal

Value = Any
Shape = tuple[int, ...]
MOST_ELEMENTS = 100_000


@dataclass(frozen=True, eq=False)
class Condition:
    """A Boolean that is not known yet."""

    holds: SX


class Ordinal(int):
    """A literal of an enumeration."""

    literals: tuple[str, ...]


class Unset(float):
    """A function's variable before it is assigned."""


class Record(dict[str, Value]):
    origin: Any = None
    """Its class, which may overload operators."""

    def having(self, fields: Iterable[tuple[str, Value]]) -> "Record":
        changed = Record({**self, **dict(fields)})
        changed.origin = self.origin
        return changed


def ordinals(literals: tuple[str, ...]) -> list[Ordinal]:
    found = [Ordinal(k + 1) for k in range(len(literals))]
    for ordinal in found:
        ordinal.literals = literals
    return found


def is_array(value: Value) -> bool:
    return isinstance(value, np.ndarray)


def is_boolean(value: Value) -> bool:
    return isinstance(value, bool | Condition)


def shape_of(value: Value) -> Shape:
    return value.shape if isinstance(value, np.ndarray) else ()


def item(value: Value, at: Shape) -> Value:
    return value[at] if at else value


def elements(value: Value) -> list[Value]:
    return list(value.flat) if isinstance(value, np.ndarray) else [value]


def check_size(count: float) -> None:
    if not count <= MOST_ELEMENTS:
        raise Refusal(f"an array has over {MOST_ELEMENTS:,} elements", "make it smaller")


def build(shape: Shape, element: Callable[[Shape], Value]) -> Value:
    if not shape:
        return element(())
    if min(shape) < 0 or len(shape) > 16:
        raise Refusal(f"an array cannot have the size {list(shape)}", "correct it")
    check_size(math.prod(max(size, 1) for size in shape))
    array = np.empty(shape, dtype=object)
    for at in np.ndindex(shape):
        array[at] = element(at)
    return array


def same_shape(values: Sequence[Value]) -> Shape:
    shapes = list(dict.fromkeys(map(shape_of, values)))
    if len(shapes) > 1:
        raise mismatch(*shapes[:2])
    return shapes[0] if shapes else ()


def mismatch(first: Shape, second: Shape) -> Refusal:
    sizes = " and ".join(str(list(shape)) if shape else "a scalar" for shape in (first, second))
    return Refusal(f"the sizes do not match: {sizes}", "correct one")


def stack(items: Sequence[Value], outer: Shape | None = None) -> Value:
    """An array of values of one size, which are listed row by row."""
    inner, flat = same_shape(items), iter([e for one in items for e in elements(one)])
    return build(((len(items),) if outer is None else outer) + inner, lambda _: next(flat))


def elementwise(operation: Callable[..., Value], *values: Value) -> Value:
    """A scalar goes with every element."""
    arrays = [value for value in values if isinstance(value, np.ndarray)]
    return build(
        same_shape(arrays), lambda at: operation(*(v[at] if is_array(v) else v for v in values))
    )


def symbolic(scalar: Value) -> SX:
    if isinstance(scalar, Condition):
        return scalar.holds
    return SX(float(scalar)) if isinstance(scalar, bool) else SX(number(scalar))


def number(scalar: Value) -> Value:
    if isinstance(scalar, SX | float):
        return scalar
    if isinstance(scalar, int) and not isinstance(scalar, bool):
        return float(scalar)
    raise Refusal(f"a number is needed here, and this is {kind_of(scalar)}", "correct it")


def boolean(scalar: Value) -> bool | Condition:
    if not is_boolean(scalar):
        raise Refusal(f"a Boolean is needed here, and this is {kind_of(scalar)}", "compare it")
    return scalar


def condition(holds: SX) -> bool | Condition:
    return bool(float(holds)) if holds.is_constant() else Condition(holds)


def is_whole(scalar: SX) -> SX:
    return casadi.fabs(scalar - casadi.floor(scalar + 0.5)) < 1e-9


def kind_of(value: Value) -> str:
    kinds: dict[Any, str] = {bool | Condition: "a Boolean", int | float | SX: "a number"}
    kinds |= {str: "a string", np.ndarray: "an array", Record: "a record"}
    return next((words for kind, words in kinds.items() if isinstance(value, kind)), "no value")


def paired(left: Value, right: Value) -> list[tuple[Value, Value]]:
    """The scalars of two values of one size and type."""
    if is_array(left) or is_array(right):
        same_shape([left, right])
        return [pair for both in zip(left.flat, right.flat, strict=True) for pair in paired(*both)]
    if kind_of(left) != kind_of(right):
        raise Refusal(f"this is {kind_of(right)} in place of {kind_of(left)}", "correct it")
    if isinstance(left, Ordinal) and getattr(right, "literals", left.literals) != left.literals:
        raise Refusal("these are literals of different enumerations", "use one")
    if not isinstance(left, Record):
        return [(left, right)]
    if left.keys() != right.keys():
        raise Refusal("the records have different fields", "use records of one kind")
    return [pair for field in left for pair in paired(left[field], right[field])]


def choose(test: bool | Condition, chosen: Value, otherwise: Value) -> Value:
    if isinstance(test, bool) or chosen is otherwise:
        return chosen if test else otherwise
    paired(chosen, otherwise)
    if is_array(chosen):
        return elementwise(lambda a, b: choose(test, a, b), chosen, otherwise)
    if isinstance(chosen, Record):
        return chosen.having((name, choose(test, v, otherwise[name])) for name, v in chosen.items())
    if isinstance(chosen, str):
        return chosen if chosen == otherwise else UNKNOWN_TEXT
    a, b = symbolic(chosen), symbolic(otherwise)
    if casadi.is_equal(a, b):
        return chosen
    picked = casadi.if_else(test.holds, a, b)
    return condition(picked) if is_boolean(chosen) else picked


UNKNOWN_TEXT = "…"
"""Stands in a string for what is known only while the model runs."""
