"""The part of a road file that is driven on: a stretch along it, and a track across it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ipva.modelica.equations import Floats
from ipva.modelica.errors import Location, mistake
from ipva.orchestrator.roads.profile import Profile

if TYPE_CHECKING:
    from ipva.orchestrator.roads.file import FileRoad

_ROUNDING = 1e-6


def stretch(distance: Floats, road: FileRoad) -> slice:
    """The points that span `road.from` to `road.to`. A fault outside them does no harm."""
    first, last = 0, len(distance) - 1
    low, high = np.nanmin(distance), np.nanmax(distance)
    for key, end in (("from", road.first), ("to", road.last)):
        is_last_point = end is not None and abs(end - (high if key == "from" else low)) < _ROUNDING
        if end is not None and (is_last_point or not low - _ROUNDING <= end <= high + _ROUNDING):
            raise mistake(
                f"`road.{key}` is {end:g} m, and the file runs from {low:.10g} to {high:.10g} m",
                "choose a stretch within that, in the file's own distances",
                Location(str(road.path)),
            )
    if road.first is not None:
        first = max(int(np.argmax(distance > road.first + _ROUNDING)) - 1, 0)
    if road.last is not None:
        last = first + int(np.argmax(distance[first:] >= road.last - _ROUNDING))
    return slice(first, max(last, first + 1) + 1)


def trimmed(distance: Floats, height: Floats, road: FileRoad) -> Profile:
    """The points of `stretch`, with the outer two moved in to its very ends."""
    inside = np.clip(distance, -np.inf if road.first is None else road.first, road.last)
    return Profile(inside - inside[0], np.interp(inside, distance, height))


def track_shares(offsets: Floats, road: FileRoad) -> Floats:
    """What each long section of a surface adds to the track at `road.offset`."""
    offset, order = road.offset or 0.0, np.argsort(offsets)
    if not offsets.min() - 1e-9 <= offset <= offsets.max() + 1e-9:
        raise mistake(
            f"the offset {offset:g} m is off the surface",
            f"set `road.offset` from {offsets.min():g} to {offsets.max():g}",
            Location(str(road.path)),
        )
    shares = np.array([np.interp(offset, offsets[order], order == k) for k in range(len(order))])
    shares[shares <= 1e-6] = 0
    return shares / shares.sum()
