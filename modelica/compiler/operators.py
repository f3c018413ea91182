"""Modelica's operators and built-in functions, by the names that rumoca gives them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

import casadi
import numpy as np
from casadi import SX

from ipva.modelica.compiler.values import (
    Array,
    NotSupported,
    build,
    elements,
    elementwise,
    integer,
    product,
    scalar,
    total,
)


def _truncate(x: SX) -> SX:
    return casadi.sign(x) * casadi.floor(casadi.fabs(x))


def _power(base: Array, exponent: Array) -> Array:
    if base.ndim:
        raise NotSupported("the power of a matrix")
    return elementwise(casadi.power, base, exponent)


def _extreme(pick: Callable[[SX, SX], SX], *arrays: Array) -> Array:
    return scalar(reduce(pick, [element for array in arrays for element in elements(array)]))


def _shape(*sizes: Array) -> tuple[int, ...]:
    return tuple(integer(size, "an array size") for size in sizes)


def _fill(value: Array, *sizes: Array) -> Array:
    return build(_shape(*sizes) + value.shape, lambda at: value[at[len(sizes) :]])


def _size(array: Array, axis: Array | None = None) -> Array:
    if axis is None:
        return build((array.ndim,), lambda at: array.shape[at[0]])
    return scalar(array.shape[integer(axis, "a dimension") - 1])


def _linspace(first: Array, last: Array, count: Array) -> Array:
    (size,) = _shape(count)
    return build((size,), lambda at: first[()] + (last[()] - first[()]) * at[0] / (size - 1))


def _cross(a: Array, b: Array) -> Array:
    return build((3,), lambda at: a[at[0] - 2] * b[at[0] - 1] - a[at[0] - 1] * b[at[0] - 2])


def _each(operations: dict[str, Callable[..., SX]]) -> dict[str, Callable[..., Array]]:
    return {name: partial(elementwise, operation) for name, operation in operations.items()}


_ARITHMETIC = {"Add": casadi.plus, "Sub": casadi.minus, "Div": casadi.rdivide}
BINARY: dict[str, Callable[..., Array]] = {
    **_each(_ARITHMETIC),
    **_each({f"{name}Elem": operation for name, operation in _ARITHMETIC.items()}),
    **_each({"MulElem": casadi.times, "ExpElem": casadi.power}),
    **_each({name: getattr(casadi, name.lower()) for name in ("Lt", "Le", "Gt", "Ge", "Eq")}),
    **_each({"Neq": casadi.ne, "And": casadi.logic_and, "Or": casadi.logic_or}),
    "Mul": product,
    "Exp": _power,
}

UNARY = _each(
    {
        "Minus": lambda x: -x,
        "DotMinus": lambda x: -x,
        "Plus": lambda x: x,
        "DotPlus": lambda x: x,
        "Not": casadi.logic_not,
    }
)

_SAME_IN_CASADI = (
    *("Sign", "Sqrt", "Floor", "Ceil", "Exp", "Log", "Log10"),
    *("Sin", "Cos", "Tan", "Asin", "Acos", "Atan", "Atan2", "Sinh", "Cosh", "Tanh"),
)
BUILTINS: dict[str, Callable[..., Array]] = {
    **_each({name: getattr(casadi, name.lower()) for name in _SAME_IN_CASADI}),
    **_each(
        {
            "Abs": casadi.fabs,
            "Integer": casadi.floor,
            "Div": lambda x, y: _truncate(x / y),
            "Mod": lambda x, y: x - casadi.floor(x / y) * y,
            "Rem": lambda x, y: x - _truncate(x / y) * y,
            "SemiLinear": lambda x, above, below: x * casadi.if_else(x >= 0, above, below),
        }
    ),
    "Min": partial(_extreme, casadi.fmin),
    "Max": partial(_extreme, casadi.fmax),
    "Sum": lambda array: scalar(total(elements(array))),
    "Product": lambda array: scalar(reduce(casadi.times, elements(array), SX(1))),
    "NoEvent": lambda value: value,
    "Smooth": lambda _order, value: value,
    "Homotopy": lambda actual, _simplified: actual,
    "Size": _size,
    "Ndims": lambda array: scalar(array.ndim),
    "Scalar": lambda array: array.reshape(()),
    "Vector": lambda array: array.reshape(-1),
    "Fill": _fill,
    "Zeros": partial(_fill, scalar(0)),
    "Ones": partial(_fill, scalar(1)),
    "Identity": lambda size: build(_shape(size, size), lambda at: float(at[0] == at[1])),
    "Diagonal": lambda v: build(v.shape * 2, lambda at: v[at[0]] if at[0] == at[1] else 0),
    "Linspace": _linspace,
    "Transpose": lambda array: array.swapaxes(0, 1),
    "OuterProduct": lambda a, b: build(a.shape + b.shape, lambda at: a[at[0]] * b[at[1]]),
    "Cross": _cross,
    "Cat": lambda axis, *arrays: np.concatenate(arrays, axis=integer(axis, "a dimension") - 1),
}
