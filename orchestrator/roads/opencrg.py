"""Reads one track of an OpenCRG surface."""

from __future__ import annotations

import numpy as np
import pycrg

from ipva.modelica.errors import Location, mistake
from ipva.orchestrator.roads.profile import Profile
from ipva.orchestrator.scenario.schema import FileRoad


def read_opencrg(road: FileRoad) -> Profile:
    place, offset = Location(str(road.path)), road.offset or 0.0
    try:
        with pycrg.DataSet.open(road.path, apply_modifiers=False) as surface:
            # The file's modifiers would fill unmeasured cells with their neighbours' heights.
            is_unmeasured = np.isnan(surface.grid().z)
            surface.modifiers_apply()
            grid = surface.grid()
    except (pycrg.OpenCRGError, OSError) as error:
        raise mistake(
            f"this is no readable OpenCRG file: {error}", "export it again", place
        ) from None
    if not grid.v[0] - 1e-9 <= offset <= grid.v[-1] + 1e-9:
        cause = f"the offset {offset:g} m is off the surface"
        raise mistake(cause, f"set `road.offset` from {grid.v[0]:g} to {grid.v[-1]:g}", place)

    shares = np.array([np.interp(offset, grid.v, row) for row in np.eye(len(grid.v))])
    used = shares > 1e-6
    height = grid.elevation[:, used] @ (shares[used] / shares[used].sum())
    known = ~is_unmeasured[:, used].any(axis=1)
    distance = grid.u[known]
    gaps = np.diff([grid.u[0], *distance, grid.u[-1]])
    if len(distance) < 2 or not (known.all() or gaps.max() <= (road.max_gap or 0) + 1e-9):
        raise mistake(
            f"the track at offset {offset:g} m is unmeasured for up to {gaps.max():.3g} m, "
            f"first at u = {grid.u[np.argmin(known)]:g} m",
            "move `road.offset` inwards, or set `road.max_gap` to bridge that",
            place,
        )
    notes = [] if known.all() else [f"{road.path.name}: {np.sum(~known)} points are unmeasured."]
    return Profile(distance - distance[0], height[known], tuple(notes))
