"""Unpacks an FMU file once, into the cache, and gives it a binary for this machine."""

from __future__ import annotations

import zipfile
import zlib
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import Any

from ipva.fmus.cache import cached, digest
from ipva.fmus.platforms import binary_path, host
from ipva.fmus.toolchain import build_key, compile_library, fmi_headers
from ipva.modelica.errors import InputError, Location, mistake, quoted
from ipva.orchestrator.text import read_bytes

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ENTRIES = 100_000


def unpack(file: Path) -> Path:
    status = file.stat()
    return cached(
        "unpacked",
        _content_key(file, status.st_mtime_ns, status.st_size),
        lambda folder: _extract(file, folder),
    )


@lru_cache(maxsize=32)
def read_description(folder: Path, shown_as: str = "") -> Any:
    from fmpy import read_model_description

    place = Location(shown_as or str(folder))
    try:
        # Many tools' FMUs break the schema in ways that do not matter for running them.
        description = read_model_description(folder, validate=False, validate_model_structure=False)
    except Exception as error:  # FMPy raises plain exceptions
        cause = f"its modelDescription.xml cannot be read: {error}"
        raise mistake(cause, "export the FMU again", place) from None
    if description.fmiVersion[0] not in "23":
        raise mistake(f"this is FMI {description.fmiVersion}", "export it as FMI 2 or 3", place)
    return description


def binary_of(folder: Path, description: Any, identifier: str, shown_as: str) -> Path:
    """The FMU's own binary, or one built from its sources."""
    place, fmi = Location(shown_as), int(description.fmiVersion[0])
    if not identifier.isidentifier():
        raise mistake(f"`{identifier}` is no valid model identifier", "export the FMU again", place)
    binary = binary_path(host(), fmi, identifier)
    if (folder / binary).is_file():
        return folder / binary

    shipped = sorted(path.name for path in folder.glob("binaries/*"))
    lack = f"it has no binary for {binary.parent.name}" + (
        f", only {quoted(shipped)}" if shipped else ""
    )
    remedy = "export it again for this platform, or with its sources"
    builds = [b for b in description.buildConfigurations if b.modelIdentifier in {identifier, None}]
    file_sets = builds[0].sourceFileSets if builds else []
    sources = [(folder / "sources" / f).resolve() for files in file_sets for f in files.sourceFiles]
    if not sources or not all(source.is_relative_to(folder) for source in sources):
        raise mistake(f"{lack}, and no sources", remedy, place)
    flags = [f"-I{folder / 'sources'}", f"-I{fmi_headers()}", "-w"]
    flags += [f"-DFMI{fmi}_OVERRIDE_FUNCTION_PREFIX", "-DDISABLE_PREFIX"]
    for files in file_sets:
        flags += [f"-I{folder / 'sources' / name}" for name in files.includeDirectories]
        flags += [f"-D{d.name}={d.value or 1}" for d in files.preprocessorDefinitions]
    try:
        key = digest(folder.name, identifier, build_key())
        built = cached(
            "binaries", key, lambda out: compile_library(sources, out / binary.name, flags)
        )
    except InputError as error:
        raise mistake(f"{lack}, and its sources did not build: {error}", remedy, place) from None
    return built / binary.name


@lru_cache(maxsize=32)
def _content_key(file: Path, modified: int, size: int) -> str:
    return digest(read_bytes(file, MAX_UNPACKED_BYTES))


def _extract(file: Path, folder: Path) -> None:
    place = Location(str(file))
    try:
        with zipfile.ZipFile(file) as archive:
            entries = archive.infolist()
            # zipfile reads no more of an entry than its stated size.
            if len(entries) > MAX_ENTRIES or sum(e.file_size for e in entries) > MAX_UNPACKED_BYTES:
                cause = f"it unpacks to more than {MAX_UNPACKED_BYTES / 1e9:g} GB or {MAX_ENTRIES:,} files"
                raise mistake(cause, "check that it is the right file", place)
            for entry in entries:
                path = PureWindowsPath(entry.filename)
                if path.anchor or ".." in path.parts:
                    cause = f"its entry `{entry.filename}` points outside the archive"
                    raise mistake(cause, "do not trust this FMU", place)
                entry.filename = entry.filename.replace("\\", "/")
            archive.extractall(folder, entries)
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError) as error:
        raise mistake(f"this is no readable FMU: {error}", "export it again", place) from None
    if not (folder / "modelDescription.xml").is_file():
        raise mistake(
            "the archive has no modelDescription.xml at its top", "export it again", place
        )
