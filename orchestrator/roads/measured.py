"""Loads a road file of any format, and prepares it for driving on."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from ipva.modelica.errors import Location, mistake
from ipva.orchestrator.roads.hills import levelled
from ipva.orchestrator.roads.profile import Profile
from ipva.orchestrator.scenario.schema import FileRoad

_TABLE_KEYS = ("track", "along", "along_unit", "height_unit", "decimal", "sheet", "spacing")


def load_profile(road: FileRoad) -> Profile:
    """Starts level and at height zero, where the car rests."""
    return _prepared(road, _stamps(road))


def raw_profile(road: FileRoad) -> Profile:
    return _read(road, _stamps(road))


def road_files(path: Path) -> dict[str, Path]:
    """All that a road is read from, by the paths at which copies of them work together."""
    if path.suffix.lower() == ".crg":
        from ipva.orchestrator.roads.opencrg_file import with_included

        return with_included(path)
    return {path.name: path}


def _stamps(road: FileRoad) -> tuple[tuple[int, int], ...]:
    statuses = (file.stat() for file in road_files(road.path).values())
    return tuple((status.st_mtime_ns, status.st_size) for status in statuses)


@lru_cache(maxsize=4)
def _prepared(road: FileRoad, stamps: object) -> Profile:
    profile = levelled(_read(road, stamps), road.detrend)
    if road.contact_patch:
        profile = profile.averaged(road.contact_patch)
    if road.hold and profile.hills:
        note = (
            "`road.hold` would turn the hills into stairs, so the car drives on the texture alone."
        )
        profile = Profile(
            profile.distance, profile.texture(profile.distance), (*profile.notes, note)
        )
    hills = profile.hills and profile.hills.tilted(0, profile.hills.height[0])
    return replace(profile.tilted(0, profile.height[0]), hills=hills)


@lru_cache(maxsize=4)
def _read(road: FileRoad, stamps: object) -> Profile:
    if road.path.suffix.lower() != ".crg":
        from ipva.orchestrator.roads.table import read_table

        return read_table(road)
    from ipva.orchestrator.roads.opencrg import read_opencrg

    for key in (key for key in _TABLE_KEYS if getattr(road, key) is not None):
        cause = f"`road.{key}` does not apply to OpenCRG"
        raise mistake(cause, "remove it; `road.offset` picks the track", Location(str(road.path)))
    return read_opencrg(road)
