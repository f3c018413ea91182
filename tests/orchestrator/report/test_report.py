from ipva.orchestrator import run
from ipva.orchestrator.report.study import _Sections


def test_a_sweep_names_its_worst_lift_off_and_a_report_the_largest_travel():
    brief = {"simulation": {"duration": 3, "runs": 3}}
    results = run(brief | {"sweep": {"road.class": ["A", "E", "B"]}})
    worst = 100 * results.summary["liftoff_share"].max()
    assert f"{worst:.2g}% (`passive`, at worst, with road.class = E)" in results.notes[-1]
    results = run(brief)
    table = _Sections(results).findings().tables[0]
    assert "Largest travel, mean over runs (m)" in table.headers
    assert f"in any run: {1e3 * results.runs['travel_max_m'].max():.1f} mm" in table.caption
