"""A metric against the one key that a study sweeps."""

import pandas as pd

from ipva.orchestrator.basics.metrics import METRICS
from ipva.orchestrator.report.canvas import Palette, Picture, axes, label, picture


def swept(
    summary: pd.DataFrame, key: str, unit: str, metric: str, palette: Palette
) -> Picture | None:
    points = summary.dropna(subset=metric)
    if points.empty:
        return None
    is_numeric = points[key].dtype.kind in "fi"
    plot = axes(label(f"{key} ({unit})" if unit else key, 60), METRICS[metric].title)
    for name, rows in points.groupby("case", sort=False):
        case, rows = str(name), rows.sort_values(key) if is_numeric else rows
        where = rows[key] if is_numeric else [label(str(value), 16) for value in rows[key]]
        style = palette.line(case) | palette.marker(case)
        interval = rows[f"{metric}_ci95"].fillna(0)
        plot.errorbar(where, rows[metric], interval, markersize=4, elinewidth=0.6, **style)
        exact = rows.get(f"closed_form_{metric}")
        if exact is not None and exact.notna().any():
            entry = f"{label(case, 16)}, closed form"
            plot.plot(where, exact, "x", color="black", zorder=4, label=entry)
    if is_numeric and points[key].max() > 30 * points[key].min() > 0:
        plot.set_xscale("log")
    ending = ", with 95% intervals." if points[f"{metric}_ci95"].notna().any() else "."
    return picture(plot, f"sweep_{metric}", METRICS[metric].label + ending)
