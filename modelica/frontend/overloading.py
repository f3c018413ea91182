"""Operators, with those that a record overloads (chapter 14)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ipva.modelica.frontend import functions, values
from ipva.modelica.frontend.instances import Class
from ipva.modelica.frontend.operators import BINARY, UNARY
from ipva.modelica.frontend.refusal import Refusal
from ipva.modelica.frontend.values import Record, Value

if TYPE_CHECKING:
    from ipva.modelica.frontend.expressions import Frame


def binary(sign: str, left: Value, right: Value, frame: Frame) -> Value:
    if not (_record_in(left) or _record_in(right)):
        return BINARY[sign](left, right)
    return applied(sign, [left, right], frame)


def unary(sign: str, operand: Value, frame: Frame) -> Value:
    if not _record_in(operand):
        return values.elementwise(UNARY[sign], operand)
    return operand if sign == "+" else applied(sign, [operand], frame)


def applied(sign: str, operands: list[Value], frame: Frame) -> Value:
    """An exact match, or else one with a constructed operand, or else element by element."""
    origins = [record.origin for record in map(_record_in, operands) if record]
    overloads = [function for origin in origins for function in _overloads(origin, sign)]
    if function := _matching(overloads, operands, {}):
        return function.results(operands, {}, frame)[0]
    if any(map(values.is_array, operands)):
        is_product = sign == "*" and all(map(values.is_array, operands))
        if not is_product:
            return values.elementwise(
                lambda *x: applied(sign.lstrip("."), list(x), frame), *operands
            )
    elif not all(map(_record_in, operands)):
        operands = [x if _record_in(x) else construct(origins[0], [x], {}, frame) for x in operands]
        return applied(sign, operands, frame)
    raise Refusal(f"`{sign}` is not defined for these records", "apply it to their fields")


def construct(of: Class, given: list[Value], named: functions.Named, frame: Frame) -> Value:
    overloads = list(_overloads(of, "constructor"))
    is_inside = any(f.of.definition is frame.scope.definition for f in overloads)
    if not is_inside and (function := _matching(overloads, given, named)):
        return function.results(given, named, frame)[0]
    return functions.construct(of, given, named, frame)


def _record_in(value: Value) -> Record | None:
    first = value.flat[0] if values.is_array(value) and value.size else value
    return first if isinstance(first, Record) else None


def _overloads(of: Class, sign: str) -> Iterator[functions.Function]:
    if of.package.scope.has(f"'{sign}'") and (found := of.package.member(f"'{sign}'")).is_class:
        names = found.package.scope.names() if found.definition.kind == "operator" else []
        members = [found.package.member(name) for name in names] or [found]
        yield from (functions.Function(member) for member in members if member.is_class)


def _matching(
    overloads: list[functions.Function], given: list[Value], named: functions.Named
) -> functions.Function | None:
    def fits(function: functions.Function) -> bool:
        inputs = {v.name: v for v in function.of.package.components() if v.has_prefix("input")}
        actuals = dict(zip(inputs, given, strict=False)) | dict(named)
        if len(actuals) != len(given) + len(named) or not actuals.keys() <= inputs.keys():
            return False
        return all(
            _is_of(actuals[name], v) if name in actuals else v.element.modification.value
            for name, v in inputs.items()
        )

    return next(filter(fits, overloads), None)


def _is_of(value: Value, declared: Value) -> bool:
    first, wanted = (values.elements(value) or [0.0])[0], declared.prototype.type_name
    if isinstance(first, Record):
        fits = not wanted and list(first) == [c.name for c in declared.prototype.components()]
    else:
        kinds = {"Boolean": "a Boolean", "String": "a string", "": "a record"}
        fits = values.kind_of(first) == kinds.get(wanted, "a number")
        fits = fits and not (wanted == "Integer" and isinstance(first, float))
    return fits and len(values.shape_of(value)) == declared.rank
