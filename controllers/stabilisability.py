"""Makes a linear model stabilisable by the smallest change (appendix B of the paper)."""

import numpy as np
import scipy.linalg

from ipva.modelica.equations import Floats

MARGIN = 1e-3
"""How far left of the imaginary axis a repaired eigenvalue is put, in 1/s."""


def stabilisable(a: Floats, b: Floats) -> Floats:
    """`a` itself if (a, b) is stabilisable; otherwise with its uncontrollable block repaired."""
    basis, controllable = controllability_decomposition(a, b)
    rest = basis[:, controllable:]
    block = rest.T @ a @ rest
    return a if is_hurwitz(block) else a + rest @ (nearest_hurwitz(block) - block) @ rest.T


def is_hurwitz(a: Floats) -> bool:
    return bool(np.all(np.linalg.eigvals(a).real < -1e-12 * max(float(np.linalg.norm(a)), 1)))


def controllability_decomposition(a: Floats, b: Floats) -> tuple[Floats, int]:
    """An orthogonal basis whose first columns span the controllable subspace, and their number.

    This is the staircase algorithm. It never forms powers of `a`, whose columns soon look alike.
    """
    size = len(a)
    basis = np.eye(size)
    found = 0
    reached, scale = b.reshape(size, -1), np.linalg.norm(b)
    while found < size:
        rotation, strengths, _ = np.linalg.svd(basis[:, found:].T @ reached)
        rank = int(np.sum(strengths > 1e-10 * scale))
        if not rank:
            break
        basis[:, found:] = basis[:, found:] @ rotation
        reached, scale = a @ basis[:, found : found + rank], np.linalg.norm(a)
        found += rank
    return basis, found


def nearest_hurwitz(a: Floats) -> Floats:
    """The nearest matrix in the Frobenius norm whose eigenvalues lie left of `-MARGIN`.

    Exact up to size two. Beyond, it is the best of several local searches over the orthogonal
    bases in which the answer is block triangular (Noferini and Poloni, 2021).
    """
    identity = np.eye(len(a))
    repaired = _nearest_semistable(a + MARGIN * identity)
    # The answer often has a multiple eigenvalue, which rounding scatters.
    margin = MARGIN
    while not is_hurwitz(repaired - margin * identity):
        margin *= 2
    return repaired - margin * identity


def _nearest_semistable(a: Floats) -> Floats:
    from scipy.optimize import minimize

    size = len(a)
    if size <= 2:
        return _nearest_small(a)
    upper = np.triu_indices(size, 1)

    def candidate(angles: Floats, start: Floats) -> Floats:
        skew = np.zeros((size, size))
        skew[upper] = angles
        basis = start @ scipy.linalg.expm(skew - skew.T)
        triangular = basis.T @ a @ basis
        for i in range(0, size, 2):
            triangular[i + 2 :, i : i + 2] = 0
            triangular[i : i + 2, i : i + 2] = _nearest_small(triangular[i : i + 2, i : i + 2])
        return basis @ triangular @ basis.T

    def distance(angles: Floats, start: Floats) -> float:
        return float(np.sum((candidate(angles, start) - a) ** 2) / np.sum(a**2))

    random = np.random.default_rng(0)
    starts = [scipy.linalg.schur(a)[1]]
    starts += [np.linalg.qr(random.normal(size=a.shape))[0] for _ in range(4)]
    zero = np.zeros(len(upper[0]))
    searches = [(minimize(distance, zero, (start,), tol=1e-9), start) for start in starts]
    best, start = min(searches, key=lambda search: search[0].fun)
    return candidate(best.x, start)


def _nearest_small(a: Floats) -> Floats:
    """A 2×2 matrix is semistable when its trace is at most zero and its determinant at least."""
    if len(a) == 1:
        return np.minimum(a, 0)
    left, strengths, right = np.linalg.svd(a)
    angle = np.arctan2(a[1, 1] - a[0, 0], a[0, 1] + a[1, 0]) / 2
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    equal_diagonal = turn.T @ a @ turn
    candidates = [
        a,
        a - np.trace(a) / 2 * np.eye(2),
        strengths[0] * np.outer(left[:, 0], right[0]),
        turn @ np.triu(equal_diagonal, 1) @ turn.T,
        turn @ np.tril(equal_diagonal, -1) @ turn.T,
    ]
    slack = 1e-14 * strengths[0]
    feasible = [
        c for c in candidates if np.trace(c) <= slack and np.linalg.det(c) >= -slack * strengths[0]
    ]
    return min(feasible, key=lambda c: float(np.sum((c - a) ** 2)))
