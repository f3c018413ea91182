"""A worker process: reads jobs from its standard input, and answers on its standard output."""

from __future__ import annotations

import json
import math
import os
import pickle
import queue
import re
import sys
import threading
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

from ipva.modelica.errors import InputError, RunError
from ipva.orchestrator.basics.faults import one_line, unexpected
from ipva.orchestrator.control.rig import Rig
from ipva.orchestrator.plants.parameters import values_of
from ipva.orchestrator.scenario.schema import Settings
from ipva.orchestrator.simulation.loop import simulate
from ipva.orchestrator.simulation.recorder import Recorder
from ipva.orchestrator.study.job import Answer, Job
from ipva.orchestrator.study.versions import installed_versions


def answer(job: Job) -> Answer:
    try:
        rig = _rig(json.dumps(job.settings), job.folder)
        outcome = simulate(rig, job.run, job.record)
        tables, documents = _attachments(rig, outcome.recorder) if outcome.recorder else ({}, {})
    except RunError as error:
        return Answer(job.key, job.run, one_line(error))
    except InputError as error:
        return Answer(job.key, job.run, one_line(error), is_final=False, is_mistake=True)
    except Exception as error:
        return Answer(job.key, job.run, unexpected(error), is_final=False)
    notes = [f"The plant warns: {re.sub(r'^at t = .*? s: ', '', w)}" for w in outcome.warnings]
    notes += rig.notes
    return Answer(
        job.key, job.run, "ok", outcome.metrics, list(dict.fromkeys(notes)), tables, documents
    )


@lru_cache(maxsize=2)
def _rig(settings: str, folder: str) -> Rig:
    return Settings.model_validate(json.loads(settings), context={"folder": Path(folder)}).rig()


def _attachments(rig: Rig, recorder: Recorder) -> tuple[dict[str, Any], dict[str, Any]]:
    """Of a case's first run: tables and documents, each by the folder that it goes to."""
    tables = {"series": recorder.series()}
    if spectra := recorder.spectra():
        values = values_of(rig.plant.catalogue, rig.plant.settings.parameters)
        if values.get("car.ks") and values.get("car.Ms"):
            natural = math.sqrt(values["car.ks"] / values["car.Ms"]) / (2 * math.pi)
            spectra["frequency_ratio"] = spectra["frequency_Hz"] / natural
        tables["spectra"] = spectra
    documents = {"roads": rig.road.description(rig.duration, rig.seed)}
    for name, (table, document) in rig.controller.attachments(rig).items():
        tables[name], documents[name] = table, document
    return tables, documents


def _listen(source: BinaryIO, jobs: queue.SimpleQueue[Job]) -> None:
    """Ends the process as soon as its parent is gone, even in the middle of a run."""
    try:
        while True:
            jobs.put(pickle.load(source))
    finally:
        os._exit(0)


def main() -> None:
    # Whatever an FMU or a user's controller prints or reads must not touch the messages.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, jobs), daemon=True).start()
    while True:
        result = replace(answer(jobs.get()), versions=installed_versions())
        try:
            sys.stdout.flush()
            pickle.dump(result, sink)
            sink.flush()
        except BrokenPipeError:  # the parent is gone, and the listener has not noticed yet
            os._exit(0)


if __name__ == "__main__":
    main()
