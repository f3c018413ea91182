import ctypes

import lagrange
import numpy as np
import pytest
import scipy.linalg
from support import (
    CLASS_C,
    ROAD_INPUT,
    SPEED,
    means,
    python_controller,
    relative_error,
    runs,
    series,
)

from ipva.fmus.builtin import build_fmu
from ipva.modelica.source import ModelSource
from ipva.orchestrator.plants.fmu import Fmu
from ipva.orchestrator.plants.instance import Port
from ipva.orchestrator.simulation.closed_form import linear_benchmark

OTHER = {"car.Ms": 310, "screw.lead": 0.15, "drive.J": 0.01, "drive.Jp": 0.003, "drive.r": 0.07}


@pytest.mark.parametrize("fmi", [2, 3])
@pytest.mark.parametrize("changes", [{}, OTHER])
def test_fmu_derivatives_are_lagranges(fmi, changes):
    fmu = Fmu(build_fmu(ModelSource(), fmi), False, "plant")
    order = [d.variable.derivative.name for d in fmu.description.derivatives]
    oracle, random = lagrange.equations(changes), np.random.default_rng(0)
    rates = [Port(fmu.reference(f"der({name})")) for name in lagrange.STATES]
    with fmu.instance(changes):
        fmu.settle_events()
        for _ in range(200):
            state = random.normal(size=6) * [1, 3, 0.02, 30, 50, 1]
            ce, xr = random.uniform(0, 0.5), random.normal(0, 0.02)
            named = dict(zip(lagrange.STATES, state, strict=True))
            vector = (ctypes.c_double * len(order))(*(named.get(name, 0) for name in order))
            fmu.calls.setContinuousStates(vector, len(order))
            fmu.set(Port(fmu.reference("ce")), ce)
            fmu.set(Port(fmu.reference("xr")), xr)
            expected, acc = oracle(state, ce, xr)
            assert fmu.get(rates) == pytest.approx(expected.full().ravel(), rel=1e-9)
            assert fmu.get([Port(fmu.reference("acc"))]) == pytest.approx([float(acc)], rel=1e-9)


def test_trajectory_with_switching_damping_is_lagranges():
    law = python_controller("return 0.225 * (int(seen.time * 100 + 0.5) % 7 < 4)")
    table = series(2, road={"class": "B"}, controller=law)
    assert set(table["ce"]) == {0, 0.225}
    expected = lagrange.trajectory(lagrange.equations(), table)
    for name, reference in zip(lagrange.STATES, expected.T, strict=True):
        assert relative_error(table[name.split(".")[1]], reference) < 1e-3


@pytest.mark.parametrize(
    ("plant", "road_class", "figures"),
    [
        ({"model": "IPVA.Systems.Linear"}, "C", (60.95, 5.078, 1529)),
        ({}, "C", (92.8, 2.614, 863)),
        ({"parameters": {"drive.Rp": 0.132, "drive.r": 0.1012}}, "B", (23.7, 1.250, 396)),
    ],
)
def test_long_passive_runs_give_the_reference_figures(plant, road_class, figures):
    table = runs(3, 2000, plant=plant, road={"class": road_class})
    mean = table.mean()
    assert list(mean[["power_W", "acc_rms_mps2", "tyre_load_rms_N"]]) == pytest.approx(
        figures, rel=0.02
    )
    road_input = ROAD_INPUT / (4 if road_class == "B" else 1)
    assert mean["power_W"] + mean["loss_power_W"] == pytest.approx(road_input, rel=0.02)
    assert table["ledger_error"].abs().max() < 1e-4


@pytest.mark.parametrize("hold", [False, True])
def test_ledger_agrees_with_the_signals(hold):
    table = series(5, controller="nmpc", road={"hold": hold})
    load, xr = table["tyre_load"].to_numpy(), table["xr"].to_numpy()
    # A row shows the load just after a held road's jump, which lasts no time.
    mean_load = load[1:] - 150e3 * np.diff(xr) / 2 if hold else (load[1:] + load[:-1]) / 2
    assert table["road_work"].iloc[-1] == pytest.approx(np.sum(mean_load * np.diff(xr)), rel=2e-3)
    speed = table["rotor_speed"].to_numpy() ** 2
    harvested = np.sum(table["ce"][:-1] * (speed[1:] + speed[:-1]) / 2) * 1e-3
    assert table["energy_harvested"].iloc[-1] == pytest.approx(harvested, rel=5e-3)


@pytest.mark.parametrize("ce", [0.05, 0.225, 1.6])
def test_closed_form_solves_the_lyapunov_equation(ce):
    radius = 0.2 / (2 * np.pi)
    mass = np.array([[250 * radius**2 + 1.21e-4, 250 * radius], [250 * radius, 285]])
    stiffness, damping = np.diag([55e3 * radius**2, 150e3]), np.diag([148.32 * radius**2 + ce, 0])
    a = np.block(
        [[np.zeros((2, 2)), np.eye(2)], [-np.linalg.solve(mass, np.hstack([stiffness, damping]))]]
    )
    # The second state is xus - xr, so the road's white speed drives it.
    covariance = scipy.linalg.solve_continuous_lyapunov(
        a, -np.diag([0, 2 * np.pi * CLASS_C * SPEED, 0, 0])
    )
    acc = radius * a[2] + a[3]
    expected = (ce * covariance[2, 2], np.sqrt(acc @ covariance @ acc))
    assert linear_benchmark(lagrange.PAPER, ce, CLASS_C * SPEED) == pytest.approx(
        expected, rel=1e-9
    )


def test_efficiencies_of_the_linear_benchmark_are_the_closed_forms():
    mean = means(1, 20, plant={"model": "IPVA.Systems.Linear"})
    assert mean["mechanical_efficiency"] == pytest.approx(
        0.225 / (0.225 + 148.32 * (0.1 / np.pi) ** 2)
    )
    assert mean["electrical_efficiency"] == pytest.approx(1 - 6.6 * 0.225 / 11)


def test_metrics_converge_as_the_step_shrinks():
    coarse, fine = (
        means(1, road={"class": "A"}, simulation={"duration": 3, "step": step})
        for step in (1e-3, 2.5e-4)
    )
    for name in ("power_W", "acc_rms_mps2", "acc_wk_rms_mps2", "tyre_load_rms_N"):
        assert coarse[name] == pytest.approx(fine[name], rel=5e-3)


def test_a_run_may_end_within_a_sample():
    table = series(0.105, controller="nmpc")
    assert list(table["time"]) == pytest.approx(np.arange(106) * 1e-3)
    assert np.allclose(table["theta"], series(0.2, controller="nmpc")["theta"][:106], atol=1e-12)
