"""What a reader must know before trusting a study's numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from ipva.modelica.errors import quoted
from ipva.orchestrator.study.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

LEDGER_TOLERANCE = 0.005
_IMPLAUSIBLE_TRAVEL = 0.5


def planning_notes(plan: Plan) -> list[str]:
    return _grouped(_of_plan(plan), plan.cases)


def all_notes(plan: Plan, entries: Iterable[dict[str, Any]], runs: pd.DataFrame) -> list[str]:
    cases_of: dict[str, list[str]] = {}
    for key, variant in zip(plan.keys, plan.variants, strict=True):
        cases_of.setdefault(key, []).append(variant.case)
    of_workers = {
        (case, note) for e in entries for note in e["notes"] for case in cases_of[e["key"]]
    }
    ordered = sorted(of_workers, key=lambda pair: (plan.cases.index(pair[0]), pair[1]))
    return _grouped([*_of_runs(runs), *ordered, *_of_plan(plan)], plan.cases) + _of_liftoff(runs)


def _of_plan(plan: Plan) -> Iterator[tuple[str, str]]:
    held = {v.settings.controller.sample_time for v in plan.variants if v.settings.road.hold}
    for variant in plan.variants:
        yield from ((variant.case, note) for note in variant.notes)
        if len(held) > 1:
            yield (
                variant.case,
                "The road is held for different sample times, so it is not the same.",
            )


def _of_runs(runs: pd.DataFrame) -> Iterator[tuple[str, str]]:
    for name, rows in runs.groupby("case", sort=False):
        case, failed = str(name), rows[rows["status"] != "ok"]
        if len(failed):
            count = f"{len(failed)} of {len(rows)} runs failed and are left out of the means"
            yield case, f"{count}. The first: {failed['status'].iloc[0]}"
        if (error := rows["ledger_error"].abs().max()) > LEDGER_TOLERANCE:
            cause = "Check the energies and the `loss` that each component of your own states."
            yield case, f"The energy ledger is off by up to {error:.1%}. {cause}"
        if failures := rows["solver_failures"].sum():
            yield case, f"{failures} solves failed, and the largest damping was applied instead."
        if (travel := rows["travel_max_m"].max()) > _IMPLAUSIBLE_TRAVEL:
            yield case, f"The suspension travels {travel:.2g} m. Check the units of road and model."
        if (error := rows["road_error_rms_m"].mean()) > rows["travel_max_m"].mean() / 4:
            remedy = "With noisy sensors, raise `observer.epsilon`."
            yield case, f"The observer's road is off by {error:.2g} m RMS. {remedy}"
        if (rows["power_delivered_W"] < 0).any():
            yield (
                case,
                "The delivered power is negative: that damping takes more than a short circuit.",
            )


def _of_liftoff(runs: pd.DataFrame) -> list[str]:
    shares = runs.groupby("case", sort=False)["liftoff_share"].mean()
    if not (
        lifting := [f"{100 * share:.2g}% (`{case}`)" for case, share in shares.items() if share > 0]
    ):
        return []
    listed = ", ".join(lifting[:8]) + (", …" if len(lifting) > 8 else "")
    return [
        f"Wheel lift-off: the wheel would leave the road for this share of the time: {listed}. "
        "A linear tyre pulls there; that of IPVA.Components.NonlinearQuarterCar lets go."
    ]


def _grouped(pairs: Iterable[tuple[str, str]], every_case: list[str]) -> list[str]:
    cases_of: dict[str, dict[str, None]] = {}
    for case, note in pairs:
        cases_of.setdefault(note, {})[case] = None
    return [
        note if len(cases) == len(every_case) else f"{quoted(cases, most=4)}: {note}"
        for note, cases in cases_of.items()
    ]
