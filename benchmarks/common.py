"""What the benchmarks share."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ipva.orchestrator.control.rig import Rig
from ipva.orchestrator.study.plan import make_plan


def rig(duration: float, **sections: Any) -> Rig:
    """On class C at 60 mph, with a seed that nothing was tuned on."""
    plan = make_plan({"simulation": {"duration": duration, "seed": 2}, **sections})
    return plan.variants[0].settings.rig()


def seconds_in_turn(works: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """The median time of each, after a run to warm up. They take turns, as the machine drifts."""
    times = np.empty((1 + repeats, len(works)))
    for row in times:
        for index, work in enumerate(works):
            started = time.perf_counter()
            work()
            row[index] = time.perf_counter() - started
    return np.median(times[1:], axis=0).tolist()


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    return seconds_in_turn([work], repeats)[0]


def show(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
