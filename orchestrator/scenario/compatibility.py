"""Whether a case's plant, controller, observer and road fit together."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from ipva.controllers.mpc.problem import Weights, tyre_deflection
from ipva.controllers.observer import sensors
from ipva.modelica.equations import Variable, names
from ipva.modelica.errors import Problem, quoted, suggest
from ipva.orchestrator.plants.archive import (
    own_step,
    pieces_of,
    read_description,
    runnable_interface,
    steps_by_euler,
    unpack,
)
from ipva.orchestrator.plants.catalogue import Catalogue, catalogue_of
from ipva.orchestrator.roads.measured import load_profile
from ipva.orchestrator.roads.sources import wavelength
from ipva.orchestrator.scenario import schema
from ipva.orchestrator.scenario.command import command_of
from ipva.orchestrator.scenario.document import Key
from ipva.orchestrator.scenario.validation import Locator
from ipva.orchestrator.signals import BASIC, INPUTS, LEDGER, OUTPUTS, RESOLVING_STEP
from ipva.orchestrator.simulation import needs

Blaming = Callable[..., AbstractContextManager[None]]
_MEASURED = {*BASIC, *LEDGER}
_PAPER_SENSORS = 3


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
        wanted += [Variable(name, OUTPUTS[name]) for name in ("xs_dot", "xus_dot")]
    if isinstance(controller, schema.Custom):
        with blaming("controller", "class"):
            needs.controller_class(controller)
    _check_signals(settings.plant, plant, wanted, findings)
    findings.notes += _road_notes(settings)


def _check_stepping(file: Path, settings: schema.Settings, findings: Findings) -> None:
    description = read_description(unpack(file), str(file))
    step, own = settings.simulation.step, own_step(description)
    if own and not pieces_of(description, step):
        sample = settings.controller.sample_time
        fitting = own * max(round(sample / own), 1)
        findings.problem(
            ("simulation", "step"),
            f"the step of {step:g} s is no multiple of the FMU's own, {own:g} s",
            f"set `simulation.step` to {own:.12g}"
            + f" and `controller.sample_time` to {fitting:.12g}" * (abs(fitting - sample) > 1e-12),
        )
    elif pieces_of(description, step) == 1:
        findings.notes.append(
            f"{file.name} cannot take half steps, so its tyre load is read with the road half a "
            "step late."
            + " It states no step of its own; if it has one, set `simulation.step` to it."
            * (not own)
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
    command = command_of(settings.plant, catalogue_of(settings.plant))
    for name, unit in (INPUTS | OUTPUTS | {"ce": command.unit if command else ""}).items():
        if name in catalogue.inputs | catalogue.outputs:
            with contextlib.suppress(ValueError):
                if catalogue.conversion(name, unit)[0] == 1:
                    continue
            remedy = "change its unit, or name another model in `controller.model`"
            raise ValueError(f"a controller's model needs `{name}` in {unit}; {remedy}")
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
    if observer and settings.simulation.step > RESOLVING_STEP:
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
    required = {"xr", *plant.signals, *(variable.name for variable in wanted)}
    # A name with a dot is a state of a model, which only some of the cases may use.
    for name in (name for name in plant.signals if name not in units and "." not in name):
        cause = f"`{name}` is not a signal that ipva uses"
        findings.problem(("plant", "signals", name), cause, suggest(name, units))
    absent = []
    uses: dict[str, str] = {}
    for name, unit in units.items():
        theirs = plant.signals.get(name, name)
        pool = catalogue.inputs if name in INPUTS else catalogue.readable
        key = ("plant", "signals", name)
        if theirs in pool:
            other = uses.setdefault(catalogue.originals.get(theirs, theirs), name)
            is_same = name not in INPUTS and other not in INPUTS and unit in {units[other], ""}
            if other != name and not is_same and (other, unit) != ("xr", "m"):
                cause = f"the plant's `{theirs}` would be both our `{other}` and our `{name}`"
                place = key if name in plant.signals else ("plant", "signals", other)
                findings.problem(place, cause, "give each its own variable under `plant.signals`")
            elif name != "ce":
                _check_unit(catalogue, theirs, name, unit, findings)
        elif theirs not in pool and name in required:
            cause = (
                f"{catalogue.name} has no {'input' if name in INPUTS else 'variable'} `{theirs}`"
            )
            remedy = f"give its name for `{name}` under `plant.signals`: {suggest(theirs, pool)}"
            findings.problem(key, cause, remedy)
        elif theirs not in pool and name in _MEASURED:
            absent.append(name)
    driven = {variable for variable, name in uses.items() if name in INPUTS}
    for name in (n for n in plant.parameters if catalogue.originals.get(n, n) in driven):
        cause = f"`{name}` is an input that the simulation drives"
        findings.problem(
            ("plant", "parameters", name), cause, "set `controller.damping` or the road"
        )
    if absent:
        findings.notes.append(
            f"{catalogue.name} has no {quoted(absent)}, so the metrics that need them are empty."
        )


def _check_unit(
    catalogue: Catalogue, theirs: str, name: str, unit: str, findings: Findings
) -> None:
    try:
        scale = catalogue.conversion(theirs, unit)[0]
    except ValueError as error:
        cause, _, remedy = str(error).partition("; ")
        cause = f"the plant's `{theirs}` cannot be our `{name}`: {cause}"
        findings.problem(("plant", "signals", name), cause, f"in the plant, {remedy}")
        return
    defined = catalogue.definitions.get(theirs)
    if defined and unit.startswith("rad") and "rad" not in defined.base:
        findings.notes.append(
            f"{catalogue.name} defines the unit of `{theirs}` without an angle, so one of it is "
            f"taken as {scale:.5g} {unit}."
        )


def _road_notes(settings: schema.Settings) -> list[str]:
    road, step = settings.road, settings.simulation.step
    notes: list[str] = []
    detail = RESOLVING_STEP * road.speed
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
