"""FMUs from other tools as the plant."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support import means, refusal, relative_error, rig, series, write

from ipva.fmus.native.toolchain import fmi_headers
from ipva.modelica.errors import InputError, RunError
from ipva.orchestrator import check, export, run
from ipva.orchestrator.plants import archive

DESCRIPTION = Path(__file__).with_name("foreign.xml").read_text()


def foreign(unit="mm", sources=True, extra=(), **keys):
    listed = '<SourceFiles><File name="foreign.c"/><File name="rest.c"/></SourceFiles>' * sources
    with zipfile.ZipFile("foreign.fmu", "w", zipfile.ZIP_DEFLATED) as fmu:
        fmu.writestr("modelDescription.xml", DESCRIPTION.format(sources=listed, unit=unit))
        fmu.write(Path(__file__).with_name("foreign.c"), "sources/foreign.c")
        # An FMU has to export every function, also those that are never called.
        functions = re.findall(
            r"#define (\w+) +fmi2FullName", (fmi_headers() / "fmi2Functions.h").read_text()
        )
        unused = (f"__attribute__((weak)) int {name}(void) {{ return 3; }}" for name in functions)
        fmu.writestr("sources/rest.c", "\n".join(unused))
        for name, content in extra:
            fmu.writestr(name, content)
    return {"fmu": "foreign.fmu", "signals": {"xr": "u", "ce": "c", "travel": "x"}} | keys


def disguised(fmi, *changes):
    """Our plant, passed off as another tool's, so that it is stepped strictly by the standard."""
    with (
        zipfile.ZipFile(export("IPVA.Systems.Pendulum", "ours.fmu", fmi=fmi)) as ours,
        zipfile.ZipFile("theirs.fmu", "w") as theirs,
    ):
        for name in ours.namelist():
            content = ours.read(name)
            if name == "modelDescription.xml":
                for old, new in changes:
                    content = content.replace(old.encode(), new.encode())
                content = content.replace(b'generationTool="ipva', b'generationTool="other')
                content = content.replace(b'name="energy_', b'name="hidden_')
            theirs.writestr(name, content)
    return {"fmu": "theirs.fmu"}


@pytest.mark.parametrize("fmi", [2, 3])
@pytest.mark.parametrize("interface", ["cosimulation", "model_exchange"])
def test_any_interface_gives_the_built_in_numbers(fmi, interface):
    plant = disguised(fmi) | {"interface": interface, "parameters": {"car.Ms": "0.3 t"}}
    shared = {"road": {"class": "A"}, "controller": {"damping": 0.2}}
    ours = series(0.5, plant={"parameters": {"car.Ms": 300}}, **shared)
    assert relative_error(series(0.5, plant=plant, **shared)["theta"], ours["theta"]) < 3e-3


@pytest.mark.parametrize("fmi", [2, 3])
def test_the_tyre_load_is_read_on_the_road_of_that_instant(fmi):
    shared = {"road": {"class": "A"}}
    theirs, ours = series(1, plant=disguised(fmi), **shared), series(1, **shared)
    assert relative_error(theirs["tyre_load"], ours["tyre_load"]) < 5e-3


def test_an_fmu_with_a_step_of_its_own_is_held_to_it():
    plant = disguised(3, ("<CoSimulation", '<CoSimulation fixedInternalStepSize="0.002"'))
    assert "no multiple of the FMU's own, 0.002 s" in refusal({"plant": plant})
    assert "half a step late" in check({"plant": plant, "simulation": {"step": 0.002}})[0]


def test_co_simulation_by_euler_is_avoided_or_noted():
    plant = disguised(2, ('generationTool="ipva', 'generationTool="OpenModelica'))
    assert archive.runnable_interface(Path(plant["fmu"]).resolve(), None) == "model_exchange"
    assert "Euler" in check({"plant": plant | {"interface": "cosimulation"}})[0]


def test_nmpc_drives_a_foreign_fmu_and_its_power_is_integrated_across_the_switches():
    plant = disguised(2, ('"drive.phi"', '"swing"')) | {"signals": {"drive.phi": "swing"}}
    controller = {"kind": "nmpc", "model": "IPVA.Systems.Pendulum"}
    table = series(5, plant=plant, controller=controller)
    measured = means(1, 5, plant=plant, controller=controller)
    assert measured["power_W"] == pytest.approx(table["hidden_harvested"].iloc[-1] / 5, rel=0.01)
    assert measured["power_W"] > 1.28 * means(1, 5)["power_W"]
    assert "`controller.model`" in refusal({"plant": plant, "controller": "nmpc"})


@pytest.mark.parametrize("interface", ["cosimulation", "model_exchange"])
def test_sources_are_built_and_units_converted(interface):
    road = {"kind": "sine", "amplitude": "0.5 mm", "frequency": 1}
    table = series(1, plant=foreign(interface=interface), road=road)
    t, w = table["time"], 2 * np.pi
    exact = 0.5e-3 * 2 / (4 + w**2) * (2 * np.sin(w * t) - w * np.cos(w * t) + w * np.exp(-2 * t))
    assert relative_error(table["travel"], exact) < 1e-4


def test_state_events_are_located():
    write("step.csv", "0,0\n1e-4,0.002\n30,0.002\n")
    road = {"path": "step.csv", "detrend": False, "speed": 10, "height_unit": "m"}
    table = series(1, plant=foreign(interface="model_exchange"), road=road)
    since_reset = 1 - 0.0005 - 2 * np.log(2) / 2
    assert table["resets"].iloc[-1] == 2
    assert table["travel"].iloc[-1] == pytest.approx(
        2e-3 * (1 - np.exp(-2 * since_reset)), rel=1e-4
    )


def test_metrics_without_their_signals_are_empty_with_a_note():
    results = run({"plant": foreign(), "simulation": {"duration": 1, "runs": 2}}, "out")
    assert results.runs["travel_max_m"][0] == pytest.approx(
        results.series["passive"]["travel"].abs().max()
    )
    assert results.runs[["power_W", "road_power_W", "liftoff_share"]].isna().all(axis=None)
    assert any("has no `acc`, `power`" in note for note in results.notes)


def test_an_fmu_that_blows_up_in_silence_is_stopped():
    with pytest.raises(RunError, match=r"at t = 0\.\d+ s: travel diverges"):
        means(1, 1, plant=foreign(parameters={"gain": -1000}))


def test_wrong_signals_are_named():
    assert "has no input `xr`" in refusal({"plant": foreign(signals={})})
    assert "`kg` cannot be converted to m" in refusal({"plant": foreign(unit="kg")})
    assert "did you mean `travel`" in refusal({"plant": foreign(signals={"travl": "x"})})


def test_a_missing_binary_is_explained():
    plant = foreign(sources=False, extra=[("binaries/win64/foreign.dll", "")])
    assert "only `win64`, and no sources" in refusal({"plant": plant})


def test_a_binary_that_cannot_be_loaded_is_explained(tmp_path):
    places = ("linux64/foreign.so", "darwin64/foreign.dylib", "win64/foreign.dll")
    with pytest.raises(InputError, match=r"cannot be loaded.*install the shared library"):
        rig(plant=foreign(extra=[(f"binaries/{place}", "junk") for place in places]))
    assert Path.cwd() == tmp_path


@pytest.mark.parametrize("name", ["../escaped", "/absolute", "a\\..\\..\\escaped", "C:\\escaped"])
def test_an_entry_cannot_leave_its_folder(name):
    assert "points outside the archive" in refusal({"plant": foreign(extra=[(name, "x")])})


def test_an_archive_past_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 1_000_000)
    assert "unpacks to more than" in refusal({"plant": foreign(extra=[("big", bytes(2_000_000))])})


def test_a_file_that_is_no_fmu_is_refused():
    assert "no readable FMU" in refusal({"plant": {"fmu": write("x.fmu", "text")}})
