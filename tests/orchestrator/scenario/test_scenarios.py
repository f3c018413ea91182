import contextlib
import json

import jsonschema
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from ruamel.yaml import YAML
from support import ipva, means, refusal, write

from ipva.modelica.errors import InputError
from ipva.orchestrator import check
from ipva.orchestrator.scenario.bundled import FOLDER, STARTER, bundled_scenarios
from ipva.orchestrator.scenario.json_schema import json_schema
from ipva.orchestrator.study.filled import filled_scenario
from ipva.orchestrator.study.plan import make_plan

CLEAN = """name: Größe
plant:
  parameters: {car.ks: 55000.0, car.kt: 1000000.0}
road:
  class: C
  speed: 26.8224
controller:
  kind: nmpc
  sample_time: 0.01
"""


def settings(scenario, **overrides):
    plan = make_plan(scenario, overrides)
    return {(v.case, *v.point.values()): v.settings for v in plan.variants}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("1000000.0", "1e6").replace("55000.0", "55 kN/m"),
        CLEAN.replace("26.8224", "60 mph").replace("class: C", "class: c").replace("0.01", "10ms"),
        CLEAN.replace("26.8224", "96.56064 km/h").replace("nmpc", "NMPC"),
        CLEAN.replace("{car.ks: 55000.0, car.kt: 1000000.0}", "{car: {ks: 55 N/mm, kt: 1e+6}}"),
        CLEAN.replace("  ", "\xa0\xa0"),
    ],
)
def test_spellings_give_the_same_study(content):
    plan = make_plan(write("dossier é à/mon scénario.yaml", content))
    assert plan.keys == make_plan(write("clean.yaml", CLEAN)).keys
    assert plan.heading.name == "Größe"


def test_paths_are_relative_to_the_file_and_may_have_backslashes():
    road = write("my prôject/roads/a b.csv", "0,0\n100,0.01\n")
    plan = make_plan(write("my prôject/s.yaml", "road: {path: 'roads\\a b.csv'}"))
    assert plan.variants[0].settings.road.path == road.resolve()


def test_all_mistakes_are_reported_at_once_with_their_lines():
    write(
        "bad.yaml",
        """plant:
  parameters:
    car.Mss: 300
    car.Mus: -35
    screw.R: 0.03
    car.ks: 55 kg
road:
  class: C
  class: B
  speed: 60 kg
controller:
  kind: nmpc
  horizen: 15
  sample_time: 0.0105
simulaton: {}
""",
    )
    expected = {
        3: "did you mean `car.Ms`?",
        4: "`car.Mus` is -35; make it at least",
        5: "`screw.R` is derived",
        6: "`kg` cannot be converted to N/m",
        9: "repeated from line 8",
        10: "`kg` cannot be converted to m/s",
        13: "unknown key `horizen`; did you mean `horizon`?",
        14: "no multiple of the step",
        15: "did you mean `simulation`?",
    }
    for command in ("check", "run"):
        result = ipva(command, "bad.yaml")
        lines = result.stderr.splitlines()
        assert (result.returncode, len(lines)) == (2, len(expected))
        for line, (number, words) in zip(lines, expected.items(), strict=True):
            assert line.startswith(f"error: bad.yaml, line {number}: ")
            assert words in line


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 9)}]\n"
    for old, new in zip("abcdefghi", "bcdefghij", strict=True)
)
MISTAKES = {
    "kind": ("controller:\n  kind: nmcp", "line 2: .*did you mean `nmpc`"),
    "key of another kind": (
        "controller:\n  kind: passive\n  horizon: 5",
        "line 3: .*does not apply to `kind: passive`",
    ),
    "key without its kind": ("controller:\n  horizon: 5", "line 2: .*does not apply"),
    "in a case": ("cases:\n  a: {}\n  b:\n    road: {clas: B}", "line 4: .*did you mean `class`"),
    "replaced by all cases": (
        "controller: {kind: nmpc, horizen: 1}\ncases: {a: {controller: {kind: passive}}}",
        "horizen",
    ),
    "in a sweep": ("sweep:\n  road.sped: [1, 2]", "line 2: .*did you mean `speed`"),
    "swept value": ("sweep:\n  plant.parameters.car.Ms: [1, -2]", "line 2: `car.Ms` is -2"),
    "swept parameter": (
        "sweep:\n  plant.parameters.drive.Rq: [1]",
        "line 2: .*did you mean `drive.",
    ),
    "swept key of no case": ("sweep:\n  controller.horizon: [1, 2]", "line 2: .*does not apply"),
    "range": ("sweep:\n  road.speed: {from: 1, to: 2}", "line 2: .*either `count` or `step`"),
    "design bound": ("design: {eta: 0.95}", "at most 0.9"),
    "class": (
        "plant:\n  redeclare: {screw: IPVA.Components.BalScrew}",
        "line 2: .*did you mean `IPVA.Components.BallScrew`",
    ),
    "wrong slot": (
        "plant:\n  redeclare: {screw: IPVA.Components.Generator}",
        "line 2: .*not a subtype",
    ),
    "model": (
        "plant:\n  model: IPVA.Systems.Linaer",
        "line 2: .*did you mean `IPVA.Systems.Linear`",
    ),
    "state that the plant lacks": (
        "plant: {model: IPVA.Systems.Linear}\ncontroller:\n  kind: nmpc\n  redeclare: "
        "{screw: IPVA.Components.CompliantBallScrew}",
        "has no variable `screw.stretch`",
    ),
    "class and roughness": ("road: {class: C, roughness: 1e-6}", "keep one"),
    "decimal comma": ("simulation:\n  step: 0,001", "line 2: .*decimal point"),
    "yes": ("simulation: {runs: true}", "not a number"),
    "infinite": ("road: {speed: .inf}", "not finite"),
    "rpm for hertz": ("road: {kind: sine, frequency: 60 rpm}", "cannot be converted"),
    "arithmetic as a unit": ("road: {speed: 1 m**9**9**9}", "not a known unit"),
    "tab": ("road:\n\tclass: C", "line 2: .*not tabs"),
    "missing file": ("road:\n  path: nowhere.csv", "line 2: .*does not exist"),
    "version": ("version: 2", "does not know format 2"),
    "empty": ("", "is empty"),
    "list": ("- 1", "not a scenario"),
    "python tag": ("name: !!python/name:os.system x", "not allowed"),
    "size": ("#" * 1_100_000, "larger than the limit"),
    "depth": ("a: " + "[" * 5000, "past the limit"),
    "aliases": (BOMB, "past the limit"),
    "alias in itself": ("a: &a [*a]", "past the limit"),
    "steps": ("simulation: {duration: 1e12}", "may have from 1 to"),
    "horizon": ("controller: {kind: nmpc, horizon: 100000}", "at most 1000"),
    "sweep size": (
        "sweep:\n  road.speed: &r {from: 1, to: 2, count: 9000}\n  simulation.seed: *r",
        "the limit is 20,000",
    ),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_mistakes(name):
    content, message = MISTAKES[name]
    with pytest.raises(InputError, match=message):
        make_plan(write("s.yaml", content))


def test_keys_merge_but_another_kind_replaces():
    cases = {
        "merged": {"controller": {"weights": {"comfort": 2}}},
        "same kind": {"controller": {"kind": "nmpc"}, "road": {"roughness": 1e-6}},
        "replaced": {"controller": {"kind": "slmpc"}},
    }
    base = {
        "controller": {"kind": "nmpc", "horizon": 30, "weights": {"energy": 3}},
        "road": {"class": "B"},
    }
    merged, same, replaced = settings(base | {"cases": cases}).values()
    assert (merged.controller.weights.comfort, merged.controller.weights.energy) == (2, 3)
    assert (same.controller.horizon, same.road.coefficient, replaced.controller.horizon) == (
        30,
        1e-6,
        15,
    )


def test_what_a_case_loses_is_noted():
    scenario = {
        "road": {"class": "B", "speed": 10},
        "cases": {"bump": {"road": "bump"}, "heavy": {"plant": {"parameters": {"car.Ms": 400}}}},
        "sweep": {"plant.parameters.car.Ms": [250, 300]},
    }
    lost, overridden = check(scenario)
    assert lost.startswith("`bump`") and "`speed`" in lost
    assert overridden.startswith("`heavy`") and "overrides" in overridden
    assert check("quickstart") == check("comfort") == []


def test_a_kind_that_changes_alone_keeps_the_keys_that_it_knows():
    top = {"controller": {"kind": "nmpc", "weights": {"comfort": 1}}, "road": {"speed": 10}}
    swept = make_plan(top | {"sweep": {"controller.kind": ["passive", "slmpc"]}}).variants
    assert swept[1].settings.controller.weights.comfort == 1
    changed = make_plan(top, {"road.kind": "bump", "controller.kind": "slmpc"}).variants[0].settings
    assert (changed.road.speed, changed.controller.weights.comfort) == (10, 1)


def test_a_road_file_takes_the_place_of_a_class_and_keeps_the_speed():
    path = write("road.csv", "0,0\n500,0.01\n")
    road = (
        make_plan("quickstart", {"road.path": path, "simulation.duration": 1})
        .variants[0]
        .settings.road
    )
    assert (road.kind, road.speed) == ("file", 26.8224)


def test_set_changes_a_key_or_says_why_not():
    changed = settings("quickstart", **{"plant.parameters.car.Ms": "0.3 t", "road.class": "b"})
    assert {(s.plant.parameters["car.Ms"], s.road.road_class) for s in changed.values()} == {
        (300, "B")
    }
    assert (
        "--set road.clas: unknown key" in ipva("check", "quickstart", "--set", "road.clas=B").stderr
    )
    with pytest.raises(InputError, match="has no effect"):
        make_plan({"cases": {"a": {"road": {"class": "A"}}}}, {"road.class": "B"})


@pytest.mark.parametrize(
    ("values", "speeds"),
    [
        ({"from": 0.1, "to": 0.3, "step": 0.1}, [0.1, 0.2, 0.3]),
        ({"from": 1, "to": 100, "count": 3, "scale": "log"}, [1, 10, 100]),
        ({"from": "36 km/h", "to": "20 m/s", "count": 3}, [10, 15, 20]),
    ],
)
def test_ranges(values, speeds):
    assert [s.road.speed for s in settings({"sweep": {"road.speed": values}}).values()] == speeds


def test_design_variables_give_the_papers_design():
    (found,) = settings({"design": {"eta": 0.7667, "mu_r": 0.1351, "xi_e": 0.02994}}).values()
    assert found.plant.parameters == pytest.approx({"drive.Rp": 0.117, "drive.r": 0.0897}, rel=1e-3)
    assert found.controller.damping == pytest.approx(0.225, rel=1e-3)


def test_array_and_structural_parameters_can_be_set():
    write(
        "Poly.mo",
        """model Poly
          extends IPVA.Interfaces.PartialScrew;
          parameter Integer n = 1; parameter Real c[n] = fill(100, n); Real friction;
        equation
          friction = sum(c[i]*v*abs(v)^(i - 1) for i in 1:n);
          s = R*shaft.phi; R*(f - friction) + shaft.tau = 0; stored = 0; loss = friction*v;
        end Poly;""",
    )
    plant = {"libraries": "Poly.mo", "redeclare": {"screw": "Poly"}}
    parameters = {"screw.n": 3, "screw.c": [148.32, 0, 0]}
    ours = means(1, 1, plant=plant | {"parameters": parameters}, controller="nmpc")
    assert ours["power_W"] == pytest.approx(means(1, 1, controller="nmpc")["power_W"], rel=1e-3)


@pytest.mark.parametrize("name", [*bundled_scenarios(), STARTER / "scenario.yaml"], ids=str)
def test_bundled_scenarios_are_valid_also_for_an_editor(name):
    plan = make_plan(name)
    jsonschema.validate(
        YAML(typ="safe").load(plan.document.folder / plan.document.source), json_schema()
    )


def test_the_shipped_schema_is_current_and_strict():
    assert json.loads((FOLDER / "scenario.schema.json").read_bytes()) == json_schema(), (
        "run `make schema`"
    )
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"cases": {"a": {"controller": {"horizen": 3}}}}, json_schema())


@pytest.mark.parametrize(
    "scenario",
    [
        "quickstart",
        "mixed",
        "design",
        "paper/energy",
        {
            "controller": {"kind": "nmpc", "horizon": 9},
            "sweep": {"controller.kind": ["slmpc", "nmpc"]},
        },
        {
            "plant": {"parameters": {"drive.m": 2}},
            "cases": {"a": {}, "b": {"plant": {"model": "IPVA.Systems.Linear"}}},
        },
    ],
    ids=range(6),
)
def test_the_filled_scenario_is_the_same_study(scenario):
    plan = make_plan(scenario)
    assert make_plan(write("filled.yaml", filled_scenario(plan))).identity == plan.identity


KEYS = st.sampled_from(
    [
        "plant",
        "road",
        "controller",
        "observer",
        "simulation",
        "design",
        "cases",
        "sweep",
        "pareto",
        "kind",
        "class",
        "speed",
        "preview",
        "weights",
        "energy",
        "parameters",
        "car.Ms",
        "step",
        "runs",
        "from",
        "to",
        "count",
        "road.class",
        "controller.kind",
        "snr",
        "path",
    ]
)
VALUES = st.recursive(
    st.sampled_from(
        [None, True, 0, -1, 2, 1e300, 0.01, "", "nmpc", "noisy", "file", "C", "3 m", "é\0"]
    ),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@hypothesis_settings(max_examples=400)
@given(st.dictionaries(KEYS, VALUES, max_size=3))
def test_any_document_gives_a_plan_or_a_message(data):
    try:
        plan = make_plan(write("s.yaml", json.dumps(data)))
    except InputError as error:
        assert error.problems
        assert all("s.yaml" in str(problem) for problem in error.problems)
    else:
        assert make_plan(write("filled.yaml", filled_scenario(plan))).keys == plan.keys


@given(st.integers(0, len(CLEAN)), st.sampled_from([*":-[]{}&*!|>'\"%@`#,?\t\n\x01", "- ", ": "]))
def test_a_slip_of_the_keyboard_gives_no_traceback(position, slip):
    with contextlib.suppress(InputError):
        (variant,) = make_plan(write("s.yaml", CLEAN[:position] + slip + CLEAN[position:])).variants
        assert variant.settings.controller.kind in {"nmpc", "passive"}
        assert variant.settings.road.speed <= 26.8224


def test_an_unknown_name_suggests_a_bundled_one():
    assert "did you mean `quickstart`" in refusal("quikstart")
