"""The files that a scenario names, under names that depend only on their content.

That lets a result folder keep its own copies, and a worker without the disk get them by message.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath
from typing import Any

from ipva.fmus.cache import digest
from ipva.modelica.source import library_roots, modelica_files
from ipva.orchestrator.scenario import schema

FOLDER = "inputs"
_PATH_KEYS = {"path", "fmu", "libraries", "class"}


class Inputs:
    def __init__(self, every: Iterable[schema.Settings]) -> None:
        self.files: dict[str, Path] = {}
        """Each file to copy, by its path within a result folder."""
        self._new_paths: dict[Path, str] = {}
        for settings in every:
            plant, road, controller = settings.plant, settings.road, settings.controller
            for library in plant.libraries + controller.libraries:
                self._add(library, _library_files, is_folder=True)
            if plant.fmu:
                self._add(plant.fmu, _single_file)
            if isinstance(road, schema.FileRoad):
                self._add(road.path, _single_file)
            if isinstance(controller, schema.Custom):
                self._add(controller.file, _module_files)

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


def _module_files(path: Path) -> dict[str, Path]:
    """A controller's file, and the files beside it that it imports or names in a string."""
    beside = {file.name: file for file in path.parent.iterdir() if file.is_file()}
    files = [path]
    for file in (file for file in files if file.suffix == ".py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            names = (
                [f"{alias.name}.py" for alias in node.names] if isinstance(node, ast.Import) else []
            )
            names += [f"{node.module}.py"] if isinstance(node, ast.ImportFrom) else []
            names += [str(node.value)] if isinstance(node, ast.Constant) else []
            files += [
                beside[name] for name in names if name in beside and beside[name] not in files
            ]
    return {file.name: file for file in files}
