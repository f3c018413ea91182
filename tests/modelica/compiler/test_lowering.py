import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_models import at_start, compiled


def _applied(form, function):
    return lambda *parts: (
        form.format(*(p[0] for p in parts)),
        lambda x: function(*(p[1](x) for p in parts)),
    )


_UNARY = {
    "(-{})": lambda a: -a,
    "sin({})": math.sin,
    "abs({})": abs,
    "tanh({})": math.tanh,
    "({})^2": lambda a: a * a,
    "sqrt(1 + abs({}))": lambda a: math.sqrt(1 + abs(a)),
    "mod({}, 0.7310)": lambda a: a - math.floor(a / 0.731) * 0.731,
    "rem({}, 0.7310)": lambda a: math.fmod(a, 0.731),
}
_BINARY = {
    "({} + {})": lambda a, b: a + b,
    "({} - {})": lambda a, b: a - b,
    "({} * {})": lambda a, b: a * b,
    "({} / (2 + cos({})))": lambda a, b: a / (2 + math.cos(b)),
    "min({}, {})": min,
    "max({}, {})": max,
    "(if {0} > 0.123 then {1} else {0})": lambda a, b: b if a > 0.123 else a,
}
EXPRESSIONS = st.recursive(
    st.sampled_from(
        [("x", lambda x: x), ("k", lambda x: 1.7), ("3", lambda x: 3.0), ("0.25", lambda x: 0.25)]
    ),
    lambda parts: st.one_of(
        *(st.builds(_applied(*item), parts) for item in _UNARY.items()),
        *(st.builds(_applied(*item), parts, parts) for item in _BINARY.items()),
    ),
    max_leaves=8,
)


@given(EXPRESSIONS, st.sampled_from([-2.3, -0.4, 0.6, 1.9]))
def test_lowered_expressions_evaluate_as_python_does(expression, x):
    text, function = expression
    equations = compiled(
        f"parameter Real k = 5; input Real x; output Real y; equation 2*y = {text};"
    )
    assert 2 * at_start(equations, inputs=[x], k=1.7)["y"] == pytest.approx(function(x), abs=1e-9)
