"""Four component FMUs as one plant. FMPy loads them; the force loop is `c/coupled.c`."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache

import numpy as np

from ipva.fmus.builtin import build_fmu
from ipva.fmus.export import PARTS
from ipva.fmus.toolchain import C_FOLDER as RUNTIME
from ipva.fmus.toolchain import fmi_headers, native_library
from ipva.modelica.errors import mistake
from ipva.modelica.source import ModelSource
from ipva.orchestrator.plants.cosimulation import C_FOLDER, Slave
from ipva.orchestrator.plants.fmu import Fmu, failure, load_fmu
from ipva.orchestrator.plants.plant import Port

_MAX_STATES = 64
_JOINTS = (
    (("travel", "travel_dot", "travel_ddot"), "force"),
    (("theta", "theta_dot", "theta_ddot"), "carrier_torque"),
    (("rotor_angle", "rotor_speed", "rotor_acceleration"), "rotor_torque"),
)
_FUNCTIONS = (
    *("SetReal", "GetReal", "SetTime", "SetContinuousStates", "GetContinuousStates"),
    *("GetDerivatives", "GetNominalsOfContinuousStates", "CompletedIntegratorStep"),
)
_LOOP_UNSOLVED, _DIVERGED = 2, 3


class _Part(ctypes.Structure):
    _fields_ = (
        ("instance", ctypes.c_void_p),
        ("functions", ctypes.c_void_p * len(_FUNCTIONS)),
        ("states", ctypes.c_int),
        ("motion_in", ctypes.c_uint * 3),
        ("motion_out", ctypes.c_uint * 3),
        ("force_in", ctypes.c_uint),
        ("force_out", ctypes.c_uint),
    )


def part_sources(system: ModelSource) -> list[ModelSource]:
    classes = {"drive": "IPVA.Components.DirectDrive"} if system.model.endswith(".Linear") else {}
    classes |= dict(system.redeclare)
    return [
        replace(
            system,
            model=adapter,
            redeclare=((slot, classes[slot]),) if slot in classes else (),
            structure=tuple(pair for pair in system.structure if pair[0].startswith(f"{slot}.")),
        )
        for slot, adapter in PARTS.items()
    ]


class Chain:
    def __init__(self, system: ModelSource) -> None:
        self._parts = [load_fmu(build_fmu(s), False, s.model) for s in part_sources(system)]
        self._states = [
            d.variable.derivative.name for p in self._parts for d in p.description.derivatives
        ]
        if len(self._states) > _MAX_STATES:
            cause = f"the parts have more than {_MAX_STATES} states"
            raise mistake(cause, "use `coupling: assembled`")
        # An output of several parts, such as the stored energy, is their sum.
        table = {"xr": [-1] * len(PARTS), "ce": [-1] * len(PARTS)}
        for index, (slot, part) in enumerate(zip(PARTS, self._parts, strict=True)):
            for name, variable in part.variables.items():
                if (
                    name in {"xr", "ce"}
                    or variable.causality == "output"
                    or name.startswith(f"{slot}.")
                ):
                    table.setdefault(name, [-1] * len(PARTS))[index] = variable.valueReference
        self._names = list(table)
        self._table = np.array(list(table.values()), dtype=np.intc)

    def reference(self, name: str) -> int:
        return self._names.index(name)

    @contextmanager
    def instance(self, start_values: Mapping[str, float]) -> Iterator[Slave]:
        library = _library()
        with ExitStack() as stack:
            for part in self._parts:
                own = {name: v for name, v in start_values.items() if name in part.variables}
                stack.enter_context(part.instance(own))
                part.settle_events()
            parts = (_Part * len(PARTS))(*(_part(p, k) for k, p in enumerate(self._parts)))
            memory = np.zeros(library.coupled_size() // 8 + 1)
            system = ctypes.c_void_p(memory.ctypes.data)
            table = ctypes.c_void_p(self._table.ctypes.data)
            library.coupled_start(system, parts, table, ctypes.c_double(start_values["ce"]))

            def explain(status: int = 0) -> str:
                culprit = self._states[library.coupled_culprit(system)]
                return {
                    _LOOP_UNSOLVED: "the forces between the parts could not be solved for",
                    _DIVERGED: f"{culprit} diverges or chatters",
                }.get(library.coupled_fault(system), "")

            def read(ports: list[Port]) -> list[float]:
                count = len(ports)
                values = (ctypes.c_double * count)()
                wanted = (ctypes.c_uint * count)(*(port.reference for port in ports))
                if library.coupled_get(system, wanted, ctypes.c_size_t(count), values):
                    raise failure(explain())
                return list(values)

            functions = {
                name: ctypes.cast(getattr(library, f"coupled_{name}"), ctypes.c_void_p).value or 0
                for name in ("set", "get", "do_step", "set_slope")
            }
            yield Slave(2, memory.ctypes.data, functions, True, read, explain)


def _part(fmu: Fmu, position: int) -> _Part:
    part = _Part(fmu.calls.component, tuple(map(fmu.address, _FUNCTIONS)))
    part.states = fmu.description.numberOfContinuousStates
    if position > 0:
        motion, force = _JOINTS[position - 1]
        part.motion_in, part.force_out = tuple(map(fmu.reference, motion)), fmu.reference(force)
    if position < len(_JOINTS):
        motion, force = _JOINTS[position]
        part.motion_out, part.force_in = tuple(map(fmu.reference, motion)), fmu.reference(force)
    return part


@cache
def _library() -> ctypes.CDLL:
    headers = [RUNTIME / "integrator.h", RUNTIME / "integrator_state.h"]
    headers += [fmi_headers() / "fmi2FunctionTypes.h", fmi_headers() / "fmi2TypesPlatform.h"]
    return native_library(C_FOLDER / "coupled.c", headers)
