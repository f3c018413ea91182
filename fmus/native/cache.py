"""Builds, kept by the hash of what they are made from. Safe for several processes at once."""

import hashlib
import json
import os
import shutil
import zlib
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import platformdirs
from filelock import FileLock

from ipva.modelica.errors import mistake

_CHECKSUMS = "checksums.json"


def cache_folder() -> Path:
    return Path(os.environ.get("IPVA_CACHE") or platformdirs.user_cache_dir("ipva")).resolve()


def digest(*parts: object) -> str:
    """A hash of bytes, and of values whose `repr` says all about them."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(
            hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest()
        )
    return hashed.hexdigest()[:32]


@cache
def code_digest(package: str) -> str:
    """Changes with any source file of a package, so that a new version builds afresh."""
    root = Path(import_module(package).__path__[0])
    files = [
        f for f in sorted(root.rglob("*")) if f.suffix in {".py", ".c", ".h", ".jinja", ".lark"}
    ]
    return digest(version("casadi"), *(file.read_bytes() for file in files))


def cached(kind: str, key: str, build: Callable[[Path], object]) -> Path:
    """The folder that `build` fills. It is built if it is missing, unfinished or damaged."""
    entry = cache_folder() / kind / key
    if _is_intact(entry):
        return entry
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(entry.with_suffix(".lock")):
            if not _is_intact(entry):
                _rebuild(entry, build)
    except OSError as error:
        raise mistake(
            f"cannot build in the cache {cache_folder()}: {error}",
            "free some space, or set IPVA_CACHE to a writable folder",
        ) from error
    return entry


def _rebuild(entry: Path, build: Callable[[Path], object]) -> None:
    draft = entry.with_suffix(".draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    try:
        build(draft)
        files = (file for file in draft.rglob("*") if file.is_file() and file != draft / _CHECKSUMS)
        checksums = {file.relative_to(draft).as_posix(): _checksum(file) for file in files}
        (draft / _CHECKSUMS).write_text(json.dumps(checksums), encoding="utf-8")
        shutil.rmtree(entry, ignore_errors=True)
        draft.rename(entry)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _checksum(file: Path) -> int:
    return zlib.crc32(file.read_bytes())


def _is_intact(entry: Path) -> bool:
    try:
        checksums = json.loads((entry / _CHECKSUMS).read_text(encoding="utf-8"))
        return bool(checksums) and all(_checksum(entry / n) == c for n, c in checksums.items())
    except (OSError, ValueError, AttributeError):
        return False
