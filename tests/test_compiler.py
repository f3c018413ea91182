import math
import os

import fmpy
import numpy as np
import pytest
import rumoca
from hypothesis import given
from hypothesis import strategies as st
from support import means, write

from ipva.modelica.compiler.assemble import compile_model
from ipva.modelica.equations import names
from ipva.modelica.errors import InputError
from ipva.modelica.source import ModelSource
from ipva.orchestrator import export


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


SUPPORTED = {
    "every cell of a for-equation": (
        "Real x[5](each start=2); equation for i in 1:5 loop der(x[i]) = -i*x[i]; end for;",
        {"der(x[1])": -2, "der(x[3])": -6, "der(x[5])": -10},
    ),
    "nested loops": (
        "Real x[3,4]; equation for i in 1:3, j in 1:4 loop der(x[i,j]) = 10*i + j; end for;",
        {"der(x[2,3])": 23, "der(x[3,4])": 34},
    ),
    "matrices": (
        "Real x[2](start={1,2}); Real y = sum(x .* x) + max(x) + x*{1,1} + x[end];"
        "equation der(x) = [1,2;3,4]*x + transpose([1,2;3,4])*ones(2);",
        {"der(x[1])": 9, "der(x[2])": 17, "y": 12},
    ),
    "slices and comprehensions": (
        "parameter Real k[4] = {i^2 for i in 1:4}; Real y[2] = k[2:3];"
        "Real z = sum(k[i]*i for i in 1:4); Real w[3] = cat(1, {1}, 2*y);",
        {"y[1]": 4, "y[2]": 9, "z": 100, "w[3]": 18},
    ),
    "records": (
        "record R Real a; Real b; end R; parameter R p = R(1, 2); R q;"
        "function f input R r; output R s; algorithm s.a := r.b; s.b := 3*r.a; end f;"
        "equation q = f(p);",
        {"q.a": 2, "q.b": 3},
    ),
    "functions": (
        """function f input Real x[:]; input Real k = 2; output Real y; output Real z;
        protected Real t[size(x, 1)];
        algorithm y := 0;
          for i in 1:size(x, 1) loop t[i] := k*x[i]; y := y + t[i]; end for;
          if y > 10 then z := 1; elseif y > 5 then z := 2; else z := 3; end if;
        end f;
        Real s(start=1), a, b, c = f({s, s}, k=10);
        equation der(s) = 0; (a, b) = f({s, 2});""",
        {"a": 6, "b": 2, "c": 20},
    ),
    "if-equations and Booleans": (
        "Real x(start=-1), y; Boolean low = x < 0;"
        "equation der(x) = if low and not x < -2 then 5 else 6;"
        "if x > 0 then y = 1; else y = min(x, -3); end if;",
        {"der(x)": 5, "y": -3},
    ),
    "enumerations": (
        "type E = enumeration(a, b); parameter E e = E.b; Real y = if e == E.a then 1 else 2;",
        {"y": 2},
    ),
    "algorithms": (
        "Real x(start=3), y; equation der(x) = y; algorithm y := x; y := y*y;",
        {"der(x)": 9},
    ),
    "initial equations": (
        "parameter Real k = 4; Real x, y(start=1), z(start=7, fixed=true), w;"
        "initial equation der(x) = 0; y*y = k;"
        "equation der(x) = 6 - 2*x; der(y) = 0; z = 2*w; der(w) = 0;",
        {"x": 3, "y": 2, "w": 3.5},
    ),
    "a nonlinear equation": (
        "Real x(start=1e4), f; equation der(x) = 0; f + 1e-3*f^3 = x + 1e3*sign(x) - 2.8e3;",
        {"f": 200},
    ),
    "a nonlinear loop": (
        "Real a(start=2), b(start=3); equation a*a + b = 11; a + b*b = 7;",
        {"a": 3, "b": 2},
    ),
    "a piecewise loop": (
        "Real f; equation f = -6 - (if f > 0 then f else 2*f);",
        {"f": -2},
    ),
    "states that nobody marked": (
        "Real x1(start=1), x2, v1, v2, f; equation v1 = der(x1); v2 = der(x2); x2 = 2*x1;"
        "der(v1) = -x1 - 2*f; 3*der(v2) = f;",
        {"x2": 2, "f": -6 / 13},
    ),
    "the derivative of a function of time": (
        "Real x = sin(2*time), v = der(x), a = der(v);",
        {"v": 2, "a": 0},
    ),
    "the derivative of an expression": (
        "Real a(start=1), b(start=2), c, q; equation der(a) = 3; der(b) = 4; c = der(a*b);"
        "der(der(q)) = c;",
        {"c": 10, "der(der(q))": 10},
    ),
    "a modifier through two levels of extends": (
        "model A parameter Real k = 1; Real y = k; end A; model B A a; end B;"
        "model C extends B; end C; model D extends C(a(k=4)); end D; D d;",
        {"d.a.y": 4},
    ),
    "dotted modifiers": (
        """model A parameter Real k = 1, j = 1; Real x(start=1, fixed=true), y = k*j*x;
        equation der(x) = 0; end A; model B A a; end B;
        B b(a.k = 2 "twice, (really)", // a comma, and a bracket (
          a(j=3), a.x.start=5), c(a.k=7); model C extends B(a.j=4); end C; C d;""",
        {"b.a.y": 30, "c.a.y": 7, "d.a.y": 4},
    ),
    "a scalar function on an array": (
        "function f input Real v; input Real c; output Real y; algorithm y := c*v*abs(v); end f;"
        "Real y[2] = f({1, -2}, 10);",
        {"y[1]": 10, "y[2]": -40},
    ),
    "a table": (
        """function f input Real x, xs[:], ys[:]; output Real y; protected Integer k;
        algorithm k := 1;
          for i in 1:size(xs, 1) - 1 loop if x >= xs[i] then k := i; end if; end for;
          y := ys[k] + (ys[k+1] - ys[k])*(x - xs[k])/(xs[k+1] - xs[k]);
        end f; Real y = f(time + 1.5, {0, 1, 2}, {0, 10, 40});""",
        {"y": 25},
    ),
    "a loop index that hides a variable": (
        "function f input Real i; output Real y; algorithm y := 0;"
        "for i in 1:3 loop y := y + i; end for; y := y + i; end f; Real y = f(time + 10);",
        {"y": 16},
    ),
    "a law without slope at zero": (
        "Real p, q; equation p*abs(p) = time + 4; q*abs(q) = time;",
        {"p": 2, "q": 0},
    ),
    "a start value on another name for a state": (
        "Real s, x(start=0.1); equation der(s) = 1; x = -s;",
        {"s": -0.1},
    ),
    "arrays of components": (
        "model A parameter Real g = 1; Real y = 2*g; end A; A a[2](g={3, 4}); Real s = sum(a.y);",
        {"s": 14},
    ),
}


@pytest.mark.parametrize("name", SUPPORTED)
def test_subset(name):
    body, expected = SUPPORTED[name]
    values = at_start(compiled(body))
    assert {key: values[key] for key in expected} == pytest.approx(expected)


def test_parameters_stay_settable_through_all_that_derives_from_them():
    equations = compiled(
        "parameter Real k = 1; parameter Real twice = 2*k; Real x(start=twice, fixed=true);"
        "equation der(x) = if k > 2 then twice + time else 0;"
    )
    assert at_start(equations, time=0.5, k=3) == {"x": 6, "der(x)": 6.5}


def test_a_parameter_that_picks_a_branch_is_never_set_in_vain():
    body = (
        "parameter Real k = 1; Real x, y; equation\n"
        "if k > 0 then der(x) = 1; y = 1; else der(y) = 1; x = 5; end if;"
    )
    assert names(compiled(body).structural) == ["k"]
    assert not compiled(body).parameters
    assert at_start(compiled(body, structure=(("k", -1.0),)))["x"] == 5


def test_a_parameter_that_decides_on_a_component_is_never_set_in_vain():
    body = """model A Real y = 5; end A; model B parameter Real k = 0; A a if k > 0; end B;
    B b; Real z = 1;"""
    assert names(compiled(body).structural) == ["b.k"]
    assert at_start(compiled(body, structure=(("b.k", 1.0),)))["b.a.y"] == 5


PARTS = "model A parameter Real k = 1; Real y = k; end A; model S replaceable A x; end S;\n"
LAW = "function f input Real x; output Real y; algorithm y := {}*x; end f; Real y = f(time);"
REFUSED = {
    "nested redeclaration": (PARTS + "model U S s; end U; U u(s(redeclare A x));", 3, "inside"),
    "constrainedby": (PARTS + "replaceable A a constrainedby A(k=2);", 3, "`constrainedby`"),
    "array of components": (PARTS + "A a[3](k=1:3);", 3, "array of components"),
    "each": (PARTS + "S s[2](each x.k=2);", 3, "`each`"),
    "namesakes": (
        f"model A {LAW.format(2)} end A; A a;\nmodel B {LAW.format(3)} end B; B b;",
        3,
        "both called as `f`",
    ),
    "hidden built-in": (
        "function sign input Real x; output Real y; algorithm y := x; end sign; Real y = sign(2);",
        2,
        "named `sign`",
    ),
    "package": (
        "package P constant Real c = 1; end P;\npackage Q = P(c=2); Real y = Q.c;",
        3,
        "modifying a package",
    ),
    "record": (
        "record R Real a; end R; model A parameter R d(a=3); end A;\nA z(d=R(a=4));",
        3,
        "the record `d`",
    ),
    "end in a connection": (
        "connector C Real v; flow Real i; end C; C a[2], b;\nequation connect(a[end], b);",
        3,
        "subscript of `connect`",
    ),
    "when": (
        "Real x; discrete Real d;\nequation der(x) = 1;\nwhen x > 1 then d = 1; end when;",
        4,
        "`when`",
    ),
    "delay": ("Real x, y;\nequation der(x) = 1;\ny = delay(x, 0.1);", 4, "`delay(…)`"),
    "external": (
        'function f input Real x; output Real y; external "C" y = sin(x); end f;\nReal '
        "y = f(time);",
        3,
        "external",
    ),
    "terminate": ('Real x;\nequation der(x) = 1;\nterminate("end");', 4, "`terminate(…)`"),
    "free parameter": ("parameter Real k(fixed=false);\ninitial equation k = 1;", 2, "fixed=false"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_unsupported_modelica_is_refused_by_name_and_line(name):
    body, line, construct = REFUSED[name]
    with pytest.raises(InputError) as caught:
        compiled(body)
    for part in (f"M.mo, line {line}:", construct, "compiler: openmodelica"):
        assert part in str(caught.value)


MISTAKES = {
    "syntax": ("Real x;\nequation\nder(x) = 1 +;", "line 4: syntax error"),
    "misspelt": ("Real speed;\nequation\nder(speed) = sped;", "line 4: .*did you mean `speed`"),
    "too few": (
        "Real x;\nReal lonely;\nequation der(x) = 1;",
        "line 3: too few equations determine `lonely`",
    ),
    "too many": (
        "Real x, y;\nequation der(x) = y;\ny = 1;\ny = 2;",
        "too many equations.*line 5.*line 4",
    ),
    "singular": ("Real a, b;\nequation a + b = 1;\n2*a + 2*b = 3;", "do not determine"),
    "no value": ("parameter Real k;\nReal y = k;", "line 2: the parameter `k` has no value"),
    "input derivative": (
        "input Real u;\nReal y = der(u);",
        "line 3: .*derivative of the input `u`",
    ),
    "no mass": ("parameter Real m = 0;\nReal v;\nequation m*der(v) = 1;", "`v` is not finite"),
    "dropped assert": (
        'Real x;\nequation der(x) = 1;\nif x > 1 then\nassert(x < 2, "far"); end if;',
        "line 5: .*skip this `assert`",
    ),
    "mismatched flanges": (
        "model A IPVA.Interfaces.TranslationalFlange t; equation t.f = t.s; end A;\n"
        "model B IPVA.Interfaces.RotationalFlange r; equation r.tau = r.phi; end B;\n"
        "A a; B b;\nequation connect(a.t, b.r);",
        "line 5: .*different kinds of connector",
    ),
    "standard library": (
        "Modelica.Units.SI.Mass m = 1;",
        "line 2: .*Standard Library under `libraries`",
    ),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_mistakes_are_located(name):
    body, message = MISTAKES[name]
    with pytest.raises(InputError, match=message):
        compiled(body)


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_lines_are_right_in_a_file_from_windows(mark):
    text = 'model M "Größe"\r\nReal x;\r\nReal y;\r\nequation der(x) = 1;\r\nend M;'
    with pytest.raises(InputError, match="line 3: too few"):
        compile_model(ModelSource("M", (write("é ü/M.mo", mark + text.encode()),)))


@pytest.mark.parametrize("base", ["IPVA.Systems.Pendulum", "IPVA.Systems.Linear"])
def test_a_redeclaration_takes_effect_or_is_refused(base):
    swap = (("generator", "IPVA.Components.InductiveGenerator"),)
    assert "generator.i" in names(compiled(f"extends {base};", redeclare=swap).states)
    written = f"extends {base}(redeclare {swap[0][1]} generator);"
    if base.endswith("Pendulum"):
        assert "generator.i" in names(compiled(written).states)
    else:
        with pytest.raises(InputError, match=r"line 2: .*this redeclaration"):
            compiled(written)
    with pytest.raises(InputError, match="did you mean `generator`"):
        compile_model(ModelSource(base, redeclare=(("generatr", swap[0][1]),)))


def test_agrees_with_rumocas_own_simulator():
    text = """model M
      Real x(start=1, fixed=true), v(start=0, fixed=true), f; output Real y = x;
    equation
      v = der(x); 2*der(v) = f - 0.3*v + sin(3*time); f + 0.1*f^3 = -20*x;
    end M;"""
    file = write("M.mo", text)
    theirs = (
        rumoca.Session()
        .load(file, model="M")
        .simulate(2.0, config=rumoca.SimConfig(rtol=1e-9, atol=1e-10))
    )
    ours = fmpy.simulate_fmu(export("M", "m.fmu", libraries=[file]), stop_time=2)
    assert ours["y"][-1] == pytest.approx(theirs["x"][-1], abs=1e-4)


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


@pytest.mark.skipif(
    "IPVA_TEST_MSL" not in os.environ, reason="set IPVA_TEST_MSL to the standard library's folder"
)
def test_a_screw_made_of_standard_components_is_our_screw():
    write(
        "Standard.mo",
        """model Standard
          extends IPVA.Interfaces.PartialScrew;
          Modelica.Mechanics.Rotational.Components.Inertia inertia(J=0.01);
          Modelica.Mechanics.Rotational.Components.IdealGearR2T gear(ratio=1/R);
          Modelica.Mechanics.Translational.Components.SpringDamper damper(c=0, d=148.32);
          Modelica.Mechanics.Translational.Components.Fixed fixed;
          Modelica.Mechanics.Translational.Sources.Force force;
        equation
          connect(shaft, inertia.flange_a);
          connect(inertia.flange_b, gear.flangeR);
          connect(gear.flangeT, damper.flange_b);
          connect(damper.flange_a, fixed.flange);
          connect(force.flange, gear.flangeT);
          force.f = f; s = gear.flangeT.s;
          stored = inertia.J*inertia.w^2/2; loss = damper.lossPower;
        end Standard;""",
    )
    plant = {
        "libraries": ["Standard.mo", os.environ["IPVA_TEST_MSL"]],
        "redeclare": {"screw": "Standard"},
    }
    ours = means(1, 2, plant={"parameters": {"drive.J": 0.01}}, road={"class": "B"})
    assert means(1, 2, plant=plant, road={"class": "B"})["power_W"] == pytest.approx(
        ours["power_W"], rel=1e-4
    )
    assert abs(means(1, 2, plant=plant, controller="nmpc")["ledger_error"]) < 0.005
