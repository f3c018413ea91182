import lagrange
import numpy as np
import pytest
from casadi import tanh
from support import means, relative_error, runs, series, write

from ipva.orchestrator import run
from ipva.orchestrator.scenario.bundled import bundled_scenarios
from ipva.orchestrator.study.plan import make_plan

SWAPS = {
    "NonlinearQuarterCar": "car",
    "FrictionBallScrew": "screw",
    "CompliantBallScrew": "screw",
    "LossyPendulum": "drive",
    "InductiveGenerator": "generator",
}


def swapped(name, **parameters):
    slot = SWAPS[name]
    return {
        "redeclare": {slot: f"IPVA.Components.{name}"},
        "parameters": {f"{slot}.{key}": value for key, value in parameters.items()},
    }


@pytest.mark.parametrize("name", SWAPS)
def test_every_controller_and_the_observer_follow_a_swap(name):
    plant = swapped(name)
    passive = runs(2, 6, plant=plant, observer="hgo")
    nmpc = runs(2, 6, plant=plant, controller="nmpc")
    slmpc = runs(2, 6, plant=plant, controller="slmpc")
    for table in (passive, nmpc, slmpc):
        assert table["ledger_error"].abs().max() < 0.005
        assert table["solver_failures"].sum() == 0
    assert nmpc["power_W"].mean() > 1.28 * passive["power_W"].mean()
    assert slmpc["power_W"].mean() > 1.05 * passive["power_W"].mean()
    assert passive["road_error_rms_m"].max() < 2.5e-3


def test_each_swap_has_a_scenario():
    plans = [make_plan(name) for name in bundled_scenarios() if name.startswith("swaps/")]
    used = {c for p in plans for v in p.variants for c in v.settings.plant.redeclare.values()}
    assert used >= {f"IPVA.Components.{name}" for name in SWAPS}


@pytest.mark.parametrize(
    ("name", "friction"),
    [
        ("FrictionBallScrew", lambda v, w: (40 * tanh(v / 0.005), 0)),
        ("LossyPendulum", lambda v, w: (0, 0.005 * w + 0.05 * tanh(w / 0.2))),
    ],
)
def test_friction_is_lagranges_with_that_force(name, friction):
    table = series(0.6, plant=swapped(name), road={"class": "B"})
    expected = lagrange.trajectory(lagrange.equations(friction=friction), table)
    assert relative_error(table["phi"], expected[:, 1]) < 1e-3
    assert relative_error(series(0.6, road={"class": "B"})["phi"], expected[:, 1]) > 0.01


def test_tyre_never_pulls_and_the_stops_limit_travel():
    rough = {"class": "E"}
    table, linear = (
        series(10, plant=swapped("NonlinearQuarterCar"), road=rough),
        series(10, road=rough),
    )
    weight = 285 * 9.80665
    assert table["tyre_load"].min() == pytest.approx(-weight)
    assert linear["tyre_load"].min() < -2 * weight
    assert table["travel"].abs().max() < 0.8 * linear["travel"].abs().max()


def test_airborne_car_falls_freely():
    write("cliff.csv", "0,0\n1,0\n1.01,-1\n20,-1\n")
    road = {"path": "cliff.csv", "detrend": False, "speed": 10, "height_unit": "m"}
    table = series(0.4, plant=swapped("NonlinearQuarterCar"), road=road).iloc[150:]
    speed = (250 * table["xs_dot"] + 35 * table["xus_dot"]) / 285
    assert np.polyfit(table["time"], speed, 1)[0] == pytest.approx(-9.80665, rel=1e-6)


def test_compliant_screw_tends_to_the_rigid_one():
    rigid = series(1, road={"class": "A"})["phi"]
    errors = [
        relative_error(
            series(1, road={"class": "A"}, plant=swapped("CompliantBallScrew", kc=kc, cc=0, Js=0))[
                "phi"
            ],
            rigid,
        )
        for kc in (1e8, 1e9)
    ]
    assert errors[1] < 2e-3
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.3)


def test_inductance_lags_the_torque_as_its_impedance_says():
    plant = swapped("InductiveGenerator", L=0.5) | {"model": "IPVA.Systems.Linear"}
    table = series(12, plant=plant, road={"kind": "sine", "frequency": 10}).iloc[-2001:-1]
    lag = 2 * np.pi * 10 * 0.5 * 0.225 / 11
    expected = 0.225 * (table["rotor_speed"] ** 2).mean() / (1 + lag**2)
    assert table["power"].mean() == pytest.approx(expected, rel=1e-3)


def test_stiff_generator_is_integrated_accurately():
    # With the converter off, its time constant is 1e-11 s.
    hook = {"controller": "groundhook", "road": {"class": "A"}}
    stiff = means(1, 1, plant=swapped("InductiveGenerator", L=1e-6, Ropen=1e7), **hook)
    assert stiff["power_W"] == pytest.approx(means(1, 1, **hook)["power_W"], rel=2e-3)


@pytest.mark.parametrize("plant", [{}, {"model": "IPVA.Systems.Linear"}, *map(swapped, SWAPS)])
def test_component_fmus_agree_with_the_assembled_plant(plant):
    assembled, coupled = (
        series(2, plant=plant | {"coupling": coupling}, road={"class": "B"})
        for coupling in ("assembled", "components")
    )
    for name in ("theta", "phi_dot", "tyre_load", "power", "energy_stored", "energy_lost"):
        if assembled[name].any():
            assert relative_error(coupled[name], assembled[name]) < 1e-3


@pytest.mark.parametrize(
    "controller", ["passive", "skyhook", {"kind": "nmpc", "preview": "lrde"}, "slmpc"]
)
def test_component_fmus_stay_stable_on_a_rough_road(controller):
    plant = {"coupling": "components", "parameters": {"car.Ms": 280}}
    table = series(5, plant=plant, road={"class": "E"}, controller=controller)
    assert table["phi"].abs().max() > np.radians(110)
    last = table.iloc[-1]
    spent = last["energy_harvested"] + last["energy_lost"] + last["energy_stored"]
    assert spent == pytest.approx(last["road_work"], rel=1e-3)
    assert last["static_load"] == pytest.approx(315 * 9.80665)


def test_a_component_that_hides_its_loss_is_reported():
    write(
        "Leaky.mo",
        """model Leaky
          extends IPVA.Interfaces.PartialScrew;
        equation
          s = R*shaft.phi; R*(f - 150*v) + shaft.tau = 0; stored = 0; loss = 0;
        end Leaky;""",
    )
    plant = {"libraries": ["Leaky.mo"], "redeclare": {"screw": "Leaky"}}
    results = run({"plant": plant, "simulation": {"duration": 2, "runs": 1}})
    assert any("energy ledger is off" in note for note in results.notes)
