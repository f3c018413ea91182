"""NMPC's prediction: the plant's own equations."""

from __future__ import annotations

import casadi
from casadi import SX

from ipva.controllers.constants import Constants
from ipva.controllers.design import Design
from ipva.controllers.integration import step
from ipva.controllers.mpc.problem import (
    IS_FIRST,
    ROAD_END,
    ROAD_START,
    SURROUNDINGS,
    TIME,
    Prediction,
    Problem,
    tyre_deflection,
)
from ipva.controllers.mpc.refinements import (
    PassiveMeans,
    blindness,
    cost_to_go,
    price_of_stored_energy,
)
from ipva.modelica.equations import names

_DISTRUST_OF_PREVIEW = 0.7
"""What no damping at all is charged without a preview, as a multiple of the passive mean cost."""


def nonlinear_prediction(design: Design, problem: Problem) -> Prediction:
    model, weights = design.model, problem.weights
    substeps = design.substeps(problem.sample_time)
    constant = Constants()
    constant(model.parameters, model.p)
    around = SX.sym("surroundings", SURROUNDINGS)
    rate = (
        constant(weights.comfort) * model.signals["acc"] ** 2
        - constant(weights.energy) * model.signals["power"]
        + constant(weights.handling) * tyre_deflection(model, weights) ** 2
    )
    length = constant(problem.sample_time / substeps)
    state, cost = step(model, rate, length, around[ROAD_START], around[ROAD_END], design.is_stiff)
    if problem.is_sampled:
        at_sample = casadi.substitute(rate, model.road, around[ROAD_START])
        cost = around[IS_FIRST] * constant(problem.sample_time) * at_sample
    terminal = SX(0)
    if problem.is_refined:
        means, road = PassiveMeans.of(design, problem), around[ROAD_END]
        terminal = cost_to_go(design, problem, road, constant)
        terminal += price_of_stored_energy(design, means, road, constant)
        caution = (
            _DISTRUST_OF_PREVIEW * blindness(design, problem) * (means.harshness + means.harvest)
        )
        cost += (
            length * constant(caution) * (model.damping * constant(1 / design.bounds[1]) - 1) ** 2
        )
    state, cost, terminal = casadi.substitute([state, cost, terminal], [model.t], [around[TIME]])
    return Prediction(
        measures=tuple(names(model.states)),
        substeps=substeps,
        x=model.x,
        damping=model.damping,
        surroundings=around,
        constants=constant,
        next_state=state,
        cost=cost,
        terminal_cost=terminal,
    )
