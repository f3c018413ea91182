"""The flat model as scalar variables and residuals, before anything is solved."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import casadi
import numpy as np
from casadi import SX

from ipva.modelica.compiler.lowering import Lowering, Scope
from ipva.modelica.compiler.symbols import Symbols
from ipva.modelica.compiler.text import Node, SourceFiles, nodes_of, unsupported
from ipva.modelica.compiler.values import (
    NotSupported,
    Value,
    build,
    column,
    elements,
    elementwise,
    scalar,
)
from ipva.modelica.equations import Check, Variable
from ipva.modelica.errors import Location, mistake


@dataclass(frozen=True)
class Residual:
    value: SX
    location: Location | None
    label: str = ""
    """What to call an equation that stands in no file, such as a connection."""

    def __str__(self) -> str:
        return self.label or f"the equation at {self.location}"


@dataclass(frozen=True)
class Unknown:
    variable: Variable
    location: Location | None
    start: SX
    start_given: bool
    fixed: bool
    state_select: str
    is_output: bool


class Dae:
    def __init__(self, flat: Node, files: SourceFiles, deciding_names: set[str]) -> None:
        self.symbols = Symbols()
        self.parameters: list[tuple[Variable, SX]] = []
        self.derived: list[tuple[Variable, SX]] = []
        self.structural: list[Variable] = []
        self.inputs: list[Variable] = []
        self.unknowns: dict[str, Unknown] = {}
        self.equations: list[Residual] = []
        self.initial_equations: list[Residual] = []
        self.checks: list[tuple[Check, SX]] = []
        self.start_checks: list[tuple[Check, SX]] = []

        self._flat = flat
        self._files = files
        self._values: dict[str, Value] = {}
        self._lowering = Lowering(flat, self.symbols, self._lookup)
        self._shaping = _shaping_parameters(flat, deciding_names)
        self._refuse_events()
        for name, node in flat["variables"].items():
            if flat["variable_type_names"][name] != "String":
                with self._lowering_of(node):
                    self._declare(name, node)
        self.equations += self._section("", self.checks)
        self.initial_equations += self._section("initial_", self.start_checks)

    def at_defaults(self, expression: SX) -> float:
        """The value of an expression of parameters when none is changed."""
        symbols = column(symbol for _, symbol in self.parameters)
        defaults = column(variable.start for variable, _ in self.parameters)
        value = casadi.substitute(expression, symbols, defaults)
        if casadi.symvar(value):
            raise NotSupported("an attribute or parameter that depends on a variable")
        return float(casadi.evalf(value))

    @contextmanager
    def _lowering_of(self, node: object) -> Iterator[None]:
        try:
            yield
        except NotSupported as error:
            raise unsupported(str(error), self._files.locate(node)) from None
        except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
            # A shape of rumoca's output that the lowering does not know.
            raise unsupported("this statement", self._files.locate(node)) from error

    def _refuse_events(self) -> None:
        for chain in self._flat["when_chains"]:
            raise unsupported("`when`", self._files.locate(chain))
        for name, node in self._flat["variables"].items():
            if node["stream"] or "Discrete" in node["variability"]:
                kind = "stream" if node["stream"] else "discrete"
                raise unsupported(f"the {kind} variable `{name}`", self._files.locate(node))

    def _lookup(self, name: str) -> Value:
        if name not in self._values:
            self._values[name] = self._create(name)
        return self._values[name]

    def _create(self, name: str) -> Value:
        if node := self._flat["variables"].get(name):
            if _is_parameter(node):
                with self._lowering_of(node):
                    return self._parameter(name, node)
            return build(tuple(node["dims"]), lambda at: self.symbols.signal(_element(name, at)))
        if name == "time":
            return scalar(self.symbols.time)
        if record := self._flat["record_instances"].get(name):
            fields = self._flat["record_types"][str(record["type_def_id"])]["fields"]
            return {field["name"]: self._lookup(f"{name}.{field['name']}") for field in fields}
        if name in self._flat["enum_literal_ordinals"]:
            return scalar(self._flat["enum_literal_ordinals"][name])
        raise NotSupported(f"the reference `{name}`")

    def _attribute(self, node: Node, key: str) -> Value:
        """A binding or an attribute, with an element for each element of the variable."""
        value = self._lowering.value(node[key], Scope())
        return elementwise(lambda _, x: x, build(tuple(node["dims"]), lambda _: 0), value)

    def _parameter(self, name: str, node: Node) -> Value:
        if False in (node["fixed"] or []):
            raise NotSupported(f"`fixed=false` on the parameter `{name}`")
        if not node["binding"] and not _start_given(node) and 0 not in node["dims"]:
            place = self._files.locate(node)
            raise mistake(f"the parameter `{name}` has no value", "give it one with `=`", place)
        value = self._attribute(node, "binding" if node["binding"] else "start")
        if "Constant" in node["variability"]:
            return value
        is_hidden = node["is_protected"] or self._flat["variable_final_flags"].get(name)

        def declare(at: tuple[int, ...]) -> SX:
            variable = replace(self._variable(name, node, at), start=self.at_defaults(value[at]))
            if name in self._shaping or variable.kind != "Real":
                if not is_hidden:
                    self.structural.append(variable)
                return SX(variable.start) if name in self._shaping else value[at]
            if is_hidden or casadi.symvar(value[at]):
                self.derived.append((variable, value[at]))
                return value[at]
            self.parameters.append((variable, SX.sym(variable.name)))
            return self.parameters[-1][1]

        return build(value.shape, declare)

    def _variable(self, name: str, node: Node, at: tuple[int, ...]) -> Variable:
        def constant(key: str) -> float | None:
            literal = node[key] and "VarRef" not in str(node[key])
            return self.at_defaults(self._attribute(node, key)[at]) if literal else None

        return Variable(
            name=_element(name, at),
            unit=node["unit"] or "",
            description=node["description"] or "",
            minimum=constant("min"),
            maximum=constant("max"),
            nominal=abs(constant("nominal") or 1.0),
            kind=self._flat["variable_type_names"][name],
        )

    def _declare(self, name: str, node: Node) -> None:
        value = self._lookup(name)
        location = self._files.locate(node)
        self._check_bounds(name, node, location)
        if _is_parameter(node):
            return
        start = self._attribute(node, "start") if node["start"] else build(value.shape, lambda _: 0)
        causality = node["causality"] if "." not in name else ""
        fixed = np.resize(node["fixed"] or [False], value.size)
        for at, is_fixed in zip(np.ndindex(value.shape), fixed, strict=True):
            variable = replace(self._variable(name, node, at), start=self.at_defaults(start[at]))
            if "Input" in causality and not node["binding"]:
                self.inputs.append(variable)
                continue
            self.unknowns[variable.name] = Unknown(
                variable,
                location,
                start[at],
                _start_given(node),
                bool(is_fixed),
                node["state_select"],
                "Output" in causality,
            )
        if node["binding"]:
            difference = elementwise(casadi.minus, value, self._attribute(node, "binding"))
            self.equations += [Residual(element, location) for element in elements(difference)]

    def _check_bounds(self, name: str, node: Node, location: Location | None) -> None:
        value = self._lookup(name)
        for key, sign, side in (("min", 1, "below its minimum"), ("max", -1, "above its maximum")):
            if not node[key]:
                continue
            bound = self._attribute(node, key)
            # A variable that rests on its bound may cross it by the integrator's error.
            slack = 0 if _is_parameter(node) else 1e-9
            for at in np.ndindex(value.shape):
                holds = sign * (value[at] - bound[at]) >= -slack
                self.checks.append((_check(f"{_element(name, at)} is {side}", location), holds))

    def _section(self, prefix: str, checks: list[tuple[Check, SX]]) -> list[Residual]:
        """The residuals of the ordinary or the initial equations and algorithms."""
        residuals = []
        for node, expression, scope in self._equation_nodes(prefix):
            with self._lowering_of(expression):
                values = self._residuals(expression, scope)
            residuals += [Residual(v, self._files.locate(node), _label(node)) for v in values]
        for node in self._flat[f"{prefix}algorithms"]:
            with self._lowering_of(node):
                residuals += [Residual(v, self._files.locate(node)) for v in self._algorithm(node)]
        for node in self._flat[f"{prefix}assert_equations"]:
            with self._lowering_of(node):
                self._lowering.require(node, Scope())
        while self._lowering.assertions:
            holds, node = self._lowering.assertions.pop(0)
            check = _check(_message(node["message"]), self._files.locate(node))
            checks.append((replace(check, fatal=not self._is_warning(node)), holds))
        return residuals

    def _is_warning(self, assertion: Node) -> bool:
        level = assertion.get("level")
        return level is not None and float(self._lowering.value(level, Scope())[()]) == 1

    def _equation_nodes(self, prefix: str) -> Iterator[tuple[Node, Node, Scope]]:
        """Each equation with its residual, and the loop indices that the residual uses."""
        equations = self._flat[f"{prefix}equations"]
        from_template = {}
        # rumoca may leave placeholders, such as der(x[3]) = 0, inside a for-equation.
        for family in self._flat[f"{prefix}structured_equations"]:
            if family["interiors_materialized"]:
                continue
            binders = family["domain"]["binders"]
            ranges = [
                range(b["lower"], b["upper"] + np.sign(b["step"]), b["step"]) for b in binders
            ]
            cells = itertools.product(itertools.product(*ranges), family["template"]["body"])
            for index, (point, body) in enumerate(cells, family["first_equation_index"]):
                indices = {
                    b["display_name"]: scalar(i) for b, i in zip(binders, point, strict=True)
                }
                from_template[index] = (body, Scope(indices))
        for index, node in enumerate(equations):
            if not node.get("padding"):
                yield (node, *from_template.get(index, (node["residual"], Scope())))

    def _residuals(self, expression: Node, scope: Scope) -> list[SX]:
        left = expression.get("Binary", {}).get("lhs", {})
        if "Tuple" not in left:
            return elements(self._lowering.value(expression, scope))
        results = self._lowering.results(expression["Binary"]["rhs"], scope)
        return [
            element
            for target, result in zip(left["Tuple"]["elements"], results, strict=False)
            if "Empty" not in target
            for element in elements(
                elementwise(casadi.minus, self._lowering.value(target, scope), result)
            )
        ]

    def _algorithm(self, node: Node) -> list[SX]:
        assigned = dict.fromkeys(output["name"] for output in node["outputs"])
        variables = self._flat["variables"]
        if missing := [name for name in assigned if name not in variables]:
            raise NotSupported(f"an algorithm that assigns to `{missing[0]}`")
        scope = Scope({name: self._attribute(variables[name], "start") for name in assigned})
        self._lowering.execute(node["statements"], scope)
        return [
            element
            for name in assigned
            for element in elements(
                elementwise(casadi.minus, self._lookup(name), scope.variables[name])
            )
        ]


def _is_parameter(node: Node) -> bool:
    return "Parameter" in node["variability"] or "Constant" in node["variability"]


def _start_given(node: Node) -> bool:
    """rumoca gives a default start value the span of the declaration."""
    return (
        bool(node["start"]) and node["start"].get("Literal", {}).get("span") != node["source_span"]
    )


def _element(name: str, at: tuple[int, ...]) -> str:
    return f"{name}[{','.join(str(i + 1) for i in at)}]" if at else name


def _shaping_parameters(flat: Node, deciding_names: set[str]) -> set[str]:
    """Parameters that rumoca has used to pick branches or sizes, and all that they depend on."""
    variables = flat["variables"]
    pending = [
        next((name for name in candidates if name in variables), "")
        for selection in flat.get("parameter_branch_selections", [])
        for candidates in selection["references"]
    ]
    pending += [name for name, kind in flat["variable_type_names"].items() if kind == "Integer"]
    pending += [name for name in variables if name.rpartition(".")[2] in deciding_names]
    shaping = set()
    while pending:
        name = pending.pop()
        if name in variables and name not in shaping and _is_parameter(variables[name]):
            shaping.add(name)
            pending += [r["name"]["name"] for r in nodes_of(variables[name]["binding"], "VarRef")]
    return shaping


def _label(equation: Node) -> str:
    match equation["origin"]:
        case {"Connection": {"lhs": left, "rhs": right}}:
            return f"the connection {left} = {right}"
        case {"FlowSum": {"description": description}}:
            return f"the connection {description}"
        case {"UnconnectedFlow": {"variable": name}}:
            return f"{name} = 0, for an unconnected flange"
    return ""


def _message(node: Node) -> str:
    """The fixed words of an assertion's message."""
    if "Binary" in node:
        return _message(node["Binary"]["lhs"]) + _message(node["Binary"]["rhs"])
    return str(node.get("Literal", {}).get("value", {}).get("String", "..."))


def _check(message: str, location: Location | None) -> Check:
    # Only the file's name: the text goes into FMUs, which travel.
    return Check(message, Path(location.source).name, location.line) if location else Check(message)
