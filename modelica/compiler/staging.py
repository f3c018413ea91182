"""Writes what rumoca is given: an entry class, and copies of the files that it cannot take."""

from __future__ import annotations

import re
from pathlib import Path

from ipva.modelica.compiler.modifiers import without_dots
from ipva.modelica.compiler.text import SourceFile
from ipva.modelica.source import TOP, ModelSource, is_standard, modelica_files

INSTANCE = "ipvaModel"
"""The model is a component of the entry class: rumoca drops some redeclarations on an `extends`."""
DERIVATIVE = "D_r"
"""Stands for `der` of an expression, which rumoca refuses. It is as long, so places hold."""
_DERIVATIVE_OF_EXPRESSION = re.compile(r"\bder(?=\s*\((?!\s*(?:[\w.]|\[[^]]*])+\s*\)))")


def stage(source: ModelSource, folder: Path) -> tuple[list[Path], dict[Path, SourceFile]]:
    """The roots to load, and for each file in them the one that the user wrote."""
    roots, files = [], {}
    for number, root in enumerate(source.roots):
        originals = [SourceFile(path) for path in modelica_files(root)]
        contents = [] if is_standard(originals[0].path) else list(map(_rewritten, originals))
        is_copied = any(
            new != old.path.read_bytes() for new, old in zip(contents, originals, strict=False)
        )
        home = folder / str(number) if is_copied else root.parent
        roots.append(home / root.name)
        for index, original in enumerate(originals):
            path = home / original.path.relative_to(root.parent)
            files[path] = original
            if is_copied:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(contents[index])
    return roots, files


def entry_text(source: ModelSource, padding: str) -> str:
    # rumoca loads a root only if the entry file names it, if only in a comment.
    mentions = " ".join(re.sub(r"\W", " ", root.stem) for root in source.roots)
    return without_dots(
        f"// {mentions}\n"
        f"function {DERIVATIVE} input Real x; output Real y; algorithm y := x; end {DERIVATIVE};\n"
        f"model {TOP}\n  {source.model} {INSTANCE}{source.modification};\n{padding}end {TOP};\n"
    )


def _rewritten(file: SourceFile) -> bytes:
    content = bytearray(file.content)
    for match in _DERIVATIVE_OF_EXPRESSION.finditer(file.code):
        content[match.start() : match.end()] = DERIVATIVE.encode()
    return bytes(content)
