"""What the refined formulation adds to the paper's cost.

A horizon of 0.15 s is a third of the body's period, so the plain problem pushes trouble past its
end. A terminal cost prices what is left there. And a controller that trusts a poor preview or a
poor model does worse than the passive damper, so departing from that damper has a price too.
The factors were chosen on class C roads with seed 1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import casadi
import numpy as np
import scipy.linalg
from casadi import SX

from ipva.controllers.constants import Constants
from ipva.controllers.design import Design
from ipva.controllers.linearisation import at_rest
from ipva.controllers.mpc.problem import Problem, tyre_deflection
from ipva.controllers.stabilisability import is_hurwitz

_COST_TO_GO_FACTOR = 1.3
_STORED_ENERGY_FACTOR = 0.25
_USEFUL_PREVIEW = 0.15
"""Seconds. A preview is half blind when its error equals the road's rise in this time."""


@dataclass(frozen=True)
class PassiveMeans:
    """Over the design road."""

    harshness: float
    """The weighted comfort and handling terms."""
    harvest: float
    """The weighted power."""
    dissipation: float
    """Harvested and lost power, in W; 0 if the model does not state its energy."""

    @classmethod
    def of(cls, design: Design, problem: Problem) -> PassiveMeans:
        model = design.model
        stored = model.signals.get("energy_stored", SX(0))
        terms = casadi.vertcat(
            _harshness(design, problem),
            problem.weights.energy * model.signals["power"],
            -casadi.jtimes(stored, model.x, model.rates),
        )
        return cls(*design.sampled(terms).mean(axis=1).tolist())


def blindness(design: Design, problem: Problem) -> float:
    """From 0 for a perfect preview to 1 for none."""
    if math.isinf(problem.road_error):
        return 1.0
    variance = problem.road_error**2
    return (variance / (variance + design.intensity * _USEFUL_PREVIEW)) ** 2


def cost_to_go(design: Design, problem: Problem, road: SX, constant: Constants) -> SX:
    """The comfort and handling cost that the passive linearised model runs up on a level road."""
    model, passive = design.model, design.bounds[1]
    a = at_rest(design).a
    rate = model.at_rest(casadi.hessian(_harshness(design, problem), model.x)[0], passive) / 2
    matrix = (
        scipy.linalg.solve_continuous_lyapunov(a.T, -rate) if is_hurwitz(a) else np.zeros_like(a)
    )
    offset = model.x - constant(model.rest) - constant(model.follows_road(passive)) * road
    return constant.quadratic_form(_COST_TO_GO_FACTOR * matrix, offset)


def price_of_stored_energy(
    design: Design, means: PassiveMeans, road: SX, constant: Constants
) -> SX:
    """Stored energy will be dissipated, at the passive damper's harvest and harshness per joule.

    Unlike the quadratic cost-to-go, the model's own energy holds at any pendulum angle.
    """
    model = design.model
    if not means.dissipation > 0:
        return SX(0)
    price = (_STORED_ENERGY_FACTOR * means.harshness - means.harvest) / means.dissipation
    return constant(price) * casadi.substitute(model.signals["energy_stored"], model.road, road)


def _harshness(design: Design, problem: Problem) -> SX:
    model, weights = design.model, problem.weights
    deflection = tyre_deflection(model, weights)
    return weights.comfort * model.signals["acc"] ** 2 + weights.handling * deflection**2
