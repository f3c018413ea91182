"""Finds statements that rumoca leaves out of the flat model without a word."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from ipva.modelica.compiler.text import Node, SourceFile, SourceFiles, nodes_of, spans, unsupported
from ipva.modelica.errors import InputError, Problem

_CLASS = re.compile(r"(?:^|;|\b(?:partial|final))\s*(?:model|block|class)\s+(\w+)\b(?!\s*=)", re.M)
_SECTION = re.compile(r"\b(equation|algorithm|public|protected|function)\b")
_CALL = re.compile(
    r"(?:;|\bequation|\bthen|\belse|\bloop)\s*([A-Za-z_][\w.]*)\s*\(((?:[^;=]|[=<>]=)*)\)"
    r"\s*(?:annotation[^;]*)?(?=;)"
)
_KEYWORDS = {"annotation", "if", "elseif", "when", "for", "not"}


def audit(flat: Node, files: SourceFiles) -> None:
    """Raises if a class in use has a `connect`, `assert` or other call that has no effect."""
    used = _offsets([flat[key] for key in ("variables", "equations", "structured_equations")])
    asserted = _offsets([flat["assert_equations"], flat["initial_assert_equations"]])
    problems = list(_merged_functions(flat, files))
    own = files.own()
    for source_id, file in files.by_id.items():
        if source_id not in used or file not in own:
            continue
        for call in _call_equations(file, used[source_id]):
            location = file.location(call.start(1))
            if call[1] == "connect":
                problems += [Problem(*words, location) for words in _mismatch(call[2], flat)]
            elif call[1] != "assert":
                problems += unsupported(f"`{call[1]}(…)` as an equation", location).problems
            elif not any(call.start(1) <= at < call.end() for at in asserted[source_id]):
                cause = "the built-in compiler would skip this `assert` inside an if-equation"
                problems.append(Problem(cause, "move the `if` into its condition", location))
    if problems:
        raise InputError(*problems)


def _merged_functions(flat: Node, files: SourceFiles) -> Iterator[Problem]:
    """rumoca keeps one function for each name as it is written in a call."""
    meanings: dict[str, int] = {}
    for call in nodes_of(flat, "FunctionCall"):
        name, reference = call["name"]["name"], call["name"].get("component_ref")
        meaning = reference["parts"][-1]["def_id"] if reference else None
        if meaning and meanings.setdefault(name, meaning) != meaning:
            what = f"two functions that are both called as `{name}`"
            yield from unsupported(what, files.locate(call), "rename one").problems


def _offsets(node: object) -> defaultdict[int, set[int]]:
    offsets: defaultdict[int, set[int]] = defaultdict(set)
    for span in spans(node):
        offsets[span["source"]].add(span["start"])
    return offsets


def _call_equations(file: SourceFile, used: set[int]) -> Iterator[re.Match[str]]:
    """Equations of the form `name(…);` in the classes of a file that the model uses."""
    for header in _CLASS.finditer(file.code):
        ending = re.compile(rf"\bend\s+{header[1]}\s*;").search(file.code, header.end())
        if not ending or not any(header.start() <= at < ending.start() for at in used):
            continue
        for call in _CALL.finditer(file.code, header.end(), ending.start()):
            sections = _SECTION.findall(file.code, header.end(), call.start(1))
            statement = file.code[file.code.rfind(";", 0, call.start(1)) : call.start(1)]
            is_right_side = re.search(r"(?<![=<>])=(?!=)", statement)
            if sections[-1:] == ["equation"] and call[1] not in _KEYWORDS and not is_right_side:
                yield call


def _mismatch(arguments: str, flat: Node) -> Iterator[tuple[str, str]]:
    """A cause and a remedy if the two sides of a `connect` have different variables."""
    sides = [re.sub(r"\s|\[[^]]*]", "", side) for side in re.split(r",(?![^[]*])", arguments)]
    sides[-1] = sides[-1].partition(")")[0]
    members: defaultdict[str, set[str]] = defaultdict(set)
    loose = set()
    for name, variable in flat["variables"].items():
        connector, _, member = re.sub(r"\[[^]]*]", "", name).rpartition(".")
        members[connector].add(member)
        if variable["flow"] and not variable["connected"]:
            loose.add(connector)
    for connector in members:
        if not f".{connector}".endswith(f".{sides[0]}"):
            continue
        other = connector.removesuffix(sides[0]) + sides[1]
        if other in members and members[connector] != members[other] and {connector, other} & loose:
            left, right = (", ".join(sorted(members[name])) for name in (connector, other))
            yield (
                f"`{sides[0]}` ({left}) and `{sides[1]}` ({right}) are different kinds "
                "of connector",
                "join translation to rotation through a screw or a gear",
            )
