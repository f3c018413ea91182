"""The paper's figures, section by section, from our results."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ipva.orchestrator.control.base import PASSIVE_DAMPING
from ipva.orchestrator.control.previews.noisy import NoisyPreview
from ipva.orchestrator.paper.claims import ACCELERATION, POWER, Studies
from ipva.orchestrator.report.canvas import COLOURS, Palette, Picture, axes, picture
from ipva.orchestrator.report.page import Section, present
from ipva.orchestrator.report.plots.boxes import boxes
from ipva.orchestrator.report.plots.estimate import estimate
from ipva.orchestrator.report.plots.histories import histories
from ipva.orchestrator.report.plots.linearisation import linear_responses
from ipva.orchestrator.report.plots.running_mean import running_mean
from ipva.orchestrator.report.plots.spectra import spectra
from ipva.orchestrator.report.plots.tradeoff import tradeoff
from ipva.orchestrator.report.tables import matrix_table, metric_table
from ipva.orchestrator.study.plan import Plan
from ipva.orchestrator.study.tables import pareto_front

_VERSIONS = (
    ("", 0, "The paper's convention"),
    ("", 1, "The same runs, integrated over time"),
    ("_refined", 1, "The refined controllers"),
)


class _ByController(Palette):
    """A controller keeps its colour under every preview, and the IPVA is the passive case."""

    def __init__(self, studies: Studies) -> None:
        super().__init__([])
        places = {"passive": 0, "IPVA": 0, "linear": 1, "NMPC": 2, "SL-MPC": 3}
        cases = {case for results in studies.values() for case in results.manifest["cases"]}
        self._index = {case: places[case.split()[0].rstrip(",")] for case in cases}


def figure_sections(studies: Studies, plans: dict[str, Plan]) -> list[Section]:
    palette = _ByController(studies)
    passive, energy = studies["passive"], studies["energy_refined"]
    linearisation = energy.linearisations["SL-MPC perfect"]
    closed_form = ("power_W", "closed_form_power_W", "acc_rms_mps2", "closed_form_acc_rms_mps2")
    shown = {case: energy.series[case] for case in ("passive", "SL-MPC perfect")}
    efficiencies = pd.concat(
        [passive.runs, energy.runs[energy.runs["case"].str.endswith("perfect")]]
    )
    return [
        Section("The design space", pictures=_fronts(studies, palette)),
        Section(
            "Convergence and spectra",
            "The linear benchmark's peaks are at its natural frequencies, which the claims list.",
            tables=metric_table(passive.summary, [], closed_form, "Simulation and closed form."),
            pictures=present(
                [running_mean(passive.series, palette), *spectra(passive.spectra, palette)]
            ),
        ),
        Section(
            "Stochastic against deterministic linearisation",
            tables=[matrix_table(linearisation)],
            pictures=list(linear_responses(linearisation, 1)),
        ),
        Section(
            "The observer and the previews",
            pictures=[
                estimate("NMPC LRDE", energy.series["NMPC LRDE"], palette),
                _noisy_previews(energy.series["passive"], plans["energy"]),
            ],
        ),
        Section(
            "A sample time history",
            "The refined SL-MPC for energy.",
            pictures=list(histories(shown, palette, "N·m·s/rad")),
        ),
        Section(
            "Energy under five previews", pictures=_versions(studies, "energy", POWER, palette)
        ),
        Section(
            "Comfort under five previews",
            pictures=_versions(studies, "comfort", ACCELERATION, palette),
        ),
        Section(
            "Efficiencies",
            "The controllers are the refined ones, for energy.",
            pictures=present(
                boxes(efficiencies, f"{kind}_efficiency", palette)
                for kind in ("mechanical", "electrical")
            ),
        ),
        Section(
            "The mixed objective",
            "The energy weight runs from 0.01 to 0.1.",
            pictures=_tradeoffs(studies, "mixed", palette),
        ),
        Section(
            "Handling",
            "The energy weight runs from 0.1 to 0.3.",
            pictures=_tradeoffs(studies, "handling", palette),
        ),
        Section(
            "Time for a solve",
            tables=metric_table(
                studies["timing"].summary,
                [],
                ("solve_median_s", "solve_p999_s", "solver_failures"),
                "On this machine, while its other cores were busy.",
            ),
        ),
    ]


def _titled(pictures: Iterable[Picture | None], name: str, title: str) -> list[Picture]:
    return [
        replace(p, name=f"{name}_{p.name}", caption=f"{title}. {p.caption}")
        for p in present(pictures)
    ]


def _fronts(studies: Studies, palette: Palette) -> list[Picture]:
    pictures = []
    for name, road in (("pareto_c", "Class C"), ("pareto_b", "Class B")):
        summary, swept = studies[name].summary, studies[name].manifest["swept"]
        views = (
            (
                "paper",
                summary[summary["controller.damping"] <= PASSIVE_DAMPING],
                "power_W",
                "damping up to 0.225, as in the paper",
            ),
            ("bound", summary, "power_W", "damping up to the stated bound of 7.2"),
            (
                "delivered",
                summary[summary["power_delivered_W"] > 0],
                "power_delivered_W",
                "all designs that deliver power",
            ),
        )
        for view, points, metric, words in views:
            front = pareto_front(points, swept, [metric, "acc_rms_mps2"])
            pictures += _titled(
                [tradeoff(points, "acc_rms_mps2", metric, palette, front)],
                f"{name}_{view}",
                f"{road}, {words}",
            )
    return pictures


def _versions(
    studies: Studies, name: str, metrics: tuple[str, str], palette: Palette
) -> list[Picture]:
    return [
        shown
        for suffix, convention, title in _VERSIONS
        for shown in _titled(
            [boxes(studies[name + suffix].runs, metrics[convention], palette)], name + suffix, title
        )
    ]


def _tradeoffs(studies: Studies, name: str, palette: Palette) -> list[Picture]:
    pictures = []
    for suffix, convention, title in _VERSIONS:
        summary = studies[name + suffix].summary
        against = [ACCELERATION[convention], *["tyre_load_rms_N"] * (name == "handling")]
        pictures += _titled(
            (tradeoff(summary, m, POWER[convention], palette) for m in against),
            name + suffix,
            title,
        )
    return pictures


def _noisy_previews(series: pd.DataFrame, plan: Plan) -> Picture:
    settings = plan.variants[0].settings
    stride = round(settings.controller.sample_time / settings.simulation.step)
    shown = series.iloc[: 100 * stride + 1]
    plot = axes("Time (s)", "Road height (mm)")
    for snr, colour in ((10, COLOURS[5]), (15, COLOURS[6]), (20, COLOURS[4])):
        random = np.random.default_rng(snr)
        measure = NoisyPreview(snr=snr).sensor(settings.rig().intensity, stride, random)
        plot.plot(
            shown["time"],
            1e3 * measure(0, shown["xr"].to_numpy()),
            color=colour,
            linewidth=0.8,
            label=f"SNR {snr}",
        )
    plot.plot(shown["time"], 1e3 * shown["xr"], color="black", label="road")
    return picture(plot, "previews", "The road, and a noisy preview of it at each level.")
