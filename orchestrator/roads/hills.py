"""Tells a measured road's hills from its texture, and finds the grade that the car arrives on."""

from dataclasses import replace

import numpy as np

from ipva.modelica.equations import Floats
from ipva.orchestrator.roads.profile import Curve, Profile

SHORTEST_HILL = 100.0
"""A wavelength in m, just beyond those that ISO 8608 classifies."""
_SHORTEST_HILLY_ROAD = 20.0
_TIGHTEST_CREST = 200.0
"""A radius in m. A short road that bends more sharply is a hump."""
_CELL = 2.0
_TEXTURE_BASE = 4.0
_TEXTURE_SHARE = 0.7
"""Of the texture's RMS slope. The long waves of a random road have about 0.3."""
_LEAST_GRADE = 2e-4
_STRAIGHT_START = 1.0


def levelled(profile: Profile, detrend: bool) -> Profile:
    """The road as seen from the grade that the car arrives on, with its hills if it has any.

    A car at rest on that road moves as one that has long followed the grade does on the real one.
    """
    hills, tolerance = _long_waves(profile)
    slopes = hills.slope_at(hills.distance)
    lines = [profile.mean_grade] if detrend else [0.0, profile.mean_grade]
    fitting = [line for line in lines if _rms(slopes - line) <= tolerance]
    grade = fitting[0] if fitting else float(slopes[0])
    start = _straight_start(profile)
    if start is not None and (start == 0 or not fitting or abs(start - grade) <= tolerance):
        grade = start
    notes = list(profile.notes)
    if not fitting:
        notes.append(
            f"The road has hills, with grades from {slopes.min():+.1%} to {slopes.max():+.1%}. "
            f"The car arrives on {grade:+.1%}, and the heights in `series` are measured from that "
            "line. Controllers, road power and the road's class leave the hills out."
        )
    elif not grade and abs(fitting[0]) > tolerance:
        notes.append(
            f"The road begins level, so the car meets its grade of {fitting[0]:+.1%} as a kink. "
            "If that start is only padding, leave it out with `road.from`."
        )
    elif grade and not detrend:
        notes.append(
            f"The car arrives on the road's grade of {grade:+.2%}, and the heights in `series` "
            "are measured from that line. For a car that meets it from the level, begin the file "
            "with 2 m of level road."
        )
    first = profile.height[0]
    land = None if fitting else hills.tilted(grade, first)
    return replace(profile.tilted(grade, first), notes=tuple(notes), hills=land)


def hill_share(frequency: Floats) -> Floats:
    """How much of a wave, in cycle/m, counts as a hill."""
    return 1 / (1 + (frequency * SHORTEST_HILL) ** 6)


def _long_waves(profile: Profile) -> tuple[Curve, float]:
    """A smooth line through the road, and the RMS grade that its texture alone could give it."""
    count = max(round(profile.length / _CELL), 10)
    edges = np.linspace(0, profile.length, count + 1)
    waves = (_bend if profile.length < _SHORTEST_HILLY_ROAD else _smoothed)(profile, edges)
    base = min(_TEXTURE_BASE, profile.length / 16)
    places = np.arange(0, profile.length, base / 4)
    texture = profile.at(places) - waves.at(places)
    return waves, max(_TEXTURE_SHARE * _rms(texture[4:] - texture[:-4]) / base, _LEAST_GRADE)


def _bend(profile: Profile, edges: Floats) -> Curve:
    """Of a short road: its line, unless it is little else than one gentle parabola."""
    line = profile.height[0] + profile.mean_grade * edges
    rest = profile.at(edges) - line
    terms = np.polyfit(edges, rest, 2)
    bend = np.polyval(terms, edges)
    is_crest = abs(2 * terms[0]) * _TIGHTEST_CREST < 1 and _rms(rest - bend) < np.std(bend) / 10
    return Curve(edges, line + bend * is_crest)


def _smoothed(profile: Profile, edges: Floats) -> Curve:
    """Whittaker's smoother of third order, which keeps a parabola whole up to its ends."""
    from scipy import interpolate, sparse
    from scipy.sparse.linalg import spsolve

    cell, count, grade = edges[1], len(edges) - 1, profile.mean_grade
    means = np.diff(profile.tilted(grade, profile.height[0]).area_to(edges)) / cell
    jerk = sparse.diags([-1.0, 3.0, -3.0, 1.0], range(4), (count - 3, count))
    stiffness = (SHORTEST_HILL / (2 * np.pi * cell)) ** 6
    smooth = spsolve((sparse.eye(count) + stiffness * jerk.T @ jerk).tocsc(), means)
    heights = interpolate.CubicSpline(edges[:-1] + cell / 2, smooth)(edges)
    return Curve(edges, heights + profile.height[0] + grade * edges)


def _straight_start(profile: Profile) -> float | None:
    """The grade of a road that was drawn with a straight start. Two points of a survey are none."""
    x, z = profile.distance, profile.height - profile.height[0]
    is_even = len(x) >= 20 and x[1] < 2 * profile.spacing
    last = max(int(np.searchsorted(x, _STRAIGHT_START - 1e-9)), 4 if is_even else 1)
    if last >= len(x) or np.abs(z[:last] - z[last] / x[last] * x[:last]).max() > 1e-9:
        return None
    return float(z[last] / x[last])


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
