import pytest
from small_models import compiled
from support import write

from ipva.modelica.compiler.assemble import compile_model
from ipva.modelica.errors import InputError
from ipva.modelica.source import ModelSource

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
        r"line 2: .*Standard Library.*`libraries` \(.*M.mo\); install version 4 from",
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
