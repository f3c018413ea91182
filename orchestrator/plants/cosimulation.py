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
from ipva.orchestrator.plants.archive import own_step, pieces_of
from ipva.orchestrator.plants.fmu import Fmu, failure
from ipva.orchestrator.plants.plant import Chunk, Port, Wiring, converted

C_FOLDER = Path(__file__).parent / "c"
_STATUSES = {2: "discarded the step", 4: "failed fatally", 100: "asked to end the simulation"}


@dataclass(frozen=True)
class Slave:
    """An instance, and the addresses of its functions by their names in `_Stepper`."""

    version: int
    instance: int
    functions: dict[str, int]
    reads_after_set: bool
    read: Callable[[list[Port]], list[float]]
    explain: Callable[[int], str]
    """Is told the status of a failed call, and may know its cause."""
    pieces: int = 1

    @classmethod
    def of(cls, fmu: Fmu, step: float) -> Slave:
        names = {"do_step": "DoStep", "set": "SetFloat64", "get": "GetFloat64"}
        if fmu.version == 2:
            names |= {"set": "SetReal", "get": "GetReal", "get_status": "GetStatus"}
        else:
            names |= {"set_single": "SetFloat32", "get_single": "GetFloat32"}
        # OpenModelica's FMUs claim to interpolate, and hold the input all the same.
        if fmu.version == 2 and fmu.is_ours and not own_step(fmu.description):
            names["set_slope"] = "SetRealInputDerivatives"

        def explain(status: int) -> str:
            fmu.status = status
            return ""

        functions = {key: fmu.address(name) for key, name in names.items()}
        pieces = pieces_of(fmu.description, step)
        return cls(
            fmu.version, fmu.calls.component, functions, fmu.is_ours, fmu.get, explain, pieces
        )


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class _Port(ctypes.Structure):
    _fields_ = (
        _fields(ctypes.c_uint, "reference")
        + _fields(ctypes.c_int, "is_connected is_single")
        + _fields(ctypes.c_double, "scale offset")
    )


def _port(port: Port | None) -> _Port:
    return (
        _Port(port.reference, 1, port.is_single, port.scale, port.offset)
        if port
        else _Port(scale=1)
    )


class _Stepper(ctypes.Structure):
    _fields_ = (
        _fields(ctypes.c_int, "version columns steps_per_sample road_is_held")
        + _fields(ctypes.c_int, "reads_after_set pieces has_singles converts")
        + _fields(_Port, "road_port damping_port")
        + _fields(ctypes.c_double, "step time last_damping")
        + _fields(ctypes.c_void_p, "instance set get set_single get_single")
        + _fields(ctypes.c_void_p, "do_step set_slope get_status")
        + _fields(ctypes.c_void_p, "ports references jumps road values last_values")
    )


class CoSimulation:
    def __init__(self, slave: Slave, wiring: Wiring, damping: float) -> None:
        self._slave, columns = slave, wiring.columns
        # The C code holds only addresses, so the arrays have to stay alive here.
        self._ports = (_Port * len(columns))(*map(_port, columns))
        self._references = np.array([port.reference for port in columns], dtype=np.uintc)
        self._jumps = np.array(wiring.jumps, dtype=float)
        self._last_values = self.read(columns)
        self._native = _Stepper(
            version=slave.version,
            columns=len(columns),
            road_is_held=wiring.road_is_held,
            reads_after_set=slave.reads_after_set,
            pieces=slave.pieces,
            has_singles=any(port.is_single for port in columns),
            converts=any(port.scale != 1 or port.offset for port in columns),
            road_port=_port(wiring.road),
            damping_port=_port(wiring.damping),
            step=wiring.step,
            last_damping=damping,
            instance=slave.instance,
            ports=ctypes.addressof(self._ports),
            references=self._references.ctypes.data,
            jumps=self._jumps.ctypes.data,
            last_values=self._last_values.ctypes.data,
            **slave.functions,
        )
        self._address = ctypes.c_void_p(ctypes.addressof(self._native))
        self._advance = _advance()

    def read(self, ports: list[Port]) -> Floats:
        return converted(self._slave.read(ports), ports)

    def load(self, chunk: Chunk) -> None:
        self._chunk = chunk
        self._native.steps_per_sample = chunk.steps_per_sample
        self._native.road = chunk.road.ctypes.data
        self._native.values = chunk.values.ctypes.data

    def advance(self, first: int, count: int, damping: float) -> None:
        if status := self._advance(self._address, first, count, damping):
            cause = self._slave.explain(status) or f"the FMU {_STATUSES.get(status, 'failed')}"
            raise failure(cause, self._native.time)


@cache
def _advance() -> Any:
    function = native_library(C_FOLDER / "stepper.c").advance
    function.argtypes = (ctypes.c_void_p, ctypes.c_int, ctypes.c_int, ctypes.c_double)
    return function
