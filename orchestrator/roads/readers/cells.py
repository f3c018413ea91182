"""Splits text into rows of cells, and reads the numbers in them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ipva.modelica.errors import Location, mistake

if TYPE_CHECKING:
    from ipva.orchestrator.roads.file import FileRoad

_LONGEST_REMARK = 50
"""Lines in one quoted cell."""
_ONE_WITH_COMMA = re.compile(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*")
_DECIMALS = re.compile(r"[.,](\d*(?:[eE][+-]?\d*)?)\Z")
STATED_SPACING = re.compile(
    r"(?:spacing|interval|step(?: size)?|increment|\bdx)\s*(?:[\[(](\w+)[\])])?[\s:=,;]+"
    r"(\d*[.,]?\d+(?:e-?\d+)?)[\s,;]*([a-z]*)",
    re.IGNORECASE,
)
_DELIMITERS = ("\t", ";", "|", " ", ",")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*(?<![,])|[.,]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_GROUPING_SPACE = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "*"}


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


def text_rows(text: str, road: FileRoad) -> list[Row]:
    """The rows that are not blank."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t\xa0;,|")]
    sample = [line for _, line in lines[len(lines) // 2 :][:100]]

    def rows_of_numbers(delimiter: str) -> tuple[int, int]:
        counts = [sum(map(is_number, _split(line, delimiter))) for line in sample]
        return sum(count >= 2 for count in counts), counts.count(1)

    delimiter = max(_DELIMITERS, key=rows_of_numbers)
    if delimiter == "," and _is_one_column(lines, sample, road):
        delimiter = "\t"
    if not text.endswith("\n"):
        _check_last_number(lines, road.path)
    joined = _with_whole_quotes(lines, delimiter) if '"' in text else lines
    return [Row(n, _split(line, delimiter), line) for n, line in joined if line.strip(' \t;,|"')]


def _is_one_column(lines: list[tuple[int, str]], sample: list[str], road: FileRoad) -> bool:
    """Whether `12,5` is a height with a decimal comma, and not two whole numbers."""
    above = [line for _, line in lines[:50] if not _ONE_WITH_COMMA.fullmatch(line)]
    is_spaced = road.spacing or any(map(STATED_SPACING.search, above))
    if not (is_spaced and all(map(_ONE_WITH_COMMA.fullmatch, sample))):
        return False
    if not (road.decimal or above):
        cause = f"the comma in `{sample[0].strip()}` could mark decimals or part two columns"
        place = Location(str(road.path), lines[len(lines) // 2][0])
        raise mistake(cause, 'set `road.decimal` to "," or "."', place)
    return road.decimal == "," if road.decimal else "," not in STATED_SPACING.sub("", above[-1])


def _check_last_number(lines: list[tuple[int, str]], path: Path) -> None:
    """Of a file that ends within a line. Only one with a fixed number of decimals can tell."""
    *others, last = [len(m[1]) if (m := _DECIMALS.search(t)) else 0 for _, t in lines[-31:]] or [0]
    has_point = all("." in line for _, line in lines[-31:-1])
    is_fixed = len(others) == 30 and len(set(others)) == 1 and (has_point or others[0] > 3)
    if is_fixed and last < others[0] - 1 and re.search(r"[\d.,eE+-]\Z", lines[-1][1]):
        raise mistake(
            "the file ends in a number with fewer digits than the others, so it seems cut short",
            "copy it again, or end this line with a line break if it is right",
            Location(str(path), lines[-1][0]),
        )


def _with_whole_quotes(lines: list[tuple[int, str]], delimiter: str) -> Iterator[tuple[int, str]]:
    """Joins the lines of a quoted cell. A stray quote or a ditto mark swallows no row."""
    mark = r"\s" if delimiter == " " else re.escape(delimiter)
    left_open = re.compile(rf'(?:^|{mark}) *"(?:[^"]|"")*\Z')
    closing = re.compile(rf'(?:[^"]|"")*" *(?:{mark}|\Z)')
    at = 0
    while at < len(lines):
        (number, line), at = lines[at], at + 1
        while line.count('"') % 2 and left_open.search(line):
            rest = [text for _, text in lines[at : at + _LONGEST_REMARK]]
            end = next((k for k, text in enumerate(rest) if '"' in text.replace('""', "")), None)
            if end is None or not closing.match(rest[end]):
                break
            if any(sum(map(is_number, _split(t, delimiter)[:2])) == 2 for t in rest[: end + 1]):
                break
            line, at = " ".join([line, *rest[: end + 1]]), at + end + 1
        yield number, line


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
        return [tidy(cell.strip('"')) for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    if '"' not in line or len(line) > csv.field_size_limit():
        return [tidy(cell) for cell in line.split(delimiter)]
    return [tidy(c) for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def tidy(cell: str) -> str:
    cell = cell.strip().replace("−", "-")
    if is_number(cell):
        return cell
    joined = _GROUPING_SPACE.sub("", cell)
    is_grouped = re.match(r"[+-]?[1-9]\d{0,2}\D", cell) and not re.search(r"[.,]\d*[ ]", cell)
    return joined if is_grouped and is_number(joined) else cell
