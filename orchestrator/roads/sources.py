"""The height of each kind of road at the simulation's steps."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum

import numpy as np

from ipva.modelica.equations import Floats
from ipva.orchestrator.roads.measured import load_profile
from ipva.orchestrator.scenario.schema import BumpRoad, FileRoad, RandomRoad, SineRoad

AnyRoad = RandomRoad | FileRoad | BumpRoad | SineRoad
Heights = Callable[[int, int], Floats]
"""(first step, count) -> heights. The first step must not go back from one call to the next."""

GRID = 1e-3
"""A random road has a corner every millisecond, whatever the simulation's step."""
CUTOFF = 0.01
_BLOCK = 16384


class Stream(IntEnum):
    """Each use of chance has its own numbers, so that adding noise leaves the road as it was."""

    ROAD = 0
    PREVIEW = 1
    SENSORS = 2


def generator(seed: int, run: int, stream: Stream) -> np.random.Generator:
    return np.random.Generator(
        np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(run, stream)))
    )


def intensity(roughness: float, speed: float) -> float:
    """Two-sided intensity of the white noise that drives the height, in m²/s."""
    return 2 * math.pi * roughness * speed


class Rolling:
    """A window that moves forward over an endless sequence, made block by block."""

    def __init__(self, next_block: Callable[[], Floats]) -> None:
        self._next_block = next_block
        self._first = 0
        self._values = np.zeros(0)

    def __call__(self, first: int, count: int) -> Floats:
        assert first >= self._first
        while first + count > self._first + len(self._values):
            dropped = min(first - self._first, len(self._values))
            self._values = np.concatenate([self._values[dropped:], self._next_block()])
            self._first += dropped
        return self._values[first - self._first : first - self._first + count]


def heights(road: AnyRoad, step: float, seed: int, run: int) -> Heights:
    if isinstance(road, RandomRoad):
        return _random(road, step, generator(seed, run, Stream.ROAD))
    shape = _shape(road)
    return lambda first, count: shape(np.arange(first, first + count) * (step * road.speed))


def wavelength(road: SineRoad) -> float:
    return road.speed / road.frequency if road.frequency else road.wavelength or 10.0


def _shape(road: FileRoad | BumpRoad | SineRoad) -> Callable[[Floats], Floats]:
    """Height against distance."""
    if isinstance(road, FileRoad):
        return load_profile(road).at
    if isinstance(road, SineRoad):
        return lambda x: road.amplitude * np.sin(2 * np.pi * x / wavelength(road))
    return lambda x: (
        road.height * np.sin(np.pi * np.clip((x - road.start) / road.length, 0, 1)) ** 2
    )


def _random(road: RandomRoad, step: float, random: np.random.Generator) -> Heights:
    """White noise through 1/(s + CUTOFF), sampled exactly, from height zero."""
    variance = (
        intensity(road.coefficient, road.speed) * -math.expm1(-2 * CUTOFF * GRID) / (2 * CUTOFF)
    )
    decay = np.exp(-CUTOFF * GRID * np.arange(1, _BLOCK + 1))
    gain = math.sqrt(variance) / decay
    last = 0.0

    def next_block() -> Floats:
        nonlocal last
        block = np.append(last, decay * (last + np.cumsum(random.standard_normal(_BLOCK) * gain)))
        last = block[-1]
        return block[:-1]

    on_grid = Rolling(next_block)
    if step == GRID:
        return on_grid

    def between(first: int, count: int) -> Floats:
        places = np.arange(first, first + count) * (step / GRID)
        low, size = int(places[0]), int(places[-1]) - int(places[0]) + 2
        return np.interp(places, np.arange(low, low + size), on_grid(low, size))

    return between
