"""The Modelica files behind a flat model, for giving a file and a line with each message."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from ipva.modelica.errors import InputError, Location, mistake
from ipva.modelica.source import is_standard

Node = dict[str, Any]
"""A piece of rumoca's flat model."""

_COMMENT_OR_STRING = re.compile(rb'//[^\n]*|/\*.*?\*/|"(?:[^"\\]|\\.)*"', re.DOTALL)
_MODEL = re.compile(r"\b(?:model|block|class)\s+(\w+)\s*(=?)")


class SourceFile:
    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def content(self) -> bytes:
        return self.path.read_bytes().removeprefix(b"\xef\xbb\xbf")

    @cached_property
    def code(self) -> str:
        """The text with comments and strings blanked, one character for each byte."""
        blanked = _COMMENT_OR_STRING.sub(lambda m: re.sub(rb"[^\n]", b" ", m[0]), self.content)
        return blanked.decode("latin-1")

    def location(self, offset: int) -> Location:
        return Location(str(self.path), self.code.count("\n", 0, offset) + 1)


class SourceFiles:
    def __init__(self, loaded: dict[Path, SourceFile]) -> None:
        self.loaded = loaded
        self.by_id = {_source_id(path): file for path, file in loaded.items()}

    def own(self) -> list[SourceFile]:
        """The user's files and ours, in that order, without the standard library."""
        return [file for file in reversed(self.by_id.values()) if not is_standard(file.path)]

    @cached_property
    def classes(self) -> dict[str, tuple[SourceFile, int, int]]:
        """Where each of those files' models stands, by its last name. The user's hide ours."""
        found = {}
        for file in reversed(self.own()):
            for header in _MODEL.finditer(file.code):
                end = ";" if header[2] else rf"\bend\s+{header[1]}\s*;"
                if ending := re.compile(end).search(file.code, header.end()):
                    found[header[1]] = (file, header.end(1), ending.start())
        return found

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


def unsupported(what: str, location: Location | None) -> InputError:
    return mistake(
        f"the built-in compiler does not support {what}",
        "rewrite it, or use `compiler: openmodelica`",
        location,
    )


def _source_id(path: Path) -> int:
    """rumoca names a file by the 64-bit FNV-1a hash of its path."""
    digest = 0xCBF29CE484222325
    for byte in path.as_posix().encode():
        digest = (digest ^ byte) * 0x100000001B3 % 2**64
    return digest
