"""Modelica text as a tree (appendix A). Two trees are equal wherever they were written."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ipva.modelica.errors import Location

Prefixes = frozenset[str]


@dataclass(frozen=True)
class Node:
    """An expression, an equation or a statement. `builder.py` shows the parts of each kind."""

    kind: str
    parts: tuple[Any, ...] = ()
    place: Location | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Name:
    parts: tuple[str, ...]
    is_global: bool = False
    place: Location | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return ".".join(self.parts)


@dataclass(frozen=True)
class Modification:
    name: str = ""
    arguments: tuple[Modification, ...] = ()
    value: Node | None = None
    prefixes: Prefixes = frozenset()
    element: Declaration | Definition | None = None
    """For a redeclaration."""
    place: Location | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Base:
    """What follows `extends`, `constrainedby`, or the `=` of a short class."""

    name: Name
    modification: Modification


@dataclass(frozen=True, kw_only=True)
class Element:
    name: str
    prefixes: Prefixes = frozenset()
    dimensions: tuple[Node, ...] = ()
    constraint: Base | None = None
    description: str = field(default="", compare=False)
    place: Location | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class Declaration(Element):
    type_name: Name
    modification: Modification
    condition: Node | None = None


@dataclass(frozen=True, kw_only=True)
class Definition(Element):
    kind: str
    form: str = "long"
    """Or `short`, `extends`, `enumeration`, `derivative`, or `predefined`."""
    contents: tuple[Declaration | Definition | Base, ...] = ()
    imports: tuple[tuple[str, Name], ...] = ()
    """Each with its local name, which is empty for all of a package."""
    sections: tuple[Node, ...] = ()
    literals: tuple[str, ...] = ()
    annotations: tuple[Modification, ...] = field(default=(), compare=False)
    stored: Mapping[str, Callable[[], Definition]] = field(default_factory=dict, compare=False)
    """The classes of a package that have files of their own."""


def nodes_in(tree: Any) -> Iterator[Node]:
    if isinstance(tree, Node):
        yield tree
        tree = tree.parts
    for branch in tree if isinstance(tree, tuple) else ():
        yield from nodes_in(branch)


def name_of(reference: Node) -> Name:
    is_global, *parts = reference.parts
    return Name(tuple(name for name, _ in parts), is_global, reference.place)
