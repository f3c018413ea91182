"""Compile a few lines of Modelica, and read the result."""

import numpy as np
from support import write

from ipva.modelica.compiler.assemble import compile_model
from ipva.modelica.equations import names
from ipva.modelica.source import ModelSource


def compiled(body, **changes):
    return compile_model(
        ModelSource("M", (write("M.mo", f"model M\n{body}\nend M;\n"),), **changes)
    )


def at_start(equations, time=0.0, inputs=(), **parameters):
    """Every variable and derivative by name."""
    p = equations.parameter_vector(parameters)
    x = equations.start(time, list(inputs), p)[0]
    rates, outputs, internals, _ = equations.dynamics(time, x, list(inputs), p)
    labels = [f"der({name})" for name in names(equations.states)]
    labels += names(equations.states + equations.outputs + equations.internals)
    numbers = np.concatenate([v.full().ravel() for v in (rates, x, outputs, internals)])
    return dict(zip(labels, numbers, strict=True))
