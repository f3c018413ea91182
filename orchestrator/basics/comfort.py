"""The Wk weighting of ISO 2631-1, for the vertical acceleration of a seated person."""

from functools import cache

import numpy as np

from ipva.modelica.equations import Floats


def _resonance(frequency: float, quality: float) -> list[float]:
    omega = 2 * np.pi * frequency
    return [1.0, omega / quality, omega**2]


@cache
def wk_sections(step: float) -> Floats:
    """Second-order sections at that sample spacing, by the bilinear transform."""
    from scipy.signal import bilinear

    low_pass, transition = _resonance(100, 0.5**0.5), _resonance(12.5, 0.63)
    stages = [
        ([1.0, 0, 0], _resonance(0.4, 0.5**0.5)),
        ([low_pass[2]], low_pass),
        ([transition[2] ** 0.5, transition[2]], transition),
        (_resonance(2.37, 0.91), _resonance(3.35, 0.91)),
    ]
    return np.array([np.concatenate(bilinear(*stage, fs=1 / step)) for stage in stages])


class WeightedSquare:
    """The integral of the square of a weighted signal that arrives in pieces."""

    def __init__(self, step: float) -> None:
        self._step, self._sections = step, wk_sections(step)
        self._state = np.zeros((len(self._sections), 2))
        self._last: float | None = None

    def __call__(self, piece: Floats) -> float:
        from scipy.signal import sosfilt

        # At a jump the filter takes the middle, which keeps the area under the signal.
        evenly = piece[:, :-1].copy()
        before = np.append(piece[0, 0] if self._last is None else self._last, piece[:-1, -1])
        evenly[:, 0] = (evenly[:, 0] + before) / 2
        self._last = piece[-1, -1]
        weighted, self._state = sosfilt(self._sections, evenly.ravel(), zi=self._state)
        return float(np.square(weighted).sum() * self._step)
