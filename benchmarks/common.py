"""What the benchmarks share."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from ipva.orchestrator.simulation.rig import Rig
from ipva.orchestrator.study.plan import make_plan


def rig(duration: float, **sections: Any) -> Rig:
    """On class C at 60 mph, with a seed that nothing was tuned on."""
    return Rig(
        make_plan({"simulation": {"duration": duration, "seed": 2}, **sections})
        .variants[0]
        .settings
    )


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of some runs, after one to warm up."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return sorted(times)[repeats // 2]


def show(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
