"""A measured road: heights along a line, straight between points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ipva.modelica.equations import Floats


@dataclass(frozen=True)
class Profile:
    distance: Floats
    """m, from zero"""
    height: Floats
    """m"""
    notes: tuple[str, ...] = ()
    hills: Curve | None = None
    """The part of the height that is the lie of the land."""

    @property
    def length(self) -> float:
        return float(self.distance[-1])

    @property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.distance)))

    @property
    def mean_grade(self) -> float:
        """Of the least-squares line. The fit is over distance, so the spacing has no say."""
        x, z = self.distance - self.length / 2, self.height - self.height[0]
        moments = x[:-1] * (2 * z[:-1] + z[1:]) + x[1:] * (z[:-1] + 2 * z[1:])
        return float(2 * np.sum(np.diff(x) * moments) / self.length**3)

    def at(self, distance: Floats) -> Floats:
        """Beyond the end the road stays level."""
        return np.interp(distance, self.distance, self.height)

    def tilted(self, grade: float, zero: float) -> Self:
        """Measured from a line of that grade, which starts at the height `zero`."""
        return replace(self, height=self.height - zero - grade * self.distance)

    def texture(self, distance: Floats) -> Floats:
        return self.at(distance) - (self.hills.at(distance) if self.hills else 0)

    def area_to(self, end: Floats) -> Floats:
        x, z = self.distance, self.height
        area = np.append(0, np.cumsum(np.diff(x) * (z[:-1] + z[1:]) / 2))
        before = np.clip(np.searchsorted(x, end, side="right") - 1, 0, len(x) - 1)
        return area[before] + (end - x[before]) * (z[before] + self.at(end)) / 2

    def averaged(self, patch: float) -> Profile:
        """The mean height under a patch of that length, centred on each point."""
        # Beyond its ends the road goes on along its hills or its grade, so they get no kink.
        x = self.distance
        land = self.hills.at(x) if self.hills else self.height[0] + self.mean_grade * x
        rough = Profile(x, self.height - land)
        means = (rough.area_to(x + patch / 2) - rough.area_to(x - patch / 2)) / patch
        return replace(self, height=means + land)


class Curve(Profile):
    """Smooth between its points, since a controller would feel corners."""

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.distance, self.height)

    def at(self, distance: Floats) -> Floats:
        return self._spline(np.clip(distance, 0, self.length))

    def slope_at(self, distance: Floats) -> Floats:
        return self._spline(np.clip(distance, 0, self.length), 1)
