"""The report of one study."""

from __future__ import annotations

import itertools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from ipva.orchestrator.report.canvas import MOST_LINES, Palette, styled
from ipva.orchestrator.report.conclusions import conclusions
from ipva.orchestrator.report.page import Section, present, write_page
from ipva.orchestrator.report.plots.boxes import boxes
from ipva.orchestrator.report.plots.estimate import estimate
from ipva.orchestrator.report.plots.histories import histories
from ipva.orchestrator.report.plots.linearisation import linear_responses
from ipva.orchestrator.report.plots.road import road_pictures
from ipva.orchestrator.report.plots.running_mean import running_mean
from ipva.orchestrator.report.plots.spectra import spectra
from ipva.orchestrator.report.plots.swept import swept
from ipva.orchestrator.report.plots.tradeoff import tradeoff
from ipva.orchestrator.report.tables import matrix_table, metric_table, road_table
from ipva.orchestrator.study.results import Results
from ipva.orchestrator.study.versions import in_words

Item = TypeVar("Item")
_MAIN = ("power_W", "road_power_W", "acc_rms_mps2", "tyre_load_rms_N")
_HEADLINE = (
    "power_W",
    "power_delivered_W",
    "road_power_W",
    "acc_rms_mps2",
    "acc_wk_rms_mps2",
    "tyre_load_rms_N",
    "travel_max_m",
)
_LEDGER = (
    "road_power_W",
    "power_W",
    "loss_power_W",
    "stored_power_W",
    "ledger_error",
    "power_sampled_W",
)
_EFFICIENCIES = ("mechanical_efficiency", "electrical_efficiency")
_CLOSED_FORM = ("power_W", "closed_form_power_W", "acc_rms_mps2", "closed_form_acc_rms_mps2")
_CONTROL = ("solve_median_s", "solve_p999_s", "solver_failures", "objective", "road_error_rms_m")
_MOST_DISTINCT = 3


def write_report(results: Results, folder: Path) -> Path:
    manifest = results.manifest
    with styled():
        sections = _Sections(results).all()
    return write_page(
        folder, manifest["name"], manifest["description"] or "", sections, footer(manifest)
    )


def footer(manifest: dict[str, Any]) -> str:
    return f"Made with {in_words([manifest['versions'], *manifest.get('other_versions', [])])}."


class _Sections:
    def __init__(self, results: Results) -> None:
        self.results, self.summary = results, results.summary
        self.swept: list[str] = results.manifest["swept"]
        self.baseline: str = results.manifest["cases"][0]
        self.palette = Palette(results.manifest["cases"])
        self.first_run = "From the first run" + " of the first sweep point" * bool(self.swept)
        self.first_run += (
            f", for the first {MOST_LINES} cases." if len(results.series) > MOST_LINES else "."
        )

    def all(self) -> list[Section]:
        parts = (
            self.findings,
            self.comparison,
            self.histories,
            self.energy,
            self.spectra,
            self.roads,
            self.control,
        )
        return [part() for part in parts]

    def findings(self) -> Section:
        runs = self.summary["runs"].max()
        caption = (
            f"Means over {runs} runs with 95% intervals."
            if runs > 1
            else "One run a case, so there are no intervals."
        )
        caption += f" Under each, the change against “{self.baseline}” on the same roads."
        travels = self.results.runs.groupby("case", sort=False)["travel_max_m"].max().dropna()
        if runs > 1 and len(travels):
            listed = (f"{1e3 * travel:.1f} mm (“{case}”)" for case, travel in travels.items())
            caption += f" The largest travel in any run: {', '.join(itertools.islice(listed, 12))}."
        table = metric_table(self.summary, [], _HEADLINE, caption, self.baseline)
        if self.swept:
            metrics = self.results.manifest["pareto"]
            front = self.results.pareto
            caption = (
                "Each case's Pareto front: the points that no other beats on every metric. Means "
                "with 95% intervals."
            )
            table = metric_table(front, self.swept, metrics, caption)
        return Section(
            "Conclusions",
            points=conclusions(self.results),
            warnings=self.results.notes,
            tables=table,
        )

    def comparison(self) -> Section:
        summary, palette = self.summary, self.palette
        if not self.swept:
            pictures = [boxes(self.results.runs, metric, palette) for metric in _MAIN]
            pictures += [tradeoff(summary, metric, "power_W", palette) for metric in _MAIN[2:]]
            text = (
                "The dot is the mean. From four runs on, a box spans the middle half of them and "
                "its whiskers all."
            )
            return Section("The cases side by side", text, pictures=present(pictures))
        first, *others = self.results.manifest["pareto"]
        pictures = [
            tradeoff(summary, other, first, palette, self.results.pareto) for other in others
        ]
        if len(self.swept) == 1:
            key = self.swept[0]
            unit = self.results.manifest["swept_units"][key]
            pictures += [swept(summary, key, unit, metric, palette) for metric in _MAIN]
        caption = f"All points, with the change against “{self.baseline}” at the same point."
        tables = metric_table(summary, self.swept, _MAIN, caption, self.baseline)
        return Section(
            "The sweep", pictures=present(pictures), tables=tables if len(summary) <= 24 else []
        )

    def histories(self) -> Section:
        series = _first(self.results.series)
        models = (self.results.manifest["models"][case] for case in series if "ce" in series[case])
        units = dict.fromkeys(model.get("damping_unit", "N.m.s/rad") for model in models)
        damping_unit = " or ".join(unit.replace(".", "·") or "no unit" for unit in units)
        return Section(
            "Time histories",
            self.first_run,
            pictures=list(histories(series, self.palette, damping_unit)) if series else [],
        )

    def energy(self) -> Section:
        summary = self.summary.groupby("case", sort=False).head(1)
        text = (
            "Road power is harvested power plus loss plus the change in stored energy. What a "
            "controller draws from the road beyond the baseline, the engine pays for."
        )
        caption = (
            "The sampled power is the paper's measure. It overstates what a switching "
            "damper delivers."
        )
        tables = metric_table(summary, self.swept, _LEDGER, caption)
        tables += metric_table(
            summary,
            self.swept,
            (*_EFFICIENCIES, "liftoff_share"),
            "Mechanical efficiency is harvested over harvested plus lost. Electrical is delivered "
            "over harvested.",
        )
        linear = self.summary.dropna(subset="closed_form_power_W")
        tables += metric_table(
            linear, self.swept, _CLOSED_FORM, "The linear benchmark: simulated, and in closed form."
        )
        pictures = (
            [] if self.swept else [boxes(self.results.runs, m, self.palette) for m in _EFFICIENCIES]
        )
        return Section("Energy", text, tables=tables, pictures=present(pictures))

    def spectra(self) -> Section:
        pictures = [
            *spectra(_first(self.results.spectra), self.palette),
            running_mean(_first(self.results.series), self.palette),
        ]
        return Section("Spectra and stationarity", self.first_run, pictures=present(pictures))

    def roads(self) -> Section:
        roads = _distinct(self.results.roads)
        pictures = [
            p
            for number, road in enumerate(roads[:_MOST_DISTINCT], 1)
            for p in road_pictures(road, number)
        ]
        return Section("The road", tables=[road_table(roads)] if roads else [], pictures=pictures)

    def control(self) -> Section:
        active = self.summary.dropna(subset=["solve_median_s", "road_error_rms_m"], how="all")
        caption = "Times are the wall-clock times of this machine."
        tables = metric_table(
            active.groupby("case", sort=False).head(1), self.swept, _CONTROL, caption
        )
        observed = [
            (case, table) for case, table in self.results.series.items() if "xr_estimate" in table
        ]
        pictures = [estimate(*pair, self.palette) for pair in observed[:1]]
        for number, linearisation in enumerate(
            _distinct(self.results.linearisations)[:_MOST_DISTINCT], 1
        ):
            tables.append(matrix_table(linearisation))
            pictures += linear_responses(linearisation, number)
        return Section("Controllers", tables=tables, pictures=pictures)


def _first(by_case: Mapping[str, Item]) -> dict[str, Item]:
    return dict(itertools.islice(by_case.items(), MOST_LINES))


def _distinct(by_case: Mapping[str, dict[str, Any]]) -> list[dict[str, Any]]:
    return list(
        {json.dumps(item, default=lambda _: None): item for item in by_case.values()}.values()
    )
