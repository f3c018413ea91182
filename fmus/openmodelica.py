"""Exports a model through OpenModelica's `omc`."""

import shutil
import subprocess
from pathlib import Path

from ipva.fmus.builtin import identifier
from ipva.fmus.native.cache import cached, code_digest, digest
from ipva.fmus.platforms import host
from ipva.modelica.errors import mistake
from ipva.modelica.source import STANDARD_LIBRARY, TOP, ModelSource


def export_with_omc(source: ModelSource) -> Path:
    """The file of an FMI 2.0 FMU for co-simulation and model exchange."""
    omc = shutil.which("omc")
    if not omc:
        raise mistake(
            "`compiler: openmodelica` needs `omc`, which is not on the PATH",
            "install OpenModelica from openmodelica.org, or use `compiler: builtin`",
        )
    name = f"{identifier(source)}.fmu"

    def build(folder: Path) -> None:
        work = folder / "work"
        work.mkdir()
        top = f"model {TOP}\n  extends {source.model}{source.modification};\nend {TOP};\n"
        (work / f"{TOP}.mo").write_text(top, encoding="utf-8")
        (work / "export.mos").write_text(script(source), encoding="utf-8")
        result = _call([omc, "export.mos"], work)
        # omc itself exits with 0 after an error, so the file is the proof.
        if result.returncode or not (work / name).is_file():
            raise mistake(
                f"OpenModelica could not export {source.model}:\n"
                + messages(result.stdout + result.stderr),
                "correct the model at the place that it names",
            )
        (work / name).rename(folder / name)
        shutil.rmtree(work)

    version = _call([omc, "--version"], None).stdout
    key = digest(source.digest, code_digest("ipva.fmus"), version, host())
    return cached("openmodelica", key, build) / name


def script(source: ModelSource) -> str:
    # Without CVODE, co-simulation takes one Euler step a doStep: 8% too much power at 1 ms.
    calls = ['setCommandLineOptions("--fmiFlags=s:cvode")']
    for root in source.roots:
        if root.name == "Modelica":
            calls += [f"setModelicaPath({_string(root.parent)})", "loadModel(Modelica)"]
    own = [root for root in source.roots if root.name not in STANDARD_LIBRARY]
    files = [root / "package.mo" if root.is_dir() else root for root in own]
    calls += [f"loadFile({_string(file)})" for file in (*files, Path(f"{TOP}.mo"))]
    # The message is printed only by a bare getErrorString().
    lines = [f"ok := {call};\ngetErrorString();\nif not ok then exit(1); end if;" for call in calls]
    lines.append(
        f'fmu := buildModelFMU({TOP}, version="2.0", fmuType="me_cs", '
        f'fileNamePrefix="{identifier(source)}", platforms={{"static"}});\n'
        'getErrorString();\nif fmu == "" then exit(1); end if;'
    )
    return "\n".join(lines) + "\n"


def messages(output: str) -> str:
    """What omc printed, without the results of the script's own statements."""
    lines = (line.strip().strip('"') for line in output.splitlines())
    return "\n".join(line for line in lines if line not in {"", "true", "false"})[-4000:]


def _string(path: Path) -> str:
    return '"' + path.as_posix().replace("\\", "\\\\").replace('"', '\\"') + '"'


def _call(command: list[str], folder: Path | None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
