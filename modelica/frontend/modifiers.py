"""Modifiers and their merging (section 7.2).

An element has a list of layers, outermost first, and the first one that gives a value wins.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ipva.modelica.errors import suggest
from ipva.modelica.frontend.refusal import At, Refusal, unsupported
from ipva.modelica.frontend.syntax import Modification, Node
from ipva.modelica.frontend.values import Record, Shape, Value, mismatch, shape_of

if TYPE_CHECKING:
    from ipva.modelica.frontend.scopes import Scope

Index = tuple[Shape, Shape]
"""An element's position, and its array's size."""


@dataclass(frozen=True, eq=False)
class Layer:
    modification: Modification
    scope: Scope
    """Where its names are looked up."""
    origin: object
    """Shared by all that stands within one pair of outermost brackets."""
    steps: tuple[Index | str, ...] = ()
    """From the whole value to this element's share: positions in arrays, and fields."""
    is_element: bool = False
    is_final: bool = False
    is_share: bool = False
    """Whether it is a field's share of a value for the whole record."""
    is_overruled: bool = False
    """By a value for the whole record. Its attributes still count."""

    @classmethod
    def of(cls, modification: Modification, scope: Scope, is_final: bool = False) -> Layer:
        return cls(modification, scope, object(), is_final=is_final)

    def at(self, index: Index) -> Layer:
        return replace(self, steps=(*self.steps, index), is_element=True) if index[0] else self

    def inside(self, name: str) -> list[Layer]:
        found = []
        for argument in self.modification.arguments:
            if argument.name == name:
                is_each = "each" in argument.prefixes and self.is_element
                is_final = self.is_final or "final" in argument.prefixes
                steps = self.steps[:-1] if is_each else self.steps
                inner = Layer(argument, self.scope, self.origin, steps, is_final=is_final)
                found.append(replace(inner, is_overruled=self.is_overruled))
        return found

    def share(self, field: str) -> Layer:
        whole = Modification(value=self.modification.value, place=self.modification.place)
        steps = (*self.steps, field)
        return Layer(whole, self.scope, self.origin, steps, is_final=self.is_final, is_share=True)

    def narrowed(self) -> tuple[Node, tuple[Index | str, ...]]:
        """Takes the steps into `{…}` in the text, since one element may refer to another."""
        node, steps = self.modification.value, self.steps
        assert node
        while steps and not isinstance(steps[0], str) and node.kind == "array":
            at, shape = steps[0]
            if len(node.parts) != shape[0]:
                break
            node, steps = node.parts[at[0]], ((at[1:], shape[1:]),) * bool(at[1:]) + steps[1:]
        return node, steps

    def value(self) -> Value:
        node, steps = self.narrowed()
        with At(self.modification.place):
            value = self.scope.evaluated(node)
            for step in steps:
                value = _part(value, step)
        return value


def _part(value: Value, step: Index | str) -> Value:
    if isinstance(step, str):
        if not (isinstance(value, Record) and step in value):
            raise Refusal(f"this value has no field `{step}`", "give a record of the same kind")
        return value[step]
    at, shape = step
    if not shape_of(value):
        return value  # `each` was left out, which can mean nothing else
    if value.shape[: len(shape)] != shape:
        raise mismatch(shape, value.shape)
    return value[at]


def layers_of(name: str, layers: Sequence[Layer], is_field: bool = False) -> list[Layer]:
    """What the layers of a class say of one of its elements."""
    found = []
    for layer in layers:
        found += [layer.share(name)] if is_field and binding_of([layer]) else []
        found += layer.inside(name)
    return found


def check_merge(name: str, layers: Sequence[Layer]) -> None:
    """Refuses a change to what is final, and two values in one modifier."""
    for k, layer in enumerate(layers):
        own = layer.modification
        if layer.is_final and layer.is_overruled and own.value:
            raise Refusal(f"`{name}` is final", "give no value to the record around it", own.place)
        for outer in layers[:k]:
            other = outer.modification
            is_twice = (own.value and other.value) or (own.element and other.element)
            if outer.origin is layer.origin and is_twice:
                raise Refusal(f"`{name}` is modified twice", "keep one", own.place)
            is_change = outer.origin is not layer.origin and not layer.is_share
            if layer.is_final and is_change and (other.value or other.arguments or other.element):
                remedy = f"remove this modifier, or `final` at {own.place}"
                raise Refusal(f"`{name}` is final, and cannot be modified", remedy, other.place)


def binding_of(layers: Sequence[Layer]) -> Layer | None:
    return next((m for m in layers if m.modification.value and not m.is_overruled), None)


def check_consumed(layers: Iterable[Layer], scope: Scope, owner: str) -> None:
    for argument in (a for layer in layers for a in layer.modification.arguments):
        if argument.name == "break":
            raise unsupported("`break` in a modifier", place=argument.place)
        if not scope.has(argument.name):
            cause = f"{owner} has no {'part' if argument.element else 'element'} `{argument.name}`"
            raise Refusal(cause, suggest(argument.name, scope.names()), argument.place)
