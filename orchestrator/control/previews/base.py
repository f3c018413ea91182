"""What every kind of preview has. Nothing else of the road reaches a controller."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np

from ipva.modelica.equations import Floats
from ipva.orchestrator.basics.fields import Section

Sensor = Callable[[int, Floats], Floats]
"""From a first step and the true heights from there on, to the heights as they are measured."""


class Preview(Section):
    kind: str
    is_random: ClassVar[bool] = False
    needs_observer: ClassVar[bool] = False

    @abstractmethod
    def error(self, intensity: float) -> float:
        """The standard deviation of the heights ahead, in m. Infinite if they are not known."""

    def sensor(
        self, intensity: float, steps_per_sample: int, random: np.random.Generator
    ) -> Sensor:
        return lambda first_step, road: road

    def window(self, measured: Floats, estimated_height: float) -> Floats:
        """What the controller gets of the heights that were measured over its horizon."""
        return measured


class NoPreview(Preview):
    kind: Literal["none"] = "none"

    def error(self, intensity: float) -> float:
        return math.inf

    def window(self, measured: Floats, estimated_height: float) -> Floats:
        return measured[:0]
