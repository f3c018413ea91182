"""Gives a controller's dampings the unit, the default and the bounds of the plant's command."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from ipva.modelica.equations import Variable
from ipva.modelica.errors import quoted
from ipva.orchestrator.plants.catalogue import Catalogue
from ipva.orchestrator.scenario import schema
from ipva.orchestrator.scenario.document import Key
from ipva.orchestrator.scenario.parameters import real_value
from ipva.orchestrator.scenario.quantities import to_unit
from ipva.orchestrator.signals import INPUTS

DAMPING_KEYS = ("damping", "min_damping", "max_damping")
_ROTARY = INPUTS["ce"]


class Mismatch(ValueError):
    def __init__(self, key: Key, message: str) -> None:
        super().__init__(message)
        self.key = key


def command_of(plant: schema.Plant, catalogue: Catalogue) -> Variable | None:
    """The input `ce`: in N·m·s/rad if it is a damping of that kind, and else as it is declared."""
    name = plant.signals.get("ce", "ce")
    if not (declared := catalogue.inputs.get(name)):
        return None
    try:
        scale, offset = catalogue.conversion(name, _ROTARY)
    except ValueError:
        return declared
    start, low, high = (
        None if value is None else float(f"{value * scale + offset:.15g}")
        for value in (declared.start, declared.minimum, declared.maximum)
    )
    return Variable(name, _ROTARY if declared.unit else "", "", start or 0.0, low, high)


def with_dampings(
    controller: schema.Controller, plant: schema.Plant, catalogue: Catalogue, notes: list[str]
) -> schema.Controller:
    """Raises `Mismatch`."""
    keys = [key for key in DAMPING_KEYS if hasattr(controller, key)]
    given = [key for key in keys if key in controller.model_fields_set]
    if not (command := command_of(plant, catalogue)):
        return _uncommanded(controller, given, plant, catalogue, notes)

    low, high = command.minimum, command.maximum
    # Tools start an input at zero when its author has given it no thought.
    usual = command.start or (schema.PASSIVE_DAMPING if command.unit == _ROTARY else 0.0)
    if not command.start and high is not None:
        usual = min(usual, high)
    is_bounded = high is not None and high < 1e30
    values = {
        "damping": usual,
        "min_damping": max(low or 0.0, 0.0),
        "max_damping": high if high is not None and is_bounded else usual,
    }
    unit = f" {command.unit}" * bool(command.unit)
    for key in keys:
        if key in given:
            with _blaming(key):
                values[key] = _converted(getattr(controller, key), command, catalogue)
        elif values[key] != getattr(controller, key) or (
            key != "min_damping" and not command.start
        ):
            is_own = values[key] in {command.start, low, high}
            origin = "as {} declares for `{}`" if is_own else "since {} starts `{}` at 0"
            origin = origin.format(catalogue.name, command.name)
            notes.append(f"`controller.{key}` is {values[key]:g}{unit} by default, {origin}.")
    check_range({key: values[key] for key in keys}, command)
    return controller.model_copy(update={key: values[key] for key in keys})


def check_range(values: dict[str, float], command: Variable) -> None:
    low, high = command.minimum, command.maximum
    unit = f" {command.unit}" * bool(command.unit)
    for key, value in values.items():
        with _blaming(key):
            if low is not None and value < low:
                raise ValueError(f"the plant takes no less than {low:g}{unit}; raise it")
            if high is not None and value > high:
                raise ValueError(f"the plant takes no more than {high:g}{unit}; lower it")
            if key == "max_damping" and not value > 0:
                raise ValueError("the largest damping is 0; set one above zero")
            if key == "min_damping" and value > values["max_damping"]:
                raise ValueError("`min_damping` is above `max_damping`; swap or correct them")


def _converted(given: float | str, command: Variable, catalogue: Catalogue) -> float:
    if command.unit == _ROTARY:
        return to_unit(given, _ROTARY)
    if command.unit:
        return real_value(given, command, catalogue)
    # An input without a unit is taken to be SI.
    for unit in (_ROTARY, "N.s/m"):
        with contextlib.suppress(ValueError):
            return to_unit(given, unit)
    return to_unit(given, "")


def _uncommanded(
    controller: schema.Controller,
    given: list[str],
    plant: schema.Plant,
    catalogue: Catalogue,
    notes: list[str],
) -> schema.Controller:
    if "ce" in plant.signals:  # the check of the signals words this best
        return controller.model_copy(update=dict.fromkeys(given, schema.PASSIVE_DAMPING))
    lack = f"{catalogue.name} has no input `ce`"
    others = [name for name in catalogue.inputs if name != plant.signals.get("xr", "xr")]
    naming = f"name the damping among {quoted(others)} as `ce` under `plant.signals`"
    if not isinstance(controller, schema.Passive):
        remedy = naming if others else "use `kind: passive`"
        raise Mismatch(("controller", "kind"), f"{lack} for a controller to set; {remedy}")
    if given:
        remedy = f"{naming}, or " * bool(others) + "give it only in cases whose plant has one"
        raise Mismatch(("controller", "damping"), f"{lack}, so `damping` has no effect; {remedy}")
    notes.append(
        f"{lack}, so it runs with its own damping" + f". Else {naming}" * bool(others) + "."
    )
    return controller.model_copy(update={"damping": 0.0})


@contextlib.contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise Mismatch(("controller", key), f"`controller.{key}`: {error}") from None
