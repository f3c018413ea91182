"""Record constructors (section 12.6), and the slots of a call (section 12.4.1)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ipva.modelica.errors import suggest
from ipva.modelica.frontend.lookup import find
from ipva.modelica.frontend.modifiers import Layer, binding_of
from ipva.modelica.frontend.refusal import At, Refusal
from ipva.modelica.frontend.syntax import Modification, Node, name_of

if TYPE_CHECKING:
    from ipva.modelica.frontend.components import Component
    from ipva.modelica.frontend.instances import Class


def split_arguments(actuals: Sequence[Node]) -> tuple[list[Node], dict[str, Node]]:
    given = [actual for actual in actuals if actual.kind != "named"]
    named = dict(actual.parts for actual in actuals[len(given) :] if actual.kind == "named")
    if len(given) + len(named) != len(actuals):
        raise Refusal("an argument is repeated, or follows a named one", "correct the call")
    return given, named


def by_name(slots: list[str], given: list[Any], named: Mapping[str, Any], of: Class) -> dict:
    title = f"`{of.definition.name}`"
    if len(given) > len(slots):
        raise Refusal(f"{title} takes {len(slots)} arguments, not {len(given)}", "remove some")
    for name in named:
        if name not in slots[len(given) :]:
            cause = f"`{name}` is given twice" if name in slots else f"{title} has no `{name}`"
            raise Refusal(cause, suggest(name, slots[len(given) :]))
    return dict(zip(slots, given, strict=False)) | dict(named)


def as_modification(of: Class, given: list[Node], named: Mapping[str, Node]) -> Modification:
    """A constructor's arguments, as modifiers of its record."""

    def is_input(field: Component) -> bool:
        layers = field.version.layers
        is_constant = "constant" in field.prefixes and binding_of(layers)
        return not (is_constant or "protected" in field.prefixes or any(m.is_final for m in layers))

    slots = [field.name for field in of.package.components() if is_input(field)]
    fields = by_name(slots, given, named, of).items()
    return Modification("", tuple(Modification(n, value=v, place=v.place) for n, v in fields))


def without_constructor(layers: Sequence[Layer], of: Class) -> Sequence[Layer]:
    """Reads `R r = R(a=1)` as `R r(a=1)`, so that fields that follow from `a` go on doing so."""
    if not (binding := binding_of(layers)):
        return layers
    call, steps = binding.narrowed()
    if steps or call.kind != "call" or not of.package.kinds & {"record"}:
        return layers
    with At(call.place):
        is_plain = not of.package.scope.has("'constructor'")
        name = name_of(call.parts[0])
        if not (is_plain and name.parts[-1] == of.definition.name):
            return layers
        if find(name, binding.scope) is not of:
            return layers
        fields = as_modification(of, *split_arguments(call.parts[1]))
    at = layers.index(binding)
    rest = replace(binding, modification=replace(binding.modification, value=None))
    inner = (replace(layer, is_overruled=True) for layer in layers[at + 1 :])
    return [*layers[:at], replace(binding, modification=fields, steps=()), rest, *inner]
