"""A road's spectrum, its ISO 8608 class and its International Roughness Index."""

import math
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from ipva.fmus.builtin import equations_of
from ipva.modelica.equations import Floats, names
from ipva.modelica.source import ModelSource
from ipva.orchestrator.basics.fields import ROAD_CLASSES
from ipva.orchestrator.roads.hills import SHORTEST_HILL, hill_share, levelled
from ipva.orchestrator.roads.profile import Profile

REFERENCE_FREQUENCY = 0.1
CLASS_A_LEVEL = 16e-6
SEGMENT = 100.0
_ISO_BAND = (0.011, 2.83)
_TAPER = 150.0
_IRI_SPEED = 80 / 3.6
_IRI_BASE = 0.25
_IRI_LEAD_IN = 11.0


@dataclass(frozen=True)
class Spectrum:
    """One-sided power spectral density of the height, averaged in half-octave bands."""

    frequency: Floats
    """cycle/m"""
    density: Floats
    """m³"""
    level: float
    """Gd(n₀) of the fitted line of slope −2, in m³."""

    @property
    def road_class(self) -> str:
        return ROAD_CLASSES[int(np.clip(round(math.log(self.level / CLASS_A_LEVEL, 4)), 0, 7))]

    @property
    def roughness(self) -> float:
        """G_r"""
        return math.pi * self.level * REFERENCE_FREQUENCY**2


def intensity(roughness: float, speed: float) -> float:
    """Two-sided intensity of the white noise that drives the height, in m²/s."""
    return 2 * math.pi * roughness * speed


def describe(name: str, profile: Profile, speed: float) -> dict[str, Any]:
    description = {"name": name, "speed_mps": speed, "length_m": profile.length}
    if fit := spectrum(profile):
        description |= {
            "class": fit.road_class,
            "Gd_n0_m3": fit.level,
            "frequency_cycle_per_m": fit.frequency.tolist(),
            "density_m3": fit.density.tolist(),
        }
    if index := roughness_index(profile):
        description |= {"iri_m_per_km": index[0], "iri_per_100_m": index[1]}
    return description


def spectrum(profile: Profile) -> Spectrum | None:
    """Of the texture. None for a road that is flat, or too short or coarse to have one."""
    profile = levelled(profile, detrend=True)
    spacing = max(profile.spacing, profile.length / 2e6)
    # The slope's spectrum is nearly flat, so long waves do not leak into short ones.
    slope = np.diff(profile.texture(np.arange(0, profile.length, spacing))) / spacing
    if len(slope) < 32 or np.ptp(slope) < 1e-12:
        return None
    whole = _fit(slope, np.ones(len(slope)), spacing, profile.hills is not None)
    if not (whole and profile.hills):
        return whole
    # Near the ends, what is left of sharp hills passes for texture. Fading the ends out cures
    # that, but weighs the road unevenly, so it is done only where it clearly lowers the level.
    inside = np.minimum(np.arange(len(slope)), np.arange(len(slope))[::-1]) * spacing
    window = np.sin(np.pi / 2 * np.minimum(inside / min(_TAPER, profile.length / 2), 1)) ** 2
    faded = _fit(slope, window, spacing, has_hills=True)
    return faded if faded and 1.2 * faded.level < whole.level else whole


def _fit(slope: Floats, window: Floats, spacing: float, has_hills: bool) -> Spectrum | None:
    frequency = np.fft.rfftfreq(len(slope), spacing)[1:]
    transform = np.fft.rfft(window * (slope - np.average(slope, weights=window)))[1:]
    power = 2 * spacing / (window @ window) * np.abs(transform) ** 2
    levels = power / (2 * np.pi * REFERENCE_FREQUENCY * np.sinc(frequency * spacing)) ** 2
    if has_hills:
        kept = frequency * SHORTEST_HILL >= 1
        frequency, levels = frequency[kept], levels[kept] / (1 - hill_share(frequency[kept])) ** 2
    bands = np.floor(2 * np.log2(frequency / REFERENCE_FREQUENCY))
    members = [bands == band for band in np.unique(bands) if np.sum(bands == band) >= 4]
    centres = np.array([np.exp(np.log(frequency[member]).mean()) for member in members])
    means = np.array([levels[member].mean() for member in members]) + 1e-300
    fitted = (centres >= _ISO_BAND[0]) & (centres <= min(_ISO_BAND[1], 0.25 / spacing))
    if not fitted.any():
        return None
    level = float(np.exp(np.log(means[fitted]).mean()))
    return Spectrum(centres, means * (REFERENCE_FREQUENCY / centres) ** 2, level)


def roughness_index(profile: Profile) -> tuple[float, list[float]] | None:
    """The IRI in m/km, of the whole road and of each full 100 m. None below 11 m of road."""
    from scipy.signal import lsim

    if profile.length < _IRI_LEAD_IN:
        return None
    spacing = min(max(profile.spacing, _IRI_BASE / 4), _IRI_BASE)
    if profile.spacing < 0.99 * _IRI_BASE:
        profile = profile.averaged(_IRI_BASE)
    distance = np.arange(0, profile.length + 1e-9, spacing)
    height = profile.at(distance) - profile.height[0]
    # The car starts as if it had long been driving on the grade of the first 11 m.
    height -= distance * np.interp(_IRI_LEAD_IN, distance, height) / _IRI_LEAD_IN

    car = equations_of(ModelSource("IPVA.GoldenCar"))
    t, x, u, p = car.dynamics.sx_in()
    a, b = (casadi.evalf(casadi.jacobian(car.dynamics(t, x, u, p)[0], v)).full() for v in (x, u))
    stroke = [{"xs_dot": 1.0, "xus_dot": -1.0}.get(name, 0.0) for name in names(car.states)]
    rates = np.abs(lsim((a, b, [stroke], [[0.0]]), height, distance / _IRI_SPEED)[1][1:])
    index = 1000 * rates / _IRI_SPEED
    segment = np.floor((distance[1:] - spacing / 2) / SEGMENT)
    count = int((distance[-1] + 1e-6) // SEGMENT)
    return float(index.mean()), [float(index[segment == k].mean()) for k in range(count)]
