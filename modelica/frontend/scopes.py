"""A class within one instance, with the classes that it inherits (sections 5.6 and 7.1)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ipva.modelica.frontend.lookup import find_class
from ipva.modelica.frontend.modifiers import Index, Layer, check_consumed
from ipva.modelica.frontend.refusal import At, Refusal, unsupported
from ipva.modelica.frontend.syntax import Base, Declaration, Definition, Modification, Node
from ipva.modelica.frontend.values import Value

if TYPE_CHECKING:
    from ipva.modelica.frontend.instances import Class, Instance

ATTRIBUTES = (
    *("start", "fixed", "min", "max", "nominal", "stateSelect"),
    *("unit", "displayUnit", "quantity", "unbounded"),
)
_CAUSAL = {"input", "output"}
_DEEPEST = 60
_MOST_BASES = 500
_BUSY = object()


@dataclass(eq=False)
class Scope:
    of: Class
    instance: Instance
    layers: Sequence[Layer]
    """All that modifies this class: the instance's, then those of each `extends` on the way."""
    index: Index = ((), ())
    """The instance's position within the dimensions of this class and its bases."""
    depth: int = 0

    def __post_init__(self) -> None:
        self.definition, self.context = self.of.definition, self.instance.context
        self.context.spend(5)
        self.layers = (*self.layers, *(layer.at(self.index) for layer in self.of.layers))
        self.bases: list[Scope] = []
        self.declared: dict[str, Declaration | Definition] = {}
        self._replacing: list[Modification] = []
        self._values: dict[int, Value] = {}
        self.is_primitive = self.definition.form in {"predefined", "enumeration"}
        for element in self.definition.contents:
            if isinstance(element, Base):
                continue
            if element.name in self.declared:
                raise Refusal(f"`{element.name}` is declared twice", "rename one", element.place)
            if "redeclare" in element.prefixes or getattr(element, "form", "") == "extends":
                own = Modification(element.name, (), None, element.prefixes, element, element.place)
                self._replacing.append(own)
            else:
                self.declared[element.name] = element

    @property
    def modifier_scope(self) -> Scope:
        """A short class opens no scope of its own."""
        return (self.definition.form == "short" and self.of.enclosing) or self

    def expand(self) -> None:
        """Finds the base classes, each of which gets this class's redeclarations as modifiers."""
        own = self.definition
        if own.form == "derivative":
            raise unsupported("a function that is defined by `der`", place=own.place)
        if self.depth > _DEEPEST:
            raise Refusal(f"`{own.name}` extends itself", "remove that `extends`", own.place)
        clauses = [clause for clause in own.contents if isinstance(clause, Base)]
        classes = [self._base_class(clause, k) for k, clause in enumerate(clauses)]
        replacing = Layer.of(Modification(arguments=tuple(self._replacing)), self)
        at, shape = (part[len(own.dimensions) :] for part in self.index)
        for clause, base in zip(clauses, classes, strict=True):
            # A short class's own modifiers are among its layers already.
            given = Modification() if own.form == "short" else clause.modification
            layer = Layer.of(given, self).at(self.index)
            layers = (*self.layers, *[replacing] * bool(self._replacing), layer)
            self.bases.append(Scope(base, self.instance, layers, (at, shape), self.depth + 1))
            with At(clause.name.place):
                self.bases[-1].expand()
                check_consumed([layer], self.bases[-1], f"`{clause.name}`")
        self._check_bases()
        check_consumed([*self.of.layers, replacing], self, f"`{own.name}`")

    def _check_bases(self) -> None:
        """Section 4.5.2: a type, an array or an input class cannot be given more components."""
        for base in self.bases:
            line = list(base.ancestry())
            if len(line) > _MOST_BASES:
                cause = f"`{self.definition.name}` has over {_MOST_BASES} base classes"
                raise Refusal(cause, "inherit each one once", self.definition.place)
            is_special = (
                d.dimensions or d.prefixes & _CAUSAL for d in (s.definition for s in line)
            )
            if base.primitive or any(is_special):
                others = (e for s in self.ancestry() if s not in line for e in s.declared.values())
                for element in (e for e in others if isinstance(e, Declaration)):
                    cause = f"`{element.name}` cannot be added to `{base.definition.name}`"
                    raise Refusal(cause, "declare that as a component too", element.place)

    def _base_class(self, clause: Base, position: int) -> Class:
        if self.definition.form == "extends" and position == 0:
            assert self.of.previous
            return self.of.previous
        return find_class(clause.name, self.modifier_scope)

    def has(self, name: str) -> bool:
        if self.is_primitive:
            return name in ATTRIBUTES
        is_own = name in self.declared or name in self.definition.stored
        return is_own or any(base.has(name) for base in self.bases)

    def names(self) -> list[str]:
        """In the order of the text, with inherited ones where their `extends` stands."""
        found, bases = list(ATTRIBUTES) * self.is_primitive, iter(self.bases)
        for element in self.definition.contents:
            if not isinstance(element, Base):
                found += [element.name] * (element.name in self.declared)
            elif base := next(bases, None):
                found += base.names()
        return list(dict.fromkeys([*found, *self.definition.stored]))

    def declarations(self, name: str) -> list[tuple[Any, Scope]]:
        if name in self.definition.stored and name not in self.declared:
            return [(self.definition.stored[name](), self)]
        own = [(self.declared[name], self)] if name in self.declared else []
        return own + [found for base in self.bases for found in base.declarations(name)]

    def ancestry(self) -> Iterator[Scope]:
        """The bases, and then this one."""
        for base in self.bases:
            yield from base.ancestry()
        yield self

    def in_order(self, is_base: bool = False) -> list[Scope]:
        """Fixed, since FMUs' value references and the rounding of results follow from it."""
        is_long = self.definition.form != "short"
        inherited = [scope for base in self.bases for scope in base.in_order(is_base or is_long)]
        return [self, *inherited] if is_base else [*inherited, self]

    @cached_property
    def primitive(self) -> Scope | None:
        """The predefined type or the enumeration at the end of the line of bases."""
        return next((scope for scope in self.ancestry() if scope.is_primitive), None)

    def evaluated(self, expression: Node) -> Value:
        """Once, although each element of an array asks."""
        if id(expression) not in self._values:
            self._values[id(expression)] = _BUSY
            try:
                value = self.context.evaluate(expression, self)
            finally:
                del self._values[id(expression)]
            self._values[id(expression)] = value
        if self._values[id(expression)] is _BUSY:
            raise Refusal("this value depends on itself", "break the circle", expression.place)
        return self._values[id(expression)]
