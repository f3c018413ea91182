"""The columns of runs.csv."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Metric:
    label: str
    unit: str
    better: int = 0
    """1 if more is better, -1 if less is, 0 if it is not ranked."""

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


METRICS = {
    "power_W": Metric("Harvested power", "W", 1),
    "power_sampled_W": Metric("Power at the sample instants", "W", 1),
    "power_delivered_W": Metric("Delivered power", "W", 1),
    "road_power_W": Metric("Road power", "W", -1),
    "loss_power_W": Metric("Mechanical loss", "W", -1),
    "acc_rms_mps2": Metric("RMS acceleration", "m/s²", -1),
    "acc_wk_rms_mps2": Metric("Wk-weighted acceleration", "m/s²", -1),
    "tyre_load_rms_N": Metric("RMS tyre load", "N", -1),
    "travel_max_m": Metric("Largest travel, mean over runs", "m", -1),
    "liftoff_share": Metric("Share of time lifted off", "", -1),
    "mechanical_efficiency": Metric("Mechanical efficiency", "", 1),
    "electrical_efficiency": Metric("Electrical efficiency", "", 1),
    "road_error_rms_m": Metric("RMS error of the road estimate", "m", -1),
    "solve_median_s": Metric("Median time of a solve", "s", -1),
    "solve_p999_s": Metric("99.9th percentile of a solve, mean over runs", "s", -1),
    "solver_failures": Metric("Failed solves a run", ""),
    "acc_sampled_rms_mps2": Metric("RMS acceleration at the sample instants", "m/s²", -1),
    "stored_power_W": Metric("Change in stored energy, per second", "W"),
    "ledger_error": Metric("Share of the ledger left unexplained", ""),
    "objective": Metric("Mean of the controller's cost", ""),
    "closed_form_power_W": Metric("Closed-form power", "W"),
    "closed_form_acc_rms_mps2": Metric("Closed-form RMS acceleration", "m/s²"),
}
BETTER = {name: metric.better for name, metric in METRICS.items() if metric.better}
