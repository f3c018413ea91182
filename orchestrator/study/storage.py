"""The file formats of a result folder."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_FORMULA = re.compile(r"(?![+-]?[\d.]+\Z)'*[=+\-@\t\r]")
"""A spreadsheet would run a cell that starts so. It gets an apostrophe, which reading removes."""


def write_file(path: Path, content: bytes) -> None:
    """All or nothing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, document: Any) -> None:
    write_file(path, (json.dumps(document, indent=1, ensure_ascii=False) + "\n").encode())


def write_table(path: Path, table: pd.DataFrame) -> None:
    text = {
        name: table[name].map(_disarmed) for name in table.select_dtypes(exclude=["number", "bool"])
    }
    guarded = table.assign(**text).rename(columns=_disarmed)
    write_file(path, guarded.to_csv(index=False, lineterminator="\n").encode())


def write_signals(path: Path, table: pd.DataFrame) -> None:
    """Ten digits. Formatted here, which takes a third of the time that pandas does."""
    header = table.iloc[:0].rename(columns=_disarmed).to_csv(index=False, lineterminator="\n")
    row = ",".join(["%.10g"] * table.shape[1]) + "\n"
    write_file(path, (header + "".join(row % tuple(r) for r in table.to_numpy().tolist())).encode())


def read_table(path: Path, text_columns: Iterable[str] = ()) -> pd.DataFrame:
    """Numbers come back to the last bit, which not every version of pandas' parser manages."""
    text = pd.read_csv(path, dtype=object, keep_default_na=False, na_values=[""])
    columns = {
        _restored(name): column.map(_restored) if name in text_columns else _typed(column)
        for name, column in text.items()
    }
    return pd.DataFrame(columns)


def _typed(column: pd.Series) -> pd.Series:
    for kind in (int, float):
        with contextlib.suppress(ValueError, OverflowError):
            return column.astype(kind)
    return column.map(lambda cell: {"True": True, "False": False}.get(cell, _restored(cell)))


def _disarmed(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _restored(cell: Any) -> Any:
    return cell.removeprefix("'") if isinstance(cell, str) and _FORMULA.match(cell) else cell
