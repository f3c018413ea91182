"""Eliminates the states from a linear prediction, for `c/condensed.c`."""

import casadi
import numpy as np
from casadi import SX

from ipva.controllers.mpc.problem import Prediction
from ipva.modelica.equations import Floats

LONGEST_HORIZON = 60
"""The work grows as the square of the horizon, so beyond this the states are cheaper."""
_LANES = 8


def condensed_constants(prediction: Prediction, horizon: int) -> Floats:
    form, size = prediction.force_form, prediction.model.size
    assert form
    stage = casadi.vertcat(prediction.model.x, form.force, *prediction.ahead[:2])

    def affine(expression: SX) -> Floats:
        """The matrix that gives the expression from the stage's variables and a one."""
        parts = casadi.horzcat(casadi.jacobian(expression, stage), expression)
        at_zero = casadi.substitute(parts, stage, SX.zeros(stage.shape))
        return prediction.constants.evaluate(casadi.densify(at_zero)).reshape(parts.shape)

    def quadratic(cost: SX) -> Floats:
        upper, last = affine(casadi.gradient(cost, stage)) / 2, affine(cost)
        last[0, :-1] /= 2
        return np.vstack([upper, last])

    step, speed, weights = affine(form.next_state), affine(form.speed), quadratic(form.cost)
    # Each row is a function of all the forces and then the knowns.
    pick = np.eye(3 * horizon + size + 1)
    state: Floats
    state, ends = pick[horizon : horizon + size], pick[horizon + size : -1].reshape(horizon, 2, -1)
    speeds, cost = np.zeros((horizon, len(pick))), np.zeros_like(pick)
    for k in range(horizon):
        rows = np.vstack([state, pick[k], ends[k], pick[-1]])
        speeds[k] = (speed @ rows)[0]
        state = step @ rows
        cost += rows.T @ weights @ rows
    rows[:size] = state
    cost += rows.T @ quadratic(prediction.terminal_cost) @ rows

    forces, knowns = slice(horizon), slice(horizon, None)
    by_known = np.hstack([speeds[:, knowns].T, 2 * cost[knowns, forces], cost[knowns, knowns]])
    by_known = np.pad(by_known, ((0, 0), (0, -by_known.shape[1] % _LANES)))
    return np.concatenate([speeds[:, forces], 2 * cost[forces, forces], by_known], axis=None)
