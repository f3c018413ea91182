"""Tries out what only building a case can refuse, so that `check` says it before any run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ipva.fmus.cache import cached, code_digest, digest
from ipva.modelica.errors import InputError, Problem
from ipva.orchestrator.plants.catalogue import catalogue_of
from ipva.orchestrator.scenario.binding import Variant
from ipva.orchestrator.scenario.document import Key
from ipva.orchestrator.scenario.resolve import Draft
from ipva.orchestrator.scenario.schema import Settings
from ipva.orchestrator.simulation import needs

_MOST_TRIED = 16
"""Of the different settings in a case's sweep. They are spread from its first point to its last."""


def tried(drafts: list[Draft], variants: list[Variant], problems: list[Problem]) -> list[Variant]:
    """The variants with the notes that this adds. Any mistake goes to `problems`."""
    variants = list(variants)
    trials: tuple[tuple[Callable[[Settings], str], Callable[[Settings], list[str]], Key], ...] = (
        (_fmu_key, _try_fmu, ("plant", "fmu")),
        (_model_key, _try_model, ("controller", "kind")),
    )
    for key_of, attempt, place in trials:
        by_case: dict[str, dict[str, int]] = {}
        for index, variant in enumerate(variants):
            if key := key_of(variant.settings):
                by_case.setdefault(variant.case, {}).setdefault(key, index)
        for indices in (list(distinct.values()) for distinct in by_case.values()):
            spread = (k * (len(indices) - 1) // (_MOST_TRIED - 1) for k in range(_MOST_TRIED))
            for index in sorted({indices[k] for k in spread}):
                variant = variants[index]
                try:
                    notes = attempt(variant.settings)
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


def _fmu_key(settings: Settings) -> str:
    return digest(settings.plant, settings.simulation.step) if settings.plant.fmu else ""


def _try_fmu(settings: Settings) -> list[str]:
    from ipva.orchestrator.simulation.rig import Rig

    return list(Rig(settings).rest.notes)


def _model_key(settings: Settings) -> str:
    if not needs.needs_model(settings):
        return ""
    controller = settings.controller
    return digest(
        catalogue_of(controller).digest,
        *(controller.parameters, controller.kind, controller.bounds, controller.sample_time),
        *(needs.design_intensity(settings), needs.observer_of(settings) is None),
    )


def _try_model(settings: Settings) -> list[str]:
    def build(folder: Path) -> None:
        from ipva.orchestrator.simulation.rig import Rig

        Rig(settings).try_model()
        (folder / "passed").touch()

    code = (code_digest(f"ipva.{part}") for part in ("modelica", "controllers"))
    cached("predictable", digest(_model_key(settings), *code), build)
    return []
