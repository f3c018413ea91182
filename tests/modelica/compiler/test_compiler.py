import math
import os

import fmpy
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from small_models import at_start, compiled
from support import means, write

from ipva.modelica.compiler.assemble import compile_model
from ipva.modelica.equations import names
from ipva.modelica.errors import InputError
from ipva.modelica.source import ModelSource
from ipva.orchestrator import export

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


@pytest.mark.parametrize("base", ["IPVA.Systems.Pendulum", "IPVA.Systems.Linear"])
def test_a_redeclaration_takes_effect(base):
    swap = (("generator", "IPVA.Components.InductiveGenerator"),)
    assert "generator.i" in names(compiled(f"extends {base};", redeclare=swap).states)
    written = f"extends {base}(redeclare {swap[0][1]} generator);"
    assert "generator.i" in names(compiled(written).states)
    with pytest.raises(InputError, match="did you mean `generator`"):
        compile_model(ModelSource(base, redeclare=(("generatr", swap[0][1]),)))


def test_an_implicit_force_law_agrees_with_scipy():
    text = """model M
      Real x(start=1, fixed=true), v(start=0, fixed=true), f; output Real y = x;
    equation
      v = der(x); 2*der(v) = f - 0.3*v + sin(3*time); f + 0.1*f^3 = -20*x;
    end M;"""
    file = write("M.mo", text)

    def rates(time, state):
        force = brentq(lambda f: f + 0.1 * f**3 + 20 * state[0], -100, 100, xtol=1e-13)
        return [state[1], (force - 0.3 * state[1] + math.sin(3 * time)) / 2]

    theirs = solve_ivp(rates, (0, 2), [1, 0], rtol=1e-9, atol=1e-10).y[0, -1]
    ours = fmpy.simulate_fmu(export("M", "m.fmu", libraries=[file]), stop_time=2)
    assert ours["y"][-1] == pytest.approx(theirs, abs=1e-4)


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
