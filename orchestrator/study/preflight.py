"""Tries out what only building a case can refuse, so that `check` says it before any run."""

from dataclasses import replace
from pathlib import Path

from ipva.fmus.native.cache import cached, code_digest, digest
from ipva.modelica.errors import Problem
from ipva.orchestrator.basics.findings import Findings
from ipva.orchestrator.control.rig import Rig
from ipva.orchestrator.plants.catalogue import of_model
from ipva.orchestrator.scenario.binding import Variant
from ipva.orchestrator.scenario.resolve import Draft

_MOST_TRIED = 16
"""Of the different settings in a case's sweep. They are spread from its first point to its last."""


def tried(drafts: list[Draft], variants: list[Variant], problems: list[Problem]) -> list[Variant]:
    """The variants with the notes that this adds. Any mistake goes to `problems`."""
    variants = list(variants)
    by_case: dict[str, dict[str, int]] = {}
    for index, variant in enumerate(variants):
        rig = variant.settings.rig()
        if key := (digest(rig.plant.settings, rig.step) if rig.plant.is_foreign else "") + _key(
            rig
        ):
            by_case.setdefault(variant.case, {}).setdefault(key, index)
    for indices in (list(distinct.values()) for distinct in by_case.values()):
        spread = (k * (len(indices) - 1) // (_MOST_TRIED - 1) for k in range(_MOST_TRIED))
        for index in sorted({indices[k] for k in spread}):
            variant, findings = variants[index], Findings(drafts[index].locate)
            _try(variant.settings.rig(), findings)
            variants[index] = replace(variant, notes=(*variant.notes, *findings.notes))
            where = "".join(f", with {name} = {value}" for name, value in variant.point.items())
            problems += [replace(p, cause=p.cause + where) for p in findings.problems]
            if findings.problems:
                break
    return variants


def _key(rig: Rig) -> str:
    """All that decides whether the controller's model can be used."""
    own = rig.controller
    keys = (own.parameters, own.kind, own.bounds, own.sample_time, type(rig.observer).__name__)
    return digest(of_model(own).digest, rig.intensity, keys) if rig.needs_model else ""


def _try(rig: Rig, findings: Findings) -> None:
    def build(folder: Path) -> None:
        rig.controller.try_model(rig)
        if rig.observer:
            rig.observer.try_model(rig)
        (folder / "passed").touch()

    with findings.blaming("plant", "fmu"):
        findings.notes += rig.rest.notes if rig.plant.is_foreign else ()
    if rig.needs_model:
        code = (code_digest(f"ipva.{part}") for part in ("modelica", "controllers"))
        with findings.blaming("controller", "kind"):
            cached("predictable", digest(_key(rig), *code), build)
