"""Which model to compile, and from which files."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ipva.modelica.errors import mistake

LIBRARY = Path(__file__).resolve().parent / "IPVA"
TOP = "IpvaTop"
STANDARD_LIBRARY = ("Modelica", "ModelicaServices", "Complex.mo")

CLASS_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", re.ASCII)


@dataclass(frozen=True)
class ModelSource:
    """A Modelica class with its libraries and the changes that need a new compilation."""

    model: str = "IPVA.Systems.Pendulum"
    libraries: tuple[Path, ...] = ()
    redeclare: tuple[tuple[str, str], ...] = ()
    structure: tuple[tuple[str, bool | int | float], ...] = ()
    """Values of parameters that decide the shape of the equations, such as array sizes."""

    def __post_init__(self) -> None:
        # These names are pasted into generated Modelica and scripts.
        parts = [name for pair in self.redeclare for name in pair]
        for name in (self.model, *parts, *dict(self.structure)):
            if not CLASS_NAME.fullmatch(name):
                remedy = "write it like `Package.Class`, and give its file as a library"
                raise mistake(f"`{name}` is not a Modelica name", remedy)

    @cached_property
    def roots(self) -> tuple[Path, ...]:
        """Every top-level package folder or class file to load, ours first."""
        found = [root for library in self.libraries for root in library_roots(library)]
        return tuple(dict.fromkeys([LIBRARY, *found]))

    @cached_property
    def files(self) -> tuple[Path, ...]:
        return tuple(file for root in self.roots for file in modelica_files(root))

    @cached_property
    def digest(self) -> str:
        """A hash of everything that the equations depend on, wherever the files lie."""
        digest = hashlib.sha256(f"{self.model}{self.modification}".encode())
        for root in self.roots:
            for file in modelica_files(root):
                digest.update(file.relative_to(root.parent).as_posix().encode() + b"\0")
                digest.update(hashlib.sha256(file.read_bytes()).digest())
        return digest.hexdigest()

    @property
    def modification(self) -> str:
        """The changes as Modelica text, to follow the model's name."""
        changes = []
        values = {name: f"{name}={str(value).lower()}" for name, value in self.structure}
        for slot, name in self.redeclare:
            own = [values.pop(key) for key in list(values) if key.startswith(f"{slot}.")]
            changes.append(
                f"redeclare {name} {slot}" + _bracketed([v.partition(".")[2] for v in own])
            )
        return _bracketed([*changes, *values.values()])


def _bracketed(items: list[str]) -> str:
    return f"({', '.join(items)})" if items else ""


def slot_of(source: ModelSource) -> str | None:
    """The slot whose interface the model extends, directly or not, going by its text."""
    texts = [
        f.read_text(encoding="utf-8", errors="replace") for f in source.files if not is_standard(f)
    ]
    # The user's classes come first, and a base class by its last name is enough to follow.
    name, seen = source.model.rpartition(".")[2], set()
    while name not in seen and not source.model.startswith("IPVA.Adapters."):
        if slot := re.fullmatch(r"Partial(Car|Screw|Drive|Generator)", name):
            return slot[1].lower()
        seen.add(name)
        pattern = rf"\bmodel\s+{name}\s*(?:=|\b(?:(?!\bend\s+{name}\b).)*?^\s*extends\s)\s*([\w.]+)"
        found = (re.search(pattern, text, re.DOTALL | re.MULTILINE) for text in reversed(texts))
        name = next((match[1].rpartition(".")[2] for match in found if match), name)
    return None


def library_roots(library: Path) -> list[Path]:
    """The packages and classes in a `.mo` file, a package folder, or a folder of those."""
    path = library.resolve()
    if path.name == "package.mo":
        path = path.parent
    if not path.exists():
        raise mistake(f"the library {library} does not exist", "correct its path")
    if path.name == STANDARD_LIBRARY[0] and _is_root(path):
        return [path.parent / name for name in STANDARD_LIBRARY if (path.parent / name).exists()]
    if _is_root(path):
        return [path]
    roots = sorted(filter(_is_root, path.iterdir())) if path.is_dir() else []
    if not roots:
        raise mistake(
            f"the library {library} holds no Modelica",
            "name a .mo file, or a folder with package.mo or other .mo files in it",
        )
    standard = [root for root in roots if root.name in STANDARD_LIBRARY]
    return standard if len(standard) == len(STANDARD_LIBRARY) else roots


def modelica_files(root: Path) -> list[Path]:
    return sorted(root.rglob("*.mo")) if root.is_dir() else [root]


def is_standard(file: Path) -> bool:
    """Whether a file belongs to the Modelica Standard Library."""
    return file.name == "Complex.mo" or any(
        folder.name in STANDARD_LIBRARY and (folder / "package.mo").is_file()
        for folder in file.parents
    )


def _is_root(path: Path) -> bool:
    return (path / "package.mo").is_file() if path.is_dir() else path.suffix == ".mo"
