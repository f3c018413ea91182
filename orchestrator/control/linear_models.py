"""How well SL-MPC's linear model, and the one at rest, follow the model itself."""

import math
from typing import Any

import numpy as np

from ipva.controllers import linearisation
from ipva.controllers.design import Design
from ipva.modelica.equations import Floats, names
from ipva.orchestrator.basics.chance import Stream, generator

_COMPARISON_SECONDS = 200.0
_SHOWN_SECONDS = 10.0


def compare_linearisations(design: Design, seed: int) -> tuple[dict[str, Floats], dict[str, Any]]:
    """The passive response of the model and of both linear ones, on a road new to them."""
    model = design.model
    step = design.step_length
    time = np.arange(round(_COMPARISON_SECONDS / step) + 1) * step
    rises = generator(seed, 0, Stream.ROAD).normal(0, math.sqrt(design.intensity * step), len(time))
    road = np.cumsum(rises) - rises[0]
    averaged, share = linearisation.stable_stochastic(design)
    nonlinear = np.column_stack([model.rest, design.response(time, road)]) - model.rest[:, None]
    linear = {
        "stochastic": averaged.response(time, road),
        "at_rest": linearisation.at_rest(design).response(time, road),
    }
    states = names(model.states)
    # Angles first, as in the paper.
    order = sorted(
        range(len(model.coordinates)),
        key=lambda k: model.states[model.coordinates[k][0]].unit != "rad",
    )
    positions = [model.coordinates[k][0] for k in order]

    shown = time <= _SHOWN_SECONDS
    table = {"time": time[shown]}
    for label, response in ({"nonlinear": nonlinear} | linear).items():
        table |= {f"{states[i]} {label}": response[i, shown] for i in positions}

    def error(response: Floats, i: int) -> float:
        return float(np.linalg.norm(response[i] - nonlinear[i]) / np.linalg.norm(nonlinear[i]))

    document: dict[str, Any] = {
        "states": states,
        "coordinates": [states[i] for i in positions],
        "units": [model.states[i].unit for i in positions],
        "damping": design.bounds[1],
        "stochastic_share": share,
        "A": averaged.a.tolist(),
        "D": averaged.d.tolist(),
        "relative_rms_error": {
            label: {states[i]: error(response, i) for i in positions}
            for label, response in linear.items()
        },
    }
    if positions:
        matrices = (*linearisation.equivalent_matrices(design), *averaged.mechanical(model))
        for label, matrix in zip(("Me", "Ce", "Ke", "M", "C", "K"), matrices, strict=True):
            document[label] = matrix[np.ix_(order, order)].tolist()
    return table, document
