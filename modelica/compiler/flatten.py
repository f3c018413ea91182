"""Has rumoca flatten a model, and gives its errors a file, a line and a remedy."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

import rumoca

from ipva.modelica.compiler.hazards import refuse_hazards
from ipva.modelica.compiler.staging import INSTANCE, entry_text, stage
from ipva.modelica.compiler.text import Node, SourceFile, SourceFiles, unsupported
from ipva.modelica.errors import InputError, Location, Problem, mistake, suggest
from ipva.modelica.source import STANDARD_LIBRARY, TOP, ModelSource

_PADDING = "ipvaPadding"
_CLASS = re.compile(r"\b(?:model|block|package|connector|record|function|class|type)\s+(\w+)")


def flatten(source: ModelSource) -> tuple[Node, SourceFiles]:
    with tempfile.TemporaryDirectory(prefix="ipva-") as name:
        folder = Path(name).resolve()
        roots, loaded = stage(source, folder)
        files = SourceFiles(loaded)
        if problems := [problem for file in files.own() for problem in _encoding_problems(file)]:
            raise InputError(*problems)
        refuse_hazards(files, source)
        # Files beside the entry file are loaded too, so it gets a folder of its own.
        entry = folder / "entry" / f"{TOP}.mo"
        entry.parent.mkdir()

        def load(padding: str) -> Node:
            entry.write_text(entry_text(source, padding), encoding="utf-8")
            model = rumoca.Session(roots=list(map(str, roots))).load(entry, model=TOP)
            return json.loads(model.to_json("flat", pretty=False).replace(f"{INSTANCE}.", ""))

        try:
            flat = _even_if_unbalanced(load)
        except BaseException as error:
            # A panic in rumoca's Rust is no Exception.
            if not isinstance(error, rumoca.RumocaError) and "Panic" not in type(error).__name__:
                raise
            raise _explain(str(error).replace(f"{INSTANCE}.", ""), source, files) from None
    return flat, files


def class_names(files: SourceFiles) -> list[str]:
    """Full names of the classes in the files, down to one level of nesting."""
    found = []
    for file in files.own():
        within = re.search(r"\bwithin\s+([\w.]+)", file.code)
        if declared := _CLASS.findall(file.code):
            outer = f"{within[1]}.{declared[0]}" if within else declared[0]
            found += [outer, *(f"{outer}.{inner}" for inner in declared[1:])]
    return found


def _even_if_unbalanced(load: Callable[[str], Node]) -> Node:
    """rumoca gives only counts for an unbalanced model, so pad it and find the cause later."""
    try:
        return load("")
    except rumoca.CompileError as error:
        balance = re.search(r"unbalanced model.*?balance = (-?\d+)", str(error))
        if not balance:
            raise
    surplus = int(balance[1])
    unknowns = "".join(f"  Real {_PADDING}{i};\n" for i in range(max(surplus, 0) + 1))
    equations = f"  {_PADDING}0 = 0;\n" * (max(-surplus, 0) + 1)
    flat = load(f"{unknowns}equation\n{equations}")
    flat["variables"] = {k: v for k, v in flat["variables"].items() if _PADDING not in k}
    for equation in flat["equations"]:
        equation["padding"] = _PADDING in str(equation["residual"])
    return flat


def _encoding_problems(file: SourceFile) -> list[Problem]:
    content = file.path.read_bytes()
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        place = Location(str(file.path), content.count(b"\n", 0, error.start) + 1)
        return [Problem("the text is not UTF-8", "save the file as UTF-8", place)]
    return []


def _syntax_problems(file: SourceFile) -> list[Problem]:
    problems = []
    for diagnostic in rumoca.validate_source(file.content.decode(), filename=file.path.name):
        if diagnostic.rule == "syntax-error":
            cause = re.search(r"× (.*)", diagnostic.message)
            line = re.search(r":(\d+):\d+\]", diagnostic.message)
            problems.append(
                Problem(
                    f"syntax error: {cause[1] if cause else diagnostic.message}",
                    "look for a missing `;` or bracket here or on the line before",
                    Location(str(file.path), int(line[1]) if line else diagnostic.line),
                )
            )
    return problems


def _explain(message: str, source: ModelSource, files: SourceFiles) -> InputError:
    if problems := [problem for file in files.own() for problem in _syntax_problems(file)]:
        return InputError(*problems)
    cause = message.split("\nRelated failures")[0]
    cause = re.sub(rf"^.*?{TOP} (could not be compiled|failed in \w+): ", "", cause)
    place = re.search(r" \[([^\[\]]+\.mo):(\d+):\d+\]", cause)
    written = files.loaded.get(Path(place[1])) if place else None
    location = Location(str(written.path), int(place[2])) if place and written else None
    cause = cause.replace(place[0], "") if place else cause

    if missing := _missing_standard_library(message, source, files, location):
        return missing
    classes = class_names(files)
    mentioned = re.findall(r"[`']([A-Za-z_][\w.]*)[`']", cause)
    for name in (source.model, *dict(source.redeclare).values()):
        if name not in classes and not name.startswith("Modelica.") and name in message:
            remedy = suggest(name, classes, most=0)
            if not remedy.startswith("did"):
                remedy = "name its file or folder under `libraries`"
            return mistake(f"there is no class `{name}`", remedy)
    if f"`{INSTANCE}`" in cause and "unknown modifier" in cause and source.redeclare:
        parts = re.findall(r"replaceable\s+[\w.]+\s+(\w+)", "".join(f.code for f in files.own()))
        cause = f"{source.model} has no part `{mentioned[0]}` to redeclare"
        return mistake(cause, suggest(mentioned[0], dict.fromkeys(parts)))
    if "violates constrainedby" in cause and mentioned[0] in dict(source.redeclare):
        return mistake(cause, "choose a class that extends that interface")
    for name in mentioned:
        location = location or files.find(rf"(?<![\w.]){re.escape(name)}\b")
    if "derivative target" in cause:
        cause, location = "`der(…)` of an input or a parameter", files.find(r"\bder\b")
        return unsupported(f"{cause}, in this file", location)
    roots = {name.rpartition(".")[2] for name in (source.model, *dict(source.redeclare).values())}
    root = next((c for file in files.own() for c in file.classes if c.name in roots), None)
    if root and not location:
        cause, location = f"{cause}, in or below `{root.name}`", root.file.location(root.start)
    if "unsupported" in cause:
        return unsupported(f"this: {cause}", location)
    return mistake(cause, _remedy(cause, mentioned, location, classes), location)


def _missing_standard_library(
    message: str, source: ModelSource, files: SourceFiles, location: Location | None
) -> InputError | None:
    """rumoca words this in many ways, some of which do not name the class."""
    if any(root.name == STANDARD_LIBRARY[0] for root in source.roots):
        return None
    pattern = r"(?<![\w.])Modelica(?:\.\w+)+"
    chosen = [n for n in (source.model, *dict(source.redeclare).values()) if re.match(pattern, n)]
    used = [name for file in files.own() for name in re.findall(pattern, file.code)]
    names = chosen or re.findall(pattern, message)
    if not (names or (used and re.search("unresolved|not found|unknown|import", message))):
        return None
    name = (names or used)[0]
    searched = ", ".join(str(root) for root in source.roots[1:]) or "none are given"
    return mistake(
        f"`{name}` is of the Modelica Standard Library, which is neither part of ipva nor in "
        f"any of the `libraries` ({searched})",
        "install version 4 from https://github.com/modelica/ModelicaStandardLibrary/releases, "
        "and add its folder `Modelica` to `libraries`, or to `--library`",
        None if chosen else files.find(re.escape(name)) or location,
    )


def _remedy(cause: str, names: list[str], location: Location | None, classes: list[str]) -> str:
    if names and location and re.search("unresolved|not found", cause):
        words = re.findall(r"[A-Za-z_][\w.]*", SourceFile(Path(location.source)).code)
        hint = suggest(names[0], sorted({*words, *classes} - {names[0]}))
        return hint if hint.startswith("did") else "declare it, or correct its spelling"
    return "correct the model, or try `compiler: openmodelica` if it is legal Modelica"
