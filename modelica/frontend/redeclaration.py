"""An element after all that redeclares it, and the modifiers that survive (section 7.3)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ipva.modelica.errors import quoted
from ipva.modelica.frontend.lookup import find_class
from ipva.modelica.frontend.modifiers import Layer, check_merge, layers_of
from ipva.modelica.frontend.refusal import Refusal
from ipva.modelica.frontend.syntax import Base, Declaration, Definition, Modification, Node

if TYPE_CHECKING:
    from ipva.modelica.frontend.instances import Instance
    from ipva.modelica.frontend.scopes import Scope

_INHERITED = (
    *({"discrete", "parameter", "constant"}, {"input", "output"}),
    *({"flow", "stream"}, {"inner", "outer"}, {"protected"}),
)


@dataclass(frozen=True)
class Version:
    """An element as declared, or after one more redeclaration."""

    element: Any
    scope: Scope
    prefixes: frozenset[str]
    dimensions: list[tuple[Node, Scope]]
    layers: tuple[Layer, ...]
    lasting: tuple[Layer, ...]
    """Those of the layers that belong to the constraining type too."""
    previous: Version | None = None

    @property
    def original(self) -> Version:
        return self.previous.original if self.previous else self


def final_version(element: Declaration | Definition, scope: Scope) -> Version:
    outer = layers_of(element.name, scope.layers, isinstance(element, Declaration))
    own = _own_modification(element)
    if "final" in element.prefixes and own.value:  # it follows from its record's other fields
        outer = [layer for layer in outer if not layer.is_share]
    check_merge(element.name, [*outer, Layer.of(own, scope, "final" in element.prefixes)])
    declared = Layer.of(
        own, scope, "final" in element.prefixes and isinstance(element, Declaration)
    )
    lasting = _constraint(element, scope) or (declared,)
    layers = (declared, *_constraint(element, scope))
    dimensions = [(size, scope) for size in element.dimensions]
    version = Version(element, scope, element.prefixes, dimensions, layers, lasting)
    for layer in reversed(outer):
        if layer.modification.element:
            version = _redeclared(version, layer)
        else:
            layers, lasting = (layer, *version.layers), (layer, *version.lasting)
            version = replace(version, layers=layers, lasting=lasting)
    return version


def _redeclared(old: Version, layer: Layer) -> Version:
    new, scope = layer.modification.element, layer.scope
    assert new
    is_same_type = getattr(new, "type_name", 0) == getattr(old.element, "type_name", 1)
    if type(new) is not type(old.element):
        cause = f"`{new.name}` cannot change between a class and a component"
        raise Refusal(cause, "redeclare it as what it is", new.place)
    if "replaceable" not in old.element.prefixes and not is_same_type:
        remedy = f"put `replaceable` before it at {old.element.place}"
        raise Refusal(f"`{new.name}` is not replaceable", remedy, new.place)
    prefixes = new.prefixes.union(*(old.prefixes & g for g in _INHERITED if not new.prefixes & g))
    dimensions = [(size, scope) for size in new.dimensions] or old.dimensions
    lasting = _constraint(new, scope) + old.lasting
    layers = (replace(layer, modification=_own_modification(new)), *lasting)
    if isinstance(new, Definition) and new.form == "extends":
        layers = _constraint(new, scope)  # it inherits the others along with the old class
    return Version(new, scope, prefixes, dimensions, layers, lasting, old)


def _own_modification(element: Declaration | Definition) -> Modification:
    if isinstance(element, Declaration):
        return element.modification
    bases = [base for base in element.contents if isinstance(base, Base)]
    return bases[0].modification if element.form == "short" else Modification(place=element.place)


def _constraint(element: Declaration | Definition, scope: Scope) -> tuple[Layer, ...]:
    return (Layer.of(element.constraint.modification, scope),) if element.constraint else ()


def check_constraint(version: Version, actual: Instance) -> None:
    """A replacement has the public elements of its constraining type (section 6.4)."""
    step: Version | None = version
    while step and version.previous:
        element = step.element
        name = element.constraint.name if element.constraint else None
        if not (name or step.previous):
            is_short = getattr(element, "form", "") == "short"
            name = element.contents[0].name if is_short else getattr(element, "type_name", None)
        if name:
            wanted = find_class(name, step.scope).package
            names = [n for n in wanted.scope.names() if not actual.scope.has(n)]
            lacking = [n for n in names if wanted.primitive or not wanted.is_protected(n)]
            if lacking or wanted.type_name != actual.type_name:
                cause = f"the replacement of `{element.name}` is not a subtype of `{name}`"
                cause += f": it lacks {quoted(lacking, 4)}" * bool(lacking)
                remedy = "choose a class that extends that interface"
                raise Refusal(cause, remedy, version.element.place)
        step = step.previous
