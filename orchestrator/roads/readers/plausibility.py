"""Whether the numbers read from a table can be a road."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ipva.modelica.equations import Floats
from ipva.modelica.errors import InputError, Location, mistake
from ipva.orchestrator.roads.profile import Profile

if TYPE_CHECKING:
    from ipva.orchestrator.roads.file import FileRoad

Lines = NDArray[np.int64]
_STEEPEST_RMS_SLOPE = 0.35
"""Over a quarter metre. Cobblestones have 0.1, and a good road read as millimetres over 1."""
_WIDEST_SPACING = 5.0
ENOUGH_TO_JUDGE = 20
_SPIKE = 100
"""Times the usual rise from one point to the next."""


def check_order(position: Floats, lines: Lines, road: FileRoad) -> None:
    for k in np.flatnonzero(np.isnan(position)):
        raise _error(road, "the distance is missing", "fill it in or remove the row", lines[k])
    for k in np.flatnonzero(np.diff(position) <= 0):
        how = "stands still" if position[k + 1] == position[k] else "runs backwards"
        raise _error(
            road,
            f"the distance {how}, from {position[k]:g} to {position[k + 1]:g}",
            "sort the rows and keep one for each point, name the right column in `road.along`, "
            "or set `road.spacing` if there is none",
            lines[k + 1],
        )


def bridged(
    distance: Floats, height: Floats, lines: Lines, road: FileRoad, notes: list[str]
) -> tuple[Floats, Floats, Lines]:
    """Drops the points without a height, if the scenario allows the gaps."""
    known = ~np.isnan(height)
    if known.sum() < 2 or not (known.all() or road.max_gap):
        remedy = "fill it in, or set `road.max_gap` to the longest gap to bridge"
        raise _error(road, "the height is missing", remedy, lines[np.argmin(known)])
    if not known.all():
        notes.append(f"{road.path.name}: {np.sum(~known)} rows have no height.")
    distance, height, lines = distance[known], height[known], lines[known]
    gaps = np.diff(distance)
    usual = np.median(gaps)
    is_even = np.mean(np.abs(gaps / usual - 1) < 0.1) > 0.9
    unasked = usual * (3.5 if is_even else 20) if len(gaps) >= ENOUGH_TO_JUDGE else np.inf
    for k in np.flatnonzero(gaps > (road.max_gap or unasked) * (1 + 1e-9)):
        raise _error(
            road,
            f"there is a gap of {gaps[k]:.4g} m, from {distance[k]:.10g} to {distance[k + 1]:.10g} "
            f"m, where points are {usual:.4g} m apart",
            "choose a stretch without it by `road.from` and `road.to`, or set `road.max_gap` to "
            f"{gaps[k] * 1.001:.4g} to bridge it with a line",
            lines[k + 1],
        )
    if is_even and gaps.max() > 1.5 * usual:
        notes.append(
            f"{road.path.name}: gaps are bridged with lines; the longest is "
            f"{gaps.max():.4g} m, before line {lines[np.argmax(gaps) + 1]}."
        )
    return distance, height, lines


def check_heights(profile: Profile, lines: Lines, road: FileRoad) -> list[str]:
    """A lone point far off its neighbours is a dropout, or stands for no data."""
    widths = np.diff(profile.distance)
    if len(widths) < ENOUGH_TO_JUDGE:
        return []
    rises = np.diff(profile.height)
    rises -= np.median(rises / widths) * widths
    # The first and the last point have one neighbour, and count if that is near.
    ends = -rises[[0, -1]] * (widths[[0, -1]] < 2 * profile.spacing)
    before, after = np.append(ends[0], rises), np.append(rises, ends[1])
    spikes = np.minimum(np.abs(before), np.abs(after)) * (before * after < 0)
    worst = int(np.argmax(spikes))
    if spikes[worst] < max(0.05, _SPIKE * float(np.median(np.abs(rises)))):
        return []
    whom = "both its neighbours" if 0 < worst < len(rises) else "its neighbour"
    cause = f"this height is {spikes[worst]:.3g} m off {whom}"
    remedy = "if it was not measured, leave it empty and set `road.max_gap`"
    if spikes[worst] > 1 and not road.height_unit:
        raise _error(road, cause, f"{remedy}; else set `road.height_unit`", lines[worst])
    return [f"{road.path.name}, line {lines[worst]}: {cause}; {remedy}."]


def check_scale(
    profile: Profile, lines: Lines, road: FileRoad, along_unit: str, height_unit: str
) -> None:
    is_long = len(lines) >= ENOUGH_TO_JUDGE
    if is_long and not (road.along_unit or road.spacing) and profile.spacing > _WIDEST_SPACING:
        cause = f"read as {along_unit}, the points are {profile.spacing:.4g} m apart"
        raise _error(road, cause, "set `road.along_unit`", lines[1])
    base = max(min(0.25, profile.length / 10), profile.length / 1e6)
    where = np.arange(0, profile.length, base)
    slopes = np.abs(np.diff(profile.tilted(profile.mean_grade, 0).at(where))) / base
    slope = max(float(np.sqrt(np.mean(slopes**2))), is_long * abs(profile.mean_grade) / 2)
    if slope > _STEEPEST_RMS_SLOPE and not road.height_unit:
        raise _error(
            road,
            f"with heights in {height_unit} and positions in {along_unit} the road's RMS slope "
            f"is {slope:.0%} or more, so the heights are probably millimetres, or no heights",
            "set `road.height_unit`, or `road.along_unit` if that is the wrong one",
            lines[np.searchsorted(profile.distance, where[np.argmax(slopes)])],
        )


def _error(road: FileRoad, cause: str, remedy: str, line: int) -> InputError:
    return mistake(cause, remedy, Location(str(road.path), int(line)))
