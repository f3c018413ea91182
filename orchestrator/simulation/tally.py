"""Integrates the metrics chunk by chunk, so that memory does not grow with a run's length."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipva.modelica.equations import Floats
from ipva.orchestrator.plants.plant import Chunk
from ipva.orchestrator.signals import TYRE_HEAT
from ipva.orchestrator.simulation.comfort import WkFilter
from ipva.orchestrator.simulation.ledger import road_power


class Quantiles:
    """Of durations, from a histogram whose bins are half a percent wide."""

    _SHORTEST, _BINS_PER_DECADE, _BINS = 1e-8, 460, 460 * 12

    def __init__(self) -> None:
        self._counts = np.zeros(self._BINS, dtype=np.int64)

    def add(self, durations: Floats) -> None:
        decades = np.log10(np.maximum(durations / self._SHORTEST, 1))
        bins = np.minimum(decades * self._BINS_PER_DECADE, self._BINS - 1).astype(int)
        self._counts += np.bincount(bins, minlength=self._BINS)

    def at(self, share: float) -> float:
        if not self._counts.any():
            return math.nan
        index = np.searchsorted(np.cumsum(self._counts), share * self._counts.sum())
        return float(self._SHORTEST * 10 ** ((index + 0.5) / self._BINS_PER_DECADE))


class Tally:
    def __init__(
        self, columns: list[str], step: float, static_load: float, carried: float, is_resolved: bool
    ) -> None:
        """`carried` is the static force whose lifting the plant's road work includes."""
        self._carried, self._is_resolved = carried, is_resolved
        self._columns = columns
        self._step = step
        self._static_load = static_load
        self._weighting = WkFilter(step)
        self._integrals: defaultdict[str, float] = defaultdict(float)
        self._duration = 0.0
        self._last_acc = math.nan
        self._last_height = 0.0
        self._largest_travel = math.nan
        self.solve_times = Quantiles()
        self.failures = 0

    def add(
        self, chunk: Chunk, road: Floats, estimated_road: Floats | None, climb: Floats | None
    ) -> None:
        """The roads, and the rate at which hills rise, have a value for each point of a sample."""
        steps = chunk.steps_per_sample
        self._duration += chunk.samples * steps * self._step
        signals = {name: chunk.values[:, :, i] for i, name in enumerate(self._columns)}

        def integrate(name: str, values: NDArray[Any]) -> None:
            self._integrals[name] += (
                values.sum() - (values[:, 0].sum() + values[:, -1].sum()) / 2
            ) * self._step

        if "power" in signals:
            integrate("power", signals["power"])
            self._integrals["sampled"] += signals["power"][:, 0].sum() * steps * self._step
        if "power_delivered" in signals:
            integrate("delivered", signals["power_delivered"])
        if "acc" in signals:
            integrate("acc", signals["acc"] ** 2)
            self._integrals["sampled_acc"] += (
                np.square(signals["acc"][:, 0]).sum() * steps * self._step
            )
            self._add_weighted(signals["acc"])
        if "tyre_load" in signals:
            integrate("tyre_load", signals["tyre_load"] ** 2)
            load, rises = signals["tyre_load"].ravel(), np.diff(road.ravel())
            self._integrals["road"] += float(np.sum((load[1:] + load[:-1]) * rises)) / 2
            if climb is not None:
                integrate("hills", signals["tyre_load"] * climb)
            if self._static_load > 0:
                integrate("liftoff", signals["tyre_load"] <= -self._static_load * (1 - 1e-9))
        self._integrals["lifting"] += self._carried * (road[-1, -1] - self._last_height)
        self._last_height = road[-1, -1]
        if "travel" in signals:
            self._largest_travel = float(
                np.fmax(self._largest_travel, np.abs(signals["travel"]).max())
            )
        if "xus" in signals:
            integrate("deflection", (signals["xus"] - road) ** 2)
        if estimated_road is not None:
            integrate("road_error", (estimated_road - road) ** 2)

    def _add_weighted(self, acc: Floats) -> None:
        # At a jump the filter takes the middle, which keeps the area under the signal.
        evenly = acc[:, :-1].copy()
        before = np.append(
            acc[0, 0] if math.isnan(self._last_acc) else self._last_acc, acc[:-1, -1]
        )
        evenly[:, 0] = (evenly[:, 0] + before) / 2
        self._last_acc = acc[-1, -1]
        self._integrals["weighted"] += np.square(self._weighting(evenly.ravel())).sum() * self._step

    def mean(self, name: str) -> float:
        return float(self._integrals.get(name, math.nan) / self._duration)

    def metrics(self, ledger: dict[str, float]) -> dict[str, float]:
        """`ledger` has the change over the run in each account that the plant keeps."""

        def booked(account: str, otherwise: float = math.nan) -> float:
            return ledger[account] / self._duration if account in ledger else otherwise

        power = booked("energy_harvested", self.mean("power"))
        delivered = booked("energy_delivered", self.mean("delivered"))
        # What speeds the car up a hill, or lifts its weight, is no work on the suspension.
        hills = self._integrals["hills"] / self._duration
        aside = hills + self.mean("lifting")
        heat, measured = booked(TYRE_HEAT, 0.0), self.mean("road") - hills
        road = road_power(booked("road_work") - aside, heat, measured, self._is_resolved)
        loss, stored = booked("energy_lost"), booked("energy_stored") - aside
        turnover = max(abs(road), abs(power) + abs(loss), abs(aside), 1e-12)
        return {
            "power_W": power,
            "power_sampled_W": self.mean("sampled"),
            "power_delivered_W": delivered,
            "road_power_W": road,
            "loss_power_W": loss,
            "acc_rms_mps2": self.mean("acc") ** 0.5,
            "acc_wk_rms_mps2": self.mean("weighted") ** 0.5,
            "tyre_load_rms_N": self.mean("tyre_load") ** 0.5,
            "travel_max_m": self._largest_travel,
            "liftoff_share": self.mean("liftoff"),
            "mechanical_efficiency": _ratio(power, power + loss),
            "electrical_efficiency": _ratio(delivered, power),
            "road_error_rms_m": self.mean("road_error") ** 0.5,
            "solve_median_s": self.solve_times.at(0.5),
            "solve_p999_s": self.solve_times.at(0.999),
            "solver_failures": self.failures,
            "acc_sampled_rms_mps2": self.mean("sampled_acc") ** 0.5,
            "stored_power_W": stored,
            "ledger_error": (road - power - loss - stored) / turnover,
        }


def _ratio(part: float, whole: float) -> float:
    """The paper sets an efficiency to zero where nothing is harvested."""
    return part / whole if whole else 0 * part
