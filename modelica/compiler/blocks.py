"""Solves a square system of equations symbolically, block by block."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import casadi
from casadi import SX

from ipva.modelica.columns import column, scalars, total
from ipva.modelica.errors import quoted

_JUMPS = {
    getattr(casadi, f"OP_{name}")
    for name in ("LT", "LE", "EQ", "NE", "NOT", "AND", "OR", "SIGN", "FLOOR", "CEIL", "FMOD")
}
_LARGEST_BY_COFACTORS = 6
_LARGEST_NONLINEAR = 4
_NEWTON_ITERATIONS = 12
_STEP_LENGTHS = (1.0, 0.3, 3e-2, 1e-3, 1e-5)


class Unsolvable(Exception):
    def __init__(self, cause: str, equations: list[int]) -> None:
        super().__init__(cause)
        self.equations = equations


@dataclass
class Solution:
    unknowns: list[SX] = field(default_factory=list)
    values: list[SX] = field(default_factory=list)
    convergence: list[tuple[str, SX]] = field(default_factory=list)
    """For each nonlinear loop a message, and a condition that holds if it was solved."""

    def applied_to(self, expression: SX) -> SX:
        return casadi.substitute(expression, column(self.unknowns), column(self.values))


def solve(residuals: list[SX], unknowns: list[SX], guesses: list[SX], last: set[str]) -> Solution:
    """Unknowns named in `last` are eliminated last, which leaves a mass matrix to invert."""
    solution = Solution()
    guess_of = {unknown.name(): guess for unknown, guess in zip(unknowns, guesses, strict=True)}
    for rows, columns in _blocks(column(residuals), column(unknowns)):
        try:
            block = _solve_block(
                column(residuals[i] for i in rows), [unknowns[j] for j in columns], guess_of, last
            )
        except Unsolvable as error:
            raise Unsolvable(str(error), rows) from None
        tests = [holds for _, holds in block.convergence]
        known = scalars(solution.applied_to(column(block.values + tests)))
        solution.unknowns += block.unknowns
        solution.values += known[: len(block.values)]
        solution.convergence += [(message, known[-1]) for message, _ in block.convergence]
    return solution


def solve_linear(matrix: SX, right: SX) -> SX:
    """Without pivoting, so that it holds wherever the matrix is regular."""
    size = matrix.shape[0]
    if size > _LARGEST_BY_COFACTORS:
        return casadi.solve(matrix, right)
    if size == 1:
        return right / matrix

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> SX:
        if not rows:
            return SX(1)
        return total(
            (-1) ** k * matrix[rows[0], j] * minor(rows[1:], columns[:k] + columns[k + 1 :])
            for k, j in enumerate(columns)
        )

    every = tuple(range(size))
    others = [every[:i] + every[i + 1 :] for i in every]
    reciprocal = 1 / minor(every, every)
    return column(
        total((-1) ** (i + j) * minor(others[i], others[j]) * right[i] for i in every) * reciprocal
        for j in every
    )


def _blocks(residuals: SX, unknowns: SX) -> Iterator[tuple[list[int], list[int]]]:
    """The smallest groups of equations that can be solved one after another."""
    if not unknowns.numel():
        return
    incidence = _incidence(residuals, unknowns)
    if casadi.sprank(incidence) < unknowns.numel():
        raise Unsolvable("the equations are singular", list(range(residuals.numel())))
    _, rows, columns, row_edges, column_edges, _, _ = incidence.btf()
    yield from [
        (list(rows[slice(*row_range)]), list(columns[slice(*column_range)]))
        for row_range, column_range in zip(
            itertools.pairwise(row_edges), itertools.pairwise(column_edges), strict=True
        )
    ]


def _incidence(residuals: SX, unknowns: SX) -> casadi.Sparsity:
    position = {symbol.element_hash(): j for j, symbol in enumerate(scalars(unknowns))}
    entries = [
        (i, position[symbol.element_hash()])
        for i, residual in enumerate(scalars(residuals))
        for symbol in casadi.symvar(residual)
        if symbol.element_hash() in position
    ]
    rows, columns = [i for i, _ in entries], [j for _, j in entries]
    return casadi.Sparsity.triplet(residuals.numel(), unknowns.numel(), rows, columns)


def _solve_block(
    residuals: SX, unknowns: list[SX], guesses: dict[str, SX], last: set[str]
) -> Solution:
    jumpy = _under_jumps(residuals)
    eliminated = Solution()
    while unknowns:
        jacobian = casadi.jacobian(residuals, column(unknowns))
        pivot = _constant_pivot(jacobian, [unknown.name() for unknown in unknowns], jumpy, last)
        if pivot is None:
            break
        row, unknown = pivot[0], unknowns.pop(pivot[1])
        value = -casadi.substitute(residuals[row], unknown, SX(0)) / jacobian[pivot]
        rest = column(residuals[i] for i in range(residuals.numel()) if i != row)
        residuals = casadi.substitute(rest, unknown, value)
        eliminated.values = [casadi.substitute(v, unknown, value) for v in eliminated.values]
        eliminated.unknowns.append(unknown)
        eliminated.values.append(value)
    if not unknowns:
        return eliminated

    core = Solution(unknowns)
    vector = column(unknowns)
    listed = quoted(unknown.name() for unknown in unknowns)
    if casadi.sprank(casadi.sparsify(jacobian).sparsity()) < len(unknowns):
        raise Unsolvable(f"the equations do not determine {listed}", [])
    if casadi.depends_on(jacobian, vector) or jumpy & {unknown.name() for unknown in unknowns}:
        if len(unknowns) > _LARGEST_NONLINEAR:
            raise Unsolvable(f"the nonlinear loop over {listed} is too large", [])
        values, converged = _newton(residuals, vector, column(guesses[u.name()] for u in unknowns))
        core.convergence.append(
            (f"the nonlinear equations for {listed} were not solved", converged)
        )
    else:
        values = solve_linear(jacobian, -casadi.substitute(residuals, vector, 0 * vector))
    core.values = scalars(values)
    return Solution(
        unknowns + eliminated.unknowns,
        core.values + [core.applied_to(value) for value in eliminated.values],
        core.convergence,
    )


def _constant_pivot(
    jacobian: SX, names: list[str], jumpy: set[str], last: set[str]
) -> tuple[int, int] | None:
    """The entry that is a plain number and causes least fill. A parameter might be set to zero."""
    jacobian = casadi.sparsify(jacobian)
    rows, columns = jacobian.sparsity().get_triplet()
    candidates = [
        (names[j] in last, (rows.count(i) - 1) * (columns.count(j) - 1), i, j)
        for i, j in zip(rows, columns, strict=True)
        if jacobian[i, j].is_constant() and names[j] not in jumpy
    ]
    return min(candidates)[2:] if candidates else None


def _under_jumps(expression: SX) -> set[str]:
    """Symbols inside a comparison or rounding, where a derivative does not reveal them."""
    symbols = casadi.symvar(expression)
    function = casadi.Function("walk", [column(symbols)], [expression])
    reaches: dict[int, set[str]] = {}
    found: set[str] = set()
    for k in range(function.n_instructions()):
        operation, sources = function.instruction_id(k), function.instruction_input(k)
        if operation == casadi.OP_OUTPUT:
            continue
        if operation == casadi.OP_INPUT:
            names = {symbols[sources[1]].name()}
        else:
            names = set().union(*(reaches[source] for source in sources))
        reaches[function.instruction_output(k)[0]] = names
        if operation in _JUMPS:
            found |= names
    return found


def _newton(residuals: SX, unknowns: SX, guess: SX) -> tuple[SX, SX]:
    """A fixed number of damped steps, unrolled, so that the result stays one expression."""
    step = solve_linear(casadi.jacobian(residuals, unknowns), -residuals)
    misfit = casadi.sumsqr(residuals)
    is_on_flat_root = casadi.logic_and(misfit == 0, casadi.logic_not(casadi.sumsqr(step) < 1))
    step = casadi.if_else(is_on_flat_root, 0 * unknowns, step)
    best, least = unknowns + _STEP_LENGTHS[-1] * step, SX(casadi.inf)
    for length in _STEP_LENGTHS:
        trial = unknowns + length * step
        trial_misfit = casadi.substitute(misfit, unknowns, trial)
        is_better = trial_misfit < least
        best = casadi.if_else(is_better, trial, best)
        least = casadi.if_else(is_better, trial_misfit, least)
    # Off zero, where laws such as q·|q| have no slope.
    value = guess + 1e-3 * (guess == 0) * (casadi.substitute(misfit, unknowns, guess) > 0)
    for _ in range(_NEWTON_ITERATIONS):
        value = casadi.substitute(best, unknowns, value)
    # A full last step makes the derivative of the result that of the exact solution.
    last_step = casadi.substitute(step, unknowns, value)
    converged = casadi.logic_all(casadi.fabs(last_step) <= 1e-7 * casadi.fabs(value) + 1e-10)
    return value + last_step, converged
