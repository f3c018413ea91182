"""Checks validated settings against their models and roads, and fills in what follows from them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from ipva.fmus.builtin import equations_of
from ipva.fmus.export import SYSTEMS
from ipva.modelica.errors import InputError, Problem
from ipva.orchestrator.plants.catalogue import Catalogue, catalogue_of
from ipva.orchestrator.roads.measured import raw_profile
from ipva.orchestrator.scenario import schema
from ipva.orchestrator.scenario.command import Mismatch, check_range, command_of, with_dampings
from ipva.orchestrator.scenario.compatibility import Findings, check_compatibility
from ipva.orchestrator.scenario.parameters import (
    as_quantity,
    check_whole,
    designed,
    has_pendulum,
    parameter_value,
    spread_arrays,
)
from ipva.orchestrator.scenario.resolve import Draft
from ipva.orchestrator.scenario.validation import validate
from ipva.orchestrator.simulation import needs

MAX_STEPS = 2_000_000_000
MAX_STEPS_AHEAD = 1_000_000
Choice = TypeVar("Choice", bound=schema.ModelChoice)


@dataclass(frozen=True)
class Variant:
    """One case at one sweep point, ready to run."""

    case: str
    point: dict[str, Any]
    settings: schema.Settings
    notes: tuple[str, ...]


def bind(drafts: list[Draft], folder: Path, problems: list[Problem]) -> list[Variant]:
    """Adds every mistake to `problems`. The result is of use only if there were none."""
    binders = [_Binder(draft, folder) for draft in drafts]
    catalogues = {id(b.catalogue): b.catalogue for b in binders if b.catalogue}
    known = {name for catalogue in catalogues.values() for name in catalogue.parameters}
    anything_random = any(draft.settings and needs.is_random(draft.settings) for draft in drafts)
    variants = []
    for binder in binders:
        if variant := binder.bind(known, default_runs=8 if anything_random else 1):
            variants.append(variant)
        problems += [p for p in binder.findings.problems if p not in problems[-200:]]
    return variants


def _spelt_out(settings: schema.Settings) -> schema.Settings:
    """Writes out the defaults that depend on other keys, so that equal cases compare equal."""
    plant, road, controller = settings.plant, settings.road, settings.controller
    if not plant.fmu:
        plant = plant.model_copy(update={"model": plant.model or SYSTEMS[0]})
    if isinstance(road, schema.RandomRoad) and not road.roughness:
        road = road.model_copy(update={"road_class": road.road_class or "C"})
    if isinstance(controller, schema.Mpc):
        formulation = "refined" if controller.is_refined else "paper"
        controller = controller.model_copy(update={"formulation": formulation})
    return settings.model_copy(update={"plant": plant, "road": road, "controller": controller})


class _Binder:
    def __init__(self, draft: Draft, folder: Path) -> None:
        self.draft, self.folder = draft, folder
        self.findings = Findings(draft.locate, notes=list(draft.notes))
        self.catalogue: Catalogue | None = None
        # With a mistake elsewhere, the plant is still checked, so that all are reported at once.
        self.plant = (
            draft.settings.plant if draft.settings else self._section(schema.Plant, "plant")
        )
        if self.plant:
            given = next((k for k in ("fmu", "redeclare", "model") if getattr(self.plant, k)), "")
            with self._blaming("plant", given):
                self.catalogue = catalogue_of(self.plant, with_structure=False)

    def _section(self, model: Any, name: str) -> Any:
        data = self.draft.data.get(name, {})
        return validate(model, data, self.folder, self.draft.locate, [])

    @contextmanager
    def _blaming(self, *key: str) -> Iterator[None]:
        """Turns an error into a problem at a key, unless it has a better place of its own."""
        place = self.draft.locate(tuple(filter(None, key)))
        try:
            yield
        except InputError as error:
            self.findings.problems += [
                replace(p, location=p.location or place) for p in error.problems
            ]
        except ValueError as error:
            key = error.key if isinstance(error, Mismatch) else key
            self.findings.problem(key, *str(error).split("; ", 1))

    def bind(self, known_parameters: set[str], default_runs: int) -> Variant | None:
        plant = None
        if self.plant and self.catalogue:
            plant = self._with_values(self.plant, "plant", self.catalogue, known_parameters)
        settings = self.draft.settings
        simulation = self._timing(default_runs)
        if not (settings and plant and simulation) or self.findings.problems:
            return None
        settings = _spelt_out(
            settings.model_copy(update={"plant": plant, "simulation": simulation})
        )
        plant = settings.plant
        with self._blaming("controller"):
            controller = with_dampings(
                settings.controller, plant, catalogue_of(plant), self.findings.notes
            )
            settings = settings.model_copy(update={"controller": controller})
        if self.findings.problems:
            return None
        with self._blaming("design"):
            settings = self._with_design(settings)
        if plant.coupling == "components" and plant.model not in SYSTEMS:
            cause = f"`coupling: components` knows only how {' and '.join(SYSTEMS)} are wired"
            self.findings.problem(("plant", "coupling"), cause, "swap parts with `redeclare`")
        with self._blaming("controller", "model"):
            settings = settings.model_copy(update={"controller": self._with_model(settings)})
        if not self.findings.problems:
            check_compatibility(settings, self.findings, self._blaming)
        return Variant(self.draft.case, self.draft.point, settings, tuple(self.findings.notes))

    def _with_values(
        self, choice: Choice, section: str, catalogue: Catalogue, elsewhere: set[str]
    ) -> Choice:
        """Converts the parameters. One that the case only inherits may belong to another model."""
        own = self.draft.own.get(section)
        own = own.get("parameters") or {} if isinstance(own, dict) else {}
        given = spread_arrays(choice.parameters)
        values: dict[str, Any] = {}
        # Sizes first, since they decide which other parameters there are.
        for is_structural in (True, False):
            for name in (n for n in given if (n in catalogue.structural) == is_structural):
                is_absent = name not in catalogue.parameters and name not in catalogue.derived
                if is_absent and name in elsewhere and name not in own:
                    self.findings.notes.append(f"`{name}` does not apply to {catalogue.name}.")
                    continue
                key = name if name in choice.parameters else name.partition("[")[0]
                with self._blaming(section, "parameters", key):
                    values[name] = parameter_value(name, given[name], catalogue)
            choice = choice.model_copy(update={"parameters": dict(values)})
            with self._blaming(section, "parameters"):
                catalogue = catalogue_of(choice)
                if catalogue.source and not is_structural:
                    equations_of(catalogue.source).parameter_vector(catalogue.settable(values))
        with self._blaming(section, "parameters"):
            check_whole(values, catalogue)
        return choice

    def _with_design(self, settings: schema.Settings) -> schema.Settings:
        if not settings.design:
            return settings
        plant, controller = settings.plant, settings.controller
        catalogue = catalogue_of(plant)
        sizes, damping = designed(settings.design, catalogue, plant.parameters)
        if (settings.design.eta or settings.design.mu_r) and not has_pendulum(catalogue):
            self.findings.notes.append(
                f"{catalogue.name} has no pendulum for `eta` and `mu_r` to size."
            )
        if damping is not None:
            key = "damping" if isinstance(controller, schema.Passive) else "max_damping"
            assert self.draft.settings
            is_given = key in self.draft.settings.controller.model_fields_set
            if is_given and getattr(controller, key) != schema.PASSIVE_DAMPING:
                raise ValueError(
                    f"`design.xi_e` and `controller.{key}` both set the damping; keep one"
                )
            controller = controller.model_copy(update={key: damping})
            if controller.bounds[0] > damping:
                raise ValueError("`design.xi_e` is below `controller.min_damping`; correct one")
            if command := command_of(plant, catalogue):
                check_range({key: damping}, command)
        plant = plant.model_copy(update={"parameters": plant.parameters | sizes})
        return settings.model_copy(
            update={"plant": plant, "controller": controller, "design": None}
        )

    def _with_model(self, settings: schema.Settings) -> schema.Controller:
        """The controller with its model spelt out: the plant's, but for what it states itself."""
        controller, plant = settings.controller, settings.plant
        if not needs.needs_model(settings):
            if controller.model or controller.redeclare or controller.parameters:
                self.findings.notes.append(
                    "The controller's model is unused without MPC or an observer."
                )
            return controller.model_copy(update=schema.ModelChoice().model_dump())
        if plant.fmu and not controller.model:
            raise ValueError(
                "an FMU hides its equations, which MPC and the observer need; name a Modelica "
                "model in `controller.model`, such as `IPVA.Systems.Pendulum`"
            )
        inherited = {} if controller.model else plant.redeclare
        controller = controller.model_copy(
            update={
                "model": controller.model or plant.model,
                "libraries": list(dict.fromkeys(plant.libraries + controller.libraries)),
                "redeclare": inherited | controller.redeclare,
            }
        )
        try:
            catalogue = catalogue_of(controller, with_structure=False)
        except InputError as error:
            if plant.compiler != "openmodelica":
                raise
            remedy = "name a model for it to predict with in `controller.model`"
            raise InputError(*(replace(p, remedy=remedy) for p in error.problems)) from None
        theirs = catalogue_of(plant)
        shared = {
            name: as_quantity(name, value, theirs) if isinstance(value, float) else value
            for name, value in plant.parameters.items()
            if name in catalogue.parameters
            or name.partition("[")[0] + "[1]" in catalogue.parameters
        }
        controller = controller.model_copy(update={"parameters": shared | controller.parameters})
        return self._with_values(controller, "controller", catalogue, set())

    def _timing(self, default_runs: int) -> schema.Simulation | None:
        """The simulation's settings with its duration and number of runs."""
        settings, problem = self.draft.settings, self.findings.problem
        simulation = (
            settings.simulation if settings else self._section(schema.Simulation, "simulation")
        )
        controller = self.draft.data.get("controller")
        sample = (
            {k: v for k, v in controller.items() if k == "sample_time"}
            if isinstance(controller, dict)
            else {}
        )
        timing = validate(schema.Controller, sample, self.folder, self.draft.locate, [])
        road = settings.road if settings else self._section(schema.FileRoad, "road")
        length = math.inf
        if isinstance(road, schema.FileRoad):
            with self._blaming("road", "path"):
                length = raw_profile(road).length / road.speed
        if not (simulation and timing):
            return None

        step, ratio = simulation.step, timing.sample_time / simulation.step
        if ratio < 0.5 or abs(ratio - round(ratio)) > 1e-6:
            problem(
                ("controller", "sample_time") if sample else ("simulation", "step"),
                f"the sample time of {timing.sample_time:g} s is no multiple of the step "
                f"of {step:g} s",
                f"set `controller.sample_time` to {max(round(ratio), 1) * step:g}, or change "
                "`simulation.step`",
            )
        if settings and getattr(settings.controller, "horizon", 1) * ratio > MAX_STEPS_AHEAD:
            cause = f"the horizon spans more than {MAX_STEPS_AHEAD:,} steps"
            problem(("controller", "horizon"), cause, "shorten it, or lengthen `simulation.step`")
        duration = simulation.duration or (length if length < math.inf else 30.0)
        key = ("simulation", "duration")
        if duration > length * (1 + 1e-9):
            cause = f"the run of {duration:g} s is longer than the road, which lasts {length:.6g} s"
            problem(key, cause, "shorten it, or leave it out")
        if not 1 - 1e-6 <= duration / step <= MAX_STEPS:
            cause = f"the run has {duration / step:.3g} steps, and may have from 1 to {MAX_STEPS:,}"
            problem(key, cause, "change the duration or the step")
            return None
        whole = float(f"{math.floor(duration / step + 1e-6) * step:.12g}")
        return simulation.model_copy(
            update={"duration": whole, "runs": simulation.runs or default_runs}
        )
