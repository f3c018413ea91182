import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import means, refusal, write

from ipva.fmus.builtin import build_fmu
from ipva.fmus.native import toolchain
from ipva.fmus.native.cache import cache_folder, cached
from ipva.modelica.source import ModelSource

COMPILED = {"equations", "fmus", "native"}
BUILD = """
import time
from ipva.fmus.native.cache import cached
def build(folder):
    with open("builds", "a") as log: log.write("x")
    time.sleep(0.5)
    (folder / "result").write_text("whole")
print((cached("test", "key", build) / "result").read_text())
"""


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("IPVA_CACHE", str(tmp_path / "cache"))


def test_racing_processes_build_once(own_cache):
    racers = [
        subprocess.Popen([sys.executable, "-c", BUILD], stdout=subprocess.PIPE) for _ in range(4)
    ]
    assert [racer.communicate()[0].strip() for racer in racers] == [b"whole"] * 4
    assert Path("builds").read_text() == "x"


@pytest.mark.parametrize("victim", ["result", "checksums.json"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda file: file.write_text("wholf")])
def test_a_damaged_entry_mends_itself(own_cache, victim, damage):
    def build(folder):
        (folder / "result").write_text("whole")

    damage(cached("test", "key", build) / victim)
    assert (cached("test", "key", build) / "result").read_text() == "whole"


def test_changed_numbers_compile_nothing(own_cache):
    def builds():
        return {p for p in cache_folder().glob("*/*") if p.parent.name in COMPILED}

    first = means(1, 0.5, controller="nmpc", observer="hgo")
    before = builds()
    controller = {"kind": "nmpc", "horizon": 20, "weights": {"comfort": 1, "energy": 0.1}}
    second = means(
        1, 0.5, controller=controller, observer="hgo", plant={"parameters": {"car.Ms": 300}}
    )
    assert builds() == before
    assert first["power_W"] != second["power_W"]


def test_the_key_is_the_content_not_the_place():
    text = "model M output Real y = {}; end M;"
    here, there, edited = (
        build_fmu(ModelSource("M", (write(f"{folder}/M.mo", text.format(value)),)))
        for folder, value in (("a", 1), ("b", 1), ("a", 2))
    )
    assert here == there != edited


def test_a_missing_compiler_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(toolchain, "zig", lambda: None)
    assert "no C compiler was found; install one with `apt install gcc`" in refusal({})
