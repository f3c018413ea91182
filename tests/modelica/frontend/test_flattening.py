"""Small models whose value follows from the specification by hand, or that it forbids."""

import pytest
from small_models import at_start, compiled
from support import write

from ipva.modelica.compiler.assemble import compile_model
from ipva.modelica.equations import names
from ipva.modelica.errors import InputError
from ipva.modelica.source import ModelSource
from ipva.orchestrator import check

# On the model's second line, so that what follows stands on its third.
PARTS = (
    "model Spring parameter Real k = 1; Real f = k; end Spring; "
    "model Coil extends Spring; end Coil; "
    "model Leg replaceable Spring s; end Leg; "
    "model Probe input Real u; Real f = u; end Probe; "
    "record Data parameter Real a = 1; parameter Real b = 2*a; end Data; "
    "connector Pin Real v; flow Real i; end Pin; "
    "model Load Pin p; parameter Real r = 2; equation p.v = r*p.i; end Load; "
    "model Supply Pin p; equation p.v = 6; end Supply; "
    "partial function Law input Real x; output Real z; end Law; "
    "function same extends Law; algorithm z := x; end same; "
    "function cube extends Law; algorithm z := x^3; end cube;\n"
)
RIGHT = {
    "a modified class": ("model A record R = Data; R r; end A; A a(R(a=4)); Real y = a.r.b;", 8),
    "outer before inner": ("model A Spring s(k=2); end A; A a(s.k=3); Real y = a.s.f;", 3),
    "a constraint that lasts": (
        "model Firm extends Leg(replaceable Spring s constrainedby Spring(k=6)); end Firm;"
        "Firm l(redeclare Coil s); Real y = l.s.f;",
        6,
    ),
    "a modifier that does not": (
        "model A replaceable Spring s(k=6) constrainedby Spring; end A;"
        "A a(redeclare Coil s); Real y = a.s.f;",
        1,
    ),
    "a class's default that lasts": (
        "model A replaceable model K = Spring(k=6); K s; end A;"
        "A a(redeclare model K = Coil), b(redeclare model K = Coil(k=2));"
        "Real y = 10*a.s.f + b.s.f;",
        62,
    ),
    "a nested redeclaration": (
        "model Axle Leg l; end Axle; Axle a(l(redeclare Coil s(k=4))); Real y = a.l.s.f;",
        4,
    ),
    "class extends": (
        "model A replaceable model K Real f = 3; end K; K s; end A;"
        "model B extends A; redeclare model extends K Real g = 3*f; end K; end B;"
        "B b; Real y = b.s.g;",
        9,
    ),
    "a redeclared value": (
        "model A replaceable parameter Real k = 1; replaceable parameter Data d; end A;"
        "A a(redeclare parameter Real k = 7, redeclare parameter Data d = Data(a=2));"
        "Real y = a.k + a.d.b;",
        11,
    ),
    "fill of a variable": ("Probe p[3](u=fill(4*time, 3)); Real y = p[3].f;", 8),
    "a range over components": ("Spring s[3](k=2:4); Real y = s[end].f;", 4),
    "each with dots": ("Leg l[2](each s.k=3); Real y = sum(l.s.f);", 6),
    "a global name": ("package M constant Real c = 9; end M; Real y = .M.K.c + M.c;", 11),
    "an inherited constructor": (
        "record More extends Data; parameter Real c = 5*b; end More;"
        "parameter More m = More(a=3); Real y = m.c;",
        30,
    ),
    "a constructor over a modifier": (
        "model A parameter Data d(a=5, b=1); end A; A h(d=Data(a=2)); Real y = h.d.b;",
        4,
    ),
    "a function in a function": (
        "model A replaceable function law = same constrainedby Law;"
        "function half extends Law; algorithm z := law(x)/2; end half; Real f = half(time); end A;"
        "A a(redeclare function law = cube), b; Real y = 10*a.f + b.f;",
        41,
    ),
    "two packages": (
        "package Oil replaceable partial function mu = Law; end Oil;"
        "package Thin extends Oil;"
        "redeclare function extends mu algorithm z := x; end mu; end Thin;"
        "package Thick extends Oil(redeclare function mu = cube); end Thick;"
        "model V replaceable package F = Thin constrainedby Oil; Real m = F.mu(time); end V;"
        "V a, b(redeclare package F = Thick); Real y = 10*a.m + b.m;",
        28,
    ),
    "a short class's scope": (
        "model A parameter Real k = 1; model T = Spring(k=3*k); T t; end A; A a(k=5);"
        "Real y = a.t.f;",
        15,
    ),
    "a modified package": ("package Q = K(c=7); Real y = Q.c + K.c;", 9),
    "a hidden built-in": ("function sign = cube; Real y = sign(time) + .sign(time);", 9),
    "inner and outer": (
        "model A outer Real g; Real f = g; end A; model B A a; end B; inner Real g = 2*time; B b;"
        "Real y = b.a.f;",
        4,
    ),
    "flows through a wall": (
        "model Box Pin p; Load a, b(r=3), c if false;"
        "equation connect(p, a.p); connect(b.p, p); connect(p, c.p); end Box;"
        "Box x[2]; Supply s; Real y = s.p.i; equation connect(s.p, x[end].p);",
        -5,
    ),
    "elements of one array": ("Real x[3] = {time, x[1] + 1, 2*x[2]}, y = x[3];", 6),
    "several iterators": ("Real x[:, :] = {10*i + j for i in 1:2, j in 1:3}, y = x[3, 1];", 13),
    "break and return": (
        "function f extends Law; algorithm z := 0; for i in 1:3, j in 1:3 loop "
        "if j > x then break; end if; z := z + 1; end for;"
        "if x > 1 then return; end if; z := -1; end f; Real y = f(time);",
        6,
    ),
    "recursion on a parameter": (
        "function f extends Law; algorithm z := if x <= 1 then 1 else x*f(x - 1); end f;"
        "parameter Real n = 4; Real y = f(n);",
        24,
    ),
    "a guarded subscript": (
        "Real t[2] = {1, 2}, y = sum(if i > 1 and t[i - 1] > 1 then i else 0 for i in 1:3);",
        3,
    ),
    "precedence": ("Real y = -2^2 + 7/2 - 8/4/2;", -1.5),
}


@pytest.mark.parametrize("name", RIGHT)
def test_right(name):
    body, value = RIGHT[name]
    equations = compiled(f"package K constant Real c = 2; end K; {PARTS}{body}")
    assert at_start(equations, time=2)["y"] == pytest.approx(value)
    assert not equations.notes


@pytest.mark.parametrize(
    "body",
    [
        "Spring s[2](k=fill(p, 2)); Real y = 2*s[2].f;",
        "model T = Spring(k=2*p); T t; Real y = t.f;",
        "parameter Data d = Data(a=p); Real y = d.b;",
        "Real y = if p > 2 then 6 else 0;",
        "Real y; equation if p > 2 then y = 2*p; else y = 0; end if;",
    ],
)
def test_a_parameter_has_its_effect_without_compiling_again(body):
    assert at_start(compiled(f"{PARTS}parameter Real p = 1; {body}"), p=3)["y"] == 6


def test_a_field_that_follows_from_a_constructors_argument_goes_on_following():
    equations = compiled(f"{PARTS}parameter Data d = Data(a=1); Real y = d.b;")
    assert names(equations.parameters) == ["d.a"]
    assert at_start(equations, **{"d.a": 3})["y"] == 6


WRONG = {
    "extends Spring(K=5);": "no element `K`; did you mean `k`",
    "Leg l(s(f(strat=1)));": "did you mean `start`",
    "model A record R = Data; end A; A a(R(c=1));": "no element `c`",
    "parameter Data d = Data(A=5);": "has no `A`",
    "extends Spring(k=7); parameter Real k = 5;": "declared twice",
    "Leg l(s.k=1, s(k=2));": "modified twice",
    "parameter Data d(a=7) = Data(a=3);": "modified twice",
    "model A Spring s(final k=2); end A; A a(s.k=3);": "`k` is final",
    "model A parameter Data d(final a=2); end A; A h(d=Data(5));": "`a` is final",
    "model A Spring s; end A; A a(redeclare Coil s);": "not replaceable",
    "Leg l(redeclare Probe s);": "not a subtype of `Spring`: it lacks `k`",
    "Real x[3] = {1, 2};": "sizes do not match",
    "Real x[3] = 1;": "sizes do not match",
    "Spring s[2](k={1, 2, 3});": "sizes do not match",
    "Real x[2], y; equation x = {1, 2} + 1; y = 1;": "sizes do not match",
    "Real x[2] = {1, 2}, y = x[3];": "outside 1:2",
    "Spring a, b; equation connect(a.f, b.f);": "no connector",
    "Load a[2]; Supply s; equation connect(a.p, s.p);": "sizes do not match",
    "Spring s if false; Real y = s.f;": "is not there",
    "partial model A end A; A a;": "partial class",
    "connector C Real v, w; flow Real i; end C; C c;": "1 flow variables and 2 potentials",
    "connector S = output Real; model A S s; end A; A a, b; equation connect(a.s, b.s);": "all set",
    "Real x, y; algorithm x := 1; y := der(x); x := time;": "`der` of what",
    "BallScrew s;": "did you mean `IPVA.Components.BallScrew`",
    "Real y = Law(1);": "partial",
    "function f extends Law; Real w; algorithm z := w; end f; Real y = f(1);": "no value yet",
    "Real y = 1 + (time > 1);": "a number is needed",
    "Integer n = 1; parameter Integer m = 2.5;": "whole number",
    "parameter Real a = 2*b, b = a;": "depends on itself",
    "Real y = sqrt(-1);": "this is nan",
}


@pytest.mark.parametrize("body", WRONG)
def test_refused_at_its_line(body):
    with pytest.raises(InputError, match=f"M.mo, line 3: .*{WRONG[body]}"):
        compiled(PARTS + body)


def test_a_misspelt_modifier_does_not_run_the_stock_car():
    with pytest.raises(InputError, match=r"line 2: .*no element `ms`; did you mean `Ms`"):
        compiled("extends IPVA.Systems.Pendulum(car.ms=400);")


def test_an_assertion_in_a_branch_holds_only_there():
    equations = compiled('input Real u; equation if u > 1 then assert(u < 2, "far"); end if;')
    assert [float(equations.dynamics(0, [], u, [])[3]) for u in (0, 1.5, 3)] == [1, 1, 0]


def test_a_bent_rule_of_visibility_has_a_note():
    text = "model M extends IPVA.Systems.Pendulum;\nReal y = drive.Jpivot; end M;"
    notes = check({"plant": {"model": "M", "libraries": [write("M.mo", text)]}})
    assert "M.mo, line 2: `Jpivot` in `drive.Jpivot` is protected" in notes[0]


@pytest.mark.parametrize("variable", ["MODELICAPATH", "OPENMODELICALIBRARY", "HOME"])
def test_the_standard_library_is_found_and_read_only_as_far_as_needed(variable, monkeypatch):
    folder = "home/.openmodelica/libraries"
    for version, value in (("3.2.3", 1), ("4.1.0+maint.om", 2)):
        root = f"{folder}/Modelica {version}"
        write(f"{root}/package.mo", "package Modelica end Modelica;")
        write(f"{root}/Broken.mo", "no Modelica")
        write(f"{root}/Plain.mo", f"within Modelica; model Plain Real y = {value}; end Plain;")
        write(f"{root}/Late.mo", "within Modelica; model Late\nReal y = delay(time, 1); end Late;")
    monkeypatch.setenv(variable, "home" if variable == "HOME" else folder)
    assert at_start(compiled("Modelica.Plain p;"))["p.y"] == 2
    with pytest.raises(InputError, match=r"M.mo, line 3: .*`delay\(…\)` \(in Late.mo, line 2\)"):
        compiled("\nModelica.Late p;")
    source = ModelSource("Modelica.Plain")
    before = source.digest
    write(f"{root}/Plain.mo", "within Modelica; model Plain Real y = 3; end Plain;")
    assert ModelSource("Modelica.Plain").digest != before
    assert at_start(compile_model(source))["y"] == 3
