"""Builds the FMU of corner.c, and solves the same car exactly."""

import re
import subprocess
import zipfile
from pathlib import Path

import numpy as np
from scipy.signal import lsim

from ipva.fmus.native.toolchain import fmi_headers

DAMPING = 2100
HABITS = {
    **dict.fromkeys(("GRAVITY", "ACC_STATIC", "LOAD_STATIC", "TRAVEL_STATIC", "ROAD_OFFSET"), 0),
    **dict.fromkeys(("OWN_STEP", "IS_ASYNCHRONOUS", "HAS_GLOBALS", "SINGLES"), 0),
    **dict.fromkeys(("ACC_SCALE", "LOAD_SIGN", "ROAD_SCALE", "ROTOR_SCALE"), 1),
    **{"DIES_AT": 1e9, "LONGEST_STEP": 1e9, "COMMAND_SCALE": DAMPING / 0.225},
    "COMMAND_START": 0.225,
}
VARIABLES = {
    "time": ("independent", ""),
    "xr": ("input", 'unit="m" start="0"'),
    "ce": ("input", 'unit="N.m.s/rad" start="0.225"'),
    "acc": ("output", 'unit="m/s2"'),
    "power": ("output", 'unit="W"'),
    "tyre_load": ("output", 'unit="N"'),
    "travel": ("output", 'unit="m"'),
    "xs_dot": ("output", 'unit="m/s"'),
    "xus_dot": ("output", 'unit="m/s"'),
    "xus": ("output", 'unit="m"'),
    "rotor_speed": ("output", 'unit="rad/s"'),
    "road_work": ("output", 'unit="J"'),
    "Ms": ("parameter", 'unit="kg" start="250"'),
}
ONLY_IN_3 = """
<Float64 name="parts" valueReference="13" causality="parameter" variability="fixed" unit="kg"
  start="0 0"><Dimension valueReference="14"/></Float64>
<UInt64 name="count" valueReference="14" causality="structuralParameter" variability="fixed"
  start="2"/>
<String name="load" valueReference="15" causality="parameter" variability="fixed">
  <Start value="empty"/></String>"""
ONLY_IN_2 = """<ScalarVariable name="load" valueReference="15" causality="parameter"
  variability="fixed"><String start="empty"/></ScalarVariable>""" + "".join(
    f'<ScalarVariable name="der{k}" valueReference="{20 + k}"><Real derivative="{7 + k}"/>'
    "</ScalarVariable>"
    for k in range(5)
)
VARIABLE_STEPS = 'canHandleVariableCommunicationStepSize="true"'


def corner(fmi=2, flags=VARIABLE_STEPS, xml="", singles=(), declared=None, **habits):
    """A scenario's plant. `declared` replaces the attributes of variables, or hides them."""
    habits["SINGLES"] = sum(1 << list(VARIABLES).index(name) for name in singles)
    variables = ""
    for reference, (name, (causality, attributes)) in enumerate(VARIABLES.items()):
        if (attributes := (declared or {}).get(name, attributes)) is None:
            continue
        identity = f'name="{name}" valueReference="{reference}" causality="{causality}"'
        identity += ' variability="fixed"' * (causality == "parameter")
        variables += {
            2: f"<ScalarVariable {identity}><Real {attributes}/></ScalarVariable>\n",
            3: f"<Float{32 if name in singles else 64} {identity} {attributes}/>\n",
        }[fmi]
    first = variables.count("\n") + 2
    rates = "".join(f'<Unknown index="{first + k}"/>' for k in range(5))
    description = f"""<fmiModelDescription fmiVersion="{fmi}.0" modelName="corner" guid="1"
      instantiationToken="1" numberOfEventIndicators="0">
      {'<ModelExchange modelIdentifier="corner"/>' * (fmi == 2)}
      <CoSimulation modelIdentifier="corner" {flags}/>{xml}
      <ModelVariables>{variables}{ONLY_IN_2 if fmi == 2 else ONLY_IN_3}</ModelVariables>
      <ModelStructure>{f"<Derivatives>{rates}</Derivatives>" * (fmi == 2)}</ModelStructure>
    </fmiModelDescription>"""

    header = fmi_headers() / f"fmi{fmi}Functions.h"
    functions = re.findall(rf"#define (\w+) +fmi{fmi}FullName", header.read_text())
    Path("rest.c").write_text(
        "".join(f"__attribute__((weak)) int {name}(void) {{ return 3; }}\n" for name in functions)
    )
    defines = [f"-D{name}={value}" for name, value in (HABITS | habits | {"VERSION": fmi}).items()]
    command = ["cc", "-shared", "-fPIC", "-w", "-o", "corner.so"]
    subprocess.run([*command[:4], "-c", "rest.c"], check=True)
    # As for any library of C++, the system then never unloads it.
    command += ["-Wl,-z,nodelete", f"-include{header}", *defines, "rest.o"]
    subprocess.run([*command, Path(__file__).with_name("corner.c")], check=True)
    with zipfile.ZipFile("corner.fmu", "w") as fmu:
        fmu.writestr("modelDescription.xml", description)
        fmu.write("corner.so", f"binaries/{'linux64' if fmi == 2 else 'x86_64-linux'}/corner.so")
    return {"fmu": "corner.fmu"}


def exact(time, road, mass=250, damping=DAMPING):
    """The signals of the car without any habit."""
    a = np.array(
        [
            [0, 1, 0, 0],
            np.array([-55e3, -damping, 55e3, damping]) / mass,
            [0, 0, 0, 1],
            np.array([55e3, damping, -205e3, -damping]) / 35,
        ]
    )
    system = (a, [[0], [0], [0], [150e3 / 35]], np.eye(4), np.zeros((4, 1)))
    x = lsim(system, road, time)[1].T
    return {
        "acc": a[1] @ x,
        "power": damping * (x[1] - x[3]) ** 2,
        "tyre_load": 150e3 * (road - x[2]),
        "travel": x[0] - x[2],
        "xus": x[2],
        "rotor_speed": x[1] - x[3],
    }
