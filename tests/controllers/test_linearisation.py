import numpy as np
import pytest
import scipy.linalg
from support import means, rig

from ipva.controllers.linearisation import at_rest, stable_stochastic, stochastic
from ipva.controllers.stabilisability import (
    MARGIN,
    controllability_decomposition,
    is_hurwitz,
    nearest_hurwitz,
    stabilisable,
)
from ipva.orchestrator.control.linear_models import compare_linearisations


def design(**sections):
    return rig(controller="slmpc", **sections).design


def rotation(size):
    return np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0]


def test_matrices_are_the_reference_ones_and_follow_the_pendulum_better():
    _, found = compare_linearisations(design(), seed=1)
    assert found["coordinates"] == ["drive.theta", "drive.phi", "car.xus"]
    expected = {
        "Me": [[0.039, 0.0195], [0.0195, 0]],
        "Ce": [[0, 0.122], [-0.122, 0]],
        "Ke": [[0, 0], [0, -0.64]],
    }
    for name, matrix in expected.items():
        error = np.array(found[name]) - np.pad(matrix, (0, 1))
        assert np.linalg.norm(error) < 0.15 * np.linalg.norm(matrix)
    errors = found["relative_rms_error"]
    assert errors["stochastic"]["drive.phi"] < errors["at_rest"]["drive.phi"]


def test_a_linear_plant_is_its_own_linearisation():
    linear = design(plant={"model": "IPVA.Systems.Linear"})
    assert stochastic(linear).a == pytest.approx(at_rest(linear).a)
    mass, _, stiffness = at_rest(linear).mechanical(linear.model)
    frequencies = np.sqrt(scipy.linalg.eigvalsh(stiffness, mass) / (55e3 / 250))
    assert frequencies == pytest.approx([0.85, 5.18], abs=0.005)


@pytest.mark.parametrize("road", [{"roughness": 1.6e-5}, {"class": "E"}])
def test_a_rough_road_gives_an_unstable_model_which_slmpc_survives(road):
    rough = design(road=road)
    assert not is_hurwitz(stochastic(rough).a)
    model, share = stable_stochastic(rough)
    assert is_hurwitz(model.a)
    assert 0 < share < 1
    assert "unstable on this road" in rig(road=road, controller="slmpc").law.prediction.notes[0]
    controlled = means(4, 15, road=road, controller="slmpc")
    assert controlled["solver_failures"] == 0
    assert controlled["power_W"] > 0.98 * means(4, 15, road=road)["power_W"]


def test_decomposition_holds_where_the_controllability_matrix_fails():
    a, b = np.diag(-np.arange(1.0, 21)), np.ones(20)
    assert (
        np.linalg.matrix_rank(
            np.column_stack([np.linalg.matrix_power(a, k) @ b for k in range(20)])
        )
        < 20
    )
    assert controllability_decomposition(a, b)[1] == 20


@pytest.mark.parametrize(
    ("matrix", "nearest"),
    [
        ([[2.0]], [[0.0]]),
        ([[0.5, 3], [-3, 0.5]], [[0, 3], [-3, 0]]),
        ([[1.0, 0], [0, -5]], [[0, 0], [0, -5]]),
        ([[-1, 10], [0.2, -1]], None),
        (np.diag([0.3, -4, -6]), np.diag([0, -4, -6])),
        (np.eye(3), np.zeros((3, 3))),
        (
            scipy.linalg.block_diag([[0.1, 5], [-5, 0.1]], -8, -9),
            scipy.linalg.block_diag([[0, 5], [-5, 0]], -8, -9),
        ),
    ],
)
def test_nearest_hurwitz_matrix_where_it_is_known(matrix, nearest):
    matrix = np.array(matrix)
    if nearest is None:
        # A negative determinant has to pass through zero, so Eckart and Young give the answer.
        left, strengths, right = np.linalg.svd(matrix)
        nearest = strengths[0] * np.outer(left[:, 0], right[0])
    turn = rotation(len(matrix))
    repaired = nearest_hurwitz(turn @ matrix @ turn.T)
    assert is_hurwitz(repaired)
    assert repaired == pytest.approx(turn @ nearest @ turn.T, abs=10 * MARGIN)


def test_only_the_uncontrollable_block_is_repaired():
    controllable, hidden = np.array([[0, 1], [4.0, 0]]), np.array([[0.5, 3], [-3, 0.5]])
    a = np.block([[controllable, np.ones((2, 2))], [np.zeros((2, 2)), hidden]])
    turn = rotation(4)
    b = turn @ [0, 1, 0, 0]
    repaired = turn.T @ stabilisable(turn @ a @ turn.T, b) @ turn
    assert repaired - a == pytest.approx(np.diag([0, 0, -0.5, -0.5]), abs=2 * MARGIN)
    # The Riccati equation has a stabilising solution only for a stabilisable pair.
    gain = b @ scipy.linalg.solve_continuous_are(turn @ repaired @ turn.T, b[:, None], np.eye(4), 1)
    assert is_hurwitz(turn @ repaired @ turn.T - np.outer(b, gain))


def test_a_stabilisable_pair_is_left_alone():
    a = np.array([[1.0, 1], [0, -2]])
    assert stabilisable(a, np.array([1.0, 0])) is a
