"""Short ways to run things inside the test's own process."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ipva.modelica.errors import InputError
from ipva.orchestrator.simulation.loop import simulate
from ipva.orchestrator.study.plan import make_plan

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "ipva.orchestrator"]
CLASS_C = np.pi * 256e-6 * 0.1**2
SPEED = 60 * 0.44704
ROAD_INPUT = np.pi * CLASS_C * SPEED * 150e3


def rig(duration=None, **sections):
    if duration:
        sections["simulation"] = {"duration": duration} | sections.get("simulation", {})
    return make_plan(sections).variants[0].settings.rig()


def runs(count, duration=None, **sections):
    built = rig(duration, **sections)
    return pd.DataFrame([simulate(built, run).metrics for run in range(count)])


def means(count=1, duration=None, **sections):
    return runs(count, duration, **sections).mean()


def series(duration=None, **sections):
    return pd.DataFrame(simulate(rig(duration, **sections), 0, record=True).recorder.series())


def relative_error(ours, reference):
    return np.abs(np.asarray(ours) - reference).max() / np.abs(reference).max()


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def refusal(scenario):
    with pytest.raises(InputError) as caught:
        make_plan(scenario)
    return str(caught.value)


def ipva(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )


def python_controller(body, name="law.py", **keys):
    """A scenario's controller section for a class whose `damping` has this body."""
    lines = "".join(f"        {line}\n" for line in body.splitlines())
    write(
        name,
        "import math, os, time\n"
        "class Law:\n"
        "    def __init__(self, setup):\n"
        "        self.setup = setup\n"
        f"    def damping(self, seen):\n{lines}",
    )
    return {"kind": "python", "class": f"{name}:Law"} | keys
