"""Tries out what only building a case can refuse, so that `check` says it before any run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ipva.fmus.native.cache import cached, code_digest, digest
from ipva.modelica.errors import InputError, Problem
from ipva.orchestrator.basics.findings import Key
from ipva.orchestrator.control.rig import Rig
from ipva.orchestrator.plants.catalogue import of_model
from ipva.orchestrator.scenario.binding import Variant
from ipva.orchestrator.scenario.resolve import Draft

_MOST_TRIED = 16
"""Of the different settings in a case's sweep. They are spread from its first point to its last."""


def tried(drafts: list[Draft], variants: list[Variant], problems: list[Problem]) -> list[Variant]:
    """The variants with the notes that this adds. Any mistake goes to `problems`."""
    variants = list(variants)
    trials: tuple[tuple[Callable[[Rig], str], Callable[[Rig], list[str]], Key], ...] = (
        (_fmu_key, lambda rig: list(rig.rest.notes), ("plant", "fmu")),
        (_model_key, _try_model, ("controller", "kind")),
    )
    for key_of, attempt, place in trials:
        by_case: dict[str, dict[str, int]] = {}
        for index, variant in enumerate(variants):
            if key := key_of(variant.settings.rig()):
                by_case.setdefault(variant.case, {}).setdefault(key, index)
        for indices in (list(distinct.values()) for distinct in by_case.values()):
            spread = (k * (len(indices) - 1) // (_MOST_TRIED - 1) for k in range(_MOST_TRIED))
            for index in sorted({indices[k] for k in spread}):
                variant = variants[index]
                try:
                    notes = attempt(variant.settings.rig())
                except InputError as error:
                    where = ", ".join(f"{name} = {value}" for name, value in variant.point.items())
                    problems += [
                        Problem(
                            problem.cause + f", with {where}" * bool(where),
                            problem.remedy,
                            problem.location or drafts[index].locate(place),
                        )
                        for problem in error.problems
                    ]
                    break
                variants[index] = replace(variant, notes=(*variant.notes, *notes))
    return variants


def _fmu_key(rig: Rig) -> str:
    return digest(rig.plant.settings, rig.step) if rig.plant.is_foreign else ""


def _model_key(rig: Rig) -> str:
    own = rig.controller
    keys = (own.parameters, own.kind, own.bounds, own.sample_time, type(rig.observer).__name__)
    return digest(of_model(own).digest, rig.intensity, keys) if rig.needs_model else ""


def _try_model(rig: Rig) -> list[str]:
    def build(folder: Path) -> None:
        rig.controller.try_model(rig)
        if rig.observer:
            rig.observer.try_model(rig)
        (folder / "passed").touch()

    code = (code_digest(f"ipva.{part}") for part in ("modelica", "controllers"))
    cached("predictable", digest(_model_key(rig), *code), build)
    return []
