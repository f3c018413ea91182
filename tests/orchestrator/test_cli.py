from pathlib import Path

import pytest

from ipva.orchestrator.cli import main


def test_a_fault_of_ipva_is_one_line_and_a_file(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("ipva.orchestrator.study.plan.make_plan", lambda *_: 1 / 0)
    monkeypatch.setattr("sys.argv", ["ipva", "check", "quickstart"])
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(SystemExit, match="1"):
        main()
    (line,) = capsys.readouterr().err.splitlines()
    assert "unexpected ZeroDivisionError" in line
    assert "Traceback" in Path(line.split()[-1]).read_text()
