"""Numbers that compiled code reads at run time, so that changing one compiles nothing."""

import casadi
import numpy as np
from casadi import SX

from ipva.modelica.equations import Floats


class Constants:
    def __init__(self) -> None:
        self._symbols: list[SX] = []
        self._values: list[Floats] = []

    def __call__(self, value: Floats | float, symbol: SX | None = None) -> SX:
        """A symbol of the value's shape that stands for it."""
        array = np.asarray(value, dtype=float)
        symbol = SX.sym("k", *array.shape) if symbol is None else symbol
        self._symbols.append(casadi.vec(symbol))
        self._values.append(array.ravel(order="F"))
        return symbol

    def quadratic_form(self, matrix: Floats, vector: SX) -> SX:
        """vectorᵀ · matrix · vector, with each pair of elements multiplied once."""
        folded = np.triu(matrix + matrix.T) - np.diag(np.diag(matrix))
        return casadi.dot(vector, casadi.triu(self(folded)) @ vector)

    @property
    def symbols(self) -> SX:
        return casadi.vertcat(*self._symbols)

    def evaluate(self, expression: SX) -> Floats:
        function = casadi.Function("constants", [self.symbols], [expression])
        return function(np.concatenate(self._values)).full().ravel()

    def filled_in(self, expressions: list[SX]) -> list[SX]:
        return casadi.substitute(expressions, [self.symbols], [SX(np.concatenate(self._values))])
