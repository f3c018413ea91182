"""What the compiler makes of a model: its variables, and explicit equations as CasADi functions."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

from ipva.modelica.errors import InputError, Location, Problem

Floats = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Variable:
    name: str
    unit: str = ""
    description: str = ""
    start: float = 0.0
    """A parameter's default, or an input's value before it is set."""
    minimum: float | None = None
    maximum: float | None = None
    nominal: float = 1.0
    kind: str = "Real"


@dataclass(frozen=True)
class Check:
    """An `assert`, a bound or a solver's convergence test, which must hold."""

    message: str
    file: str = ""
    line: int | None = None
    fatal: bool = True

    def __str__(self) -> str:
        return f"{self.message} ({Location(self.file, self.line)})" if self.file else self.message


@dataclass(frozen=True)
class Equations:
    """An ordinary differential equation with outputs.

    The functions' arguments are time `t`, states `x`, inputs `u` and settable parameters `p`.
    A check is 1 where it holds.
    """

    model: str
    states: tuple[Variable, ...]
    inputs: tuple[Variable, ...]
    parameters: tuple[Variable, ...]
    derived: tuple[Variable, ...]
    structural: tuple[Variable, ...]
    """Parameters whose values are built into the equations."""
    outputs: tuple[Variable, ...]
    """Includes any output that is also a state."""
    internals: tuple[Variable, ...]
    checks: tuple[Check, ...]
    start_checks: tuple[Check, ...]
    parameter_checks: tuple[Check, ...]
    dynamics: casadi.Function
    """(t, x, u, p) -> (derivatives, outputs, internals, checks)"""
    start: casadi.Function
    """(t, u, p) -> (x, start checks)"""
    derive: casadi.Function
    """p -> (derived parameters, parameter checks)"""
    notes: tuple[str, ...] = ()

    def parameter_vector(self, changes: Mapping[str, float] | None = None) -> Floats:
        """The values of `parameters`, after checking them against the model's bounds."""
        values = {parameter.name: parameter.start for parameter in self.parameters}
        if unknown := set(changes or {}) - set(values):
            raise KeyError(f"{self.model} has no settable parameter {sorted(unknown)}")
        vector = np.array(list({**values, **(changes or {})}.values()), dtype=float)
        holds = self.derive(vector)[1].full().ravel()
        broken = [c for c, ok in zip(self.parameter_checks, holds, strict=True) if not ok]
        if problems := [Problem(str(c), "change the parameters") for c in broken if c.fatal]:
            raise InputError(*problems)
        return vector

    def save(self, path: Path) -> None:
        content: dict[str, object] = {"model": self.model, "notes": self.notes}
        content |= {key: [asdict(v) for v in getattr(self, key)] for key in _VARIABLES + _CHECKS}
        content |= {key: getattr(self, key).serialize() for key in _FUNCTIONS}
        path.write_text(json.dumps(content), encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> Equations:
        content = json.loads(path.read_text(encoding="utf-8"))
        content |= {key: tuple(Variable(**v) for v in content[key]) for key in _VARIABLES}
        content |= {key: tuple(Check(**c) for c in content[key]) for key in _CHECKS}
        content |= {key: casadi.Function.deserialize(content[key]) for key in _FUNCTIONS}
        return cls(**content | {"notes": tuple(content["notes"])})


def names(variables: tuple[Variable, ...]) -> list[str]:
    return [variable.name for variable in variables]


_VARIABLES = ("states", "inputs", "parameters", "derived", "structural", "outputs", "internals")
_CHECKS = ("checks", "start_checks", "parameter_checks")
_FUNCTIONS = ("dynamics", "start", "derive")
