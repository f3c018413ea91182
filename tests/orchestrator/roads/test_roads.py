import numpy as np
import pytest
from scipy import signal
from support import CLASS_C, SPEED, rig, series

from ipva.orchestrator import check
from ipva.orchestrator.roads.analysis import roughness_index, spectrum
from ipva.orchestrator.roads.profile import Profile


@pytest.mark.parametrize("letter", "ABCDEFGH")
def test_a_generated_road_has_its_class(letter):
    found = rig(road={"class": letter}).road.description(60, 1)
    assert found["class"] == letter
    assert found["Gd_n0_m3"] == pytest.approx(16e-6 * 4 ** "ABCDEFGH".index(letter), rel=0.15)


def test_the_random_road_is_white_noise_through_the_filter():
    height = rig().road.heights(1e-3, 1, 0)(0, 500_000)
    frequency, density = signal.welch(height, 1e3, nperseg=4096, detrend="linear")
    band = (frequency > 2) & (frequency < 50)
    expected = 2 * 2 * np.pi * CLASS_C * SPEED / (2 * np.pi * frequency[band]) ** 2
    assert np.mean(density[band] / expected) == pytest.approx(1, abs=0.03)


def test_one_seed_is_one_road_whatever_else_changes():
    reference = series(20)["xr"].to_numpy()
    noisy = {"kind": "slmpc", "preview": {"snr": 10}, "sample_time": 0.02}
    assert np.array_equal(series(18, controller=noisy)["xr"], reference[:18001])
    assert np.allclose(
        series(17, simulation={"step": 5e-4})["xr"][::2], reference[:17001], atol=1e-12
    )
    assert np.allclose(series(20, simulation={"step": 2e-3})["xr"], reference[::2], atol=1e-12)
    assert not np.allclose(series(20, simulation={"seed": 2})["xr"], reference)


def test_bump_and_sine_have_their_shapes():
    bump = series(1, road={"kind": "bump", "height": "4 cm", "length": 2, "start": 3, "speed": 10})[
        "xr"
    ]
    assert (bump[:301].abs().max(), bump[400], bump[500:].abs().max()) == pytest.approx(
        (0, 0.04, 0)
    )
    table = series(1, road={"kind": "sine", "amplitude": 0.02, "wavelength": 4, "speed": 10})
    assert list(table["xr"]) == pytest.approx(
        0.02 * np.sin(2 * np.pi * 2.5 * table["time"]), abs=1e-12
    )


def test_a_held_road_is_flat_over_each_sample():
    held, free = series(1, road={"hold": True})["xr"], series(1)["xr"]
    assert np.array_equal(held[:-1], np.repeat(free[:-1:10], 10))


@pytest.mark.parametrize("wavelength", [2.5, 15])
def test_roughness_index_of_a_sine_is_the_golden_cars_response(wavelength):
    distance = np.arange(0, 600, 0.01)
    _, segments = roughness_index(
        Profile(distance, 0.002 * np.sin(2 * np.pi * distance / wavelength))
    )
    s = 2j * np.pi * (80 / 3.6) / wavelength
    link = 6 * s + 63.3
    body, wheel = np.linalg.solve(
        [[s**2 + link, -link], [-link, 0.15 * s**2 + link + 653]], [0, 653]
    )
    mean_rate = 2 / np.pi * abs(s * (body - wheel)) * 0.002 * np.sinc(0.25 / wavelength)
    assert np.mean(segments[2:5]) == pytest.approx(1000 * mean_rate / (80 / 3.6), rel=5e-3)


def test_contact_patch_is_a_moving_average():
    distance = np.arange(0, 10, 0.001)
    smooth = Profile(distance, np.sin(2 * np.pi * distance / 0.5)).averaged(0.2)
    assert smooth.height[1000:-1000].max() == pytest.approx(np.sinc(0.2 / 0.5), rel=1e-3)


def test_detrending_removes_the_least_squares_line():
    distance = np.linspace(0, 100, 20_001)
    height = 500 + 0.02 * distance + 1e-4 * distance**2
    expected = height - np.polyval(np.polyfit(distance, height, 1), distance)
    profile = Profile(distance, height)
    assert profile.tilted(profile.mean_grade, 500).height == pytest.approx(
        expected - expected[0], abs=1e-6
    )


def test_a_flat_road_has_no_spectrum():
    assert spectrum(Profile(np.arange(100.0), np.zeros(100))) is None


def test_a_step_too_long_for_the_road_is_noted():
    assert not check({})
    assert "misses detail" in check({"simulation": {"step": 0.01}})[0]
