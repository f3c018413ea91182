"""Steps a co-simulation FMU. FMPy loads it; the loop between control samples is `c/stepper.c`."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ipva.fmus.toolchain import native_library
from ipva.modelica.equations import Floats
from ipva.orchestrator.plants.archive import can_step
from ipva.orchestrator.plants.fmu import Fmu, failure
from ipva.orchestrator.plants.plant import Chunk, Port, Wiring

C_FOLDER = Path(__file__).parent / "c"
_STATUSES = {2: "discarded the step", 100: "asked to end the simulation"}


@dataclass(frozen=True)
class Slave:
    """An instance, and the addresses of its functions."""

    version: int
    instance: int
    set: int
    get: int
    do_step: int
    set_slope: int | None
    reads_after_set: bool
    read: Callable[[list[int]], list[float]]
    explain: Callable[[], str] = lambda: ""
    takes_half_steps: bool = False

    @classmethod
    def of(cls, fmu: Fmu, step: float) -> Slave:
        kind = "Real" if fmu.version == 2 else "Float64"
        # OpenModelica's FMUs claim to interpolate, and hold the input all the same.
        interpolates = fmu.version == 2 and fmu.is_ours
        return cls(
            fmu.version,
            fmu.calls.component,
            fmu.address(f"Set{kind}"),
            fmu.address(f"Get{kind}"),
            fmu.address("DoStep"),
            fmu.address("SetRealInputDerivatives") if interpolates else None,
            fmu.is_ours,
            fmu.get,
            takes_half_steps=can_step(fmu.interface, step / 2),
        )


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class _Stepper(ctypes.Structure):
    _fields_ = (
        _fields(ctypes.c_int, "version columns steps_per_sample road_is_held has_road has_damping")
        + _fields(ctypes.c_int, "reads_after_set takes_half_steps")
        + _fields(ctypes.c_uint, "road_reference damping_reference")
        + _fields(ctypes.c_double, "step road_scale damping_scale time last_damping")
        + _fields(ctypes.c_void_p, "instance set get do_step set_slope")
        + _fields(ctypes.c_void_p, "references scales jumps road values last_values")
    )


class CoSimulation:
    def __init__(self, slave: Slave, wiring: Wiring, damping: float) -> None:
        self._slave = slave
        road, control = wiring.road or Port(0), wiring.damping or Port(0)
        # The C code holds only addresses, so the arrays have to stay alive here.
        self._references = np.array([port.reference for port in wiring.columns], dtype=np.uintc)
        self._scales = np.array([port.scale for port in wiring.columns])
        self._jumps = np.array(wiring.jumps, dtype=float)
        self._last_values = self.read(wiring.columns)
        self._native = _Stepper(
            version=slave.version,
            columns=len(wiring.columns),
            road_is_held=wiring.road_is_held,
            has_road=wiring.road is not None,
            has_damping=wiring.damping is not None,
            reads_after_set=slave.reads_after_set,
            takes_half_steps=slave.takes_half_steps,
            road_reference=road.reference,
            damping_reference=control.reference,
            step=wiring.step,
            road_scale=road.scale,
            damping_scale=control.scale,
            last_damping=damping,
            instance=slave.instance,
            set=slave.set,
            get=slave.get,
            do_step=slave.do_step,
            set_slope=slave.set_slope,
            references=self._references.ctypes.data,
            scales=self._scales.ctypes.data if np.any(self._scales != 1) else None,
            jumps=self._jumps.ctypes.data,
            last_values=self._last_values.ctypes.data,
        )
        self._address = ctypes.c_void_p(ctypes.addressof(self._native))
        self._advance = _advance()

    def read(self, ports: list[Port]) -> Floats:
        values = self._slave.read([port.reference for port in ports]) if ports else []
        return np.array(values) * [port.scale for port in ports]

    def load(self, chunk: Chunk) -> None:
        self._chunk = chunk
        self._native.steps_per_sample = chunk.steps_per_sample
        self._native.road = chunk.road.ctypes.data
        self._native.values = chunk.values.ctypes.data

    def advance(self, first: int, count: int, damping: float) -> None:
        if status := self._advance(self._address, first, count, damping):
            cause = self._slave.explain() or f"the FMU {_STATUSES.get(status, 'failed')}"
            raise failure(cause, self._native.time)


@cache
def _advance() -> Any:
    function = native_library(C_FOLDER / "stepper.c").advance
    function.argtypes = (ctypes.c_void_p, ctypes.c_int, ctypes.c_int, ctypes.c_double)
    return function
