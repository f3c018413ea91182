"""A measured road: heights along a line, straight between points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ipva.modelica.equations import Floats


@dataclass(frozen=True)
class Profile:
    distance: Floats
    """m, from zero"""
    height: Floats
    """m"""
    notes: tuple[str, ...] = ()

    @property
    def length(self) -> float:
        return float(self.distance[-1])

    @property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.distance)))

    def at(self, distance: Floats) -> Floats:
        """Beyond the end the road stays level."""
        return np.interp(distance, self.distance, self.height)

    def from_zero(self) -> Profile:
        return replace(self, height=self.height - self.height[0])

    def detrended(self) -> Profile:
        """Without its least-squares line. The fit is over distance, so the spacing has no say."""
        x, z, width = (
            self.distance - self.length / 2,
            self.from_zero().height,
            np.diff(self.distance),
        )
        moment = np.sum(width * (x[:-1] * (2 * z[:-1] + z[1:]) + x[1:] * (z[:-1] + 2 * z[1:]))) / 6
        return replace(self, height=z - 12 * moment / self.length**3 * self.distance)

    def averaged(self, patch: float) -> Profile:
        """The mean height under a patch of that length, centred on each point."""
        x, z = self.distance, self.from_zero().height
        area = np.append(0, np.cumsum(np.diff(x) * (z[:-1] + z[1:]) / 2))

        def area_to(end: Floats) -> Floats:
            before = np.clip(np.searchsorted(x, end, side="right") - 1, 0, len(x) - 1)
            return area[before] + (end - x[before]) * (z[before] + np.interp(end, x, z)) / 2

        means = (area_to(x + patch / 2) - area_to(x - patch / 2)) / patch
        return replace(self, height=means + self.height[0])
