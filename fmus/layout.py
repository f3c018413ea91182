"""An FMU's variables, in the order of their value references, and what depends on what."""

import math
from dataclasses import dataclass, replace

import casadi
from casadi import SX

from ipva.modelica.equations import Equations, Variable, names

BLOCKS = ("TIME", "STATES", "RATES", "INPUTS", "PARAMETERS", "DERIVED", "OUTPUTS", "INTERNALS")


@dataclass(frozen=True)
class Slot:
    reference: int
    block: str
    variable: Variable
    is_output: bool = False
    state: int | None = None
    """For a rate, the reference of its state."""

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = self.variable.minimum, self.variable.maximum
        return -math.inf if low is None else low, math.inf if high is None else high


class Layout:
    """The slots, and the model's expressions for each block."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        states = names(equations.states)
        # An output that is a state is read from the state's slot.
        kept = [i for i, output in enumerate(equations.outputs) if output.name not in states]
        blocks = (
            [Variable("time", "s", "Simulation time")],
            equations.states,
            [_rate(state, states) for state in equations.states],
            equations.inputs,
            equations.parameters,
            equations.derived,
            [equations.outputs[i] for i in kept],
            equations.internals,
        )
        self.slots: list[Slot] = []
        self.offsets: dict[str, int] = {}
        for block, variables in zip(BLOCKS, blocks, strict=True):
            self.offsets[block] = len(self.slots)
            for i, variable in enumerate(variables):
                is_output = block != "RATES" and variable.name in names(equations.outputs)
                state = self.offsets["STATES"] + i if block == "RATES" else None
                self.slots.append(Slot(len(self.slots), block, variable, is_output, state))

        self.t, self.x, self.u, self.p = equations.dynamics.sx_in()
        self.rates, outputs, self.internals, self.holds = equations.dynamics.call(
            [self.t, self.x, self.u, self.p]
        )
        self.outputs = casadi.vertcat(SX(0, 1), *(outputs[i] for i in kept))
        self.start, self.start_holds = equations.start.call([self.t, self.u, self.p])
        self.derived, self.parameter_holds = equations.derive.call([self.p])

    def dependencies(self, with_parameters: bool) -> dict[int, list[int]]:
        """For each state, rate and output, the knowns that it is computed from."""
        values = {"STATES": self.x, "RATES": self.rates, "OUTPUTS": self.outputs}
        knowns = {"TIME": self.t, "STATES": self.x, "INPUTS": self.u}
        return self._occurrences(
            values, knowns | ({"PARAMETERS": self.p} if with_parameters else {})
        )

    def initial_dependencies(self) -> dict[int, list[int]]:
        """The same during initialisation, when the knowns are time, inputs and parameters."""
        values = {"STATES": self.x, "RATES": self.rates, "OUTPUTS": self.outputs}
        values = {k: casadi.substitute(v, self.x, self.start) for k, v in values.items()}
        knowns = {"TIME": self.t, "INPUTS": self.u, "PARAMETERS": self.p}
        return dict(sorted(self._occurrences(values | {"DERIVED": self.derived}, knowns).items()))

    def _occurrences(self, values: dict[str, SX], knowns: dict[str, SX]) -> dict[int, list[int]]:
        reference = {
            symbols[i].element_hash(): self.offsets[block] + i
            for block, symbols in knowns.items()
            for i in range(symbols.numel())
        }
        return {
            self.offsets[block] + i: sorted(
                reference[symbol.element_hash()]
                for symbol in casadi.symvar(vector[i])
                if symbol.element_hash() in reference
            )
            for block, vector in values.items()
            for i in range(vector.numel())
        }


def _rate(state: Variable, states: list[str]) -> Variable:
    name = f"der({state.name})"
    top, _, bottom = state.unit.partition("/")
    unit = {"": f"{top}/s", "s": f"{top}/s2"}.get(bottom, "") if top else ""
    # With der(der(x)) in the model, der(x) is a state of its own and has taken the name.
    return replace(Variable(f"der({state.name},1)" if name in states else name), unit=unit)
