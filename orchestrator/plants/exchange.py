"""Steps a model-exchange FMU from any tool, with its events, by SciPy's LSODA."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import LSODA

from ipva.modelica.equations import Floats
from ipva.orchestrator.plants.fmu import Fmu, failure
from ipva.orchestrator.plants.plant import Chunk, Port, Wiring

_TOLERANCE = 1e-8
_MOST_STEPS = 20_000
"""Within one simulation step, counting events."""


class ModelExchange:
    def __init__(self, fmu: Fmu, wiring: Wiring, damping: float) -> None:
        self._fmu, self._wiring, self._damping = fmu, wiring, damping
        calls = fmu.calls
        self._size = fmu.description.numberOfContinuousStates
        self._indicators = fmu.description.numberOfEventIndicators
        if fmu.version == 3:
            self._size = calls.getNumberOfContinuousStates()
            self._indicators = calls.getNumberOfEventIndicators()
        self._get_rates = (
            calls.getDerivatives if fmu.version == 2 else calls.getContinuousStateDerivatives
        )
        self._time = 0.0
        self._road = (0.0, 0.0, 0.0)
        """A time, the height then, and the slope."""
        self._resume()

    def read(self, ports: list[Port]) -> Floats:
        values = self._fmu.get([port.reference for port in ports]) if ports else []
        return np.array(values) * [port.scale for port in ports]

    def load(self, chunk: Chunk) -> None:
        self._chunk = chunk

    def advance(self, first: int, count: int, damping: float) -> None:
        chunk, wiring = self._chunk, self._wiring
        steps = chunk.steps_per_sample
        for sample in range(first, first + count):
            road = chunk.road[sample * steps : (sample + 1) * steps + 1]
            road = np.full(steps + 1, road[0]) if wiring.road_is_held else road
            if wiring.road_is_held or damping != self._damping:
                # A jump in an input is an event.
                self._fmu.calls.enterEventMode()
                self._damping = damping
                self._apply(wiring.road, road[0])
                self._apply(wiring.damping, damping)
                self._resume()
            chunk.values[sample, 0] = self.read(wiring.columns)
            for k in range(steps):
                self._road = (self._time, road[k], (road[k + 1] - road[k]) / wiring.step)
                self._integrate((chunk.first_step + sample * steps + k + 1) * wiring.step)
                chunk.values[sample, k + 1] = self.read(wiring.columns)

    def _apply(self, port: Port | None, value: float) -> None:
        if port:
            self._fmu.set([port.reference], [value / port.scale])

    @staticmethod
    def _vector(getter: Callable[[Any, int], object], size: int) -> Floats:
        values = (ctypes.c_double * size)()
        if size:
            getter(values, size)
        return np.array(values)

    def _resume(self) -> None:
        """Leaves event mode, in which the states and their scales may have changed."""
        self._next_event = self._fmu.settle_events()
        self._state = self._vector(self._fmu.calls.getContinuousStates, self._size)
        self._nominals = self._vector(self._fmu.calls.getNominalsOfContinuousStates, self._size)
        self._signs = self._vector(self._fmu.calls.getEventIndicators, self._indicators) > 0

    def _move_to(self, time: float, state: Floats) -> None:
        self._fmu.calls.setTime(time)
        if self._size:
            self._fmu.calls.setContinuousStates((ctypes.c_double * self._size)(*state), self._size)
        start, height, slope = self._road
        self._apply(self._wiring.road, height + slope * (time - start))

    def _rates(self, time: float, state: Floats) -> Floats:
        self._move_to(time, state)
        return self._vector(self._get_rates, self._size)

    def _has_crossed(self, time: float, state: Floats) -> bool:
        self._move_to(time, state)
        signs = self._vector(self._fmu.calls.getEventIndicators, self._indicators) > 0
        return bool(np.any(signs != self._signs))

    def _integrate(self, end: float) -> None:
        solver = None
        for _ in range(_MOST_STEPS):
            slack = 1e-13 * max(1.0, end)
            if self._time >= end - slack:
                return
            start, goal = self._time, min(end, self._next_event)
            path: Callable[[float], Floats]
            if self._size and goal > start + slack:
                tolerances = {"rtol": _TOLERANCE, "atol": 1e-2 * _TOLERANCE * self._nominals}
                solver = solver or LSODA(self._rates, start, self._state, goal, **tolerances)
                message = solver.step()
                if solver.status == "failed" or not np.isfinite(solver.y).all():
                    raise failure(f"the states diverge: {message or 'one is not finite'}", start)
                reached, path = solver.t, solver.dense_output()
            else:
                reached, path = max(goal, start), lambda _: self._state

            has_crossed = self._has_crossed(reached, path(reached))
            while has_crossed and reached - start > slack:
                middle = (start + reached) / 2
                start, reached = (
                    (start, middle)
                    if self._has_crossed(middle, path(middle))
                    else (middle, reached)
                )
            self._time, self._state = reached, path(reached)
            self._move_to(self._time, self._state)
            wants_event, terminate = self._fmu.calls.completedIntegratorStep()
            if terminate:
                raise failure("the FMU asked to end the simulation", self._time)
            if has_crossed or wants_event or self._time >= self._next_event - slack:
                self._fmu.calls.enterEventMode()
                self._resume()
                solver = None
        raise failure("the FMU needs too many steps or events; it diverges or chatters", self._time)
