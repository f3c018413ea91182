"""Equations (chapter 8), and a model's algorithms as equations (section 11.1.2)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ipva.modelica.dae import Residual
from ipva.modelica.errors import Location
from ipva.modelica.frontend import values
from ipva.modelica.frontend.expressions import Frame
from ipva.modelica.frontend.instances import Instance
from ipva.modelica.frontend.operators import BINARY, negated
from ipva.modelica.frontend.references import opened, resolve
from ipva.modelica.frontend.refusal import At, Refusal, unsupported
from ipva.modelica.frontend.statements import Algorithm, assigned_component, assignments
from ipva.modelica.frontend.syntax import Node, name_of, nodes_in
from ipva.modelica.frontend.values import Condition, Record, Value, symbolic
from ipva.modelica.frontend.variables import Scalar, read


class Equality(NamedTuple):
    left: Value
    right: Value
    place: Location | None


def residuals(section: Node, frame: Frame) -> list[Residual]:
    is_algorithm = section.kind.endswith("algorithm")
    found = _algorithm(section, frame) if is_algorithm else _equalities(section.parts, frame)
    return [Residual(symbolic(left) - symbolic(right), place) for left, right, place in found]


def _equalities(equations: Sequence[Node], frame: Frame) -> list[Equality]:
    found = []
    for equation in equations:
        with At(equation.place):
            match equation.kind, equation.parts:
                case "=", (left, right):
                    for target, value in assignments(left, right, frame):
                        if isinstance(value, str) and frame.guard is True:
                            _give_text(target, value, frame)
                        found += _equal(frame.value(target), value, equation.place, frame)
                case "for", (iterators, body):
                    for inner in frame.iterations(iterators, body):
                        found += _equalities(body, inner)
                case "if", (branches, otherwise):
                    found += _if(branches, otherwise, frame)
                case "call", _:
                    frame.results(equation)
                case "connect", _ if frame.checks is not frame.context.dae.start_checks:
                    pass  # connections.py has seen to it
                case "when", _:
                    raise unsupported("`when`")
                case kind, _:
                    remedy = "write `=`" if kind == ":=" else "write an equation, as in `a = b`"
                    raise Refusal(f"this is no equation, but a `{kind}`", remedy)
    return found


def _give_text(target: Node, text: str, frame: Frame) -> None:
    found = opened(resolve(target, frame)) if target.kind == "reference" else None
    if isinstance(found, Instance) and found.type_name == "String":
        found.value = text if read(found) == values.UNKNOWN_TEXT else found.value


def _equal(left: Value, right: Value, place: Location | None, frame: Frame) -> list[Equality]:
    pairs = values.paired(left, right)
    if any(isinstance(element, Record) for element in values.elements(left)):
        for a, b in (pair for pair in list(pairs) if not isinstance(pair[0], str)):
            if frame.context.is_fixed(a) and frame.context.is_fixed(b):
                frame.require(BINARY["=="](a, b), "the records' parameters differ", place)
                pairs = [pair for pair in pairs if pair[0] is not a or pair[1] is not b]
    # A string has no effect on a number unless it is compared, which is then refused.
    return [Equality(a, b, place) for a, b in pairs if not isinstance(a, str)]


def _if(branches: Any, otherwise: Sequence[Node], frame: Frame) -> list[Equality]:
    if not branches:
        return _equalities(otherwise, frame)
    (condition, body), *rest = branches
    moment = str(name_of(condition.parts[0])) if condition.kind == "call" else ""
    is_check = not (rest or otherwise) and all(equation.kind == "call" for equation in body)
    if is_check and moment == "initial":
        return _equalities(body, replace(frame, checks=frame.context.dae.start_checks))
    if is_check and moment == "terminal":
        frame.context.note("What stands under `terminal()` is not checked.", condition.place)
        return []
    test = values.boolean(frame.value(condition))
    if isinstance(test, bool):
        return _equalities(body, frame) if test else _if(rest, otherwise, frame)
    with frame.context.both_ways(test):
        taken = _equalities(body, frame.given(test))
        others = _if(rest, otherwise, frame.given(negated(test)))
        if len(taken) != len(others):
            cause = "the branches of this `if` have different numbers of equations"
            raise Refusal(cause, "give each the same number, in an `else` too")
        pairs = list(zip(taken, others, strict=True))
        # Other variables in a branch may call for other states.
        is_alike = all(_signals(a, frame) == _signals(b, frame) for a, b in pairs)
        if frame.context.is_fixed(test) and not is_alike:
            raise Refusal("the branches of this `if` differ in shape", "use an if-expression")
    return [_either(test, *pair) for pair in pairs]


def _signals(equality: Equality, frame: Frame) -> set[tuple[str, int]]:
    symbols = frame.context.dae.symbols
    return set(
        symbols.signals_in(symbols.reveal(symbolic(equality.left) - symbolic(equality.right)))
    )


def _either(test: Condition, a: Equality, b: Equality) -> Equality:
    left, right = (
        values.choose(test, symbolic(x), symbolic(y)) for x, y in zip(a[:2], b[:2], strict=True)
    )
    return Equality(left, right, a.place)


def _algorithm(section: Node, frame: Frame) -> list[Equality]:
    """Each variable that it assigns begins at its start value, and equals what it ends as."""
    targets = [node.parts[0] for node in nodes_in(section) if node.kind == ":="]
    targets = [t for n in targets for t in (n.parts if n.kind == "tuple" else [n]) if t]
    symbols = {}
    for target in targets:
        with At(target.place):
            variable = assigned_component(target, replace(frame, indices={}))[0]
            if variable.variability in {"parameter", "constant"}:
                raise Refusal(f"`{variable.name}` is a {variable.variability}", "give it a binding")
            symbols[variable] = read(variable)
    rates = [n for n in nodes_in(section) if n.kind == "call" and n.parts[0].parts[1][0] == "der"]
    for node in (node for node in nodes_in(tuple(rates)) if node.kind == "reference"):
        if name_of(node).parts in {name_of(target).parts for target in targets}:
            raise unsupported("`der` of what the same algorithm assigns", place=node.place)
    for variable in symbols:
        variable.current = _start(variable.instances)
    Algorithm(list(symbols)).run(section.parts, frame)
    found = []
    for variable, symbol in symbols.items():
        found += _equal(symbol, variable.current, section.place, frame)
        variable.current = None
    return found


def _start(found: Value) -> Value:
    if not isinstance(found, Instance):
        return values.elementwise(_start, found)
    if not found.primitive:
        return Record(read(found)).having((c.name, _start(c.instances)) for c in found.components())
    scalar = Scalar(found)
    return read(found) if scalar.is_fixed else scalar.start()
