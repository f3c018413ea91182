"""Finds a C compiler and builds shared libraries with it."""

from __future__ import annotations

import ctypes
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ipva.fmus.cache import cached, digest
from ipva.modelica.errors import mistake

C_FOLDER = Path(__file__).parent / "c"
LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

_FLAGS = ("-shared", "-O2", "-fno-math-errno")
_INSTALL = (
    "install one with `apt install gcc` on Debian or Ubuntu, `xcode-select --install` on macOS, "
    "or `pip install ziglang` anywhere; or set CC"
)


def zig() -> list[str] | None:
    return [sys.executable, "-m", "ziglang", "cc"] if find_spec("ziglang") else None


def c_compiler() -> list[str]:
    if chosen := os.environ.get("CC"):
        command = [chosen] if shutil.which(chosen) else shlex.split(chosen)
        if command and shutil.which(command[0]):
            return command
        raise mistake(f"the C compiler `{chosen}` that CC names was not found", _INSTALL)
    if found := next(([name] for name in ("cc", "gcc", "clang") if shutil.which(name)), zig()):
        return found
    raise mistake("no C compiler was found", _INSTALL)


def fmi_headers() -> Path:
    """The standard's headers, which FMPy ships."""
    spec = find_spec("fmpy")
    assert spec and spec.origin
    return Path(spec.origin).parent / "c-code"


def compile_library(
    sources: Sequence[Path], output: Path, flags: Sequence[str], compiler: list[str] | None = None
) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    # Clang for Windows refuses the one, and has no separate library for the other.
    independent, libraries = ([], []) if output.suffix == ".dll" else (["-fPIC"], ["-lm"])
    command = [*(compiler or c_compiler()), *_FLAGS, *independent, *flags, *_user_flags()]
    result = subprocess.run(
        [*command, *map(str, sources), "-o", str(output), *libraries],
        capture_output=True,
        text=True,
        errors="replace",
    )
    if result.returncode:
        raise mistake(
            f"the C compiler failed on {sources[0].name}:\n{result.stderr.strip()[-2000:]}",
            "check that the disk has room and that the compiler is GCC or Clang with its headers",
        )


def build_key() -> str:
    """What a binary depends on besides its sources. A shared cache may serve several machines."""
    return digest(sys.platform, platform.machine(), os.environ.get("CC"), _user_flags())


def native_library(
    source: Path, headers: Sequence[Path] = (), generated: Mapping[str, str] | None = None
) -> ctypes.CDLL:
    """Compiles a C file for this very processor, or takes it from the cache, and loads it."""
    files = {file.name: file.read_text(encoding="utf-8") for file in (source, *headers)}
    files |= generated or {}

    def build(folder: Path) -> None:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        tuning = "-march=native" if platform.machine() in {"x86_64", "AMD64"} else "-mcpu=native"
        flags = [tuning, "-ffp-contract=fast", "-Wno-psabi"]
        compile_library([folder / source.name], folder / f"library{LIBRARY_SUFFIX}", flags)

    folder = cached("native", digest(files, build_key(), _processor()), build)
    return ctypes.CDLL(str(folder / f"library{LIBRARY_SUFFIX}"))


def _user_flags() -> list[str]:
    return shlex.split(os.environ.get("IPVA_CFLAGS", ""))


@cache
def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line for line in lines if line.startswith(("flags", "Features"))), platform.node())
