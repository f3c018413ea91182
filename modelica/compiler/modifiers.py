"""Finds the modifications in Modelica text, and writes dotted ones as nested ones.

rumoca drops `a(b.k=1)` without a word, and takes `a(b(k=1))`, which means the same.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:[^"\\]|\\.)*"', re.DOTALL)
_SUBSCRIPTS = r"(?:\s*\[[^\[\]]*])?"
_BEFORE_EXPRESSION = (
    "if|then|else|elseif|and|or|not|in|for|loop|when|elsewhen|while|equation|algorithm|initial"
    "|function|external|annotation"
)
_OWNER = re.compile(
    rf"""\b(?P<short>model|block|class|record|connector|type|package|function)\s+(?P<alias>\w+)
            \s*=\s*(?:(?:input|output)\s+)?[\w.]+{_SUBSCRIPTS}\s*\(
        |\b(?P<clause>extends|constrainedby)\s+(?P<base>[\w.]+)\s*\(
        |(?:(?<![\w.])(?!(?:{_BEFORE_EXPRESSION})\b)[A-Za-z_][\w.]*(?P<shared>\s*\[[^\[\]]*]|\s)|,)
            \s*(?!(?:{_BEFORE_EXPRESSION})\b)(?P<name>[A-Za-z_]\w*)(?P<own>{_SUBSCRIPTS})\s*\(
        |(?P<other>[(\[{{])""",
    re.VERBOSE,
)
_PLAIN_HEAD = re.compile(r"\s*((?:(?:each|final)\s+)*)([A-Za-z_][\w.]*)\s*")
_REDECLARING_HEAD = re.compile(
    r"\s*((?:redeclare|replaceable|(?:each|final)\s+(?:final\s+)?replaceable)\b[^(=\[]*?)"
    rf"(\w+)({_SUBSCRIPTS}\s*(?:(?P<short>=)\s*[A-Za-z_][\w.]*\s*(?=\())?)(?=[(=]|constrainedby|$)"
)


@dataclass
class Argument:
    """`prefix name suffix(inner) rest`, where the rest is a value or a description."""

    prefix: str
    name: str
    suffix: str = ""
    inner: list[Argument] = field(default_factory=list)
    rest: str = ""

    @property
    def redeclares(self) -> bool:
        return bool(re.search("redeclare|replaceable", self.prefix))

    @property
    def value(self) -> str:
        return blanked(self.rest).strip().removeprefix("=").strip()

    def __str__(self) -> str:
        inner = f"({','.join(map(str, self.inner))})" if self.inner else ""
        return f"{self.prefix}{self.name}{self.suffix}{inner}{self.rest}"


@dataclass(frozen=True)
class Modification:
    kind: str
    """`component`, `extends`, `constrainedby`, or the keyword of a short class definition."""
    name: str
    is_array: bool
    start: int
    end: int
    """The offsets of its two brackets."""
    arguments: list[Argument]


def blanked(text: str) -> str:
    """With spaces in place of comments and strings."""
    return _COMMENT_OR_STRING.sub(lambda match: re.sub(r"[^\n]", " ", match[0]), text)


def modifications(text: str) -> Iterator[Modification]:
    """The outermost ones."""
    code, position = blanked(text), 0
    while owner := _OWNER.search(code, position):
        start = owner.end() - 1
        position = end = _edges(code, start)[-1]
        if owner["other"] or end == len(code):
            continue
        yield Modification(
            owner["short"] or owner["clause"] or "component",
            owner["alias"] or owner["base"] or owner["name"],
            "[" in (owner["shared"] or "") + (owner["own"] or ""),
            start,
            end,
            _arguments(text, code, start),
        )


def every_argument(arguments: list[Argument], depth: int = 0) -> Iterator[tuple[Argument, int]]:
    for argument in arguments:
        yield argument, depth
        yield from every_argument(argument.inner, depth + 1)


def without_dots(text: str) -> str:
    """Every line after a modification keeps its number."""
    for found in reversed(list(modifications(text))):
        if any("." in argument.name for argument, _ in every_argument(found.arguments)):
            new = ",".join(map(str, _nested(found.arguments)))
            lost = text.count("\n", found.start, found.end) - new.count("\n")
            text = text[: found.start + 1] + new + "\n" * lost + text[found.end :]
    return text


def _edges(code: str, start: int) -> list[int]:
    """The offsets of an opening bracket, of the commas directly in it, and of its partner."""
    edges, depth = [start], 0
    for mark in re.compile(r"[(\[{,}\])]").finditer(code, start):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if not depth:
            return [*edges, mark.start()]
        if depth == 1 and mark[0] == ",":
            edges.append(mark.start())
    return [*edges, len(code)]


def _arguments(text: str, code: str, start: int) -> list[Argument]:
    arguments, edges = [], _edges(code, start)
    for first, last in zip((edge + 1 for edge in edges), edges[1:], strict=False):
        head = _REDECLARING_HEAD.match(code, first, last) or _PLAIN_HEAD.match(code, first, last)
        if not head:
            if code[first:last].strip():
                arguments.append(Argument("", "", rest=text[first:last]))
            continue
        argument = Argument(head[1], head[2], head[3] if head.re is _REDECLARING_HEAD else "")
        after = head.end()
        if after < last and code[after] == "(":
            argument.inner, after = _arguments(text, code, after), _edges(code, after)[-1] + 1
        argument.rest = text[after:last] if code[after:last].strip() else ""
        arguments.append(argument)
    return arguments


def _nested(arguments: list[Argument]) -> list[Argument]:
    merged: list[Argument] = []
    for argument in arguments:
        outer, dot, inner = argument.name.partition(".")
        # Tools disagree on which name an `each` belongs to, so that stays and is refused.
        if dot and "each" not in argument.prefix:
            argument = Argument("", outer, inner=[replace(argument, name=inner)])
        twin = next((m for m in merged if m.name == argument.name and m.name), None)
        if not twin or (twin.rest and argument.rest) or (twin.prefix and argument.prefix):
            merged.append(replace(argument))
            continue
        twin.prefix, twin.suffix = twin.prefix + argument.prefix, twin.suffix + argument.suffix
        twin.inner, twin.rest = twin.inner + argument.inner, twin.rest + argument.rest
    return [replace(argument, inner=_nested(argument.inner)) for argument in merged]
