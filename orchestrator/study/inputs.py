"""The files that a scenario names, under names that depend only on their content.

That lets a result folder keep its own copies, and a worker without the disk get them by message.
"""

from __future__ import annotations

import ast
import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from ipva.fmus.cache import digest
from ipva.modelica.source import library_roots, modelica_files
from ipva.orchestrator.roads.measured import road_files
from ipva.orchestrator.scenario import schema

FOLDER = "inputs"
_PATH_KEYS = {"path", "fmu", "libraries", "class"}


class Inputs:
    def __init__(self, every: Iterable[schema.Settings]) -> None:
        self.files: dict[str, Path] = {}
        """Each file to copy, by its path within a result folder."""
        self._new_paths: dict[Path, str] = {}
        every = list(every)
        options = [s.controller.options for s in every if isinstance(s.controller, schema.Custom)]
        for settings in every:
            plant, road, controller = settings.plant, settings.road, settings.controller
            for library in plant.libraries + controller.libraries:
                self._add(library, _library_files, is_folder=True)
            if plant.fmu:
                self._add(plant.fmu, _single_file)
            if isinstance(road, schema.FileRoad):
                self._add(road.path, road_files)
            if isinstance(controller, schema.Custom):
                self._add(controller.file, partial(_module_files, options=options))

    def _add(
        self, path: Path, gather: Callable[[Path], dict[str, Path]], is_folder: bool = False
    ) -> None:
        if path in self._new_paths:
            return
        files = dict(sorted(gather(path).items()))
        content = digest(
            *(part for name, file in files.items() for part in (name, file.read_bytes()))
        )
        folder = PurePosixPath(FOLDER, content[:12])
        self._new_paths[path] = str(folder if is_folder else folder / path.name)
        self.files |= {str(folder / name): file for name, file in files.items()}

    def portable(self, data: Any, base: Path = Path(), key: str = "") -> Any:
        """Scenario data whose paths, relative to `base`, are replaced by those of the copies."""
        if isinstance(data, dict):
            return {
                name: value
                if name == "options"
                else self.portable(value, base, name.rpartition(".")[2])
                for name, value in data.items()
            }
        if isinstance(data, list):
            return [self.portable(item, base, key) for item in data]
        if key not in _PATH_KEYS or not isinstance(data, str):
            return data
        file, colon, name = data.rpartition(":") if key == "class" else (data, "", "")
        for spelling in (file, file.replace("\\", "/")) if file else ():
            if moved := self._new_paths.get((base / Path(spelling).expanduser()).resolve()):
                return moved + colon + name
        return data


def as_data(settings: schema.Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", by_alias=True, exclude_none=True)


def _single_file(path: Path) -> dict[str, Path]:
    return {path.name: path}


def _library_files(library: Path) -> dict[str, Path]:
    return {
        file.relative_to(root.parent).as_posix(): file
        for root in library_roots(library)
        for file in [*modelica_files(root), *root.rglob("package.order")]
    }


def _module_files(path: Path, options: Any) -> dict[str, Path]:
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
