"""What users stored with a released version. The fixtures are never regenerated."""

import csv
from pathlib import Path

import pytest
from support import ROOT

from ipva.orchestrator import load, run
from ipva.orchestrator.report.study import write_report

FORMAT_1 = ROOT / "tests" / "format_1"
CASES = ["passive", "random road", "nmpc", "slmpc"]


@pytest.mark.parametrize("table", ["runs", "summary", "pareto"])
def test_every_cell_of_format_1_is_read(table):
    frame = getattr(load(FORMAT_1 / "results"), table)
    with (FORMAT_1 / "results" / f"{table}.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(frame) > 0
    for row, read in zip(rows, frame.to_dict("records"), strict=True):
        for name, cell in row.items():
            assert not cell or read[name] == (cell if name in {"case", "status"} else float(cell))


def test_format_1_opens_whole_and_gives_a_report():
    results = load(FORMAT_1 / "results")
    assert list(results.series) == list(results.roads) == CASES
    assert len(results.series["nmpc"]) == 41
    assert "acc" in results.spectra["nmpc"]
    assert len(results.linearisations["slmpc"]["Me"]) == 3
    assert "Format 1" in write_report(results, Path()).read_text(encoding="utf-8")


@pytest.mark.parametrize("scenario", ["scenario.yaml", "results/scenario.yaml"])
def test_scenarios_of_format_1_still_run(scenario):
    stored, again = load(FORMAT_1 / "results").runs, run(FORMAT_1 / scenario, jobs=1).runs
    assert set(stored) <= set(again)
    assert list(again["case"]) == list(stored["case"])
    assert set(again["status"]) == {"ok"}
    # An optimiser may improve. The plant and the roads of a seed may not change.
    fixed = stored["case"].isin(CASES[:2])
    assert list(again["power_W"][fixed]) == pytest.approx(list(stored["power_W"][fixed]), rel=1e-3)
