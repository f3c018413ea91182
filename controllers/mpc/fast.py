"""The fast solver: the descent of `c/descent.h`, compiled for the prediction."""

from pathlib import Path

import casadi
import numpy as np

from ipva.controllers.mpc import condensing
from ipva.controllers.mpc.problem import DISTURBANCES, OptimalControl, Prediction
from ipva.fmus.native.ccode import c_defines, c_function, hoist
from ipva.fmus.native.toolchain import c_types, native_library, pointer
from ipva.modelica.equations import Floats

MAX_ITERATIONS = 30
_TOLERANCE = 1e-3
"""A solve ends when a step gains less than this share of the spread in cost among its starts."""
_C_FOLDER = Path(__file__).parent / "c"
_DECLARATIONS = (_C_FOLDER / "solver.h").read_text(encoding="utf-8")


class FastSolver:
    def __init__(self, problem: OptimalControl, prediction: Prediction) -> None:
        if prediction.force_form and problem.horizon <= condensing.LONGEST_HORIZON:
            source, header = "condensed.c", c_defines(N_STATES=prediction.model.size)
            constants = condensing.condensed_constants(prediction, problem.horizon)
        else:
            source, (header, constants) = "shooting.c", _generate(prediction)
        names = (source, "descent.h", "solver.h", "lane_operations.h")
        files = [_C_FOLDER / name for name in names]
        library = native_library(files, _DECLARATIONS, {"prediction.h": header})
        # The spread grows about as the square of the horizon, and what one sample gains does not.
        tolerance = _TOLERANCE * min(1.0, (15 / problem.horizon) ** 2)
        self._passive = problem.bounds[1]
        self._state = np.zeros(prediction.model.size)
        self._road = np.zeros(problem.horizon * problem.steps_per_sample + 1)
        self.plan = np.full(problem.horizon, self._passive)
        # The C code holds only addresses, so the arrays have to stay alive here.
        self._arrays = {
            "constants": constants,
            "road_weights": problem.road_weights(prediction.substeps),
            "state": self._state,
            "road": self._road,
            "plan": self.plan,
        }
        fields = {
            "horizon": problem.horizon,
            "substeps": prediction.substeps,
            "steps_per_sample": problem.steps_per_sample,
            "max_iterations": MAX_ITERATIONS,
            "min_damping": problem.bounds[0],
            "max_damping": problem.bounds[1],
            "sample_time": problem.sample_time,
            "tolerance": tolerance,
        }
        fields |= {name: pointer(array) for name, array in self._arrays.items()}
        self.native = c_types(_DECLARATIONS).new("Solver *", fields)
        self._work = np.zeros(library.work_size(self.native), dtype=np.uint8)
        self.native.work = pointer(self._work)
        self._solve = library.solve

    def solve(self, time: float, state: Floats, road: Floats) -> float:
        self._state[:] = state
        self._road[:] = road
        return self._solve(self.native, time)

    def reset(self) -> None:
        self.plan[:] = self._passive


def _generate(prediction: Prediction) -> tuple[str, Floats]:
    """The text of prediction.h, and the values of the constants that it reads."""
    x, damping, disturbances = prediction.model.x, prediction.model.damping, prediction.disturbances
    stage = casadi.cse(casadi.vertcat(prediction.next_state, prediction.cost))
    jacobian = casadi.jacobian(stage, casadi.vertcat(x, damping), {"allow_reverse": False})
    slope = casadi.gradient(prediction.terminal_cost, x)
    (stage, jacobian, terminal, slope), constants, values = hoist(
        [stage, jacobian, prediction.terminal_cost, slope], prediction.constants.symbols
    )
    at_end = {"x": x, "disturbances": disturbances, "k": constants}
    on_way = {"x": x, "damping": damping, "disturbances": disturbances, "k": constants}
    layout = {name.upper(): k for k, name in enumerate(prediction.ahead._fields)}
    header = [
        c_defines(N_STATES=x.numel(), DISTURBANCES=DISTURBANCES, **layout),
        c_function("substep", on_way, {"next": stage[:-1], "cost": stage[-1]}, shared="k"),
        c_function("substep_jacobian", on_way, {"jacobian": jacobian}, shared="k"),
        c_function("terminal_cost", at_end, {"cost": terminal}, shared="k"),
        c_function("terminal_gradient", at_end, {"slope": slope}, shared="k"),
    ]
    return "\n".join(header), prediction.constants.evaluate(values)
