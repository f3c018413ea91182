"""The files that a scenario names, under names that depend only on their content.

That lets a result folder keep its own copies, and a worker without the disk get them by message.
"""

from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import Any

from ipva.fmus.native.cache import digest
from ipva.orchestrator.scenario.schema import FILE_KEYS, Settings

FOLDER = "inputs"


class Inputs:
    def __init__(self, every: Iterable[Settings]) -> None:
        self.files: dict[str, Path] = {}
        """Each file to copy, by its path within a result folder."""
        self._new_paths: dict[Path, str] = {}
        named = (
            item for s in every for part in (s.plant, s.road, s.controller) for item in part.files()
        )
        found: dict[Path, dict[str, Path]] = {}
        for path, gather, *more in {repr((i[0], i[2:])): i for i in named}.values():
            found.setdefault(path, {}).update(gather(path, *more))
        for path, files in found.items():
            pairs = sorted(files.items())
            content = digest(*(part for name, file in pairs for part in (name, file.read_bytes())))
            folder = PurePosixPath(FOLDER, content[:12])
            self._new_paths[path] = str(folder / path.name if path.name in files else folder)
            self.files |= {str(folder / name): file for name, file in pairs}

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
        if key not in FILE_KEYS or not isinstance(data, str):
            return data
        file, colon, name = data.rpartition(":") if key == "class" else (data, "", "")
        for spelling in (file, file.replace("\\", "/")) if file else ():
            if moved := self._new_paths.get((base / Path(spelling).expanduser()).resolve()):
                return moved + colon + name
        return data


def as_data(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", by_alias=True, exclude_none=True)
