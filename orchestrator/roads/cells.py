"""Splits a text or xlsx file into rows of cells, and reads the numbers in them."""

from __future__ import annotations

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ipva.modelica.errors import Location, mistake, quoted, suggest
from ipva.orchestrator.text import read_bytes, read_text

MAX_BYTES = 100_000_000
_DELIMITERS = ("\t", ";", "|", " ", ",")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*(?<![,])|[.,]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_GROUPING_SPACE = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "*"}


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


def read_rows(path: Path, sheet: str | None) -> list[Row]:
    """The rows that are not blank."""
    if zipfile.is_zipfile(path):
        return _worksheet_rows(path, sheet)
    if sheet is not None:
        raise mistake("only an xlsx file has sheets", "remove `road.sheet`", Location(str(path)))
    text = read_text(path, MAX_BYTES)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t\xa0;,|"')]
    sample = [line for _, line in lines[len(lines) // 2 :][:100]]

    def rows_of_numbers(delimiter: str) -> int:
        return sum(sum(map(is_number, _split(line, delimiter))) >= 2 for line in sample)

    delimiter = max(_DELIMITERS, key=rows_of_numbers)
    return [Row(n, _split(line, delimiter), line) for n, line in lines]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def decimal_mark(cells: Iterable[tuple[int, str]], path: Path) -> str:
    """The one mark that the file's numbers allow. `1,234` alone could mean either."""
    proof: dict[str, tuple[int, str]] = {}
    open_comma = None
    for line, cell in cells:
        for mark, other in (".,", ",."):
            if mark in proof or mark not in cell or cell.rfind(other) > cell.rfind(mark):
                continue
            if not _is_grouped(cell, mark):
                proof[mark] = (line, cell)
            elif mark == ",":
                open_comma = open_comma or (line, cell)
    if len(proof) == 2:
        (first_line, first), (line, cell) = sorted(proof.values())
        raise mistake(
            f"`{cell}` has another decimal mark than `{first}` on line {first_line}",
            "use one mark throughout",
            Location(str(path), line),
        )
    if open_comma and not proof:
        raise mistake(
            f"the comma in `{open_comma[1]}` could mark decimals or thousands",
            'set `road.decimal` to "," or "."',
            Location(str(path), open_comma[0]),
        )
    return next(iter(proof), ".")


def to_number(cell: str, mark: str) -> float:
    """NaN for a missing value. Raises ValueError for anything else that is no number."""
    if not is_number(cell):
        if is_missing(cell):
            return math.nan
        raise ValueError(cell)
    other = "," if mark == "." else "."
    if other in cell and not _is_grouped(cell.partition(mark)[0], other):
        raise ValueError(cell)
    number = float(cell.replace(other, "").replace(mark, ".").lower().replace("d", "e"))
    if math.isinf(number):
        raise ValueError(cell)
    return number


def _is_grouped(cell: str, mark: str) -> bool:
    return re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+", cell) is not None


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [_tidy(cell.strip('"')) for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    if '"' not in line or len(line) > csv.field_size_limit():
        return [_tidy(cell) for cell in line.split(delimiter)]
    return [_tidy(c) for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _tidy(cell: str) -> str:
    cell = cell.strip().replace("−", "-")
    if is_number(cell):
        return cell
    joined = _GROUPING_SPACE.sub("", cell)
    is_grouped = re.match(r"[+-]?[1-9]\d{0,2}\D", cell) and not re.search(r"[.,]\d*[ ]", cell)
    return joined if is_grouped and is_number(joined) else cell


def _worksheet_rows(path: Path, sheet: str | None) -> list[Row]:
    import openpyxl

    place = Location(str(path))
    content = io.BytesIO(read_bytes(path, MAX_BYTES))
    try:
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings(action="ignore"):
            if sum(entry.file_size for entry in archive.infolist()) > 5 * MAX_BYTES:
                raise ValueError(f"it unpacks to more than {5 * MAX_BYTES / 1e6:g} MB")
            sheets = {}
            for page in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
                page.reset_dimensions()
                cells = ([_tidy("" if v is None else str(v)) for v in row] for row in page.values)
                sheets[page.title] = [
                    Row(n, c, " ".join(c)) for n, c in enumerate(cells, 1) if any(c)
                ]
    except Exception as error:  # a damaged workbook raises many kinds
        raise mistake(f"this is no readable xlsx file: {error}", "save it as CSV", place) from None
    if sheet is not None:
        if sheet not in sheets:
            raise mistake(f"there is no sheet `{sheet}`", suggest(sheet, sheets), place)
        return sheets[sheet]
    filled = [
        n for n, rows in sheets.items() if sum(any(map(is_number, r.cells)) for r in rows) > 1
    ]
    if len(filled) > 1:
        raise mistake(f"the sheets {quoted(filled)} all hold numbers", "set `road.sheet`", place)
    return sheets[filled[0]] if filled else []
