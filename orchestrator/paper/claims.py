"""Each numerical claim of the paper, with our figures for it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import scipy.linalg

from ipva.controllers.design import Design
from ipva.controllers.linearisation import at_rest
from ipva.controllers.model import Model
from ipva.fmus.builtin import equations_of
from ipva.modelica.source import ModelSource
from ipva.orchestrator.control.base import PASSIVE_DAMPING
from ipva.orchestrator.paper.verdicts import (
    Band,
    Claim,
    Estimate,
    amount,
    at_least,
    at_most,
    change,
)
from ipva.orchestrator.report.plots.running_mean import mean_so_far
from ipva.orchestrator.study.results import Results

Studies = Mapping[str, Results]
POWER = ("power_sampled_W", "power_W")
ACCELERATION = ("acc_sampled_rms_mps2", "acc_rms_mps2")
_PREVIEWS = ("perfect", "SNR 20", "SNR 15", "SNR 10", "LRDE")
_ENERGY_GAINS = {"NMPC": (91, 90, 60, 43, 24), "SL-MPC": (60, 56, 49, 28, 15)}
_COMFORT_GAINS = {"NMPC": (-15, -11, -8, -1), "SL-MPC": (-8, -7, -7, -2)}
_MIXED_GAINS = {"NMPC": (55, -9), "SL-MPC": (29, -4)}


def all_claims(studies: Studies) -> list[Claim]:
    return [
        *_design(studies),
        *_dynamics(studies),
        *_previews(studies),
        *_tradeoffs(studies),
        *_timing(studies["timing"]),
    ]


def _rows(results: Results, case: str) -> pd.DataFrame:
    return results.summary[results.summary["case"] == case]


def _mean(row: pd.Series, metric: str, scale: float = 1.0) -> Estimate:
    return Estimate(scale * row[metric], scale * row[f"{metric}_ci95"])


def _change(row: pd.Series, metric: str) -> Estimate:
    return Estimate(row[f"{metric}_change_pct"], row[f"{metric}_change_ci95_pct"])


def _single(text: str, band: Band, value: float | Estimate, cause: str = "") -> Claim:
    """A claim that the convention has no bearing on."""
    ours = value if isinstance(value, Estimate) else Estimate(float(value))
    return Claim(text, band, ours, ours, cause=cause)


def _design(studies: Studies) -> Iterator[Claim]:
    linear, passive = (_rows(studies["passive"], case).iloc[0] for case in ("linear", "passive"))
    text = "Passive IPVA against the linear benchmark"
    yield Claim(
        f"{text}: power (%)",
        change(45),
        _change(passive, POWER[0]),
        _change(passive, POWER[1]),
        cause="design",
    )
    yield Claim(
        f"{text}: RMS acceleration (%)",
        change(-45),
        _change(passive, ACCELERATION[0]),
        _change(passive, ACCELERATION[1]),
        cause="design",
    )
    yield Claim(
        "Passive IPVA: power (W)",
        amount(70),
        _mean(passive, POWER[0]),
        _mean(passive, POWER[1]),
        cause="design",
    )
    for name, road in (("pareto_c", "C"), ("pareto_b", "B")):
        benchmarks = _rows(studies[name], "linear")
        best = benchmarks["controller.damping"][benchmarks["power_W"].idxmax()]
        yield _single(
            f"Best damping of the linear benchmark on class {road} (N·m·s/rad)",
            amount(PASSIVE_DAMPING),
            best,
            "bound",
        )
    yield _single(
        "Linear benchmark: mechanical efficiency (%)",
        amount(60),
        _mean(linear, "mechanical_efficiency", 100),
    )
    for metric, name in (("power_W", "power"), ("acc_rms_mps2", "RMS acceleration")):
        value, half_width = _mean(linear, metric, 100 / linear[f"closed_form_{metric}"])
        band = Band("very close", -2, 2)
        yield _single(
            f"Linear benchmark: {name} against the corrected closed form (%)",
            band,
            Estimate(value - 100, half_width),
        )


def _dynamics(studies: Studies) -> Iterator[Claim]:
    equations = equations_of(ModelSource("IPVA.Systems.Linear"))
    model = Model.of(equations, equations.parameter_vector())
    values = {parameter.name: parameter.start for parameter in equations.parameters}
    omega = math.sqrt(values["car.ks"] / values["car.Ms"])
    mass, _, stiffness = at_rest(Design(model, 0.0, (0.0, 0.0))).mechanical(model)
    first, second = np.sort(np.sqrt(scipy.linalg.eigvals(stiffness, mass).real)) / omega
    yield _single("ω₀ (rad/s)", amount(14.83, 0.01), omega)
    yield _single("Linear benchmark: first natural frequency (ω₀)", amount(0.85, 0.01), first)
    yield _single("Linear benchmark: second natural frequency (ω₀)", amount(5.18, 0.01), second)

    spectrum = studies["passive"].spectra["passive"]
    above_body = spectrum[spectrum["frequency_ratio"].between(2.5, 8)]
    peak = above_body["frequency_ratio"][above_body["acc"].idxmax()]
    yield _single(
        "IPVA: super-harmonic peak of the acceleration (ω₀)", amount(4 * 0.85), peak, "hump"
    )
    mean = mean_so_far(studies["passive"].series["passive"])
    wander = 100 * (mean[mean.index >= 0.6 * mean.index[-1]] / mean.iloc[-1] - 1).abs().max()
    yield _single(
        "Running mean of power after 1,200 s: largest deviation (%)",
        at_most(0.2, "within 0.2"),
        wander,
        "convergence",
    )
    errors = studies["energy"].linearisations["SL-MPC perfect"]["relative_rms_error"]
    ratio = errors["stochastic"]["drive.phi"] / errors["at_rest"]["drive.phi"]
    yield _single(
        "Error in φ: stochastic over deterministic linearisation",
        at_most(1, "closer"),
        ratio,
        "linear",
    )


def _controlled(
    text: str, band: Band, rows: tuple[pd.Series, pd.Series], metrics: tuple[str, str], cause: str
) -> Claim:
    plain, refined = rows
    return Claim(
        text,
        band,
        _change(plain, metrics[0]),
        _change(plain, metrics[1]),
        _change(refined, metrics[1]),
        cause,
    )


def _previews(studies: Studies) -> Iterator[Claim]:
    def rows(study: str, case: str) -> tuple[pd.Series, pd.Series]:
        return _rows(studies[study], case).iloc[0], _rows(studies[f"{study}_refined"], case).iloc[0]

    plain, refined = rows("energy", "NMPC perfect")
    yield Claim(
        "NMPC for energy: power (W)",
        amount(133),
        _mean(plain, POWER[0]),
        _mean(plain, POWER[1]),
        _mean(refined, "power_W"),
        "sampling",
    )
    for kind, gains in _ENERGY_GAINS.items():
        for preview, gain in zip(_PREVIEWS, gains, strict=True):
            causes = [
                "sampling",
                *["linear"] * (kind == "SL-MPC"),
                *["noise"] * ("SNR" in preview),
                *["blind"] * (preview == "LRDE"),
            ]
            yield _controlled(
                f"{kind} for energy, {preview}: power (%)",
                change(gain),
                rows("energy", f"{kind} {preview}"),
                POWER,
                " ".join(causes),
            )
    for kind, losses in _COMFORT_GAINS.items():
        bands = [*map(change, losses), at_least(0, "no gain")]
        for preview, band in zip(_PREVIEWS, bands, strict=True):
            text = f"{kind} for comfort, {preview}: RMS acceleration (%)"
            yield _controlled(
                text, band, rows("comfort", f"{kind} {preview}"), ACCELERATION, "myopia"
            )


def _nearest(sweep: pd.DataFrame, convention: int, power: float, acceleration: float) -> pd.Series:
    """The paper does not give the weight of its example, so this is the point most like it."""
    distance = sum(
        ((sweep[f"{metrics[convention]}_change_pct"] - goal) / (change(goal).high - goal)) ** 2
        for metrics, goal in ((POWER, power), (ACCELERATION, acceleration))
    )
    return sweep.loc[pd.Series(distance).idxmin()]


def _tradeoffs(studies: Studies) -> Iterator[Claim]:
    for kind, (power, acceleration) in _MIXED_GAINS.items():
        plain, refined = (
            _nearest(_rows(studies[name], f"{kind} perfect"), convention, power, acceleration)
            for convention, name in enumerate(("mixed", "mixed_refined"))
        )
        text = f"{kind}, mixed objective at the nearest weight"
        yield _controlled(
            f"{text}: power (%)", change(power), (plain, refined), POWER, "sampling myopia"
        )
        yield _controlled(
            f"{text}: RMS acceleration (%)",
            change(acceleration),
            (plain, refined),
            ACCELERATION,
            "myopia",
        )

    def winners(study: str, kind: str, convention: int) -> Estimate:
        sweep = _rows(studies[study], f"{kind} perfect")
        gains = sweep[f"{POWER[convention]}_change_pct"] > 0
        gains &= sweep[f"{ACCELERATION[convention]}_change_pct"] < 0
        return Estimate(float((gains & (sweep["tyre_load_rms_N_change_pct"] < 0)).sum()))

    for kind in _MIXED_GAINS:
        counts = (
            winners("handling", kind, 0),
            winners("handling", kind, 1),
            winners("handling_refined", kind, 1),
        )
        text = f"{kind}, handling: weights of the five that improve power, comfort and tyre load"
        yield Claim(text, at_least(1, "some"), *counts, cause="sampling myopia")


def _timing(results: Results) -> Iterator[Claim]:
    for kind, milliseconds in (("NMPC", 43), ("SL-MPC", 18)):
        slow, fast = (
            _mean(_rows(results, f"{kind}, {s}").iloc[0], "solve_median_s", 1e3)
            for s in ("IPOPT", "fast")
        )
        yield Claim(
            f"{kind}: time for a solve (ms); last, the fast solver",
            amount(milliseconds, 0.5),
            slow,
            slow,
            fast,
            "machine",
        )
