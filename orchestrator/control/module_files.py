"""The files that a Python controller brings along."""

import ast
import os
from pathlib import Path
from typing import Any


def module_files(path: Path, options: Any) -> dict[str, Path]:
    """A controller's file, and what it imports or names in a string, in or below its folder."""
    folder = path.parent
    files = dict.fromkeys([path, *_named(_strings(options), folder)])
    unread = [file for file in files if file.suffix == ".py"]
    for module in unread:
        try:
            nodes = list(ast.walk(ast.parse(module.read_bytes())))
        except (SyntaxError, ValueError):  # a file that is only named need not be sound
            continue
        words = [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]
        imports = [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
        imports += [n.module or "" for n in nodes if isinstance(n, ast.ImportFrom) and not n.level]
        tops = {name.partition(".")[0] for name in imports}
        found = _named([*words, *(f"{top}.py" for top in tops)], folder)
        found += _named(words, module.parent)
        found += [file for top in tops for file in (folder / top).rglob("*.py")]
        unread += [file for file in found if file not in files and file.suffix == ".py"]
        files |= dict.fromkeys(found)
    return {file.relative_to(folder).as_posix(): file for file in files}


def _named(words: list[str], folder: Path) -> list[Path]:
    """The files whose path is one of the words, or a folder's name and then one of them."""
    paths = [Path(word) for word in dict.fromkeys(words) if word.isprintable()]
    paths = [path for path in paths if path.parts and not path.anchor and ".." not in path.parts]
    # Unlike those of pathlib, these take a name that is too long for a path.
    below = [folder / path for path in paths if os.path.isdir(folder / path)]  # noqa: PTH112
    named = (parent / path for parent in (folder, *below) for path in paths)
    return list(filter(os.path.isfile, named))


def _strings(data: Any) -> list[str]:
    if isinstance(data, dict | list):
        items = data.values() if isinstance(data, dict) else data
        return [word for item in items for word in _strings(item)]
    return [data] if isinstance(data, str) else []
