import numpy as np
import pytest
from support import means, series

from ipva.orchestrator import run
from ipva.orchestrator.basics.comfort import WeightedSquare


@pytest.mark.parametrize(("frequency", "weight"), [(1, 0.482), (4, 0.967), (8, 1.036), (16, 0.768)])
def test_wk_weighting_is_the_standards(frequency, weight):
    square = WeightedSquare(1e-3)
    pieces = (np.arange(5001)[None] + 5000 * k for k in range(4))
    integrals = [square(np.sin(2 * np.pi * frequency * 1e-3 * steps)) for steps in pieces]
    assert np.sqrt(2 * sum(integrals[2:]) / 10) == pytest.approx(weight, abs=1e-3)


def test_lift_off_is_measured_and_warned_of():
    results = run(
        {
            "cases": {"smooth": {"road": {"class": "A"}}, "rough": {"road": {"class": "E"}}},
            "simulation": {"duration": 5, "runs": 1},
        }
    )
    lifted = np.mean(results.series["rough"]["tyre_load"] < -285 * 9.80665)
    assert list(results.runs["liftoff_share"]) == pytest.approx([0, lifted], abs=1e-3)
    (note,) = results.notes
    assert "would leave the road" in note
    assert "`rough`" in note and "smooth" not in note


def test_the_objective_is_the_weighted_sum_of_the_recorded_terms():
    weights = {"comfort": 1.5, "energy": 0.04, "handling": 2e5}
    controller = {"kind": "nmpc", "weights": weights}
    table, found = series(3, controller=controller), means(1, 3, controller=controller)
    expected = 1.5 * found["acc_rms_mps2"] ** 2 - 0.04 * table["energy_harvested"].iloc[-1] / 3
    expected += 2e5 * np.mean((table["tyre_load"] / 150e3) ** 2)
    assert found["objective"] == pytest.approx(expected, rel=2e-3)
