"""Runs jobs on Dask workers, which need ipva and a C compiler but none of the client's files."""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ipva.fmus.cache import cached, digest
from ipva.modelica.errors import mistake
from ipva.orchestrator.study.job import Answer, Job
from ipva.orchestrator.study.plan import product_digest
from ipva.orchestrator.study.processes import Workers

_workers = Workers()
"""On a Dask worker: the child processes that keep a crashing run from taking it down."""
_folders: dict[str, Path] = {}


def run_on_cluster(
    jobs: Iterable[Job], address: str, files: dict[str, Path]
) -> Generator[Answer, None, None]:
    try:
        import distributed
    except ImportError:
        raise mistake("`--cluster` needs Dask", "run `pip install distributed`") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = f"cannot reach a Dask scheduler at {address}: {error}"
        raise mistake(cause, "start one with `dask scheduler`, and check the address") from None

    with client:
        # As a task and not scattered, so that the scheduler can send it again if its holder dies.
        content = [(name, file.read_bytes()) for name, file in files.items()]
        bundle = client.submit(_Bundle(digest(list(files)), dict(content)).itself, pure=False)
        waiting, pending = iter(jobs), distributed.as_completed(loop=client.loop)
        submitted: dict[object, Job] = {}

        def top_up() -> None:
            room = 2 * max(sum(client.nthreads().values()), 1) - len(submitted)
            for job in itertools.islice(waiting, max(room, 0)):
                future = client.submit(_execute, job, bundle, product_digest(), pure=False)
                submitted[future.key] = job
                pending.add(future)

        top_up()
        for future in pending:
            job = submitted.pop(future.key)
            yield _answer_of(future, job)
            top_up()


class _Bundle:
    def __init__(self, key: str, files: dict[str, bytes]) -> None:
        self.key, self.files = key, files

    def itself(self) -> _Bundle:
        return self

    def write(self, folder: Path) -> None:
        (folder / "bundle").touch()
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)


def _answer_of(future: Any, job: Job) -> Answer:
    if future.status in {"cancelled", "lost"}:
        raise mistake("the connection to the cluster was lost", "run the same command to continue")
    try:
        return future.result()
    except Exception as error:  # whatever the scheduler or a worker raised
        cause = " ".join(str(error).split())[:500]
        return Answer(
            job.key, job.run, f"the cluster failed: {type(error).__name__}: {cause}", is_final=False
        )


def _execute(job: Job, bundle: _Bundle, version: str) -> Answer:
    if version != product_digest():
        raise RuntimeError("this worker has another version of ipva than the client")
    if bundle.key not in _folders or not _folders[bundle.key].is_dir():
        _folders[bundle.key] = cached("inputs", bundle.key, bundle.write)
    return _workers.execute(replace(job, folder=str(_folders[bundle.key])))
