"""The optimal-control problem that both MPCs solve, and the form in which solvers take it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from casadi import SX, vertcat

from ipva.controllers.constants import Constants
from ipva.controllers.model import Model
from ipva.controllers.mpc.cost import Term, Weights
from ipva.modelica.equations import Floats


class Disturbances(NamedTuple):
    """What acts on a substep from outside. `is_first` is 1 in the first substep of a sample."""

    road_start: SX
    road_end: SX
    time: SX
    is_first: SX

    @classmethod
    def symbols(cls) -> Disturbances:
        return cls(*map(SX.sym, cls._fields))


DISTURBANCES = len(Disturbances._fields)


@dataclass(frozen=True)
class OptimalControl:
    """Minimise the integral of the weighted terms of the cost."""

    weights: Weights
    horizon: int
    sample_time: float
    steps_per_sample: int
    """Road heights in each sample of the preview."""
    bounds: tuple[float, float]
    is_sampled: bool = False
    """Whether the cost is taken at the sample instants in place of its integral."""
    is_refined: bool = True
    """False gives the paper's plain formulation."""
    road_is_held: bool = False
    road_error: float = 0.0
    """Standard deviation of the previewed heights, in m. Infinite if only the present is known."""

    def road_weights(self, substeps: int) -> Floats:
        """Turns a sample's heights into the ends of the line that fits each substep best."""
        weights = np.zeros((substeps, 2, self.steps_per_sample + 1))
        if self.road_is_held:
            weights[:, :, 0] = 1
            return weights
        # Two Gauss points between all the corners integrate the products exactly.
        pieces = self.steps_per_sample
        within = ((np.arange(pieces)[:, None] + 0.5 + np.array([-1, 1]) / 12**0.5) / pieces).ravel()
        knots = np.linspace(0, 1, pieces + 1)
        fit = np.linalg.pinv(np.column_stack([1 - within, within]))
        for k in range(substeps):
            hats = [np.interp((k + within) / substeps, knots, hat) for hat in np.eye(pieces + 1)]
            weights[k] = fit @ np.transpose(hats)
        return weights


@dataclass(frozen=True)
class ForceForm:
    """A linear prediction with the damper's force as its input."""

    force: SX
    speed: SX
    """The rotor speed that the passivity constraints refer to."""
    next_state: SX
    cost: SX


@dataclass(frozen=True)
class Prediction:
    """A substep and a terminal cost, as expressions of x, damping, disturbances and constants."""

    model: Model
    substeps: int
    ahead: Disturbances
    constants: Constants
    next_state: SX
    cost: SX
    terminal_cost: SX
    """Of the state after the last substep, and that substep's disturbances."""
    force_form: ForceForm | None = None
    notes: tuple[str, ...] = ()

    @property
    def disturbances(self) -> SX:
        return vertcat(*self.ahead)


class Solver(Protocol):
    """Keeps its last plan as the start for the next solve."""

    def solve(self, time: float, state: Floats, road: Floats) -> float:
        """The first damping of the best plan found, or NaN."""

    def reset(self) -> None:
        """Forgets the last plan."""


def quantity_in(model: Model, term: Term) -> SX:
    """Zero where the model lacks a signal, which is refused if the term has a weight."""
    signals = model.signals | {"xr": model.road}
    return term.of(signals) if set(term.signals) <= set(signals) else SX(0)
