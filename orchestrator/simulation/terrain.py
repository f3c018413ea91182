"""A road's hills as the loop needs them.

The plant drives over them. Controllers and the observer are made for a level road, and real
sensors do not feel a steady climb, so they are given heights and speeds relative to the hills.
"""

from __future__ import annotations

import numpy as np

from ipva.controllers.model import Model
from ipva.modelica.equations import Floats, names
from ipva.orchestrator.plants.plant import Chunk, by_sample
from ipva.orchestrator.roads.profile import Curve

_OF_SIGNALS = {"xus": (1.0, 0.0), "xus_dot": (0.0, 1.0), "xs_dot": (0.0, 1.0)}


class Terrain:
    def __init__(self, hills: Curve, speed: float, step: float, shares: Floats) -> None:
        """`shares` is [column, 2]: how much of the hills' height and of their rate it has."""
        self._hills, self._speed, self._step, self._shares = hills, speed, step, shares

    def load(self, chunk: Chunk) -> None:
        distance = (chunk.first_step + np.arange(len(chunk.road))) * self._speed * self._step
        height = self._hills.at(distance)
        self.texture = chunk.road - height
        self.height = by_sample(height, chunk)
        self.rate = by_sample(self._hills.slope_at(distance) * self._speed, chunk)
        self.in_values = np.dstack([self.height, self.rate]) @ self._shares.T
        """[sample, point, column]"""


def shares_of_signals(signals: list[str]) -> Floats:
    return np.array([_OF_SIGNALS.get(name, (0.0, 0.0)) for name in signals]).reshape(-1, 2)


def shares_of_states(states: list[str], model: Model, damping: float) -> Floats:
    """From the model's steady motion up a ramp."""
    lift = model.follows_road(damping)
    climb = np.linalg.lstsq(model.at_rest(model.jacobian, damping), lift)[0]
    return np.column_stack([lift, climb])[[names(model.states).index(name) for name in states]]
