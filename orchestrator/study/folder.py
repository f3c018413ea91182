"""A result folder while a study runs in it. Finished runs go into a journal as they come."""

from __future__ import annotations

import itertools
import json
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from ipva.modelica.errors import mistake, quoted
from ipva.orchestrator.plants.catalogue import catalogue_of
from ipva.orchestrator.study import storage
from ipva.orchestrator.study.filled import filled_scenario
from ipva.orchestrator.study.job import Answer
from ipva.orchestrator.study.plan import Plan
from ipva.orchestrator.study.tables import swept_unit
from ipva.orchestrator.text import file_stem

JOURNAL = "journal.jsonl"
_FILES = (JOURNAL, "runs.csv", "summary.csv", "pareto.csv", "report.html", "scenario.yaml")
_FOLDERS = ("series", "spectra", "roads", "linearisation", "plots")
_PACKAGES = ("ipva", "casadi", "fmpy", "numpy", "pandas", "rumoca", "scipy")


def default_folder(plan: Plan) -> Path:
    """`results/NAME`, with a number added for as long as that holds another study."""
    stem = file_stem(plan.name)
    candidates = (Path("results", stem if n == 1 else f"{stem}-{n}") for n in itertools.count(1))
    return next(
        path for path in candidates if not path.exists() or _identity(path) == plan.identity
    )


class Folder:
    def __init__(self, path: Path, plan: Plan) -> None:
        self.path = path
        self._plan = plan
        self.first_keys: dict[str, str] = {}
        """For each case the key of its first sweep point, whose first run is recorded."""
        for key, variant in zip(plan.keys, plan.variants, strict=True):
            self.first_keys.setdefault(variant.case, key)

    @contextmanager
    def claimed(self, overwrite: bool) -> Iterator[None]:
        lock = FileLock(self.path / ".lock")
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            raise mistake(
                f"another ipva is writing to {self.path}", "wait, or choose another `--out`"
            ) from None
        except OSError as error:
            raise mistake(
                f"cannot write to {self.path}: {error.strerror}", "choose another `--out`"
            ) from None
        try:
            self._prepare(overwrite)
            yield
        finally:
            lock.release()

    def _prepare(self, overwrite: bool) -> None:
        identity = _identity(self.path)
        ours = [n for n in (storage.MANIFEST, *_FILES, *_FOLDERS) if (self.path / n).exists()]
        if ours and identity != self._plan.identity and not overwrite:
            raise mistake(
                f"{self.path} holds another study, or one from another version of ipva"
                if identity
                else f"{self.path} already has {quoted(ours)}",
                "choose another `--out`, or add `--overwrite`",
            )
        if overwrite:
            for name in _FILES:
                (self.path / name).unlink(missing_ok=True)
            # Folders of these names are ours to delete only in a result folder.
            for name in _FOLDERS if identity else ():
                shutil.rmtree(self.path / name, ignore_errors=True)
        if overwrite or not ours:
            self.write_manifest(notes=[], is_complete=False)
        for name, original in self._plan.inputs.files.items():
            if not (self.path / name).exists():
                storage.write_file(self.path / name, original.read_bytes())
        storage.write_file(self.path / "scenario.yaml", filled_scenario(self._plan).encode())
        self._drop_torn_line()

    def _drop_torn_line(self) -> None:
        """A kill or a full disk may have cut the last entry short."""
        with (self.path / JOURNAL).open("a+b") as journal:
            journal.seek(0)
            journal.truncate(sum(len(line) for line in journal if line.endswith(b"\n")))

    def entries(self) -> Iterator[dict[str, Any]]:
        with (self.path / JOURNAL).open("rb") as journal:
            for line in journal:
                try:
                    entry = json.loads(line)
                    if entry["run"] < self._plan.runs[entry["key"]]:
                        yield entry
                except (ValueError, KeyError, TypeError):
                    continue  # a damaged entry's run is simply done again

    def store(self, answer: Answer) -> None:
        """The journal comes last, so that a run that it lists has all its files."""
        for case in (case for case, key in self.first_keys.items() if key == answer.key):
            for name, table in answer.tables.items():
                storage.write_signals(
                    self.path / name / f"{file_stem(case)}.csv", pd.DataFrame(table)
                )
            for name, document in answer.documents.items():
                storage.write_json(self.path / name / f"{file_stem(case)}.json", document)
        metrics = {name: value for name, value in answer.metrics.items() if value == value}
        entry = {"key": answer.key, "run": answer.run, "status": answer.status, "metrics": metrics}
        entry |= {"notes": answer.notes, "final": answer.is_final}
        with (self.path / JOURNAL).open("a", encoding="utf-8") as journal:
            journal.write(json.dumps(entry) + "\n")

    def write_manifest(self, notes: list[str], is_complete: bool) -> None:
        plan = self._plan
        models = {}
        for variant in plan.variants:
            if variant.case not in models:
                catalogue = catalogue_of(variant.settings.plant)
                models[variant.case] = {"model": catalogue.name, "sha256": catalogue.digest}
        manifest = {
            "format_version": storage.FORMAT_VERSION,
            "name": plan.heading.name or plan.name,
            "description": plan.heading.description,
            "study": plan.identity,
            "complete": is_complete,
            "cases": plan.cases,
            "swept": plan.swept,
            "swept_units": {key: swept_unit(plan, key) for key in plan.swept},
            "pareto": plan.heading.pareto,
            "notes": notes,
            "models": models,
            "versions": {name: version(name) for name in _PACKAGES}
            | {"python": platform.python_version()},
        }
        storage.write_json(self.path / storage.MANIFEST, manifest)


def _identity(path: Path) -> str | None:
    try:
        return json.loads((path / storage.MANIFEST).read_text(encoding="utf-8"))["study"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
