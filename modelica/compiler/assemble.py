"""Runs the compiler's stages and gathers their results."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import casadi
import numpy as np
from casadi import SX

from ipva.modelica.columns import column
from ipva.modelica.compiler.blocks import Solution, Unsolvable, solve
from ipva.modelica.compiler.index import Reduced, Signal, reduce_index
from ipva.modelica.compiler.initial import initial_states
from ipva.modelica.dae import Dae
from ipva.modelica.equations import Check, Equations, Variable
from ipva.modelica.errors import InputError, Problem, mistake, quoted
from ipva.modelica.frontend.flatten import definitions, explained, flatten, is_users
from ipva.modelica.source import LIBRARY, ModelSource
from ipva.modelica.symbols import derivative_name


def compile_model(source: ModelSource, store: Path | None = None) -> Equations:
    """`store` is a folder that keeps what has been parsed."""
    dae = flatten(source, store)
    try:
        with explained(source):  # a function's stated derivative is called only now
            return _compile(dae, source)
    except InputError as error:
        raise InputError(*(_in_users_file(p, source, store) for p in error.problems)) from None


def _in_users_file(problem: Problem, source: ModelSource, store: Path | None) -> Problem:
    """A mistake that shows in a library lies in one of the user's classes."""
    if problem.location and is_users(problem.location):
        return problem
    parts = sorted(source.redeclare, key=lambda pair: f"`{pair[0]}." not in problem.cause)
    for name in (*(name for _, name in parts), source.model):
        if (place := definitions(name, source, store)[-1].place) and is_users(place):
            return Problem(problem.cause.replace(str(LIBRARY), "IPVA"), problem.remedy, place)
    return problem


def _compile(dae: Dae, source: ModelSource) -> Equations:
    reduced = reduce_index(dae)
    solution = _solve(dae, reduced)

    signal = dae.symbols.signal
    t = dae.symbols.time
    x = column(signal(*state) for state in reduced.states)
    u = column(signal(variable.name) for variable in dae.inputs)
    p = column(symbol for _, symbol in dae.parameters)
    outputs = [unknown.variable for unknown in dae.unknowns.values() if unknown.is_output]
    internals = [
        unknown.variable
        for name, unknown in dae.unknowns.items()
        if not unknown.is_output and (name, 0) not in reduced.states
    ]

    every_check = [(check, dae.symbols.reveal(holds)) for check, holds in dae.checks]
    every_check += [(Check(message), holds) for message, holds in solution.convergence]
    every_check = [(check, holds) for check, holds in every_check if not holds.is_one()]
    moving = [bool(dae.symbols.signals_in(h)) or casadi.depends_on(h, t) for _, h in every_check]
    checks = [pair for pair, moves in zip(every_check, moving, strict=True) if moves]
    parameter_checks = [pair for pair, moves in zip(every_check, moving, strict=True) if not moves]
    x_start, start_checks = initial_states(dae, reduced.states, solution)

    results = [
        column(signal(name, order + 1) for name, order in reduced.states),
        column(signal(variable.name) for variable in outputs),
        column(signal(variable.name) for variable in internals),
        _conditions(checks),
    ]
    derived = column(value for _, value in dae.derived)
    equations = Equations(
        model=source.model,
        states=tuple(_state(dae, state) for state in reduced.states),
        inputs=tuple(dae.inputs),
        parameters=tuple(variable for variable, _ in dae.parameters),
        derived=tuple(variable for variable, _ in dae.derived),
        structural=tuple(dae.structural),
        outputs=tuple(outputs),
        internals=tuple(internals),
        checks=tuple(check for check, _ in checks),
        start_checks=tuple(check for check, _ in start_checks),
        parameter_checks=tuple(check for check, _ in parameter_checks),
        dynamics=_function("dynamics", [t, x, u, p], [solution.applied_to(r) for r in results]),
        start=_function("start", [t, u, p], [x_start, _conditions(start_checks)]),
        derive=_function("derive", [p], [derived, _conditions(parameter_checks)]),
    )
    return replace(equations, notes=(*dae.notes, *_check_start(equations, dae)))


def _solve(dae: Dae, reduced: Reduced) -> Solution:
    try:
        return solve(
            [equation.value for equation in reduced.equations],
            [dae.symbols.signal(*other) for other in reduced.others],
            [SX(0) if order else dae.unknowns[name].start for name, order in reduced.others],
            last={derivative_name(name, order + 1) for name, order in reduced.states},
        )
    except Unsolvable as error:
        places = [reduced.equations[i].location for i in error.equations]
        raise mistake(
            f"the built-in compiler cannot solve a block of equations: {error}",
            "check that they are independent, or use `compiler: openmodelica`",
            next(filter(None, places), None),
        ) from None


def _state(dae: Dae, state: Signal) -> Variable:
    name, order = state
    variable = dae.unknowns[name].variable
    return Variable(derivative_name(name, order)) if order else replace(variable, kind="Real")


def _conditions(checks: list[tuple[Check, SX]]) -> SX:
    return column(holds for _, holds in checks)


def _function(name: str, arguments: list[SX], results: list[SX]) -> casadi.Function:
    function = casadi.Function(name, arguments, results, {"cse": True, "allow_free": True})
    if function.has_free():
        raise mistake(
            f"`{function.get_free()[0]}` is used where the equations do not determine it",
            "give it a variable and an equation of its own",
        )
    return function


def _check_start(equations: Equations, dae: Dae) -> list[str]:
    """A model that is singular where it starts would otherwise fail in every run. Gives notes."""
    p = [parameter.start for parameter in equations.parameters]
    u = [variable.start for variable in equations.inputs]
    results = equations.dynamics(0, equations.start(0, u, p)[0], u, p)
    rates, outputs, internals, _ = (result.full().ravel() for result in results)
    for state, rate in zip(equations.states, rates, strict=True):
        if not np.isfinite(rate):
            unknown = dae.unknowns.get(state.name)
            raise mistake(
                f"the derivative of `{state.name}` is not finite at the start",
                "look for a division by zero, or a moving part without mass",
                unknown.location if unknown else None,
            )
    others = zip(equations.outputs + equations.internals, [*outputs, *internals], strict=True)
    undefined = [variable.name for variable, value in others if not np.isfinite(value)]
    return [f"At the start, {quoted(undefined)} is not finite."] if undefined else []
