"""NMPC's prediction: the plant's own equations."""

from __future__ import annotations

import casadi
from casadi import SX

from ipva.controllers.constants import Constants
from ipva.controllers.design import Design
from ipva.controllers.integration import step
from ipva.controllers.mpc.cost import cost_rate
from ipva.controllers.mpc.problem import (
    DISTURBANCES,
    IS_FIRST,
    ROAD_END,
    ROAD_START,
    TIME,
    OptimalControl,
    Prediction,
    quantity_in,
)
from ipva.controllers.mpc.refinements import (
    PassiveMeans,
    cost_to_go,
    preview_uncertainty,
    price_of_stored_energy,
)
from ipva.modelica.equations import names

_DISTRUST_OF_PREVIEW = 0.7
"""What no damping at all is charged without a preview, as a multiple of the passive mean cost."""


def nonlinear_prediction(design: Design, problem: OptimalControl) -> Prediction:
    model = design.model
    substeps = design.substeps(problem.sample_time)
    constant = Constants()
    constant(model.parameters, model.p)
    ahead = SX.sym("disturbances", DISTURBANCES)
    weights = {name: constant(weight) for name, weight in problem.weights.items()}
    rate = cost_rate(weights, lambda term: quantity_in(model, term))
    length = constant(problem.sample_time / substeps)
    state, cost = step(model, rate, length, ahead[ROAD_START], ahead[ROAD_END], design.is_stiff)
    if problem.is_sampled:
        at_sample = casadi.substitute(rate, model.road, ahead[ROAD_START])
        cost = ahead[IS_FIRST] * constant(problem.sample_time) * at_sample
    terminal = SX(0)
    if problem.is_refined:
        means, road = PassiveMeans.of(design, problem), ahead[ROAD_END]
        terminal = cost_to_go(design, problem, road, constant)
        terminal += price_of_stored_energy(design, means, road, constant)
        input_penalty = (
            _DISTRUST_OF_PREVIEW
            * preview_uncertainty(design, problem)
            * (means.penalty + means.reward)
        )
        cost += (
            length
            * constant(input_penalty)
            * (model.damping * constant(1 / design.bounds[1]) - 1) ** 2
        )
    state, cost, terminal = casadi.substitute([state, cost, terminal], [model.t], [ahead[TIME]])
    return Prediction(
        measures=tuple(names(model.states)),
        substeps=substeps,
        x=model.x,
        damping=model.damping,
        disturbances=ahead,
        constants=constant,
        next_state=state,
        cost=cost,
        terminal_cost=terminal,
    )
