import tracemalloc

import numpy as np
import pytest
from support import rig

from ipva.orchestrator.simulation.loop import simulate


def test_memory_does_not_grow_with_a_runs_length():
    def peak(duration):
        built = rig(duration)
        simulate(built, 0)
        tracemalloc.start()
        simulate(built, 0)
        _, highest = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return highest

    assert peak(1000) < 1.2 * peak(100)


def test_a_long_run_is_thinned_in_its_series_and_not_in_its_metrics():
    built = rig(300)
    recorded = simulate(built, 0, record=True)
    assert len(recorded.recorder.series()["time"]) == 50_001
    assert recorded.metrics == pytest.approx(simulate(built, 0).metrics, nan_ok=True, rel=1e-12)
    spectra = recorded.recorder.spectra()
    variance = np.trapezoid(spectra["acc"], spectra["frequency_Hz"])
    assert np.sqrt(variance) == pytest.approx(recorded.metrics["acc_rms_mps2"], rel=0.02)
