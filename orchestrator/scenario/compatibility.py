"""Whether a case's plant, controller, observer and road fit together."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from ipva.controllers.mpc.problem import Weights, tyre_deflection
from ipva.controllers.observer import sensors
from ipva.controllers.switching import Hook
from ipva.modelica.equations import Variable, names
from ipva.modelica.errors import Problem, quoted, suggest
from ipva.orchestrator.plants.archive import (
    can_step,
    read_description,
    runnable_interface,
    steps_by_euler,
    unpack,
)
from ipva.orchestrator.plants.catalogue import Catalogue, catalogue_of
from ipva.orchestrator.roads.measured import load_profile
from ipva.orchestrator.roads.sources import wavelength
from ipva.orchestrator.scenario import schema
from ipva.orchestrator.scenario.document import Key
from ipva.orchestrator.scenario.quantities import factor
from ipva.orchestrator.scenario.validation import Locator
from ipva.orchestrator.signals import BASIC, INPUTS, LEDGER, OUTPUTS
from ipva.orchestrator.simulation import needs

Blaming = Callable[..., AbstractContextManager[None]]
_MEASURED = {*BASIC, *LEDGER, "static_load"}
_PAPER_SENSORS = 3
_LONGEST_STEP = 0.002


@dataclass
class Findings:
    locate: Locator
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def problem(self, key: Key, cause: str, remedy: str = "") -> None:
        self.problems.append(Problem(cause, remedy, self.locate(key)))


def check_compatibility(settings: schema.Settings, findings: Findings, blaming: Blaming) -> None:
    plant = catalogue_of(settings.plant)
    if plant.file:
        with blaming("plant", "fmu"):
            if runnable_interface(plant.file, settings.plant.wanted_interface) == "cosimulation":
                _check_stepping(plant.file, settings, findings)
    wanted: list[Variable] = []
    if needs.needs_model(settings):
        with blaming("controller", "model"):
            wanted = _model_needs(settings, findings)
    controller = settings.controller
    if isinstance(controller, schema.Hook) and not needs.uses_estimate(settings):
        wanted += [Variable(name, OUTPUTS[name]) for name in Hook.measures]
    if isinstance(controller, schema.Custom):
        with blaming("controller", "class"):
            needs.controller_class(controller)
    _check_signals(settings.plant, plant, wanted, findings)
    findings.notes += _road_notes(settings)


def _check_stepping(file: Path, settings: schema.Settings, findings: Findings) -> None:
    interface = read_description(unpack(file), str(file)).coSimulation
    step, internal = settings.simulation.step, interface.fixedInternalStepSize
    if internal and not can_step(interface, step):
        cause = f"the step of {step:g} s is no multiple of the FMU's own, {float(internal):g} s"
        findings.problem(("simulation", "step"), cause, "change `simulation.step`")
    elif not can_step(interface, step / 2):
        findings.notes.append(
            f"{file.name} cannot take half steps, so its tyre load is read with the road half a "
            "step late. A shorter `simulation.step` reduces the error."
        )
    if settings.plant.fmu and steps_by_euler(file):
        findings.notes.append(
            f"{file.name} co-simulates by Euler's method, which can be several percent off. "
            "Use `interface: model_exchange`, or export it with `--fmiFlags=s:cvode`."
        )


def _model_needs(settings: schema.Settings, findings: Findings) -> list[Variable]:
    """The variables of the controller's model that have to be read from the plant."""
    controller = settings.controller
    catalogue = catalogue_of(controller)
    lacking = [n for n in INPUTS if n not in catalogue.inputs]
    if lacking := lacking + [n for n in ("acc", "power") if n not in catalogue.outputs]:
        raise ValueError(
            f"{catalogue.name} lacks {quoted(lacking)}, which a controller's model needs; "
            "extend `IPVA.Interfaces.PartialPlant`"
        )
    for name, unit in (INPUTS | OUTPUTS).items():
        variable = (catalogue.inputs | catalogue.outputs).get(name)
        if variable and variable.unit and factor(variable.unit, unit) != 1:
            raise ValueError(f"a controller's model needs `{name}` in {unit}; change its unit")
    model = needs.controller_model(controller)
    observer = needs.observer_of(settings)
    simpler = (
        model.settled(controller.bounds)[0] if observer or controller.kind == "slmpc" else model
    )
    wanted = sensors(simpler) if observer else []
    if len(wanted) > _PAPER_SENSORS:
        findings.notes.append(
            f"The observer assumes a sensor for each of {quoted(names(tuple(wanted)))}."
        )
    if observer and settings.simulation.step > _LONGEST_STEP:
        findings.notes.append(
            "The observer needs a step of 2 ms or less to estimate the road well."
        )
    if isinstance(controller, schema.Mpc):
        tyre_deflection(model, Weights(**controller.weights.model_dump()))
        if not needs.uses_estimate(settings):
            wanted += (simpler if controller.kind == "slmpc" else model).states
    return wanted


def _check_signals(
    plant: schema.Plant, catalogue: Catalogue, wanted: list[Variable], findings: Findings
) -> None:
    units = INPUTS | OUTPUTS | {variable.name: variable.unit for variable in wanted}
    required = {*INPUTS, *plant.signals, *(variable.name for variable in wanted)}
    # A name with a dot is a state of a model, which only some of the cases may use.
    for name in (name for name in plant.signals if name not in units and "." not in name):
        cause = f"`{name}` is not a signal that ipva uses"
        findings.problem(("plant", "signals", name), cause, suggest(name, units))
    absent = []
    for name, unit in units.items():
        theirs = plant.signals.get(name, name)
        pool = catalogue.inputs if name in INPUTS else catalogue.readable
        key = ("plant", "signals", name)
        if theirs in pool and pool[theirs].unit and unit:
            try:
                factor(pool[theirs].unit, unit)
            except ValueError as error:
                findings.problem(key, f"the plant's `{theirs}` cannot be our `{name}`: {error}")
        elif theirs not in pool and name in required:
            cause = (
                f"{catalogue.name} has no {'input' if name in INPUTS else 'variable'} `{theirs}`"
            )
            remedy = f"give its name for `{name}` under `plant.signals`: {suggest(theirs, pool)}"
            findings.problem(key, cause, remedy)
        elif theirs not in pool and name in _MEASURED:
            absent.append(name)
    for name in {plant.signals.get(name, name) for name in INPUTS} & set(plant.parameters):
        cause = f"`{name}` is an input that the simulation drives"
        findings.problem(
            ("plant", "parameters", name), cause, "set `controller.damping` or the road"
        )
    if absent:
        findings.notes.append(
            f"{catalogue.name} has no {quoted(absent)}, so the metrics that need them are empty."
        )


def _road_notes(settings: schema.Settings) -> list[str]:
    road, step = settings.road, settings.simulation.step
    notes: list[str] = []
    detail = _LONGEST_STEP * road.speed
    if isinstance(road, schema.FileRoad):
        profile = load_profile(road)
        notes += profile.notes
        detail = min(detail, max(2 * profile.spacing, road.contact_patch / 2))
    elif isinstance(road, schema.BumpRoad):
        detail = min(detail, road.length / 10)
        if road.start >= road.speed * (settings.simulation.duration or 0):
            notes.append("The run ends before the bump.")
    elif isinstance(road, schema.SineRoad):
        detail = min(detail, wavelength(road) / 20)
    elif road.roughness and road.roughness > 8 * schema.Roughness().coefficient:
        notes.append(
            "This `roughness` is beyond class D. It is G_r, which is 0.0314 times ISO's Gd(n₀)."
        )
    if step * road.speed > detail * (1 + 1e-9):
        notes.append(
            f"A step of {step:g} s misses detail of this road and of the response; "
            f"`simulation.step` should be at most {detail / road.speed:.2g} s."
        )
    return notes
