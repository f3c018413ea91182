"""The states at the start, from initial equations and start values."""

from __future__ import annotations

import casadi
from casadi import SX

from ipva.modelica.columns import column, scalars
from ipva.modelica.compiler.blocks import Solution, Unsolvable, solve
from ipva.modelica.compiler.index import Signal
from ipva.modelica.compiler.probe import independent, probe
from ipva.modelica.dae import Dae, Residual
from ipva.modelica.equations import Check
from ipva.modelica.frontend.refusal import unsupported


def initial_states(
    dae: Dae, states: list[Signal], solution: Solution
) -> tuple[SX, list[tuple[Check, SX]]]:
    """The states as expressions of time, inputs and parameters, and what must then hold."""
    symbols = column(dae.symbols.signal(*state) for state in states)
    guesses = [SX(0) if order else dae.unknowns[name].start for name, order in states]
    required = dae.initial_equations + _start_values(dae, states, fixed=True)
    fallback = [Residual(value, None) for value in scalars(symbols - column(guesses))]
    conditions = required + _start_values(dae, states, fixed=False)
    conditions += _starts_of_aliases(dae, solution) + fallback
    residuals = solution.applied_to(dae.symbols.reveal(column(c.value for c in conditions)))
    chosen = independent(probe(dae, casadi.jacobian(residuals, symbols))) if states else []
    try:
        start = solve([residuals[i] for i in chosen], scalars(symbols), guesses, set())
    except Unsolvable as error:
        place = conditions[chosen[error.equations[0]]].location
        raise unsupported(f"these initial equations: {error}", place=place) from None

    checks = [(Check(message), holds) for message, holds in start.convergence]
    # More conditions than states are fine as long as they agree.
    checks += [
        (
            Check(f"the other initial conditions contradict {condition}"),
            casadi.fabs(start.applied_to(residuals[i])) < 1e-9,
        )
        for i, condition in enumerate(required)
        if i not in chosen
    ]
    for check, holds in dae.start_checks:
        checks.append((check, start.applied_to(solution.applied_to(dae.symbols.reveal(holds)))))
    return start.applied_to(symbols), checks


def _starts_of_aliases(dae: Dae, solution: Solution) -> list[Residual]:
    """A start value counts for a state if it stands on another name for that state."""
    given = [(dae.symbols.signal(n), u) for n, u in dae.unknowns.items() if not u.start.is_zero()]
    values = scalars(solution.applied_to(column(signal for signal, _ in given)))
    return [
        Residual(signal - unknown.start, unknown.location)
        for (signal, unknown), value in zip(given, values, strict=True)
        if value.is_symbolic() or (-value).is_symbolic()
    ]


def _start_values(dae: Dae, states: list[Signal], fixed: bool) -> list[Residual]:
    """A start value that is not fixed still counts, if not zero, where the variable has a rate."""
    rates = {
        name for e in dae.equations for name, order in dae.symbols.signals_in(e.value) if order
    }
    rates |= {name for name, _ in states}
    return [
        Residual(dae.symbols.signal(name) - u.start, u.location, f"the start value of `{name}`")
        for name, u in dae.unknowns.items()
        if u.fixed == fixed and (fixed or (name in rates and not u.start.is_zero()))
    ]
