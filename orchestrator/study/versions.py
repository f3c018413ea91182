"""The versions of the packages that a study's numbers come from."""

import platform
from functools import cache
from importlib.metadata import version

Versions = dict[str, str]
_PACKAGES = ("ipva", "casadi", "fmpy", "numpy", "pandas", "scipy")


@cache
def installed_versions() -> Versions:
    return {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}


def in_words(used: list[Versions], only_mixed: bool = False) -> str:
    """As in `numpy 2.1.0 and 2.2.0, scipy 1.14.0`."""
    found: dict[str, dict[str, None]] = {}
    for name, number in (pair for versions in used for pair in versions.items()):
        found.setdefault(name, {})[number] = None
    shown = {name: numbers for name, numbers in found.items() if len(numbers) > only_mixed}
    return ", ".join(f"{name} {' and '.join(numbers)}" for name, numbers in shown.items())


def versions_note(used: list[Versions]) -> list[str]:
    mixed = in_words(used, only_mixed=True)
    remedy = "For one set throughout, run it again with `--overwrite` where all machines are alike."
    return [f"The study was run with different versions: {mixed}. {remedy}"] if mixed else []
