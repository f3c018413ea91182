"""The studies behind the paper's results, and how long they take."""

import random
import time
from statistics import fmean
from typing import Any

from ipva.orchestrator.scenario.schema import Settings
from ipva.orchestrator.simulation.loop import simulate
from ipva.orchestrator.study.plan import Plan, make_plan

CONTROLLED = ("energy", "comfort", "mixed", "handling")
_REFINED = {"controller.cost": "integrated", "road.hold": False}
_FULL_DESIGN = {"simulation.runs": 50, "simulation.duration": 2000}
_FULL_CONTROL = {"simulation.runs": 500}
_TIMED_CASES = 30
_TIMED_DURATIONS = {None: 100.0, "fast": 10.0, "ipopt": 0.2}


def paper_plans(full: bool) -> dict[str, Plan]:
    """By the name of their result folder."""
    design, control = (_FULL_DESIGN, _FULL_CONTROL) if full else ({}, {})
    studies: dict[str, tuple[str, dict[str, Any]]] = {"timing": ("timing", {})}
    studies |= {name: (name, design) for name in ("passive", "pareto_c", "pareto_b")}
    for name in CONTROLLED:
        studies |= {name: (name, control), f"{name}_refined": (name, control | _REFINED)}
    return {name: make_plan(f"paper/{file}", changes) for name, (file, changes) in studies.items()}


def estimate_core_seconds(plans: dict[str, Plan]) -> float:
    """Times short runs from across each study on this machine, and scales them up."""
    total = 0.0
    for plan in plans.values():
        distinct = list(dict(zip(plan.keys, plan.variants, strict=True)).values())
        sample = random.Random(0).sample(distinct, min(len(distinct), _TIMED_CASES))
        total += len(distinct) * fmean(_core_seconds(variant.settings) for variant in sample)
    return total


def _core_seconds(settings: Settings) -> float:
    whole = settings.simulation
    duration = _TIMED_DURATIONS[getattr(settings.controller, "solver", None)]
    brief = whole.model_copy(update={"duration": duration})
    rig = settings.model_copy(update={"simulation": brief}).rig()
    simulate(rig, 0)
    started = time.perf_counter()
    simulate(rig, 1)
    return (time.perf_counter() - started) / duration * (whole.duration or 0) * (whole.runs or 0)
