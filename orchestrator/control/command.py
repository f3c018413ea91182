"""Gives a controller's dampings the unit, the default and the bounds of the plant's command."""

import contextlib

from ipva.modelica.equations import Variable
from ipva.modelica.errors import BadValue, quoted
from ipva.orchestrator.basics.quantities import to_unit
from ipva.orchestrator.basics.signals import INPUTS
from ipva.orchestrator.control.base import PASSIVE_DAMPING, Controller
from ipva.orchestrator.plants.base import PlantFactory
from ipva.orchestrator.plants.catalogue import Catalogue
from ipva.orchestrator.plants.parameters import real_value

_ROTARY = INPUTS["ce"]


def with_dampings(controller: Controller, plant: PlantFactory, notes: list[str]) -> Controller:
    given = [key for key in controller.damping_keys if key in controller.model_fields_set]
    if not (command := plant.command):
        return _uncommanded(controller, given, plant, notes)

    low, high = command.minimum, command.maximum
    # Tools start an input at zero when its author has given it no thought.
    usual = command.start or (PASSIVE_DAMPING if command.unit in {_ROTARY, ""} else 0.0)
    usual = usual if high is None else min(usual, high)
    # The paper's generator is never firmer than when passive. A huge `max` stands for none.
    is_bound = command.unit != _ROTARY and high is not None and high <= (100 * command.start or 1e9)
    defaults = {"damping": usual, "min_damping": max(low or 0.0, 0.0), "max_damping": usual}
    defaults |= {"max_damping": high} if high and is_bound else {}
    values = {key: defaults[key] for key in controller.damping_keys}
    for key, value in values.items():
        if key in given:
            try:
                values[key] = _converted(getattr(controller, key), command, plant.catalogue)
            except BadValue as error:
                raise error.of(f"`controller.{key}`", ("controller", key)) from None
        elif not value and key != "min_damping":
            cause = f"{plant.catalogue.name} starts `{command.name}` at 0, which is no default"
            raise BadValue(cause, f"set `controller.{key}`, in {command.unit}", ("controller",))
        elif value != getattr(controller, key) or (key != "min_damping" and not command.start):
            is_own = value in {command.start, low, high}
            origin = "as {} declares for `{}`" if is_own else "since {} starts `{}` at 0"
            origin = origin.format(plant.catalogue.name, command.name)
            notes.append(f"`controller.{key}` is {_shown(value, command)} by default, {origin}.")
    check_range(values, command)
    return controller.model_copy(update=values)


def check_range(values: dict[str, float], command: Variable) -> None:
    low, high = command.minimum, command.maximum
    for key, value in values.items():
        if low is not None and value < low:
            cause, remedy = f"the plant takes no less than {_shown(low, command)}", "raise it"
        elif high is not None and value > high:
            cause, remedy = f"the plant takes no more than {_shown(high, command)}", "lower it"
        elif key == "max_damping" and not value > 0:
            cause, remedy = "the largest damping is 0", "set one above zero"
        elif key == "min_damping" and value > values["max_damping"]:
            cause, remedy = "`min_damping` is above `max_damping`", "swap or correct them"
        else:
            continue
        raise BadValue(f"`controller.{key}`: {cause}", remedy, ("controller", key))


def _shown(value: float, command: Variable) -> str:
    return f"{value:g} {command.unit}".strip().removesuffix(" 1")


def _converted(given: float | str, command: Variable, catalogue: Catalogue) -> float:
    if command.unit == _ROTARY:
        return to_unit(given, _ROTARY)
    if command.unit:
        return real_value(given, command, catalogue)
    # An input without a unit is taken to be SI.
    for unit in (_ROTARY, "N.s/m"):
        with contextlib.suppress(BadValue):
            return to_unit(given, unit)
    return to_unit(given, "")


def _uncommanded(
    controller: Controller, given: list[str], plant: PlantFactory, notes: list[str]
) -> Controller:
    if "ce" in plant.settings.signals:  # the check of the signals words this best
        return controller.model_copy(update=dict.fromkeys(given, PASSIVE_DAMPING))
    lack = f"{plant.catalogue.name} has no input `ce`"
    others = [name for name in plant.catalogue.inputs if name != plant.settings.name_of("xr")]
    naming = f"name the damping among {quoted(others)} as `ce` under `plant.signals`"
    if len(controller.damping_keys) > 1:
        remedy = naming if others else "use `kind: passive`"
        raise BadValue(f"{lack} for a controller to set", remedy, ("controller", "kind"))
    if given:
        remedy = f"{naming}, or " * bool(others) + "give it only in cases whose plant has one"
        raise BadValue(f"{lack}, so `damping` has no effect", remedy, ("controller", "damping"))
    notes.append(f"{lack}, so it runs with its own damping{f'. Else {naming}' * bool(others)}.")
    return controller.model_copy(update={"damping": 0.0})
