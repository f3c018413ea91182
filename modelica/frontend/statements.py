"""Algorithms (chapter 11). Loops are unrolled, and both sides of an open `if` are run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ipva.modelica.frontend import values
from ipva.modelica.frontend.components import Component
from ipva.modelica.frontend.operators import BINARY, either, negated
from ipva.modelica.frontend.references import resolve, select
from ipva.modelica.frontend.refusal import At, Refusal, unsupported
from ipva.modelica.frontend.syntax import Node, name_of
from ipva.modelica.frontend.values import Record, Value

if TYPE_CHECKING:
    from ipva.modelica.frontend.expressions import Frame

Step = Callable[["Frame"], None]


class Algorithm:
    def __init__(self, variables: Sequence[Component]) -> None:
        """`variables` are those that it may assign, each with a `current` value."""
        self._variables = variables
        self.assigned: set[Component] = set()
        self._has_left: dict[str, Value] = {"break": False, "return": False}
        self._loops = 0

    def run(self, statements: Sequence[Node], frame: Frame) -> None:
        for statement in statements:
            with At(statement.place):
                is_running = negated(either(*self._has_left.values()))
                self._branch(is_running, partial(self._execute, statement), None, frame)

    def _execute(self, statement: Node, frame: Frame) -> None:
        self._has_left = dict.fromkeys(self._has_left, False)
        match statement.kind, statement.parts:
            case ":=", (targets, source):
                for target, value in assignments(targets, source, frame):
                    self._assign(target, value, frame)
            case "call", _:
                frame.results(statement)
            case "if", (branches, otherwise):
                self._choose(branches, otherwise, frame)
            case "for", (iterators, body):
                inner = (Node("for", (iterators[1:], body)),) if iterators[1:] else body
                self._loop(frame.iterations(iterators[:1], body), inner)
            case "while", (test, body):
                self._loop(iter(partial(self._again, test, frame), None), body)
            case "break", _ if self._loops:
                self._has_left["break"] = True
            case "return", _ if frame.scope.instance.role == "function":
                self._has_left["return"] = True
            case "when", _:
                raise unsupported("`when`")
            case kind, _:
                remedy = "assign with `:=`" if kind == "=" else "remove it"
                raise Refusal(f"`{kind}` cannot stand here in an algorithm", remedy)

    def _again(self, test: Node, frame: Frame) -> Frame | None:
        frame.context.spend(10)
        if not isinstance(goes_on := values.boolean(frame.value(test)), bool):
            with frame.context.both_ways(goes_on):
                raise unsupported("a `while` whose condition changes in time", "use `for` and `if`")
        return frame if goes_on else None

    def _loop(self, frames: Any, body: Sequence[Node]) -> None:
        self._loops += 1
        for frame in frames:
            self.run(body, frame)
            if either(*self._has_left.values()) is True:
                break
        self._loops -= 1
        self._has_left["break"] = False

    def _choose(self, branches: Any, otherwise: Sequence[Node], frame: Frame) -> None:
        if not branches:
            return self.run(otherwise, frame)
        (test, body), *rest = branches
        taken, others = partial(self.run, body), partial(self._choose, rest, otherwise)
        return self._branch(values.boolean(frame.value(test)), taken, others, frame)

    def _branch(self, test: Value, taken: Step, otherwise: Step | None, frame: Frame) -> None:
        if isinstance(test, bool):
            if step := taken if test else otherwise:
                step(frame)
            return
        before = self._state()
        with frame.context.both_ways(test):
            taken(frame.given(test))
            after = self._state()
            self._restore(before)
            if otherwise:
                otherwise(frame.given(negated(test)))
            self._restore([values.choose(test, *x) for x in zip(after, self._state(), strict=True)])

    def _state(self) -> list[Value]:
        return [*self._has_left.values(), *(variable.current for variable in self._variables)]

    def _restore(self, state: list[Value]) -> None:
        self._has_left = dict(zip(self._has_left, state, strict=False))
        for variable, value in zip(self._variables, state[2:], strict=True):
            variable.current = value

    def _assign(self, target: Node, value: Value, frame: Frame) -> None:
        variable, path = assigned_component(target, frame)
        is_argument = variable.owner.role == "function" and variable.has_prefix("input")
        if variable not in self._variables or is_argument or variable.variability == "constant":
            raise Refusal(f"`{name_of(target)}` cannot be assigned here", "use a local variable")
        self.assigned.add(variable)
        if variable.prototype.type_name == "Integer":
            frame.require_whole(value, f"`{variable.name}`", target.place)
        is_flexible = any(size.kind == "colon" for size, _ in variable.dimensions)
        if is_flexible and path == [()] and len(values.shape_of(value)) == variable.rank:
            variable.current = value
        else:
            variable.current = _with(variable.current, path, value, frame)


def assignments(targets: Node, source: Node, frame: Frame) -> list[tuple[Node, Value]]:
    """Each target with its value, for `x` or `(x, , z)`."""
    if targets.kind != "tuple":
        return [(targets, frame.value(source))]
    results = frame.results(source) if source.kind == "call" else []
    if len(results) < len(targets.parts):
        raise Refusal("the right side has too few results", "call a function with that many")
    return [pair for pair in zip(targets.parts, results, strict=False) if pair[0]]


def assigned_component(target: Node, frame: Frame) -> tuple[Component, list[Any]]:
    """The first on the way that holds a value, and the subscripts and fields that follow."""
    if target.kind == "reference" and target.parts[1][0] not in frame.indices:
        is_global, *parts = target.parts
        for k, (word, subscripts) in enumerate(parts):
            head = replace(target, parts=(is_global, *parts[:k], (word, ())))
            found = resolve(head, replace(frame, needs_instances=True))
            if not isinstance(found, Component):
                break
            if found.rank and parts[k + 1 :] and "record" not in found.prototype.kinds:
                raise unsupported("assigning to a variable in an array of models", "use `=`")
            if found.current is not None or k + 1 == len(parts) or found.rank:
                return found, [subscripts, *(step for part in parts[k + 1 :] for step in part)]
    raise Refusal("only a variable can be assigned", "correct the left side")


def _with(whole: Value, path: list[Any], part: Value, frame: Frame) -> Value:
    """A copy of a value with one part replaced, since other branches share the original."""
    if not path:
        values.paired(whole, part)
        return values.elementwise(
            lambda a, b: values.number(b) if isinstance(a, float) else b, whole, part
        )
    step, *rest = path
    if isinstance(step, str):
        if values.is_array(whole) and values.shape_of(part)[: whole.ndim] == whole.shape:
            return values.build(whole.shape, lambda at: _with(whole[at], path, part[at], frame))
        if not (isinstance(whole, Record) and step in whole):
            raise Refusal(f"there is no field `{step}`", "correct its spelling")
        return whole.having([(step, _with(whole[step], rest, part, frame))])
    if not step:
        return _with(whole, rest, part, frame)
    count = iter(range(values.MOST_ELEMENTS))
    places = select(values.build(values.shape_of(whole), lambda _: next(count)), step, frame)
    changed = _with(select(whole, step, frame), rest, part, frame)
    flat = values.elements(whole)
    frame.context.spend(len(flat) // 10)
    for place, new in zip(values.elements(places), values.elements(changed), strict=True):
        for k in [place] if isinstance(place, int) else range(len(flat)):
            flat[k] = values.choose(BINARY["=="](place, k), new, flat[k])
    return values.stack(flat, whole.shape)
