"""The nonlinear response against the stochastic linear model and the one at rest."""

from collections.abc import Iterator
from typing import Any

from ipva.orchestrator.report.canvas import COLOURS, Picture, axes, label, picture

_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "nonlinear": ("nonlinear", {"color": "black", "linewidth": 1.4}),
    "stochastic": ("stochastic linear", {"color": COLOURS[5]}),
    "at_rest": ("linear at rest", {"color": COLOURS[4], "linestyle": "--"}),
}


def linear_responses(linearisation: dict[str, Any], number: int) -> Iterator[Picture]:
    table, errors = linearisation["responses"], linearisation["relative_rms_error"]
    shown = table[table["time"].between(2, 4)]
    coordinates = zip(linearisation["coordinates"][:2], linearisation["units"], strict=False)
    for index, (name, unit) in enumerate(coordinates):
        plot = axes("Time (s)", label(f"{name} ({unit})"))
        for column, (title, style) in _MODELS.items():
            plot.plot(shown["time"], shown[f"{name} {column}"], label=title, **style)
        caption = (
            f"{name} under passive damping. Over 200 s the RMS error is "
            f"{errors['stochastic'][name]:.2f} of the signal's RMS for the stochastic model, "
            f"and {errors['at_rest'][name]:.2f} for the one at rest."
        )
        yield picture(plot, f"linearisation_{number}_{index + 1}", caption)
