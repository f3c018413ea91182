"""The tables of a report."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ipva.orchestrator.basics.formatting import (
    collapsed,
    metric_cell,
    number,
    short_key,
    swept_value,
    with_interval,
)
from ipva.orchestrator.basics.metrics import METRICS
from ipva.orchestrator.report.page import Cell, Table

MOST_ROWS = 60


def metric_table(
    summary: pd.DataFrame,
    swept: list[str],
    metrics: Iterable[str],
    caption: str,
    baseline: str | None = None,
) -> list[Table]:
    """Without the metrics that no case has. With a baseline, changes stand under the means."""
    summary = collapsed(summary, swept)
    shown = [metric for metric in metrics if metric in summary and summary[metric].notna().any()]
    rows: list[list[Cell]] = []
    for row in summary.head(MOST_ROWS).to_dict("records"):
        cells: list[Cell] = [swept_value(row[key]) for key in ("case", *swept)]
        for metric in shown:
            mean = with_interval(row[metric], row[f"{metric}_ci95"])
            cells.append(mean if baseline is None else metric_cell(row, metric, baseline))
        rows.append(cells)
    if len(summary) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS} of {len(summary)} rows; the files have all."
    headers = ["Case", *map(short_key, swept), *(METRICS[metric].title for metric in shown)]
    return [Table(headers, rows, caption)] if shown and rows else []


def road_table(roads: list[dict[str, Any]]) -> Table:
    rows: list[list[Cell]] = [
        [
            road["name"],
            number(road["speed_mps"]),
            number(road["length_m"]),
            road.get("class", "–"),
            number(road.get("Gd_n0_m3", np.nan), 3),
            number(road.get("iri_m_per_km", np.nan)),
        ]
        for road in roads
    ]
    headers = ["Road", "Speed (m/s)", "Length (m)", "Fitted class", "Gd(n₀) (m³)", "IRI (m/km)"]
    return Table(headers, rows, "The road of the first run, as given: before any filter.")


def matrix_table(linearisation: dict[str, Any]) -> Table:
    coordinates = linearisation["coordinates"]
    rows: list[list[Cell]] = [
        [f"{name}, {coordinate}", *(number(v if abs(v) > 1e-7 else 0.0, 3) for v in row)]
        for name in ("Me", "Ce", "Ke")
        for coordinate, row in zip(coordinates, linearisation.get(name, []), strict=True)
    ]
    caption = "What the averages add to the linear terms, in SI units. The folder linearisation/ "
    caption += "has all matrices."
    return Table(["Matrix and row", *coordinates], rows, caption)
