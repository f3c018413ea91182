"""The text form of the ERD format, from the University of Michigan, which profilers write."""

import math
import re
from pathlib import Path

from ipva.modelica.errors import InputError, Location, mistake
from ipva.orchestrator.roads.readers.cells import Row, to_number

ERD_HEADER = "ERDFILE"
_BY_SAMPLE, _BY_CHANNEL = 5, 15
"""The header's codes for text, in the two orders that the numbers can have."""
_NAME_WIDTH = 8
_NUMBERS = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?(?![\w.])|[^\s,]+")
"""Numbers in fixed columns may touch where the next has a sign."""


def erd_rows(text: str, path: Path) -> list[Row]:
    """A header, and a row for each sample with its distance in front."""
    lines = text.split("\n")
    second = next(n for n, line in enumerate(lines) if line.strip()) + 1
    end = next((n for n, line in enumerate(lines) if line.strip() == "END"), None)
    if end is None:
        raise _error(path, "the header has no line `END`", "copy the file again", len(lines))
    entries = {line[:8].strip(): line[8:] for line in lines[second + 1 : end]}
    try:
        sizes = [to_number(number, ".") for number in _NUMBERS.findall(lines[second])]
        channels, samples, form, step = int(sizes[0]), int(sizes[1]), int(sizes[4]), sizes[5]
        start, gains, offsets = (
            [to_number(number, ".") for number in _NUMBERS.findall(entries.get(key, default))]
            for key, default in (("XSTART", "0"), ("GAIN", ""), ("OFFSET", ""))
        )
        if not (0 < channels <= 1000 and step > 0 and start):
            raise ValueError(step)
    except (ValueError, IndexError):
        cause = "the header does not give the channels, the samples and a step above zero"
        raise _error(path, cause, "export the file again", second + 1) from None
    if form not in {_BY_SAMPLE, _BY_CHANNEL}:
        cause = "the data of this ERD file are binary"
        raise _error(path, cause, "export it as ERD text, or as CSV", second + 1)

    numbered = enumerate(lines[end + 1 :], end + 2)
    cells = [(n, cell) for n, line in numbered for cell in _NUMBERS.findall(line)]
    samples = samples if samples > 0 else math.ceil(len(cells) / channels)
    if len(cells) != samples * channels:
        cause = f"the header states {samples * channels} numbers, and there are {len(cells)}"
        remedy = "copy the file again if it is cut short, or correct this line"
        raise _error(path, cause, remedy, second + 1)

    def scaled(channel: int, cell: str) -> str:
        try:
            gain, offset = (*gains[channel:], 1.0)[0], (*offsets[channel:], 0.0)[0]
            return repr(to_number(cell, ".") * gain + offset) if gains or offsets else cell
        except ValueError:
            return cell  # the table reports it, with its line

    names = _each(entries.get("SHORTNAM", ""), channels)
    units = _each(entries.get("UNITSNAM", ""), channels)
    names = [name or f"channel {k}" for k, name in enumerate(names, 1)]
    along = "time" if "time" in entries.get("XLABEL", "").lower() else "distance"
    pairs = zip([along, *names], [entries.get("XUNITS", "").strip(), *units], strict=True)
    titles = [f"{name} [{unit}]" if unit else name for name, unit in pairs]
    rows = [Row(end + 1, titles, ERD_HEADER)]
    for k in range(samples):
        own = cells[k * channels : (k + 1) * channels] if form == _BY_SAMPLE else cells[k::samples]
        values = [repr(start[0] + k * step), *(scaled(c, cell) for c, (_, cell) in enumerate(own))]
        rows.append(Row(own[0][0], values, " ".join(values)))
    return rows


def _each(entry: str, channels: int) -> list[str]:
    """A name has eight characters. Some programs separate names by blanks instead."""
    if len(words := entry.split()) == channels:
        return words
    return [entry[k * _NAME_WIDTH : (k + 1) * _NAME_WIDTH].strip() for k in range(channels)]


def _error(path: Path, cause: str, remedy: str, line: int) -> InputError:
    return mistake(cause, remedy, Location(str(path), line))
