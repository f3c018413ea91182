import numpy as np
import pytest
from support import means, refusal, rig, series, write

from ipva.orchestrator import check


@pytest.mark.parametrize(
    "controller", ["passive", {"kind": "nmpc", "preview": "lrde", "state": "estimated"}]
)
def test_the_road_is_estimated_to_better_than_the_wheel_gives_it(controller):
    mean = means(4, 15, controller=controller, observer="hgo")
    assert mean["road_error_rms_m"] < 2.5e-3 < mean["tyre_load_rms_N"] / 150e3


def test_the_metric_is_that_of_the_recorded_estimate():
    table = series(2, observer="hgo")
    recorded = np.sqrt(np.mean((table["xr_estimate"] - table["xr"]) ** 2))
    assert means(1, 2, observer="hgo")["road_error_rms_m"] == pytest.approx(recorded, rel=0.01)


def test_the_filters_follow_a_ramp_without_error():
    observer = rig(observer="hgo").estimator
    time, speeds = np.arange(1, 201) * 1e-3, np.array([0.3, -2.0, 5.0])
    observer.start(np.zeros(3), 0.2)
    last = observer.update(np.outer(time, speeds), 0.2, time)[-1]
    estimates = [
        last[observer.estimated.index(f"{sensor.name}_dot")] for sensor in observer.sensors
    ]
    assert estimates == pytest.approx(speeds, rel=1e-9)


def test_a_slower_observer_is_the_remedy_for_noise():
    fast, slow = (
        means(2, 5, observer={"noise": {"position": "0.2 mm"}, "epsilon": epsilon})[
            "road_error_rms_m"
        ]
        for epsilon in ("0.8 ms", "3 ms")
    )
    assert slow < fast / 2


def test_a_jump_in_a_measurement_does_not_peak():
    observer = rig(observer="hgo").estimator
    observer.start(np.zeros(3), 0.2)
    estimates = observer.update(np.full((20, 3), 1.0), 0.2, np.arange(20) * 1e-3)
    speed, wheel = (estimates[:, observer.estimated.index(name)] for name in ("xus_dot", "xus"))
    # Unguarded, a metre in a millisecond gives hundreds of m/s, and a road hundreds of metres off.
    assert np.abs(speed).max() < 20
    assert np.abs(estimates[:, 0] - wheel).max() < 0.5


def test_an_added_coordinate_needs_a_sensor_and_says_so():
    plant = {"redeclare": {"screw": "IPVA.Components.CompliantBallScrew"}}
    assert any("screw.stretch" in note for note in check({"plant": plant, "observer": "hgo"}))


def test_says_why_where_it_cannot_apply():
    write(
        "NoWheel.mo",
        """model NoWheel
          extends IPVA.Interfaces.PartialPlant;
        equation
          der(travel) = (xr - travel)/(0.1 + ce); acc = travel; power = ce*travel^2; tyre_load = 0;
        end NoWheel;""",
    )
    plant = {"model": "NoWheel", "libraries": "NoWheel.mo"}
    assert "the observer cannot apply to NoWheel: it reads" in refusal(
        {"plant": plant, "observer": "hgo"}
    )
