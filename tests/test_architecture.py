import ast
import re
import subprocess
import sys
import tomllib

import pytest
from support import ROOT

import ipva.controllers
import ipva.orchestrator

C_BUILD = ("ipva.fmus.cache", "ipva.fmus.ccode", "ipva.fmus.toolchain")
ALLOWED = {
    "modelica": ("ipva.modelica",),
    "fmus": ("ipva.modelica", "ipva.fmus"),
    "controllers": ("ipva.modelica", "ipva.controllers", *C_BUILD),
    "scenarios": ("ipva.controllers",),
}
ORCHESTRATORS_ALONE = ("fmpy", "ruamel", "pydantic", "pandas", "matplotlib", "typer", "rich")


def imports(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                yield from ((file, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("folder", ALLOWED)
def test_import_rules(folder):
    for file, name in imports(folder):
        assert not name.startswith("ipva") or name.startswith(ALLOWED[folder]), (
            f"{file} imports {name}"
        )
        assert not name.startswith(ORCHESTRATORS_ALONE), f"{file} imports {name}"


@pytest.mark.parametrize(
    ("stage", "later"),
    [
        *(
            (stage, ("study", "report", "paper"))
            for stage in ("scenario", "roads", "plants", "simulation")
        ),
        ("study", ("report", "paper")),
        ("report", ("plants", "simulation", "paper")),
    ],
)
def test_data_flows_from_scenario_to_report(stage, later):
    for file, name in imports(f"orchestrator/{stage}"):
        assert not name.startswith(tuple(f"ipva.orchestrator.{part}." for part in later)), (
            f"{file} imports {name}"
        )


def test_the_public_names():
    assert ipva.orchestrator.__all__ == [
        "InputError",
        "Results",
        "RunError",
        "check",
        "export",
        "load",
        "run",
    ]
    assert ipva.controllers.__all__ == ["Controller", "Observation", "Setup"]
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for package in (ipva.orchestrator, ipva.controllers):
        for name in package.__all__:
            assert getattr(package, name).__doc__
            assert re.search(rf"`{name}[`(]", manual)


def test_help_loads_nothing_heavy():
    code = "import sys, ipva.orchestrator.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "casadi", "pandas", "pydantic", "fmpy"} & set(loaded)


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = (
        file.parent
        for top in (*ALLOWED, "orchestrator")
        for file in (ROOT / top).rglob("__init__.py")
    )
    assert set(listed) == {
        ".".join(("ipva", *folder.relative_to(ROOT).parts)) for folder in folders
    }
