"""Loads a road file of any format, and prepares it for driving on."""

from __future__ import annotations

from functools import lru_cache

from ipva.modelica.errors import Location, mistake
from ipva.orchestrator.roads.profile import Profile
from ipva.orchestrator.scenario.schema import FileRoad

_TABLE_KEYS = ("track", "along", "along_unit", "height_unit", "decimal", "sheet")


def load_profile(road: FileRoad) -> Profile:
    """Starts at height zero, where the car rests."""
    profile = raw_profile(road)
    if road.contact_patch:
        profile = profile.averaged(road.contact_patch)
    return (profile.detrended() if road.detrend else profile).from_zero()


def raw_profile(road: FileRoad) -> Profile:
    status = road.path.stat()
    return _read(road, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4)
def _read(road: FileRoad, modified: int, size: int) -> Profile:
    is_crg = road.path.suffix.lower() == ".crg"
    for key in _TABLE_KEYS if is_crg else ("offset",):
        if getattr(road, key) is not None:
            cause = f"`road.{key}` does not apply to {'OpenCRG' if is_crg else 'a table'}"
            remedy = f"remove it; `road.{'offset' if is_crg else 'track'}` picks the track"
            raise mistake(cause, remedy, Location(str(road.path)))
    if is_crg:
        from ipva.orchestrator.roads.opencrg import read_opencrg

        return read_opencrg(road)
    from ipva.orchestrator.roads.table import read_table

    return read_table(road)
