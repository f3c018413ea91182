"""What the refined formulation adds to the paper's cost.

A horizon of 0.15 s is a third of the body's period, so the plain problem pushes trouble past its
end. A terminal cost prices what is left there. And a controller that trusts a poor preview or a
poor model does worse than the passive damper, so departing from that damper has a price too.
The factors were chosen on class C roads with seed 1.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import casadi
import numpy as np
import scipy.linalg
from casadi import SX

from ipva.controllers.constants import Constants
from ipva.controllers.design import Design
from ipva.controllers.linearisation import at_rest
from ipva.controllers.mpc.cost import PENALTIES, REWARDS, Term, cost_rate
from ipva.controllers.mpc.problem import OptimalControl, quantity_in
from ipva.controllers.stabilisability import is_hurwitz

_COST_TO_GO_FACTOR = 1.3
_STORED_ENERGY_FACTOR = 0.25
_USEFUL_PREVIEW = 0.15
"""Seconds. A preview is half blind when its error equals the road's rise in this time."""


@dataclass(frozen=True)
class PassiveMeans:
    """Over the design road."""

    penalty: float
    """Of the weighted penalties."""
    reward: float
    """Of the weighted rewards."""
    dissipation: float
    """Harvested and lost power, in W; 0 if the model does not state its energy."""

    @classmethod
    def of(cls, design: Design, problem: OptimalControl) -> PassiveMeans:
        model = design.model
        stored = model.signals.get("energy_stored", SX(0))
        terms = casadi.vertcat(
            _part(design, problem, PENALTIES),
            -_part(design, problem, REWARDS),
            -casadi.jtimes(stored, model.x, model.rates),
        )
        return cls(*design.sampled(terms).mean(axis=1).tolist())


def preview_uncertainty(design: Design, problem: OptimalControl) -> float:
    """From 0 for a perfect preview to 1 for none."""
    if math.isinf(problem.road_error):
        return 1.0
    variance = problem.road_error**2
    return (variance / (variance + design.intensity * _USEFUL_PREVIEW)) ** 2


def cost_to_go(design: Design, problem: OptimalControl, road: SX, constant: Constants) -> SX:
    """The comfort and handling cost that the passive linearised model runs up on a level road."""
    model, passive = design.model, design.bounds[1]
    a = at_rest(design).a
    rate = model.at_rest(casadi.hessian(_part(design, problem, PENALTIES), model.x)[0], passive) / 2
    matrix = (
        scipy.linalg.solve_continuous_lyapunov(a.T, -rate) if is_hurwitz(a) else np.zeros_like(a)
    )
    offset = model.x - constant(model.rest) - constant(model.follows_road(passive)) * road
    return constant.quadratic_form(_COST_TO_GO_FACTOR * matrix, offset)


def price_of_stored_energy(
    design: Design, means: PassiveMeans, road: SX, constant: Constants
) -> SX:
    """Stored energy will be dissipated, at the passive damper's reward and penalty per joule.

    Unlike the quadratic cost-to-go, the model's own energy holds at any pendulum angle.
    """
    model = design.model
    if not means.dissipation > 0:
        return SX(0)
    price = (_STORED_ENERGY_FACTOR * means.penalty - means.reward) / means.dissipation
    return constant(price) * casadi.substitute(model.signals["energy_stored"], model.road, road)


def _part(design: Design, problem: OptimalControl, terms: Mapping[str, Term]) -> SX:
    weights = {name: problem.weights[name] for name in terms}
    return cost_rate(weights, lambda term: quantity_in(design.model, term))
