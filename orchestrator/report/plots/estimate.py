"""The observer's estimate of the road against the road."""

import pandas as pd

from ipva.orchestrator.report.canvas import Palette, Picture, axes, picture

_ROWS = 500


def estimate(case: str, table: pd.DataFrame, palette: Palette) -> Picture:
    first = max(int((table["xr"] != 0).to_numpy().argmax()) - _ROWS // 10, 0)
    shown = table.iloc[first : first + _ROWS]
    plot = axes("Time (s)", "Road height (mm)")
    plot.plot(shown["time"], 1e3 * shown["xr"], color="#bbbbbb", linewidth=2.5, label="road")
    colour = palette.colour(case)
    plot.plot(shown["time"], 1e3 * shown["xr_estimate"], color=colour, lw=0.9, label="estimate")
    return picture(plot, "observer", f"The observer's estimate of the road in “{case}”.")
