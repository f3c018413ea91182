"""The Modelica files behind a flat model, for giving a file and a line with each message."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ipva.modelica.compiler.modifiers import blanked, without_dots
from ipva.modelica.errors import InputError, Location, mistake
from ipva.modelica.source import is_standard

Node = dict[str, Any]
"""A piece of rumoca's flat model."""

_CLASS_EDGE = re.compile(
    r"\b(model|block|class|record|connector|type|package|function)\s+(?:extends\s+)?(\w+)\b(\s*=)?"
    r"|\bend\s+(\w+)\s*;"
)


class SourceFile:
    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def content(self) -> bytes:
        """As rumoca gets it, on the same lines as in the file."""
        content = self.path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        if is_standard(self.path):
            return content
        return without_dots(content.decode("latin-1")).encode("latin-1")

    @cached_property
    def code(self) -> str:
        """The text with comments and strings blanked, one character for each byte."""
        return blanked(self.content.decode("latin-1"))

    @cached_property
    def classes(self) -> list[Class]:
        """Those that stand between a header and an `end`, and a short one that fills the file."""
        found, code = [], self.code
        opened: list[re.Match[str]] = []
        for edge in _CLASS_EDGE.finditer(self.code):
            if edge[1] and edge[3] and not opened:
                found.append(Class(self, edge[1], edge[2], edge.start(), code[edge.start() :], ()))
            elif edge[1] and not edge[3]:
                opened.append(edge)
            while edge[4] in [header[2] for header in opened]:
                header = opened.pop()
                if header[2] == edge[4]:
                    start, end = header.end(), edge.start()
                    around = tuple(other[2] for other in opened)
                    found.append(Class(self, header[1], header[2], start, code[start:end], around))
                    hidden = re.sub(r"[^\n]", " ", code[header.start() : edge.end() - 1])
                    code = code[: header.start()] + hidden + code[edge.end() - 1 :]
                    break
        return found

    def location(self, offset: int) -> Location:
        return Location(str(self.path), self.code.count("\n", 0, offset) + 1)


@dataclass(frozen=True)
class Class:
    file: SourceFile
    kind: str
    name: str
    start: int
    code: str
    """From the offset `start`, with the classes inside it blanked."""
    enclosing: tuple[str, ...]


class SourceFiles:
    def __init__(self, loaded: dict[Path, SourceFile]) -> None:
        self.loaded = loaded
        self.by_id = {_source_id(path): file for path, file in loaded.items()}

    def own(self) -> list[SourceFile]:
        """The user's files and ours, in that order, without the standard library."""
        return [file for file in reversed(self.by_id.values()) if not is_standard(file.path)]

    def classes_in_use(self, roots: list[str]) -> list[Class]:
        """Those that the roots may lead to, going by short names, and the classes around them."""
        every = [definition for file in self.own() for definition in file.classes]
        names = {part for root in roots for part in root.split(".")}
        while True:
            used = [definition for definition in every if definition.name in names]
            words = {w for d in used for w in (*re.findall(r"\w+", d.code), *d.enclosing)}
            if words <= names:
                return used
            names |= words

    def locate(self, node: object) -> Location | None:
        """Where the first part of a node that has a place was written."""
        for span in spans(node):
            if file := self.by_id.get(span["source"]):
                return file.location(span["start"])
        return None

    def find(self, pattern: str) -> Location | None:
        """The first match of a regular expression outside comments and strings."""
        for file in self.own():
            if match := re.search(pattern, file.code):
                return file.location(match.start())
        return None


def spans(node: object) -> Iterator[Node]:
    """Every source span in a node, outermost first."""
    if isinstance(node, dict):
        yield from (node[key] for key in ("source_span", "span") if node.get(key))
        # A reference's own span is that of the declaration, not of the use.
        for key, value in node.items():
            if key != "component_ref":
                yield from spans(value)
    elif isinstance(node, list):
        for item in node:
            yield from spans(item)


def nodes_of(tree: object, kind: str) -> Iterator[Node]:
    """The bodies of all the nodes of one kind, such as `VarRef`."""
    if isinstance(tree, dict):
        if isinstance(tree.get(kind), dict):
            yield tree[kind]
        tree = list(tree.values())
    for branch in tree if isinstance(tree, list) else ():
        yield from nodes_of(branch, kind)


def unsupported(what: str, location: Location | None, remedy: str = "rewrite it") -> InputError:
    return mistake(
        f"the built-in compiler does not support {what}",
        f"{remedy}, or use `compiler: openmodelica`",
        location,
    )


def _source_id(path: Path) -> int:
    """rumoca names a file by the 64-bit FNV-1a hash of its path."""
    digest = 0xCBF29CE484222325
    for byte in path.as_posix().encode():
        digest = (digest ^ byte) * 0x100000001B3 % 2**64
    return digest
