"""Grades and hills must not pass for roughness."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import means, rig, series

from ipva.orchestrator import check

SPEED = 20
X = np.arange(0, 500.01, 0.2)
RIDE = ["power_W", "road_power_W", "acc_rms_mps2", "tyre_load_rms_N", "travel_max_m"]
HILLS = {
    "crest": 0.07 * X * (1 - X / 500),
    "valley": -0.04 * X * (1 - X / 500) + 0.02 * X,
    "humps": 1.5 * np.sin(2 * np.pi * X / 220 + 0.4),
    "rolling": 3 * np.sin(2 * np.pi * X / 700 + 0.4),
}


def texture(seed=3, level=16e-6, x=X):
    deviation = np.sqrt(2 * np.pi**2 * level * 0.01 * 0.2)
    return np.cumsum(np.random.default_rng(seed).normal(0, deviation, len(x)))


def road(height, x=X, name="road.csv", **keys):
    np.savetxt(name, np.column_stack([x, height]), "%.9f", ",", header="x [m],z [m]", comments="")
    return {"path": name, "speed": SPEED} | keys


@pytest.mark.parametrize("detrend", [True, False])
@pytest.mark.parametrize(("grade", "length"), [(0.07, 500), (-0.03, 300), (0.02, 60)])
def test_a_smooth_curve_gives_its_curvature_and_no_power(grade, length, detrend):
    x = X[length >= X]
    found = means(road=road(grade * x * (1 - x / length), x, detrend=detrend))
    assert found["acc_rms_mps2"] == pytest.approx(SPEED**2 * 2 * abs(grade) / length, rel=0.05)
    assert abs(found["power_W"]) < 0.05 and abs(found["road_power_W"]) < 0.1
    assert abs(found["ledger_error"]) < 1e-3
    assert found["liftoff_share"] == 0


@pytest.mark.parametrize(
    ("height", "length"),
    [(2e-4 * np.maximum(X - 200, 0) ** 2, 500), (0.05 * np.maximum(X - 4, 0), 15)],
)
def test_a_level_start_stays_level(height, length):
    x, height = X[length >= X], height[length >= X]
    table = series(road=road(height, x))
    assert np.allclose(table["xr"], np.interp(table["time"] * SPEED, x, height), atol=1e-9)
    assert table.equals(series(road=road(height, x, detrend=False)))


def test_a_short_crest_is_a_hill_and_a_hump_of_the_same_shape_is_not():
    x = X[X <= 18]
    assert series(road=road(0.01 * x * (1 - x / 18), x))["xr"].max() <= 1e-9
    x = X[X <= 4]
    assert series(road=road(0.1 * x * (1 - x / 4), x))["xr"].max() == pytest.approx(0.1)


def test_a_level_start_before_a_grade_has_a_note():
    height = texture() + 0.05 * X
    height[:8] = height[8]
    assert "meets its grade of +5.0% as a kink" in check({"road": road(height)})[0]


@pytest.mark.parametrize("name", HILLS)
def test_hills_leave_class_design_road_and_power_alone(name):
    plain, hilly = road(texture(), name="plain.csv"), road(texture() + HILLS[name])
    flat, found = (rig(road=r).road.description(0, 1) for r in (plain, hilly))
    assert found["class"] == flat["class"] == "A"
    assert found["Gd_n0_m3"] == pytest.approx(flat["Gd_n0_m3"], rel=0.15)
    designs = [rig(road=r, controller="nmpc").design.intensity for r in (plain, hilly)]
    assert designs[1] == pytest.approx(designs[0], rel=0.15)
    # The humps are sharp enough to work the suspension.
    powers = ["power_W", "road_power_W"] * (name != "humps")
    assert list(means(road=hilly)[powers]) == pytest.approx(
        list(means(road=plain)[powers]), rel=0.01
    )
    assert "has hills" in check({"road": hilly})[0] and not check({"road": plain})


@pytest.mark.parametrize(
    "controller",
    [
        "skyhook",
        "nmpc",
        {"kind": "nmpc", "weights": {"comfort": 1}},
        {"kind": "slmpc", "weights": {"handling": 1}, "preview": "lrde", "state": "estimated"},
    ],
)
def test_controllers_do_on_a_crest_what_they_do_on_the_level(controller):
    rough = texture(level=64e-6)
    level, crest = (
        means(road=road(rough + hills), controller=controller) for hills in (0, HILLS["crest"])
    )
    assert list(crest[RIDE[:4]]) == pytest.approx(list(level[RIDE[:4]]), rel=0.04)
    assert crest["solver_failures"] == 0
    assert not crest["road_error_rms_m"] > 1.05 * level["road_error_rms_m"]


@pytest.mark.parametrize("kind", ["nmpc", "slmpc"])
def test_mpc_takes_a_crest_without_texture(kind):
    found = means(road=road(HILLS["crest"]), controller=kind)
    assert found["acc_rms_mps2"] == pytest.approx(SPEED**2 * 0.14 / 500, rel=0.1)
    assert found["solver_failures"] == 0


def test_a_held_road_does_not_turn_hills_into_stairs():
    level, crest = (means(road=road(texture() + h, hold=True)) for h in (0, HILLS["crest"]))
    assert list(crest[RIDE[:4]]) == pytest.approx(list(level[RIDE[:4]]), rel=0.02)


@settings(max_examples=15)
@given(
    seed=st.integers(0, 1000),
    grade=st.floats(-0.12, 0.12),
    offset=st.floats(-400, 4000),
    curve=st.sampled_from([0, 0, 1e-4, -3e-4]),
    detrend=st.booleans(),
    patch=st.sampled_from([0, 0.3]),
)
def test_a_constant_grade_or_offset_changes_nothing(seed, grade, offset, curve, detrend, patch):
    x = X[X <= 300]
    base = texture(seed, x=x) + curve * x**2
    roads = [
        road(height, x, name, detrend=detrend, contact_patch=patch)
        for name, height in (("a.csv", base), ("b.csv", base + offset + grade * x))
    ]
    first, second = (rig(road=r).road.description(0, 1) for r in roads)
    assert first["class"] == second["class"]
    assert first["Gd_n0_m3"] == pytest.approx(second["Gd_n0_m3"], rel=1e-4)
    # These are the tolerances that the manual states.
    expected, found = (list(means(road=r)[RIDE]) for r in roads)
    assert found == pytest.approx(expected, rel=1e-4 if detrend else 0.01)
