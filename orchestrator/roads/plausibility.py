"""Whether the numbers read from a table can be a road."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ipva.modelica.errors import InputError, Location, mistake
from ipva.orchestrator.roads.profile import Profile
from ipva.orchestrator.scenario.schema import FileRoad

_STEEPEST_RMS_SLOPE = 0.35
"""Over a quarter metre. Cobblestones have 0.1, and a good road read as millimetres over 1."""
_WIDEST_SPACING = 5.0
ENOUGH_TO_JUDGE = 20
_SPIKE = 100
"""Times the usual rise from one point to the next."""


def check_heights(profile: Profile, lines: NDArray[np.int64], road: FileRoad) -> list[str]:
    """A lone point far off its neighbours is a dropout, or stands for no data."""
    rises = np.diff(profile.height)
    if len(rises) < ENOUGH_TO_JUDGE:
        return []
    spikes = np.minimum(np.abs(rises[:-1]), np.abs(rises[1:])) * (rises[:-1] * rises[1:] < 0)
    worst = int(np.argmax(spikes))
    if spikes[worst] < max(0.05, _SPIKE * float(np.median(np.abs(rises)))):
        return []
    cause = f"this height is {spikes[worst]:.3g} m off both its neighbours"
    remedy = "if it was not measured, leave it empty and set `road.max_gap`"
    if spikes[worst] > 1 and not road.height_unit:
        raise _error(road, cause, f"{remedy}; else set `road.height_unit`", lines[worst + 1])
    return [f"{road.path.name}, line {lines[worst + 1]}: {cause}; {remedy}."]


def check_scale(
    profile: Profile, lines: NDArray[np.int64], road: FileRoad, along_unit: str, height_unit: str
) -> None:
    is_long = len(lines) >= ENOUGH_TO_JUDGE
    if is_long and not road.along_unit and profile.spacing > _WIDEST_SPACING:
        cause = f"read as {along_unit}, the points are {profile.spacing:.4g} m apart"
        raise _error(road, cause, "set `road.along_unit`", lines[1])
    base = max(min(0.25, profile.length / 10), profile.length / 1e6)
    where = np.arange(0, profile.length, base)
    slopes = np.abs(np.diff(profile.detrended().at(where))) / base
    slope = float(np.sqrt(np.mean(slopes**2)))
    if slope > _STEEPEST_RMS_SLOPE and not road.height_unit:
        raise _error(
            road,
            f"with heights in {height_unit} and positions in {along_unit} the road's RMS slope "
            f"is {slope:.0%}, so the heights are probably millimetres",
            "set `road.height_unit`, or `road.along_unit` if that is the wrong one",
            lines[np.searchsorted(profile.distance, where[np.argmax(slopes)])],
        )


def _error(road: FileRoad, cause: str, remedy: str, line: int) -> InputError:
    return mistake(cause, remedy, Location(str(road.path), int(line)))
