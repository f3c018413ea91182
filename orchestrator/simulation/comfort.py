"""The Wk weighting of ISO 2631-1, for the vertical acceleration of a seated person."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import signal

from ipva.modelica.equations import Floats


def _resonance(frequency: float, quality: float) -> list[float]:
    omega = 2 * np.pi * frequency
    return [1.0, omega / quality, omega**2]


@cache
def wk_sections(step: float) -> Floats:
    """Second-order sections at that sample spacing, by the bilinear transform."""
    low_pass, transition = _resonance(100, 0.5**0.5), _resonance(12.5, 0.63)
    stages = [
        ([1.0, 0, 0], _resonance(0.4, 0.5**0.5)),
        ([low_pass[2]], low_pass),
        ([transition[2] ** 0.5, transition[2]], transition),
        (_resonance(2.37, 0.91), _resonance(3.35, 0.91)),
    ]
    return np.array([np.concatenate(signal.bilinear(*stage, fs=1 / step)) for stage in stages])


class WkFilter:
    """Filters a signal that arrives in pieces."""

    def __init__(self, step: float) -> None:
        self._sections = wk_sections(step)
        self._state = np.zeros((len(self._sections), 2))

    def __call__(self, piece: Floats) -> Floats:
        weighted, self._state = signal.sosfilt(self._sections, piece, zi=self._state)
        return weighted
