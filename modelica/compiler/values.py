"""Modelica values while they are lowered: arrays of CasADi scalars, and records of those."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import casadi
import numpy as np
from casadi import SX
from numpy.typing import NDArray

Array = NDArray[np.object_]
"""A scalar is an array without dimensions."""
Value = Any
"""An `Array`, a dict of values for a record, or a tuple of them for several results."""


class NotSupported(Exception):
    """The text names the construct. The statement being lowered supplies the place."""


def scalar(element: SX | float) -> Array:
    return build((), lambda _: element)


def build(shape: tuple[int, ...], element: Callable[[tuple[int, ...]], SX | float]) -> Array:
    array = np.empty(shape, dtype=object)
    for index in np.ndindex(shape):
        array[index] = SX(element(index))
    return array


def elementwise(operation: Callable[..., SX], *values: Value) -> Value:
    if isinstance(values[-1], dict):
        return {
            field: elementwise(operation, *(v[field] if isinstance(v, dict) else v for v in values))
            for field in values[-1]
        }
    if len({value.shape for value in values} - {()}) > 1:
        sizes = " and ".join(str(list(value.shape)) for value in values)
        raise NotSupported(f"an operation on arrays of sizes {sizes}")
    arrays = np.broadcast_arrays(*values)
    return build(arrays[0].shape, lambda index: operation(*(array[index] for array in arrays)))


def elements(value: Value) -> list[SX]:
    if isinstance(value, dict):
        return [element for field in value.values() for element in elements(field)]
    return list(value.flat)


def total(terms: Iterable[SX]) -> SX:
    return reduce(casadi.plus, terms, SX(0))


def product(left: Array, right: Array) -> Array:
    """Modelica's `*`: scaling, or a scalar, matrix-vector or matrix product."""
    if not left.ndim or not right.ndim:
        return elementwise(casadi.times, left, right)
    if left.shape[-1] != right.shape[0]:
        raise NotSupported(f"a product of sizes {list(left.shape)} and {list(right.shape)}")
    split = left.ndim - 1
    return build(
        left.shape[:-1] + right.shape[1:],
        lambda at: total(
            left[(*at[:split], k)] * right[(k, *at[split:])] for k in range(len(right))
        ),
    )


def choose(condition: SX, chosen: Value, otherwise: Value) -> Value:
    def pick(a: SX, b: SX) -> SX:
        return a if casadi.is_equal(a, b) else casadi.if_else(condition, a, b)

    return elementwise(pick, chosen, otherwise)


def number(value: Array, purpose: str) -> float:
    """The value of a scalar that has to be known when compiling."""
    element: SX = value.flat[0]
    if not element.is_constant():
        raise NotSupported(f"{purpose} that can change after compilation")
    return float(element)


def integer(value: Array, purpose: str) -> int:
    return round(number(value, purpose))


def column(scalars: Iterable[SX | float]) -> SX:
    return casadi.densify(casadi.vertcat(SX(0, 1), *scalars))


def scalars(vector: SX) -> list[SX]:
    return [vector[i] for i in range(vector.numel())]
