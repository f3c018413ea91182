"""Turns each format of road table into rows of cells."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ipva.modelica.equations import Floats
from ipva.modelica.errors import InputError, Location, mistake, quoted, suggest
from ipva.orchestrator.basics.text import read_bytes, read_text
from ipva.orchestrator.roads.readers.cells import Row, is_number, text_rows, tidy
from ipva.orchestrator.roads.readers.erd import ERD_HEADER, erd_rows

if TYPE_CHECKING:
    from ipva.orchestrator.roads.file import FileRoad

MAX_BYTES = 100_000_000
_MODELICA_TABLE = re.compile(
    r"^[ \t]*(?:double|float)[ \t]+(\w+)[ \t]*\([ \t]*(\d+)[ \t]*,[ \t]*(\d+)[ \t]*\).*",
    re.MULTILINE,
)


def read_rows(road: FileRoad) -> list[Row]:
    """The rows that are not blank."""
    path = road.path
    if zipfile.is_zipfile(path) or path.suffix.lower() == ".xlsx":
        return _chosen(_worksheets(path), road, "sheet")
    if path.suffix.lower() == ".mat":
        return _chosen(_matlab_tables(road), road, "table")
    text = read_text(path, MAX_BYTES)
    if _MODELICA_TABLE.search(text, 0, 10_000):
        return _chosen(_modelica_tables(text, path), road, "table")
    if road.sheet is not None:
        raise mistake("this file has no sheets", "remove `road.sheet`", Location(str(path)))
    return erd_rows(text, path) if text.lstrip().startswith(ERD_HEADER) else text_rows(text, road)


def _chosen(tables: dict[str, list[Row]], road: FileRoad, word: str) -> list[Row]:
    place = Location(str(road.path))
    if road.sheet is not None:
        if road.sheet not in tables:
            raise mistake(f"there is no {word} `{road.sheet}`", suggest(road.sheet, tables), place)
        return tables[road.sheet]
    filled = [
        n for n, rows in tables.items() if sum(any(map(is_number, r.cells)) for r in rows) > 1
    ]
    if len(filled) > 1:
        raise mistake(f"the {word}s {quoted(filled)} all hold numbers", "set `road.sheet`", place)
    return tables[filled[0]] if filled else []


def _row(line: int, cells: list[str]) -> Row:
    return Row(line, cells, " ".join(cells))


def _worksheets(path: Path) -> dict[str, list[Row]]:
    import openpyxl

    content = io.BytesIO(read_bytes(path, MAX_BYTES))
    try:
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings(action="ignore"):
            if sum(entry.file_size for entry in archive.infolist()) > 5 * MAX_BYTES:
                raise ValueError(f"it unpacks to more than {5 * MAX_BYTES / 1e6:g} MB")
            sheets = {}
            for page in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
                page.reset_dimensions()
                cells = ([tidy("" if v is None else str(v)) for v in row] for row in page.values)
                sheets[page.title] = [_row(n, c) for n, c in enumerate(cells, 1) if any(c)]
            return sheets
    except Exception as error:  # a damaged workbook raises many kinds
        cause = f"this is no readable xlsx file: {error}"
        raise mistake(cause, "save it again, or as CSV", Location(str(path))) from None


def _modelica_tables(text: str, path: Path) -> dict[str, list[Row]]:
    """The text format of the standard library's table blocks."""
    tables, starts = {}, list(_MODELICA_TABLE.finditer(text))
    for start, end in zip(starts, [*(s.start() for s in starts[1:]), None], strict=True):
        first = text.count("\n", 0, start.start()) + 1
        lines = enumerate(text[start.end() : end].split("\n"), first)
        cells = [(n, c) for n, line in lines for c in re.findall(r"[^\s,;]+", line.split("#")[0])]
        name, height, width = start[1], int(start[2]), int(start[3])
        if len(cells) != height * width or not cells:
            raise mistake(
                f"`{name}` is stated as {height} rows of {width}, and has {len(cells)} numbers",
                "copy the file again if it is cut short, or correct this line",
                Location(str(path), first),
            )
        # A comment above the first line, or on it, may name the columns.
        top = text[: start.end()].split("\n")[-2:]
        remarks = [line.partition("#")[2].strip() for line in top if re.search(r"#.*[a-z]", line)]
        tables[name] = [Row(first, re.split(r"\s*,\s*", remark), remark) for remark in remarks] + [
            _row(cells[at][0], [cell for _, cell in cells[at : at + width]])
            for at in range(0, len(cells), width)
        ]
    return tables


def _matlab_tables(road: FileRoad) -> dict[str, list[Row]]:
    """Each matrix is a table. Vectors of one length make one together, a column each."""
    groups: dict[int, dict[str, Floats]] = {}
    matrices: dict[str, dict[str, Floats]] = {}
    for name, array in _arrays(_matlab_variables(road.path)):
        if array.ndim == 1:
            groups.setdefault(len(array), {})[name] = array
        else:
            upright = array if len(array) >= array.shape[1] else array.T
            matrices[name] = {f"{name}({k})": column for k, column in enumerate(upright.T, 1)}
    # A matrix of tracks, and beside it a vector of their distances.
    for name, columns in list(matrices.items()):
        if (length := len(columns[f"{name}(1)"])) in groups and road.sheet != name:
            groups[length] |= matrices.pop(name)
    named = {str(road.along), str(road.track)}
    tables = {next(iter(columns)): columns for columns in groups.values()} | matrices
    wanted = {name: columns for name, columns in tables.items() if named & set(columns)}
    longest = max((len(next(iter(columns.values()))) for columns in tables.values()), default=0)
    return {
        name: [_row(0, [re.sub(r"\((\d+)\)$", r"_\1", title) for title in columns])]
        + [_row(n, list(map(repr, row))) for n, row in enumerate(values.tolist(), 1)]
        for name, columns in (wanted or tables).items()
        # A few settings saved beside a survey are no road.
        if len(values := np.column_stack(list(columns.values()))) >= min(longest, 20)
    }


def _matlab_variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    content = io.BytesIO(read_bytes(path, MAX_BYTES))
    try:
        with warnings.catch_warnings(action="ignore"):
            return dict(loadmat(content, simplify_cells=True))
    except Exception as error:  # a damaged file raises many kinds
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: Exception) -> InputError:
    why = "it has version 7.3" if isinstance(error, NotImplementedError) else error
    remedy = "save it again with `save(name, '-v7')`, or as CSV"
    return mistake(f"this MATLAB file cannot be read: {why}", remedy, Location(str(path)))


def _arrays(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Floats]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif name.startswith("__") or not isinstance(value, np.ndarray):
            continue
        elif value.dtype.kind in "iuf" and value.size > 1 and value.ndim <= 2:
            yield prefix + name, value.astype(float)
