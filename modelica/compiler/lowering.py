"""Lowers rumoca's expressions and statements to CasADi. Functions are inlined, loops unrolled."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import casadi
import numpy as np
from casadi import SX

from ipva.modelica.compiler.operators import BINARY, BUILTINS, UNARY
from ipva.modelica.compiler.staging import DERIVATIVE, INSTANCE
from ipva.modelica.compiler.symbols import Symbols
from ipva.modelica.compiler.text import Node
from ipva.modelica.compiler.values import (
    Array,
    NotSupported,
    Value,
    build,
    choose,
    elementwise,
    integer,
    number,
    scalar,
)

_DEEPEST_CALL = 30
_NOTHING = build((0,), lambda _: 0)


@dataclass(frozen=True)
class Scope:
    """Loop indices and a function's variables, and the condition under which the code runs."""

    variables: dict[str, Value] = field(default_factory=dict)
    guard: SX = field(default_factory=lambda: SX(1))
    depth: int = 0

    def binding(self, names: dict[str, Value]) -> Scope:
        return replace(self, variables={**self.variables, **names})

    def given(self, condition: SX) -> Scope:
        return replace(self, guard=casadi.logic_and(self.guard, condition))


class Lowering:
    def __init__(self, flat: Node, symbols: Symbols, lookup: Callable[[str], Value]) -> None:
        self._flat = flat
        self._symbols = symbols
        self._lookup = lookup
        self.assertions: list[tuple[SX, Node]] = []
        """The condition of each `assert` that was met, with its node."""

    def value(self, node: Node, scope: Scope) -> Value:
        """An expression's value; for a call with several results, the first."""
        return _first(self.results(node, scope))

    def results(self, node: Node, scope: Scope) -> Value:
        ((kind, body),) = node.items()
        lower = partial(self.value, scope=scope)
        match kind:
            case "Literal" if "String" not in body["value"]:
                return scalar(float(*body["value"].values()))
            case "Literal":
                return _NOTHING  # a string, which only messages use
            case "VarRef":
                whole = self._variable(body["name"]["name"], scope)
                return self._select(whole, body["subscripts"], scope)
            case "Index":
                return self._select(lower(body["base"]), body["subscripts"], scope)
            case "FieldAccess":
                return lower(body["base"])[body["field"]]
            case "Unary":
                return UNARY[body["op"]](lower(body["rhs"]))
            case "Binary":
                return BINARY[body["op"]](lower(body["lhs"]), lower(body["rhs"]))
            case "If":
                return self._conditional(body["branches"], body["else_branch"], scope)
            case "Array":
                return _join([lower(element) for element in body["elements"]], body["kind"])
            case "Range":
                step = lower(body["step"]) if body.get("step") else scalar(1)
                return _range(lower(body["start"]), step, lower(body["end"]))
            case "ArrayComprehension" if len(body["indices"]) == 1:
                scopes = self._iterations(body["indices"], scope)
                return _join([self.value(body["expr"], scope.binding(s)) for s in scopes], "Array")
            case "BuiltinCall" if body["function"] == "Der":
                return elementwise(self._symbols.differentiate, lower(body["args"][0]))
            case "BuiltinCall" if body["function"] in BUILTINS:
                return BUILTINS[body["function"]](*map(lower, body["args"]))
            case "BuiltinCall":
                raise NotSupported(f"`{body['function'][0].lower()}{body['function'][1:]}(…)`")
            case "FunctionCall" if body["name"]["name"] == DERIVATIVE:
                return elementwise(self._symbols.differentiate, lower(body["args"][0]))
            case "FunctionCall":
                return self._call(body["name"]["name"], list(map(lower, body["args"])), scope)
        raise NotSupported(f"an expression of the kind {kind}")

    def require(self, assertion: Node, scope: Scope) -> None:
        holds = self.value(assertion["condition"], scope)[()]
        self.assertions.append((casadi.logic_or(casadi.logic_not(scope.guard), holds), assertion))

    def execute(self, statements: list[Node], scope: Scope) -> None:
        """Runs an algorithm, which assigns to the variables of the scope."""
        for statement in statements:
            ((kind, body),) = statement.items()
            match kind:
                case "Assignment":
                    self._assign(body["comp"], self.value(body["value"], scope), scope)
                case "For":
                    for indices in self._iterations(body["indices"], scope):
                        inside = scope.binding(indices)
                        self.execute(body["equations"], inside)
                        scope.variables.update(
                            (k, v) for k, v in inside.variables.items() if k not in indices
                        )
                case "If":
                    self._branch(body["cond_blocks"], body.get("else_block") or [], scope)
                case "Assert":
                    self.require(body, scope)
                case "Empty":
                    pass
                case _:
                    raise NotSupported(f"a `{kind.lower()}` statement")

    def _variable(self, name: str, scope: Scope) -> Value:
        head, *fields = name.split(".")
        if name in scope.variables:
            return scope.variables[name]
        if head not in scope.variables:
            return self._lookup(name)
        value = scope.variables[head]
        for part in fields:
            value = value[part]
        return value

    def _position(self, array: Array, subscript: Node, axis: int, scope: Scope) -> int | list[int]:
        """The zero-based index, or indices, that a subscript picks along an axis."""
        ((kind, body),) = subscript.items()
        if kind == "Colon":
            return list(range(array.shape[axis]))
        index = scalar(body["value"]) if kind == "Index" else self.value(body["expr"], scope)
        picked = [integer(scalar(element), "a subscript") - 1 for element in index.flat]
        if not all(0 <= position < array.shape[axis] for position in picked):
            raise NotSupported(f"a subscript outside 1:{array.shape[axis]}")
        return picked if index.ndim else picked[0]

    def _select(self, array: Value, subscripts: list[Node], scope: Scope) -> Value:
        for axis, subscript in reversed(list(enumerate(subscripts))):
            index = self.value(subscript["Expr"]["expr"], scope) if "Expr" in subscript else None
            if index is not None and not index.ndim and not index[()].is_constant():
                array = self._look_up(np.moveaxis(array, axis, 0), index[()], subscript, scope)
                continue
            position = self._position(array, subscript, axis, scope)
            array = np.take(array, np.atleast_1d(position).astype(int), axis)
            array = array.squeeze(axis) if isinstance(position, int) else array
        return array

    def _look_up(self, rows: Array, index: SX, subscript: Node, scope: Scope) -> Value:
        """By a subscript that changes in time, as in a table."""
        if rows.dtype != object:
            raise NotSupported("assigning to an element whose subscript changes in time")
        is_inside = casadi.logic_and(index >= 1, index <= len(rows))
        message = {"Literal": {"value": {"String": f"a subscript is outside 1:{len(rows)}"}}}
        node = {"message": message, "subscript": subscript}
        self.assertions.append((casadi.logic_or(casadi.logic_not(scope.guard), is_inside), node))
        value = rows[0, ...]
        for k in range(1, len(rows)):
            value = choose(index > k, rows[k, ...], value)
        return value

    def _assign(self, target: Node, value: Value, scope: Scope) -> None:
        *path, last = parts = [p["ident"] for p in target["parts"] if p["ident"] != INSTANCE]
        owner = scope.variables
        if ".".join(parts) in owner:
            path, last = [], ".".join(parts)
        for part in path:
            # Copied, since the other branch of an `if` shares the record.
            owner[part] = owner = dict(owner[part])
        if subscripts := target["parts"][-1]["subs"]:
            whole = owner[last].copy()
            places = np.arange(whole.size).reshape(whole.shape)
            for place, element in zip(
                self._select(places, subscripts, scope).flat, value.flat, strict=True
            ):
                whole[np.unravel_index(place, whole.shape)] = element
            value = whole
        owner[last] = value

    def _conditional(self, branches: list[list[Node]], otherwise: Node, scope: Scope) -> Value:
        if not branches:
            return self.value(otherwise, scope)
        (test, result), *rest = branches
        condition = self.value(test, scope)[()]
        if condition.is_constant():
            taken = float(condition) != 0
            return self.value(result, scope) if taken else self._conditional(rest, otherwise, scope)
        return choose(
            condition,
            self.value(result, scope.given(condition)),
            self._conditional(rest, otherwise, scope.given(casadi.logic_not(condition))),
        )

    def _branch(self, blocks: list[Node], otherwise: list[Node], scope: Scope) -> None:
        if not blocks:
            self.execute(otherwise, scope)
            return
        first, *rest = blocks
        condition = self.value(first["cond"], scope)[()]
        if condition.is_constant():
            taken = float(condition) != 0
            self._branch([] if taken else rest, first["stmts"] if taken else otherwise, scope)
            return
        inside = scope.binding({}).given(condition)
        outside = scope.binding({}).given(casadi.logic_not(condition))
        self.execute(first["stmts"], inside)
        self._branch(rest, otherwise, outside)
        for name in scope.variables:
            scope.variables[name] = choose(
                condition, inside.variables[name], outside.variables[name]
            )

    def _iterations(self, indices: list[Node], scope: Scope) -> Iterator[dict[str, Value]]:
        names = [index.get("ident") or index["name"] for index in indices]
        ranges = [list(self.value(index["range"], scope).flat) for index in indices]
        for point in itertools.product(*ranges):
            yield dict(zip(names, map(scalar, point), strict=True))

    def _call(self, name: str, arguments: list[Value], caller: Scope) -> Value:
        function = self._flat["functions"].get(name)
        if function is None or function.get("external"):
            raise NotSupported(f"the external or unknown function `{name}`")
        if caller.depth > _DEEPEST_CALL:
            raise NotSupported(f"the recursion of `{name}`")
        inputs = [declaration["name"] for declaration in function["inputs"]]
        # Arguments with more dimensions than were declared ask for a call on each element.
        is_spread = [
            isinstance(a, np.ndarray)
            and a.ndim > len(d.get("shape_expr") or [])
            and d["type_name"] != "String"
            for a, d in zip(arguments, function["inputs"], strict=False)
        ]
        if any(is_spread):
            pairs = list(zip(arguments, is_spread, strict=True))
            (count,) = {len(a) for a, spread in pairs if spread}
            calls = (
                self._call(name, [a[k, ...] if spread else a for a, spread in pairs], caller)
                for k in range(count)
            )
            return _join([_first(result) for result in calls], "Array")
        scope = Scope(dict(zip(inputs, arguments, strict=False)), caller.guard, caller.depth + 1)
        for declaration in function["inputs"] + function["outputs"] + function["locals"]:
            if declaration["name"] not in scope.variables:
                scope.variables[declaration["name"]] = self._declare(declaration, scope)
        if function["is_constructor"]:
            return {name: scope.variables[name] for name in inputs}
        self.execute(function["body"], scope)
        results = tuple(scope.variables[output["name"]] for output in function["outputs"])
        for rule in function.get("derivatives", []):
            if "NoDerivative" in rule["inputs"] and not results[0].ndim:
                derivative = partial(self._stated_derivative, function, rule, arguments, caller)
                return scalar(self._symbols.opaque(results[0][()], derivative))
        return results

    def _stated_derivative(
        self, function: Node, rule: Node, arguments: list[Value], scope: Scope
    ) -> SX:
        moving = [
            a
            for a, use, declared in zip(arguments, rule["inputs"], function["inputs"], strict=True)
            if use == "Differentiate" and declared["type_name"] not in {"Integer", "Boolean"}
        ]
        # A second derivative adds only the rates of the rates that the first one added.
        rates = [elementwise(self._symbols.differentiate, argument) for argument in moving]
        name = rule["derivative_function"]["name"]
        added = len(self._flat["functions"][name]["inputs"]) - len(arguments)
        return _first(self._call(name, arguments + rates[len(rates) - added :], scope))[()]

    def _declare(self, declaration: Node, scope: Scope) -> Value:
        """The value of a function's variable before its algorithm runs."""
        if declaration.get("default"):
            return self.value(declaration["default"], scope)
        if declaration.get("type_class") == "Record":
            return self._call(declaration["type_name"], [], scope)
        sizes = [
            size["Index"]["value"]
            if "Index" in size
            else integer(self.value(size["Expr"]["expr"], scope), "an array size")
            for size in declaration.get("shape_expr") or []
            if "Colon" not in size
        ]
        return build(tuple(sizes), lambda _: 0)


def _first(result: Value) -> Value:
    return result[0] if isinstance(result, tuple) else result


def _join(parts: list[Array], kind: str) -> Array:
    if kind == "Array":
        return np.stack(parts) if parts else _NOTHING
    blocks = [part.reshape(part.shape + (1,) * (2 - part.ndim)) for part in parts]
    return np.concatenate(blocks, axis=0 if kind == "Vertical" else 1)


def _range(start: Array, step: Array, end: Array) -> Array:
    first, stride, last = (number(value, "a range") for value in (start, step, end))
    count = max(int(np.floor((last - first) / stride + 1e-12)) + 1, 0)
    return build((count,), lambda at: first + at[0] * stride)
