"""The mean power so far, to judge whether a run is long enough."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ipva.orchestrator.report.canvas import Palette, Picture, axes, picture


def mean_so_far(table: pd.DataFrame) -> pd.Series:
    """By time. From the plant's own integral where it has one, since the rows may be thinned."""
    time = table["time"].to_numpy()
    if "energy_harvested" in table:
        energy = table["energy_harvested"].to_numpy()[1:] - table["energy_harvested"].iloc[0]
    else:
        energy = np.cumsum(table["power"].to_numpy()[:-1] * np.diff(time))
    return pd.Series(energy / time[1:], index=time[1:])


def running_mean(series: Mapping[str, pd.DataFrame], palette: Palette) -> Picture | None:
    plot = axes("Time (s)", "Mean power so far (W)")
    for case, table in series.items():
        if "power" in table:
            mean = mean_so_far(table)
            plot.plot(mean.iloc[len(mean) // 50 :], **palette.line(case))
            plot.axhline(mean.iloc[-1], color=palette.colour(case), linewidth=0.5, linestyle="--")
    caption = "Running mean of the power. A curve that has not levelled off needs a longer run."
    return picture(plot, "running_mean", caption) if plot.lines else None
