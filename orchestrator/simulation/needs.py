"""What a case's controller and observer need of the model and the road."""

from __future__ import annotations

import hashlib
import importlib.util
import sys
import traceback
from pathlib import Path

from ipva.controllers.interface import Controller
from ipva.controllers.model import Model
from ipva.fmus.builtin import equations_of
from ipva.modelica.errors import Location, mistake, suggest
from ipva.orchestrator.plants.catalogue import catalogue_of
from ipva.orchestrator.roads.analysis import spectrum
from ipva.orchestrator.roads.measured import raw_profile
from ipva.orchestrator.roads.sources import intensity
from ipva.orchestrator.scenario import schema


def preview_kind(settings: schema.Settings) -> str:
    controller = settings.controller
    return controller.preview.kind if isinstance(controller, schema.Mpc | schema.Custom) else "none"


def uses_estimate(settings: schema.Settings) -> bool:
    controller = settings.controller
    return isinstance(controller, schema.SemiActive) and controller.state == "estimated"


def observer_of(settings: schema.Settings) -> schema.Observer | None:
    is_implied = preview_kind(settings) == "lrde" or uses_estimate(settings)
    return settings.observer or (schema.Observer() if is_implied else None)


def needs_model(settings: schema.Settings) -> bool:
    return isinstance(settings.controller, schema.Mpc) or observer_of(settings) is not None


def is_random(settings: schema.Settings) -> bool:
    noise = (observer_of(settings) or schema.Observer()).noise
    has_noise = preview_kind(settings) == "noisy" or bool(noise.angle or noise.position)
    return isinstance(settings.road, schema.RandomRoad) or has_noise


def controller_model(controller: schema.Controller) -> Model:
    """For a controller whose model and parameters have been bound."""
    catalogue = catalogue_of(controller)
    assert catalogue.source
    equations = equations_of(catalogue.source)
    return Model.of(
        equations, equations.parameter_vector(catalogue.settable(controller.parameters))
    )


def design_intensity(settings: schema.Settings) -> float:
    """Of the stated design road; else of the road itself; and class C for a bump or a sine."""
    road, stated = settings.road, settings.controller.design_road
    if isinstance(road, schema.FileRoad) and not stated and (fit := spectrum(raw_profile(road))):
        return intensity(fit.roughness, road.speed)
    own = road if isinstance(road, schema.RandomRoad) else schema.Roughness()
    return intensity((stated or own).coefficient, road.speed)


def controller_class(controller: schema.Custom) -> type[Controller]:
    """Runs the user's file afresh, so that no run sees what another left in it."""
    file = controller.file
    name = f"ipva_user_{hashlib.sha256(bytes(file)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_loader(name, None)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    module.__file__ = str(file)
    # Last on the path, so that a file beside it can hide no installed package.
    sys.path.append(str(file.parent))
    before = set(sys.modules)
    try:
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        cause = f"the controller's file raised {type(error).__name__}: {error}"
        raise mistake(cause, "correct it", Location(str(file), line)) from None
    finally:
        sys.path.remove(str(file.parent))
        for added in set(sys.modules) - before:
            top = file.with_name(added.partition(".")[0])
            origin = Path(getattr(sys.modules[added], "__file__", None) or top)
            if origin == top.with_suffix(".py") or (top.is_dir() and origin.is_relative_to(top)):
                del sys.modules[added]
    classes = {key: value for key, value in vars(module).items() if isinstance(value, type)}
    if controller.class_name not in classes:
        cause = f"{file.name} has no class `{controller.class_name}`"
        raise mistake(cause, suggest(controller.class_name, classes))
    if not callable(getattr(classes[controller.class_name], "damping", None)):
        cause = f"`{controller.class_name}` has no method `damping`"
        raise mistake(cause, "add `def damping(self, observation) -> float`")
    return classes[controller.class_name]
