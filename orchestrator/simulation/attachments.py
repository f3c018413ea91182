"""What is stored of a case's first run besides its metrics. A key names the folder it goes to."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ipva.controllers import linearisation
from ipva.controllers.design import Design
from ipva.modelica.equations import Floats, names
from ipva.orchestrator.roads.analysis import roughness_index, spectrum
from ipva.orchestrator.roads.measured import raw_profile
from ipva.orchestrator.roads.profile import Profile
from ipva.orchestrator.roads.sources import GRID, Stream, generator, heights
from ipva.orchestrator.scenario import schema
from ipva.orchestrator.scenario.parameters import values_of
from ipva.orchestrator.simulation.recorder import Recorder, Table
from ipva.orchestrator.simulation.rig import Rig

_LONGEST_RANDOM_ROAD = 200.0
_COMPARISON_SECONDS = 200.0
_SHOWN_SECONDS = 10.0


def attachments(rig: Rig, recorder: Recorder) -> tuple[dict[str, Table], dict[str, Any]]:
    """Tables for CSV files, and documents for JSON files."""
    tables = {"series": recorder.series()}
    if spectra := recorder.spectra():
        values = values_of(rig.plant.catalogue, rig.settings.plant.parameters)
        if values.get("car.ks") and values.get("car.Ms"):
            natural = math.sqrt(values["car.ks"] / values["car.Ms"]) / (2 * math.pi)
            spectra["frequency_ratio"] = spectra["frequency_Hz"] / natural
        tables["spectra"] = spectra
    documents = {"roads": describe_road(rig.settings)}
    if rig.settings.controller.kind == "slmpc":
        seed = rig.settings.simulation.seed
        tables["linearisation"], documents["linearisation"] = compare_linearisations(
            rig.settled[0], seed
        )
    return tables, documents


def describe_road(settings: schema.Settings) -> dict[str, Any]:
    road, duration = settings.road, settings.simulation.duration or 0
    if isinstance(road, schema.FileRoad):
        name, profile = road.path.name, raw_profile(road)
    elif isinstance(road, schema.RandomRoad):
        name = (
            f"G_r = {road.roughness:g}"
            if road.roughness
            else f"ISO 8608 class {road.road_class or 'C'}"
        )
        count = int(min(duration, _LONGEST_RANDOM_ROAD) / GRID) + 2
        height = heights(road, GRID, settings.simulation.seed, 0)(0, count)
        profile = Profile(np.arange(count) * GRID * road.speed, height)
    else:
        return {"name": road.kind, "speed_mps": road.speed, "length_m": duration * road.speed}
    description: dict[str, Any] = {
        "name": name,
        "speed_mps": road.speed,
        "length_m": profile.length,
    }
    if fit := spectrum(profile):
        description |= {
            "class": fit.road_class,
            "Gd_n0_m3": fit.level,
            "frequency_cycle_per_m": fit.frequency.tolist(),
            "density_m3": fit.density.tolist(),
        }
    if index := roughness_index(profile):
        description |= {"iri_m_per_km": index[0], "iri_per_100_m": index[1]}
    return description


def compare_linearisations(design: Design, seed: int) -> tuple[Table, dict[str, Any]]:
    """The passive response of the model and of both linear ones, on a road new to them."""
    model = design.model
    step = design.step_length
    time = np.arange(round(_COMPARISON_SECONDS / step) + 1) * step
    rises = generator(seed, 0, Stream.ROAD).normal(0, math.sqrt(design.intensity * step), len(time))
    road = np.cumsum(rises) - rises[0]
    averaged, share = linearisation.stable_stochastic(design)
    nonlinear = np.column_stack([model.rest, design.response(time, road)]) - model.rest[:, None]
    linear = {
        "stochastic": averaged.response(time, road),
        "at_rest": linearisation.at_rest(design).response(time, road),
    }
    states = names(model.states)
    # Angles first, as in the paper.
    order = sorted(
        range(len(model.coordinates)),
        key=lambda k: model.states[model.coordinates[k][0]].unit != "rad",
    )
    positions = [model.coordinates[k][0] for k in order]

    shown = time <= _SHOWN_SECONDS
    table = {"time": time[shown]}
    for label, response in ({"nonlinear": nonlinear} | linear).items():
        table |= {f"{states[i]} {label}": response[i, shown] for i in positions}

    def error(response: Floats, i: int) -> float:
        return float(np.linalg.norm(response[i] - nonlinear[i]) / np.linalg.norm(nonlinear[i]))

    document: dict[str, Any] = {
        "states": states,
        "coordinates": [states[i] for i in positions],
        "units": [model.states[i].unit for i in positions],
        "damping": design.bounds[1],
        "stochastic_share": share,
        "A": averaged.a.tolist(),
        "D": averaged.d.tolist(),
        "relative_rms_error": {
            label: {states[i]: error(response, i) for i in positions}
            for label, response in linear.items()
        },
    }
    if positions:
        matrices = (*linearisation.equivalent_matrices(design), *averaged.mechanical(model))
        for label, matrix in zip(("Me", "Ce", "Ke", "M", "C", "K"), matrices, strict=True):
            document[label] = matrix[np.ix_(order, order)].tolist()
    return table, document
