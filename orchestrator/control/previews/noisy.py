"""The road as measured once at each sample, so that a point keeps its error as it nears."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from ipva.modelica.equations import Floats
from ipva.orchestrator.basics.chance import Rolling
from ipva.orchestrator.basics.fields import Decibels
from ipva.orchestrator.control.previews.base import Preview, Sensor

_SNR_WINDOW = 5.0
"""The signal's power is the road's expected variance about its own mean over this many seconds."""


class NoisyPreview(Preview):
    kind: Literal["noisy"] = "noisy"
    snr: Decibels = Field(default=20.0, ge=-40, le=200)
    """dB"""
    implied_by = "snr"
    is_random = True

    def error(self, intensity: float) -> float:
        return math.sqrt(intensity * _SNR_WINDOW / 6 * 10 ** (-self.snr / 10))

    def sensor(
        self, intensity: float, steps_per_sample: int, random: np.random.Generator
    ) -> Sensor:
        errors = Rolling(lambda: random.normal(0, self.error(intensity), 4096))

        def measure(first_step: int, road: Floats) -> Floats:
            measured, steps = road[::steps_per_sample], np.arange(len(road))
            measured = measured + errors(first_step // steps_per_sample, len(measured))
            return np.interp(steps, steps[::steps_per_sample], measured)

        return measure
