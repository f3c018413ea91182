"""The paper's LRDE: the observer's last estimate of the road, held over the horizon."""

import math
from typing import Literal

import numpy as np

from ipva.modelica.equations import Floats
from ipva.orchestrator.control.previews.base import Preview


class EstimatedPreview(Preview):
    kind: Literal["lrde"] = "lrde"
    needs_observer = True

    def error(self, intensity: float) -> float:
        return math.inf

    def window(self, measured: Floats, estimated_height: float) -> Floats:
        return np.full(len(measured), estimated_height)
