"""Writes into an output folder without ever touching a file that is someone else's.

The manifest lists each file that ipva wrote, with its hash. A file that is not listed, that has
changed since, or that the study reads is never removed or replaced.
"""

import base64
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ipva.modelica.errors import Location, mistake, quoted
from ipva.orchestrator.study import storage
from ipva.orchestrator.study.storage import JOURNAL, MANIFEST, REPORT

_JOURNAL_START = b'{"key": "'
"""The journal grows, so it is known by how it starts."""
_COPYING = 2.0
"""Seconds by which the files of a copied folder may differ in age."""


class OutputFolder:
    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self._inputs = {file.resolve() for file in inputs}
        self.manifest = read_manifest(path)
        """Empty unless ipva has written here."""
        listed = self.manifest.get("files")
        self._files: dict[str, str] = listed if isinstance(listed, dict) else self._unlisted()
        if os.path.lexists(path / MANIFEST) and not self.manifest:
            self.refuse_taken([MANIFEST])

    @property
    def holds_paper(self) -> bool:
        return self.manifest.get("made_by") == "ipva paper" or "claims.csv" in self._files

    def is_free(self, name: str, content: bytes | None = None) -> bool:
        """Whether writing a file, with this content if it is known, would lose nothing."""
        file = self.path / name
        if not os.path.lexists(file):
            folders = (self.path / folder for folder in Path(name).parents)
            return all(folder.is_dir() or not os.path.lexists(folder) for folder in folders)
        return self._is_ours(name) or (content is not None and _holds(file, content))

    def refuse_taken(self, names: Iterable[str]) -> None:
        if taken := [name for name in names if not self.is_free(name)]:
            is_input = any((self.path / name).resolve() in self._inputs for name in taken)
            why = "the study reads" if is_input else "ipva did not write, or someone has changed"
            raise mistake(
                f"the folder already has {quoted(taken)}, which {why}",
                "choose another `--out`" + ", or move that out of the way" * (not is_input),
                Location(str(self.path)),
            )

    def write(self, files: Mapping[str, bytes]) -> None:
        """Each file is whole or absent, and listed before it appears, whenever a kill comes."""
        files = {n: content for n, content in files.items() if not _holds(self.path / n, content)}
        self.refuse_taken(files)
        with storage.drafts({self.path / name: content for name, content in files.items()}):
            for name, content in files.items():
                (self.path / name).unlink(missing_ok=True)
                self._files[name] = "" if name == JOURNAL else _hash(content)
            if files:
                self.write_manifest(self.manifest)

    def clear(self, keep: str) -> None:
        """Removes our own files, but for those in the folder `keep`."""
        for name in sorted(self._files, key=lambda name: name != JOURNAL):
            if self._is_ours(name) and Path(name).parts[0] != keep:
                (self.path / name).unlink()
        self._files = {n: h for n, h in self._files.items() if (self.path / n).is_file()}

    def write_manifest(self, manifest: Mapping[str, Any]) -> None:
        stamp = {"format_version": storage.FORMAT_VERSION, "made_by": "ipva"}
        self.manifest = {**stamp, **manifest, "files": self._files}
        with storage.drafts({self.path / MANIFEST: storage.json_bytes(self.manifest)}):
            pass

    def _is_ours(self, name: str) -> bool:
        file = self.path / name
        is_inside = not Path(name).anchor and ".." not in Path(name).parts
        if not (name in self._files and is_inside and file.is_file()):
            return False
        if file.is_symlink() or file.resolve() in self._inputs:
            return False
        if name != JOURNAL:
            return _hash(file.read_bytes()) == self._files[name]
        with file.open("rb") as journal:
            return _JOURNAL_START.startswith(journal.read(len(_JOURNAL_START)))

    def _unlisted(self) -> dict[str, str]:
        """Our files in a folder from before manifests listed them."""
        report = _content(self.path / REPORT)
        report = report if b"Made with ipva " in report else b""
        names = [REPORT] * bool(report)
        if "study" in self.manifest:
            written = [storage.SCENARIO, *storage.study_files(self.manifest)]
            names += [JOURNAL, *filter(self._is_of_the_study, written)]
        elif b"The paper, reproduced" in report:
            names += ["claims.csv"]
        else:
            return {}
        for plot in self.path.glob("plots/*.png"):
            if (picture := _content(plot)) and base64.b64encode(picture) in report:
                names.append(f"plots/{plot.name}")
        return {n: _hash(_content(self.path / n)) for n in names if (self.path / n).is_file()}

    def _is_of_the_study(self, name: str) -> bool:
        """Without a hash to go by: a finished study wrote its manifest last."""
        file, finished = self.path / name, (self.path / MANIFEST).stat().st_mtime
        is_lone = name.startswith("linearisation/") and not file.with_suffix(".json").exists()
        if is_lone or not file.is_file():
            return False
        return not self.manifest.get("complete") or file.stat().st_mtime <= finished + _COPYING


@contextmanager
def claimed(path: Path, inputs: Iterable[Path] = ()) -> Iterator[OutputFolder]:
    """The folder, for this process alone."""
    lock = FileLock(path / ".ipva-lock")
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        remedy = "wait, or choose another `--out`"
        raise mistake(f"another ipva is writing to {path}", remedy) from None
    except OSError as error:
        remedy = "choose another `--out`"
        raise mistake(f"cannot write to {path}: {error.strerror}", remedy) from None
    try:
        yield OutputFolder(path, inputs)
    finally:
        lock.release()


def read_manifest(path: Path) -> dict[str, Any]:
    """Empty if there is none, or if the file of that name is not ipva's."""
    try:
        manifest = json.loads(_content(path / MANIFEST))
    except ValueError:
        return {}
    keys = set(manifest) if isinstance(manifest, dict) else set()
    is_ours = "format_version" in keys and bool(keys & {"study", "made_by"})
    return manifest if is_ours and not (path / MANIFEST).is_symlink() else {}


def _content(file: Path) -> bytes:
    return file.read_bytes() if file.is_file() and os.access(file, os.R_OK) else b""


def _holds(file: Path, content: bytes) -> bool:
    return file.is_file() and file.stat().st_size == len(content) and _content(file) == content


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
