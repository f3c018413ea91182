"""Refuses legal Modelica that rumoca is known to flatten wrongly, going by the text."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ipva.modelica.compiler.modifiers import Modification, every_argument, modifications
from ipva.modelica.compiler.operators import BUILTINS
from ipva.modelica.compiler.text import Class, SourceFiles, unsupported
from ipva.modelica.errors import InputError, Problem
from ipva.modelica.source import ModelSource

_ATTRIBUTES = {
    *("start", "fixed", "min", "max", "nominal", "stateSelect"),
    *("unit", "displayUnit", "quantity", "unbounded"),
}
_BUILTIN_NAMES = {name[0].lower() + name[1:] for name in BUILTINS}
_PATTERNS = {
    r"\bconnect\s*\([^;]*?\[[^\];]*(?:\bend\b|\b(?!div\b)[A-Za-z_]\w*\s*\()": (
        "`end` or a function call in a subscript of `connect`",
        "write the index out",
    ),
    r"\{[^{};]*\bfor\s+\w+\s+in\b[^{};]*,\s*\w+\s+in\b": (
        "an array constructor with several indices",
        "nest one constructor in another",
    ),
    r"\bder\s*\(\s*time\s*\)": ("`der(time)`", "write 1"),
}
_ELEMENT_VALUES = re.compile(r"\{.*}|[\w.]+|fill\s*\(.*\)", re.DOTALL)


def refuse_hazards(files: SourceFiles, source: ModelSource) -> None:
    used = files.classes_in_use([source.model, *dict(source.redeclare).values()])
    context = _Context(used, set(dict(source.redeclare)))
    problems: list[Problem] = []
    for definition in used:
        for offset, what, remedy in context.hazards(definition):
            problems += unsupported(what, definition.file.location(offset), remedy).problems
    if problems:
        raise InputError(*problems)


def deciding_names(files: SourceFiles, source: ModelSource) -> set[str]:
    """The names in the condition of a component or of a `connect`, which rumoca builds in."""
    names: set[str] = set()
    for definition in files.classes_in_use([source.model, *dict(source.redeclare).values()]):
        code = definition.code
        conditions = re.findall(r"\bif\b((?:(?!\bthen\b)[^;])*+);", re.sub(r"\bend\s+if", "", code))
        open_ifs: list[list[str]] = []
        for word in re.finditer(r"\bend\s+if\b|\bconnect\b|\b(else)?if\b(.*?)\bthen\b", code, re.S):
            before = code[: word.start()].rstrip()
            is_statement = before.endswith((";", "equation", "algorithm", "then", "else", "loop"))
            if word[0] == "connect":
                conditions += [condition for group in open_ifs for condition in group]
            elif word[2] is None:
                open_ifs = open_ifs[:-1]
            elif is_statement:
                open_ifs += [] if word[1] and open_ifs else [[]]
                open_ifs[-1].append(word[2])
        for condition in conditions:
            names.update(re.findall(r"[A-Za-z_]\w*", condition.partition("annotation")[0]))
    return names


class _Context:
    """What the classes in use say of each other, by short names."""

    def __init__(self, used: list[Class], redeclared: set[str]) -> None:
        self.used = used
        self.code = "\n".join(definition.code for definition in used)
        self.modifications = {
            definition: list(modifications(definition.code)) for definition in used
        }
        every = [found for group in self.modifications.values() for found in group]
        arguments = [a for found in every for a, _ in every_argument(found.arguments)]
        self.redeclared = redeclared | {a.name for a in arguments if a.redeclares}
        records = "|".join(d.name for d in used if d.kind == "record") or "record"
        self.with_fields = set(re.findall(rf"\b(?:{records})\s+(\w+)\s*\(", self.code))
        self.aliases = set(
            re.findall(r"\breplaceable\s+(?:model|block|class|record)\s+(\w+)", self.code)
        )
        self.called = set(re.findall(r"(?<![\w.])(\w+)\s*\(", self.code))
        self.constructed = set(re.findall(r"[=(,{]\s*(?:\w+\.)*(\w+)\s*(?=\()", self.code))
        read: set[str] = set()
        for function in (d for d in used if d.kind == "function"):
            own = re.findall(r"\b(?:input|output)\s+[\w.]+\s+(\w+)", function.code)
            read |= set(re.findall(r"\w+", function.code)) - set(own)
        self.read_constants = read & set(re.findall(r"\bconstant\s+[\w.]+\s+(\w+)", self.code))

    def hazards(self, definition: Class) -> Iterator[tuple[int, str, str]]:
        """The offset, the construct and the remedy."""
        for pattern, words in _PATTERNS.items():
            for match in re.finditer(pattern, definition.code):
                yield definition.start + match.start(), *words
        if definition.kind == "function" and definition.name in _BUILTIN_NAMES & self.called:
            yield definition.start, f"a function of your own named `{definition.name}`", "rename it"
        for found in self.modifications[definition]:
            for words in (*self._of_whole(definition, found), *self._of_arguments(found)):
                yield definition.start + found.start, *words

    def _of_whole(self, definition: Class, found: Modification) -> Iterator[tuple[str, str]]:
        # The class that the modification makes, if it makes one.
        kind, name = (
            (definition.kind, definition.name)
            if found.kind == "extends"
            else (found.kind, found.name)
        )
        before = definition.code[: found.start].rpartition(";")[2]
        after = definition.code[found.end :].partition(";")[0]
        if found.kind == "constrainedby":
            yield "modifiers on `constrainedby`", "move them to the component"
        elif "constrainedby" in after and "replaceable" in before and name in self.redeclared:
            yield f"redeclaring `{name}`, which has modifiers and `constrainedby`", "remove one"
        elif kind == "package":
            yield "modifying a package", "keep the values in a record"
        elif kind == "record" and name in self.constructed:
            yield f"the constructor of `{name}`, a modified record", f"declare a `{name}` instead"
        elif definition.kind == "function" and found.kind == "component" and _sets_fields(found):
            yield "modifiers on a record inside a function", "assign its fields in the algorithm"
        if found.kind == "extends" or found.kind in {"model", "block", "class"}:
            yield from self._of_inherited(definition, found, before)

    def _of_inherited(
        self, definition: Class, found: Modification, before: str
    ) -> Iterator[tuple[str, str]]:
        """rumoca ignores `extends B(redeclare … x)` unless B itself declares x."""
        base = re.findall(r"\w+", before)[-1]
        bases = [other.code for other in self.used if other.name == base and other != definition]
        declared = re.findall(r"(?<!redeclare )replaceable\s+[\w.]+\s+(\w+)", "\n".join(bases))
        for argument in found.arguments if bases else ():
            if argument.redeclares and argument.name not in declared:
                yield (
                    f"this redeclaration: `{base}` does not itself declare `{argument.name}`",
                    "extend the class that declares it, redeclare it in the scenario",
                )

    def _of_arguments(self, found: Modification) -> Iterator[tuple[str, str]]:
        for argument, depth in every_argument(found.arguments):
            name = argument.name
            if "." in name:
                yield f"`each` before the dotted name `{name}`", "nest the names in brackets"
            elif argument.redeclares and depth:
                yield f"redeclaring `{name}` inside another modifier", "make a class for that part"
            elif name in self.aliases and argument.inner:
                yield f"modifiers on the replaceable class `{name}`", "modify its components"
            elif name in self.read_constants:
                yield f"modifying the constant `{name}`, which a function reads", "pass it in"
            elif name in self.with_fields and argument.value:
                yield f"a value for the record `{name}`, which has modifiers", "modify its fields"
        for argument, _ in every_argument([a for a in found.arguments if "each" not in a.prefix]):
            is_spread = found.is_array and argument.name not in _ATTRIBUTES and argument.value
            if (
                is_spread
                and "each" not in argument.prefix
                and not _ELEMENT_VALUES.fullmatch(argument.value)
            ):
                yield (
                    f"this value of `{argument.name}` for an array of components",
                    "write it as `{…}`",
                )


def _sets_fields(found: Modification) -> bool:
    return any(argument.name not in _ATTRIBUTES for argument in found.arguments)
