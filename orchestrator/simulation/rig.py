"""A case's plant, controller and observer, built once and used for all its runs."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from functools import cached_property

from casadi import SX

from ipva.controllers import switching
from ipva.controllers.custom import CustomLaw
from ipva.controllers.design import Design
from ipva.controllers.interface import ControlLaw, Setup
from ipva.controllers.mpc.controller import PredictiveLaw
from ipva.controllers.mpc.linear import damper
from ipva.controllers.mpc.problem import Problem, Weights
from ipva.controllers.observer import HighGainObserver
from ipva.orchestrator.plants.factory import PlantFactory
from ipva.orchestrator.plants.rehearsal import Rest, find_rest, rotor_follows_stroke
from ipva.orchestrator.roads.sources import Stream, generator
from ipva.orchestrator.scenario import schema
from ipva.orchestrator.signals import MOTION
from ipva.orchestrator.simulation import needs, previews

_OBSERVER_STEPS = 0.8


class Rig:
    def __init__(self, settings: schema.Settings) -> None:
        self.settings = settings
        self.step = settings.simulation.step
        self.steps_per_sample = round(settings.controller.sample_time / self.step)
        self.steps = round((settings.simulation.duration or 0) / self.step)

    @cached_property
    def plant(self) -> PlantFactory:
        return PlantFactory(self.settings.plant)

    @cached_property
    def rest(self) -> Rest:
        states = self.design.model.states if self.has_other_model else ()
        units = {state.name: state.unit for state in states if self.plant.has(state.name)}
        return find_rest(self.plant, units, self.step, self.settings.controller.bounds[1])

    @property
    def has_other_model(self) -> bool:
        """Whether the controller's model may count its states from another rest than the plant."""
        plant, controller = self.settings.plant, self.settings.controller
        is_same = (controller.model, controller.redeclare) == (plant.model, plant.redeclare)
        return needs.needs_model(self.settings) and not is_same

    @property
    def notes(self) -> list[str]:
        """What the runs so far have assumed."""
        notes = [*self.rest.notes, *(self.predictive.prediction.notes if self.predictive else ())]
        if not (self.plant.has("static_load") or self.rest.static("tyre_load")):
            notes.append("The plant has no `static_load`, so wheel lift-off is not measured.")
        if isinstance(self.settings.controller, schema.Hook) and not self._rotor_follows_stroke:
            why = "does not turn with it" if self.plant.has("rotor_speed") else "is not measured"
            notes.append(f"The controller goes by the suspension's speed, since the rotor {why}.")
        return notes

    @cached_property
    def _rotor_follows_stroke(self) -> bool:
        damping = self.settings.controller.bounds[1]
        return rotor_follows_stroke(self.plant, self.rest, self.step, damping)

    def try_model(self) -> None:
        """Raises `InputError` where building the MPC or the observer would. Compiles nothing."""
        controller = self.settings.controller
        if controller.kind == "nmpc":
            self.design.substeps(controller.sample_time)
        if controller.kind == "slmpc":
            damper(self.settled[0])
        if needs.observer_of(self.settings):
            _ = self.settled[0].short_motion

    @cached_property
    def design(self) -> Design:
        model = needs.controller_model(self.settings.controller)
        return Design(model, needs.design_intensity(self.settings), self.settings.controller.bounds)

    @cached_property
    def settled(self) -> tuple[Design, dict[str, SX]]:
        """The design without fast lags, and the values that they settle to."""
        model, lags = self.design.model.settled(self.design.bounds)
        return (replace(self.design, model=model) if lags else self.design), lags

    @cached_property
    def observer(self) -> HighGainObserver | None:
        if not (observer := needs.observer_of(self.settings)):
            return None
        time_constant = observer.epsilon or _OBSERVER_STEPS * self.step
        return HighGainObserver(*self.settled, self.step, time_constant)

    @cached_property
    def predictive(self) -> PredictiveLaw | None:
        controller = self.settings.controller
        if not isinstance(controller, schema.Mpc):
            return None
        problem = Problem(
            Weights(**controller.weights.model_dump()),
            controller.horizon,
            controller.sample_time,
            self.steps_per_sample,
            controller.bounds,
            is_sampled=controller.cost == "sampled",
            is_refined=controller.is_refined,
            road_is_held=self.settings.road.hold,
            road_error=math.inf if controller.preview.kind == "lrde" else self._preview_error,
        )
        design = self.settled[0] if controller.kind == "slmpc" else self.design
        return PredictiveLaw(design, problem, controller.kind, controller.solver)

    def fresh_law(self) -> ControlLaw | None:
        """None for a passive damper."""
        controller = self.settings.controller
        if self.predictive:
            self.predictive.reset()
            return self.predictive
        if isinstance(controller, schema.Hook):
            speeds = ("xs_dot", "xus_dot", *["rotor_speed"] * self._rotor_follows_stroke)
            return switching.Hook(controller.kind == "skyhook", *controller.bounds, speeds)
        if isinstance(controller, schema.Custom):
            options = copy.deepcopy(controller.options)
            setup = Setup(controller.sample_time, *controller.bounds, options)
            measures = [name for name in MOTION if self.plant.has(name)]
            if self.observer and needs.uses_estimate(self.settings):
                measures = [name for name in MOTION if name in self.observer.estimated]
            kind = needs.controller_class(controller)
            return CustomLaw(kind, setup, tuple(measures), self.steps_per_sample)
        return None

    def fresh_preview(self, run: int) -> previews.Preview:
        kind = needs.preview_kind(self.settings)
        size = (0 if kind == "none" else self.settings.controller.horizon, self.steps_per_sample)  # type: ignore[union-attr]
        if kind == "noisy":
            random = generator(self.settings.simulation.seed, run, Stream.PREVIEW)
            return previews.Noisy(*size, self._preview_error, random)
        return {
            "none": previews.Preview,
            "perfect": previews.Perfect,
            "lrde": previews.LastEstimate,
        }[kind](*size)

    @cached_property
    def _preview_error(self) -> float:
        preview = getattr(self.settings.controller, "preview", None)
        if not isinstance(preview, schema.NoisyPreview):
            return 0.0
        return previews.noise_deviation(needs.design_intensity(self.settings), preview.snr)
