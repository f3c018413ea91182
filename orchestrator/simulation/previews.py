"""What a controller is shown of the road. Nothing else of the road reaches it."""

from __future__ import annotations

import math

import numpy as np

from ipva.modelica.equations import Floats
from ipva.orchestrator.roads.sources import Rolling

SNR_WINDOW = 5.0
"""The signal's power is the road's expected variance about its own mean over this many seconds."""


def noise_deviation(intensity: float, snr: float) -> float:
    return math.sqrt(intensity * SNR_WINDOW / 6 * 10 ** (-snr / 10))


class Preview:
    """No preview. A window has a height for each step of the horizon, and one for its end."""

    def __init__(self, horizon: int, steps_per_sample: int) -> None:
        self.stride = steps_per_sample
        self.steps_ahead = horizon * steps_per_sample
        self._shown: Floats = np.zeros(0)

    def load(self, first_step: int, road: Floats) -> None:
        """Takes the true road from a chunk's start to a horizon beyond its end."""

    def window(self, sample: int, estimated_height: float) -> Floats:
        return self._shown[sample * self.stride : sample * self.stride + self.steps_ahead + 1]


class Perfect(Preview):
    def load(self, first_step: int, road: Floats) -> None:
        self._shown = road


class Noisy(Preview):
    """The road is measured once at each control sample, so a point keeps its error as it nears."""

    def __init__(
        self, horizon: int, steps_per_sample: int, deviation: float, random: np.random.Generator
    ) -> None:
        super().__init__(horizon, steps_per_sample)
        self._errors = Rolling(lambda: random.normal(0, deviation, 4096))

    def load(self, first_step: int, road: Floats) -> None:
        measured = road[:: self.stride]
        measured = measured + self._errors(first_step // self.stride, len(measured))
        steps = np.arange(len(road))
        self._shown = np.interp(steps, steps[:: self.stride], measured)


class LastEstimate(Preview):
    """The paper's LRDE: the observer's last estimate, held over the horizon."""

    def window(self, sample: int, estimated_height: float) -> Floats:
        return np.full(self.steps_ahead + 1, estimated_height)
