"""Random numbers that depend on the seed and the run alone."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from ipva.modelica.equations import Floats


class Stream(IntEnum):
    """Each use of chance has its own numbers, so that adding noise leaves the road as it was."""

    ROAD = 0
    PREVIEW = 1
    SENSORS = 2


def generator(seed: int, run: int, stream: Stream) -> np.random.Generator:
    return np.random.Generator(
        np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(run, stream)))
    )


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
