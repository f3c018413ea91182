"""Each numerical claim of the paper, with our figures for it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import scipy.linalg

from ipva.controllers.design import Design
from ipva.controllers.linearisation import at_rest
from ipva.controllers.model import Model
from ipva.fmus.builtin import equations_of
from ipva.modelica.source import ModelSource
from ipva.orchestrator.control.base import PASSIVE_DAMPING
from ipva.orchestrator.paper import verdicts
from ipva.orchestrator.paper.verdicts import Band, Claim, Estimate, amount, change
from ipva.orchestrator.report.plots.running_mean import mean_so_far
from ipva.orchestrator.study.results import Results

Studies = Mapping[str, Results]
Rows = Sequence[pd.Series]
Figure = Callable[[pd.Series, str], Estimate]
POWER = ("power_sampled_W", "power_W")
ACCELERATION = ("acc_sampled_rms_mps2", "acc_rms_mps2")
_PREVIEWS = ("perfect", "SNR 20", "SNR 15", "SNR 10", "LRDE")
_ENERGY_GAINS = {"NMPC": (91, 90, 60, 43, 24), "SL-MPC": (60, 56, 49, 28, 15)}
_COMFORT_GAINS = {"NMPC": (-15, -11, -8, -1), "SL-MPC": (-8, -7, -7, -2)}
_MIXED_GAINS = {"NMPC": (55, -9), "SL-MPC": (29, -4)}


def all_claims(studies: Studies) -> list[Claim]:
    groups = (_design, _dynamics, _previews, _tradeoffs, _timing)
    return [claim for group in groups for claim in group(studies)]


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


def _claim(
    text: str, band: Band, rows: Rows, metrics: tuple[str, str], cause: str, of: Figure = _change
) -> Claim:
    """From a row of the paper's formulation, and one of the refined if there is one."""
    refined = of(rows[1], metrics[1]) if len(rows) > 1 else Estimate()
    return Claim(text, band, of(rows[0], metrics[0]), of(rows[0], metrics[1]), refined, cause)


def _design(studies: Studies) -> Iterator[Claim]:
    linear, passive = (_rows(studies["passive"], case).iloc[0] for case in ("linear", "passive"))
    text = "Passive IPVA against the linear benchmark"
    yield _claim(f"{text}: power (%)", change(45), [passive], POWER, "design")
    yield _claim(f"{text}: RMS acceleration (%)", change(-45), [passive], ACCELERATION, "design")
    yield _claim("Passive IPVA: power (W)", amount(70), [passive], POWER, "design", _mean)
    for name, road in (("pareto_c", "C"), ("pareto_b", "B")):
        benchmarks = _rows(studies[name], "linear")
        best = benchmarks["controller.damping"][benchmarks["power_W"].idxmax()]
        text = f"Best damping of the linear benchmark on class {road} (N·m·s/rad)"
        yield _single(text, amount(PASSIVE_DAMPING), best, "bound")
    efficiency = _mean(linear, "mechanical_efficiency", 100)
    yield _single("Linear benchmark: mechanical efficiency (%)", amount(60), efficiency)
    for metric, name in (("power_W", "power"), ("acc_rms_mps2", "RMS acceleration")):
        value, half_width = _mean(linear, metric, 100 / linear[f"closed_form_{metric}"])
        text = f"Linear benchmark: {name} against the corrected closed form (%)"
        yield _single(text, Band("very close", -2, 2), Estimate(value - 100, half_width))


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
    text = "IPVA: super-harmonic peak of the acceleration (ω₀)"
    yield _single(text, amount(4 * 0.85), peak, "hump")
    mean = mean_so_far(studies["passive"].series["passive"])
    wander = 100 * (mean[mean.index >= 0.6 * mean.index[-1]] / mean.iloc[-1] - 1).abs().max()
    text = "Running mean of power after 1,200 s: largest deviation (%)"
    yield _single(text, verdicts.at_most(0.2, "within 0.2"), wander, "convergence")
    errors = studies["energy"].linearisations["SL-MPC perfect"]["relative_rms_error"]
    ratio = errors["stochastic"]["drive.phi"] / errors["at_rest"]["drive.phi"]
    text = "Error in φ: stochastic over deterministic linearisation"
    yield _single(text, verdicts.at_most(1, "closer"), ratio, "linear")


def _previews(studies: Studies) -> Iterator[Claim]:
    def rows(study: str, case: str) -> Rows:
        return [_rows(studies[name], case).iloc[0] for name in (study, f"{study}_refined")]

    best = rows("energy", "NMPC perfect")
    yield _claim("NMPC for energy: power (W)", amount(133), best, POWER, "sampling", _mean)
    for kind, gains in _ENERGY_GAINS.items():
        for preview, gain in zip(_PREVIEWS, gains, strict=True):
            causes = "sampling" + " linear" * (kind == "SL-MPC") + " noise" * ("SNR" in preview)
            causes += " blind" * (preview == "LRDE")
            text = f"{kind} for energy, {preview}: power (%)"
            yield _claim(text, change(gain), rows("energy", f"{kind} {preview}"), POWER, causes)
    for kind, losses in _COMFORT_GAINS.items():
        bands = [*map(change, losses), verdicts.at_least(0, "no gain")]
        for preview, band in zip(_PREVIEWS, bands, strict=True):
            text = f"{kind} for comfort, {preview}: RMS acceleration (%)"
            yield _claim(text, band, rows("comfort", f"{kind} {preview}"), ACCELERATION, "myopia")


def _nearest(sweep: pd.DataFrame, convention: int, power: float, acceleration: float) -> pd.Series:
    """The paper does not give the weight of its example, so this is the point most like it."""
    distance = sum(
        ((sweep[f"{metrics[convention]}_change_pct"] - goal) / (change(goal).high - goal)) ** 2
        for metrics, goal in ((POWER, power), (ACCELERATION, acceleration))
    )
    return sweep.loc[pd.Series(distance).idxmin()]


def _tradeoffs(studies: Studies) -> Iterator[Claim]:
    for kind, (power, acceleration) in _MIXED_GAINS.items():
        rows = [
            _nearest(_rows(studies[name], f"{kind} perfect"), convention, power, acceleration)
            for convention, name in enumerate(("mixed", "mixed_refined"))
        ]
        text = f"{kind}, mixed objective at the nearest weight"
        yield _claim(f"{text}: power (%)", change(power), rows, POWER, "sampling myopia")
        text += ": RMS acceleration (%)"
        yield _claim(text, change(acceleration), rows, ACCELERATION, "myopia")

    def winners(study: str, kind: str, convention: int) -> Estimate:
        sweep = _rows(studies[study], f"{kind} perfect")
        gains = sweep[f"{POWER[convention]}_change_pct"] > 0
        gains &= sweep[f"{ACCELERATION[convention]}_change_pct"] < 0
        return Estimate(float((gains & (sweep["tyre_load_rms_N_change_pct"] < 0)).sum()))

    for kind in _MIXED_GAINS:
        sampled, integrated = (winners("handling", kind, convention) for convention in (0, 1))
        counts = sampled, integrated, winners("handling_refined", kind, 1)
        text = f"{kind}, handling: weights of the five that improve power, comfort and tyre load"
        yield Claim(text, verdicts.at_least(1, "some"), *counts, cause="sampling myopia")


def _timing(studies: Studies) -> Iterator[Claim]:
    for kind, milliseconds in (("NMPC", 43), ("SL-MPC", 18)):
        rows = (_rows(studies["timing"], f"{kind}, {s}").iloc[0] for s in ("IPOPT", "fast"))
        slow, fast = (_mean(row, "solve_median_s", 1e3) for row in rows)
        text = f"{kind}: time for a solve (ms); last, the fast solver"
        yield Claim(text, amount(milliseconds, 0.5), slow, slow, fast, "machine")
