"""The studies behind the paper's results, and how long they take."""

from __future__ import annotations

import time
from typing import Any

from ipva.orchestrator.simulation.loop import simulate
from ipva.orchestrator.simulation.rig import Rig
from ipva.orchestrator.study.plan import Plan, make_plan

CONTROLLED = ("energy", "comfort", "mixed", "handling")
_REFINED = {"controller.cost": "integrated", "road.hold": False}
_FULL_DESIGN = {"simulation.runs": 50, "simulation.duration": 2000}
_FULL_CONTROL = {"simulation.runs": 500}


def paper_plans(full: bool) -> dict[str, Plan]:
    """By the name of their result folder."""
    design, control = (_FULL_DESIGN, _FULL_CONTROL) if full else ({}, {})
    studies: dict[str, tuple[str, dict[str, Any]]] = {"timing": ("timing", {})}
    studies |= {name: (name, design) for name in ("passive", "pareto_c", "pareto_b")}
    for name in CONTROLLED:
        studies |= {name: (name, control), f"{name}_refined": (name, control | _REFINED)}
    return {name: make_plan(f"paper/{file}", changes) for name, (file, changes) in studies.items()}


def estimate_core_seconds(plans: dict[str, Plan]) -> float:
    """Times a short run of each kind of controller on this machine, and scales it up."""
    pace: dict[tuple[str, str], float] = {}
    total = 0.0
    for plan in plans.values():
        for variant in dict(zip(plan.keys, plan.variants, strict=True)).values():
            settings, simulation = variant.settings, variant.settings.simulation
            kind = (settings.controller.kind, getattr(settings.controller, "solver", ""))
            if kind not in pace:
                duration = {"": 100.0, "fast": 10.0, "ipopt": 0.2}[kind[1]]
                rig = Rig(
                    settings.model_copy(
                        update={"simulation": simulation.model_copy(update={"duration": duration})}
                    )
                )
                simulate(rig, 0)
                started = time.perf_counter()
                simulate(rig, 1)
                pace[kind] = (time.perf_counter() - started) / duration
            total += pace[kind] * (simulation.duration or 0) * (simulation.runs or 0)
    return total
