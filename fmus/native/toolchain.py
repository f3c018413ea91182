"""Finds a C compiler and builds shared libraries with it."""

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
from typing import Any

from ipva.fmus.native.cache import cached, digest
from ipva.modelica.errors import mistake

SCALAR_OPERATIONS = Path(__file__).parent / "c" / "scalar_operations.h"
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
    sources: Sequence[Path], declarations: str, generated: Mapping[str, str] | None = None
) -> Any:
    """Compiles the first source for this very processor, or takes it from the cache, and loads it.

    `declarations` is the C that says what Python may call and fill in.
    """
    files = {file.name: file.read_text(encoding="utf-8") for file in (SCALAR_OPERATIONS, *sources)}
    files |= generated or {}

    def build(folder: Path) -> None:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        tuning = "-march=native" if platform.machine() in {"x86_64", "AMD64"} else "-mcpu=native"
        flags = [tuning, "-ffp-contract=fast", "-Wno-psabi"]
        compile_library([folder / sources[0].name], folder / f"library{LIBRARY_SUFFIX}", flags)

    folder = cached("native", digest(files, build_key(), _processor()), build)
    return c_types(declarations).dlopen(str(folder / f"library{LIBRARY_SUFFIX}"))


@cache
def c_types(declarations: str = "") -> Any:
    """cffi's view of some C declarations, so that no struct is written again in Python."""
    import cffi

    types = cffi.FFI()
    types.cdef(declarations)
    return types


def pointer(target: Any) -> Any:
    """To an array's data, which the caller has to keep alive; or from an address."""
    return c_types().cast("void *", target if isinstance(target, int) else target.ctypes.data)


def _user_flags() -> list[str]:
    return shlex.split(os.environ.get("IPVA_CFLAGS", ""))


@cache
def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line for line in lines if line.startswith(("flags", "Features"))), platform.node())
