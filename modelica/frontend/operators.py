"""Arithmetic, relations and logic, on scalars and arrays (sections 3.4, 3.5 and 10.6)."""

import operator
from collections.abc import Callable, Iterable
from functools import partial, reduce

import casadi
from casadi import SX

from ipva.modelica.frontend import values
from ipva.modelica.frontend.refusal import Refusal, unsupported
from ipva.modelica.frontend.values import Value, build, elementwise, is_array, number, symbolic


def computed(operation: Callable[..., SX], *scalars: Value) -> Value:
    """CasADi does known numbers too, so that they round and overflow as they would in a run."""
    result = operation(*(SX(number(scalar)) for scalar in scalars))
    return float(result) if result.is_constant() else result


def _ring(exact: Callable[..., Value], a: Value, b: Value) -> Value:
    if isinstance(a, str) and isinstance(b, str) and exact is operator.add:
        values.check_size((len(a) + len(b)) / 10)
        return a + b
    result = exact(number(a), number(b))
    is_whole = isinstance(a, int) and isinstance(b, int) and abs(result) < 2**53
    return int(result) if is_whole else result


add, subtract, multiply = (partial(_ring, o) for o in (operator.add, operator.sub, operator.mul))
divide, power = partial(computed, casadi.rdivide), partial(computed, casadi.power)


def total(terms: Iterable[Value]) -> Value:
    return reduce(add, terms, 0)


def both(a: Value, b: Value) -> Value:
    if isinstance(values.boolean(a), bool) | isinstance(values.boolean(b), bool):
        return a and b if isinstance(a, bool) else b and a
    return values.condition(casadi.logic_and(a.holds, b.holds))


def either(a: Value, b: Value) -> Value:
    if isinstance(values.boolean(a), bool) | isinstance(values.boolean(b), bool):
        return a or b if isinstance(a, bool) else b or a
    return values.condition(casadi.logic_or(a.holds, b.holds))


def negated(a: Value) -> Value:
    is_known = isinstance(values.boolean(a), bool)
    return not a if is_known else values.condition(casadi.logic_not(a.holds))


def _compare(name: str, a: Value, b: Value) -> Value:
    if is_array(a) or isinstance(a, values.Record):
        raise Refusal(f"{values.kind_of(a)} cannot be compared", "compare its elements")
    values.paired(a, b)
    if isinstance(a, str) and values.UNKNOWN_TEXT in a + b:
        raise unsupported("comparing a string that is not known when compiling")
    if isinstance(a, str | int | float) and isinstance(b, str | int | float):
        return bool(getattr(operator, name)(a, b))
    return values.condition(getattr(casadi, name)(symbolic(a), symbolic(b)))


def _of_one_size(operation: Callable[..., Value], a: Value, b: Value) -> Value:
    values.same_shape([a, b])
    return elementwise(operation, a, b)


def product(left: Value, right: Value) -> Value:
    """Scaling, or a scalar, matrix-vector or matrix product."""
    if not (is_array(left) and is_array(right)):
        return elementwise(multiply, left, right)
    if left.shape[-1] != right.shape[0] or max(left.ndim, right.ndim) > 2:
        raise values.mismatch(left.shape, right.shape)
    values.check_size(left.size * right.size / max(len(right), 1) / 10)
    split, inner = left.ndim - 1, range(len(right))
    return build(
        left.shape[:-1] + right.shape[1:],
        lambda at: total(multiply(left[(*at[:split], k)], right[(k, *at[split:])]) for k in inner),
    )


def _quotient(left: Value, right: Value) -> Value:
    if is_array(right):
        raise Refusal("`/` cannot divide by an array", "use `./`")
    return elementwise(divide, left, right)


def _raised(base: Value, exponent: Value) -> Value:
    if not is_array(base):
        return power(base, exponent)
    is_square = base.ndim == 2 and base.shape[0] == base.shape[1]
    if not (is_square and isinstance(exponent, int) and 0 <= exponent <= 1000):
        raise Refusal("`^` takes a square matrix to a whole power from 0 to 1000", "use `.^`")
    values.check_size(exponent * len(base) ** 3)
    return reduce(product, [base] * exponent, build(base.shape, lambda at: int(at[0] == at[1])))


_RELATIONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "<>": "ne"}
_ELEMENTWISE = {".+": add, ".-": subtract, ".*": multiply, "./": divide, ".^": power}
_OF_ONE_SIZE: dict[str, Callable[..., Value]] = {"+": add, "-": subtract, "and": both, "or": either}
BINARY: dict[str, Callable[..., Value]] = {
    **{sign: partial(_compare, name) for sign, name in _RELATIONS.items()},
    **{sign: partial(elementwise, operation) for sign, operation in _ELEMENTWISE.items()},
    **{sign: partial(_of_one_size, operation) for sign, operation in _OF_ONE_SIZE.items()},
    **{"*": product, "/": _quotient, "^": _raised},
}
UNARY: dict[str, Callable[..., Value]] = {"not": negated}
UNARY |= dict.fromkeys(("-", ".-"), lambda a: -a if type(a) is int else -number(a))
UNARY |= dict.fromkeys(("+", ".+"), lambda a: multiply(1, a))
