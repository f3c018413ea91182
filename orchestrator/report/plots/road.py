"""A road's spectrum over the classes of ISO 8608, and its roughness along the way."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ipva.orchestrator.basics.fields import ROAD_CLASSES
from ipva.orchestrator.report.canvas import Picture, axes, picture
from ipva.orchestrator.roads.analysis import CLASS_A_LEVEL, REFERENCE_FREQUENCY, SEGMENT


def road_pictures(road: dict[str, Any], number: int) -> Iterator[Picture]:
    if "class" in road:
        plot = axes("Spatial frequency (cycle/m)", "Spectral density of height (m³)")
        frequency = np.array(road["frequency_cycle_per_m"])
        ends = np.array([frequency[0] / 1.3, frequency[-1] * 1.3])
        for index, name in enumerate(ROAD_CLASSES):
            middle = CLASS_A_LEVEL * 4**index * (REFERENCE_FREQUENCY / ends) ** 2
            shade = "#dcdcdc" if index % 2 else "#f2f2f2"
            plot.fill_between(ends, middle / 2, middle * 2, color=shade)
            plot.annotate(f" {name}", (ends[1], middle[1]), va="center", fontsize=7)
        plot.loglog(frequency, road["density_m3"], "o-", color="black", markersize=3)
        plot.set_xlim(ends[0], ends[1])
        plot.grid(False)
        caption = f"{road['name']}: one-sided spectrum over the classes of ISO 8608."
        yield picture(plot, f"road_{number}_spectrum", caption)
    if len(segments := road.get("iri_per_100_m", [])) > 1:
        plot = axes("Distance (m)", "International Roughness Index (m/km)")
        plot.stairs(segments, np.arange(len(segments) + 1) * SEGMENT, fill=True, color="#999999")
        values = ", ".join(f"{value:.4f}" for value in segments)
        caption = f"{road['name']}: roughness of each 100 m" + f" ({values})" * (len(segments) < 13)
        yield picture(plot, f"road_{number}_iri", f"{caption}.")
