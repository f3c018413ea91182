"""The fast solver: the descent of `c/descent.h`, compiled for the prediction."""

from __future__ import annotations

import ctypes
from pathlib import Path

import casadi
import numpy as np

from ipva.controllers.mpc import condensing
from ipva.controllers.mpc.problem import Prediction, Problem
from ipva.fmus.ccode import c_defines, c_function, hoist
from ipva.fmus.toolchain import native_library
from ipva.modelica.equations import Floats

MAX_ITERATIONS = 30
_TOLERANCE = 1e-3
"""A solve ends when a step gains less than this share of the spread in cost among its starts."""
_C_FOLDER = Path(__file__).parent / "c"


class _State(ctypes.Structure):
    _fields_ = (
        *(
            (name, ctypes.c_int)
            for name in ("horizon", "substeps", "steps_per_sample", "max_iterations", "iterations")
        ),
        *(
            (name, ctypes.c_double)
            for name in ("min_damping", "max_damping", "sample_time", "tolerance", "cost")
        ),
        *(
            (name, ctypes.c_void_p)
            for name in ("constants", "road_weights", "state", "road", "plan", "work")
        ),
    )


class FastSolver:
    def __init__(self, problem: Problem, prediction: Prediction) -> None:
        if prediction.force_form and problem.horizon <= condensing.LONGEST_HORIZON:
            source, header = "condensed.c", c_defines(N_STATES=len(prediction.measures))
            constants = condensing.condensed_constants(prediction, problem.horizon)
        else:
            source, (header, constants) = "shooting.c", _generate(prediction)
        shared = [_C_FOLDER / "descent.h", _C_FOLDER / "lane_math.h"]
        library = native_library(_C_FOLDER / source, shared, {"prediction.h": header})
        # The spread grows about as the square of the horizon, and what one sample gains does not.
        tolerance = _TOLERANCE * min(1.0, (15 / problem.horizon) ** 2)
        self._passive = problem.bounds[1]
        self._state = np.zeros(len(prediction.measures))
        self._road = np.zeros(problem.horizon * problem.steps_per_sample + 1)
        self.plan = np.full(problem.horizon, self._passive)
        # The C code holds only addresses, so the arrays have to stay alive here.
        self._arrays = (constants, problem.road_weights(prediction.substeps))
        self.native = _State(
            *(problem.horizon, prediction.substeps, problem.steps_per_sample, MAX_ITERATIONS, 0),
            *(*problem.bounds, problem.sample_time, tolerance, 0.0),
            *(array.ctypes.data for array in (*self._arrays, self._state, self._road, self.plan)),
            None,
        )
        self._address = ctypes.c_void_p(ctypes.addressof(self.native))
        library.work_size.restype = ctypes.c_size_t
        self._work = np.zeros(library.work_size(self._address), dtype=np.uint8)
        self.native.work = self._work.ctypes.data
        self._solve = library.solve
        self._solve.argtypes = (ctypes.c_void_p, ctypes.c_double)
        self._solve.restype = ctypes.c_double

    def solve(self, time: float, state: Floats, road: Floats) -> float:
        self._state[:] = state
        self._road[:] = road
        return self._solve(self._address, time)

    def reset(self) -> None:
        self.plan[:] = self._passive


def _generate(prediction: Prediction) -> tuple[str, Floats]:
    """The text of prediction.h, and the values of the constants that it reads."""
    x, damping, surroundings = prediction.x, prediction.damping, prediction.surroundings
    stage = casadi.cse(casadi.vertcat(prediction.next_state, prediction.cost))
    jacobian = casadi.jacobian(stage, casadi.vertcat(x, damping), {"allow_reverse": False})
    slope = casadi.gradient(prediction.terminal_cost, x)
    (stage, jacobian, terminal, slope), constants, values = hoist(
        [stage, jacobian, prediction.terminal_cost, slope], prediction.constants.symbols
    )
    at_end = {"x": x, "surroundings": surroundings, "k": constants}
    on_way = {"x": x, "damping": damping, "surroundings": surroundings, "k": constants}
    header = [
        c_defines(N_STATES=x.numel()),
        c_function("substep", on_way, {"next": stage[:-1], "cost": stage[-1]}, shared="k"),
        c_function("substep_jacobian", on_way, {"jacobian": jacobian}, shared="k"),
        c_function("terminal_cost", at_end, {"cost": terminal}, shared="k"),
        c_function("terminal_gradient", at_end, {"slope": slope}, shared="k"),
    ]
    return "\n".join(header), prediction.constants.evaluate(values)
