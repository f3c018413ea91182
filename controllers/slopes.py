"""Gives a power law a slope at zero, where its own is infinite and would spread as NaN."""

import casadi
from casadi import SX

from ipva.modelica.equations import Floats

_POWERS = {casadi.OP_SQRT, casadi.OP_POW, casadi.OP_CONSTPOW}


def with_finite_slopes(expression: SX, parameters: SX, values: Floats) -> SX:
    """The same values. Each root or fractional power counts as flat where its base is zero."""
    symbols = casadi.vertcat(SX(0, 1), *casadi.symvar(expression))
    function = casadi.Function("f", [symbols], [casadi.densify(expression)])
    count = function.n_instructions()
    if not _POWERS & {function.instruction_id(k) for k in range(count)}:
        return expression
    result = SX.zeros(expression.shape)
    local: dict[int, SX] = {}
    for k in range(count):
        operation = function.instruction_id(k)
        sources, target = function.instruction_input(k), function.instruction_output(k)
        if operation == casadi.OP_OUTPUT:
            result[target[1]] = local[sources[0]]
        elif operation == casadi.OP_INPUT:
            local[target[0]] = symbols[sources[1]]
        elif operation == casadi.OP_CONST:
            local[target[0]] = SX(function.instruction_constant(k))
        else:
            base, *others = (local[source] for source in sources)
            if operation in _POWERS and _is_fraction(others, parameters, values):
                local[target[0]] = (base != 0) * _apply(operation, base + (base == 0), *others)
            else:
                local[target[0]] = _apply(operation, base, *others)
    return result


def _apply(operation: int, *operands: SX) -> SX:
    return (SX.unary if len(operands) == 1 else SX.binary)(operation, *operands)


def _is_fraction(exponents: list[SX], parameters: SX, values: Floats) -> bool:
    exponent = casadi.substitute(exponents[0], parameters, SX(values)) if exponents else SX(0.5)
    return exponent.is_constant() and float(exponent) > 0 and not float(exponent).is_integer()
