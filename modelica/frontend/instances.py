"""The tree of instances (section 5.6), with `inner` and `outer` (section 5.4)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from ipva.modelica.errors import Location
from ipva.modelica.frontend.components import Component
from ipva.modelica.frontend.context import Context
from ipva.modelica.frontend.lookup import bend
from ipva.modelica.frontend.modifiers import Index, Layer, check_consumed, layers_of
from ipva.modelica.frontend.records import without_constructor
from ipva.modelica.frontend.redeclaration import Version, check_constraint, final_version
from ipva.modelica.frontend.refusal import At, Refusal
from ipva.modelica.frontend.scopes import Scope
from ipva.modelica.frontend.syntax import Declaration, Definition
from ipva.modelica.frontend.values import Value

_DEEPEST = 60


@dataclass(eq=False)
class Class:
    """A definition in its place, with the modifiers that it has been given there."""

    is_class: ClassVar[bool] = True
    definition: Definition
    context: Context
    enclosing: Scope | None = None
    layers: Sequence[Layer] = ()
    previous: Class | None = None
    """The one that it has replaced."""
    prefixes: frozenset[str] = frozenset()

    @classmethod
    def of(cls, version: Version) -> Class:
        previous = cls.of(version.previous) if version.previous else None
        scope = version.scope
        return cls(
            version.element, scope.context, scope, version.layers, previous, version.prefixes
        )

    @cached_property
    def package(self) -> Instance:
        """For looking up its classes and constants."""
        return Instance(self, role="package")

    def instance(self, layers: Sequence[Layer], component: Component, *rest: Any) -> Instance:
        layers = without_constructor(layers, self)
        return Instance(self, layers, component, *rest, role=component.owner.role)


class Instance:
    def __init__(
        self,
        of: Class,
        layers: Sequence[Layer] = (),
        component: Component | None = None,
        label: str = "",
        index: Index = ((), ()),
        *,
        role: str,
    ) -> None:
        """The `role` is `model`, `package`, `function` or `constructor`, for a whole tree."""
        self.of, self.context, self.component, self.role = of, of.context, component, role
        self.parent: Instance | None = component.owner if component else None
        self.path: str = f"{self.parent.path}.{label}".lstrip(".") if self.parent else ""
        self.depth: int = self.parent.depth + 1 if self.parent else 0
        if self.depth > _DEEPEST:
            cause = f"`{of.definition.name}` contains itself"
            raise Refusal(cause, "remove that component, or make it conditional")
        self.value: Value = None
        """Of a scalar variable, once it has been asked for."""
        self.added: dict[str, Any] = {}
        """The `inner` elements that the model's top has been given."""
        self._layers, self._index = layers, index
        self._scope: Scope | None = None
        self._members: dict[str, Any] = {}

    @property
    def scope(self) -> Scope:
        return self._scope or self.expand()

    def expand(self) -> Scope:
        if self._scope is None:
            # Set first, since a base class may be looked up through this very instance.
            self._scope = scope = Scope(self.of, self, self._layers, self._index)
            try:
                scope.expand()
                check_consumed(self._layers, scope, f"`{self.of.definition.name}`")
            except Refusal:
                self._scope = None
                raise
        return self._scope

    @property
    def primitive(self) -> Scope | None:
        return self.scope.primitive

    @property
    def type_name(self) -> str:
        """Real, Integer, Boolean, String or enumeration; or nothing for a composite."""
        own = self.primitive and self.primitive.definition
        return (own.name if own.form == "predefined" else own.form) if own else ""

    @cached_property
    def kinds(self) -> set[str]:
        return {scope.definition.kind for scope in self.scope.ancestry()}

    @cached_property
    def prefixes(self) -> frozenset[str]:
        """Those that a short class gives its components, such as `input`."""
        return frozenset().union(*(scope.definition.prefixes for scope in self.scope.ancestry()))

    @property
    def places(self) -> list[Location | None]:
        """Of the declarations that lead here, innermost first."""
        own = self.component.element.place if self.component else self.of.definition.place
        return [own, *(self.parent.places if self.parent else ())]

    def scopes(self) -> list[Scope]:
        """In the order of the flat model. A class that is inherited twice counts once."""
        return [*{(id(s.definition), s.of.enclosing): s for s in self.scope.in_order()}.values()]

    def is_protected(self, name: str) -> bool:
        return "protected" in self.scope.declarations(name)[0][0].prefixes

    def components(self) -> Iterator[Component]:
        for name in () if self.primitive else self.scope.names():
            is_stored = name in self.scope.definition.stored
            if not is_stored and isinstance(self.scope.declarations(name)[0][0], Declaration):
                yield self.own_member(name)

    def member(self, name: str) -> Any:
        own = self.own_member(name)
        return self._inner(name, own) if "outer" in own.prefixes and self.role == "model" else own

    def own_member(self, name: str) -> Any:
        if name not in self._members:
            (element, scope), *others = self.scope.declarations(name)
            for other, where in others:
                given = (
                    [m.modification for m in layers_of(name, s.layers)] for s in (scope, where)
                )
                is_moved = other is element and scope.of.enclosing is not where.of.enclosing
                if other != element or is_moved or next(given) != next(given):
                    cause = f"`{name}` is declared twice, differently: also at {other.place}"
                    raise Refusal(cause, "keep one, and modify it in `extends`", element.place)
            with At(element.place):
                version = final_version(element, scope)
                is_class = isinstance(element, Definition)
                found = Class.of(version) if is_class else Component(version, self)
                self._members[name] = found
                if isinstance(found, Class) and version.previous:
                    check_constraint(version, found.package)
            for layer in layers_of(name, self._layers) if "protected" in element.prefixes else ():
                bend(f"`{name}` is protected", layer.modification.place, scope)
        return self._members[name]

    def _inner(self, name: str, outer: Any) -> Any:
        top = self
        while top.parent:
            top = top.parent
            if top.scope.has(name) and "inner" in top.own_member(name).prefixes:
                return _checked(top.own_member(name), outer)
        if outer.is_class or "partial" in outer.of.definition.prefixes or top is self:
            raise Refusal(f"there is no `inner` for `outer {name}`", "declare one in the model")
        if name not in top.added:
            if top.scope.has(name):
                raise Refusal(f"the model's `{name}` is not `inner`", "put `inner` before it")
            top.added[name] = Component(outer.version, top)
            self.context.note(
                f"There is no `inner {name}`, so a default is used.", outer.element.place
            )
        return top.added[name]


def _checked(inner: Any, outer: Any) -> Any:
    if inner.is_class == outer.is_class:
        ours, theirs = (x.package if x.is_class else x.prototype for x in (inner, outer))
        fits = ours.type_name == theirs.type_name and all(map(ours.scope.has, theirs.scope.names()))
        sizes = () if outer.is_class else enumerate(outer.dimensions)
        fits = fits and (outer.is_class or inner.rank == outer.rank)
        if fits and all(s.kind == "colon" or inner.axis(k) == outer.axis(k) for k, (s, _) in sizes):
            return inner
    raise Refusal("`inner` and `outer` differ in type or size here", "declare them alike")
