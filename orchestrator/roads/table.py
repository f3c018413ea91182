"""Reads a profile from a table. What is ambiguous is asked, not guessed."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ipva.modelica.equations import Floats
from ipva.modelica.errors import InputError, Location, mistake, quoted, suggest
from ipva.orchestrator.roads.cells import (
    Row,
    decimal_mark,
    is_missing,
    is_number,
    read_rows,
    to_number,
)
from ipva.orchestrator.roads.header import METRES, SECONDS, Column, mentioned_unit, read_header
from ipva.orchestrator.roads.plausibility import ENOUGH_TO_JUDGE, check_heights, check_scale
from ipva.orchestrator.roads.profile import Profile
from ipva.orchestrator.scenario.schema import FileRoad

_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]))")
"""Not a spreadsheet's error, such as #DIV/0!."""


def read_table(road: FileRoad) -> Profile:
    return _Table(road).profile()


class _Table:
    def __init__(self, road: FileRoad) -> None:
        self.road = road
        self.notes: list[str] = []
        rows = read_rows(road.path, road.sheet)
        sample = [row for row in rows[len(rows) // 4 :][:400] if any(map(is_number, row.cells))]
        counts = Counter(i for row in sample for i, cell in enumerate(row.cells) if is_number(cell))
        self.numeric = sorted(i for i, count in counts.items() if count > len(sample) / 5)
        if len(self.numeric) < 2:
            row = rows[len(rows) // 2] if rows else Row(1, [], "")
            cause = "there are no two columns of numbers" + f" in `{row.text[:60]}`" * bool(rows)
            remedy = "give distance and height as plain numbers, with their units in the header"
            raise self.error(cause, remedy, row.line)
        self.width = Counter(map(_filled_width, sample)).most_common(1)[0][0]
        self.width = max(self.width, self.numeric[-1] + 1)

        starts = [k for k, row in enumerate(rows) if self.is_data(row)]
        if len(starts) < 2:
            raise self.error("a road needs at least two points", "add some", rows[-1].line)
        first, last = starts[0], starts[-1]
        while first and self.is_broken_data(rows[first - 1], rows[: first - 1]):
            first -= 1
        # A broken last row is a mistake, while words below the table are a footer.
        while last + 1 < len(rows) and is_number(self.cell(rows[last + 1], self.numeric[0])):
            last += 1
        if last + 1 < len(rows):
            self.notes.append(
                f"{road.path.name}: the text from line {rows[last + 1].line} is ignored."
            )
        self.rows = [r for r in rows[first : last + 1] if not _COMMENT.match(r.text)]
        self.columns, self.titles = read_header(rows[:first], self.width)
        self.has_blank_title = first > 0 and not rows[first - 1].cells[0]
        self.header_line = rows[max(first - 1, 0)].line
        self.width = max(
            [self.width]
            + [
                _filled_width(row)
                for row in rows[first - 1 : first]
                if any(c.title for c in self.columns)
            ]
        )

    def error(self, cause: str, remedy: str, line: int) -> InputError:
        return mistake(cause, remedy, Location(str(self.road.path), int(line)))

    @staticmethod
    def cell(row: Row, index: int) -> str:
        return row.cells[index] if index < len(row.cells) else ""

    def is_data(self, row: Row) -> bool:
        cells = [self.cell(row, index) for index in self.numeric]
        if not is_number(cells[0]) or len(row.cells) <= self.numeric[1]:
            return False
        # A title may begin with a number, but a word that holds a digit is a typing error.
        return all(is_missing(cell) or any(map(str.isdigit, cell)) for cell in cells)

    def is_broken_data(self, row: Row, above: list[Row]) -> bool:
        """Whether the row above the numbers is a point with a bad distance, and not a header."""
        first, *others = (self.cell(row, index) for index in self.numeric)
        if _COMMENT.match(row.text) or not all(map(is_number, others)):
            return False
        is_failure = is_missing(first) or first.lower().lstrip("+-").startswith(("inf", "#"))
        header = above[-1].cells if above else []
        if sum(map(bool, header)) > 1 and not any(map(is_number, header)):
            return is_failure or any(map(str.isdigit, first))
        return is_failure and bool(first)

    def profile(self) -> Profile:
        along, track = self.choose_columns()
        along_unit = self.unit(along, "along_unit", METRES | SECONDS)
        height_unit = self.unit(track, "height_unit", METRES)
        position, height = self.numbers(along, track)
        scale = METRES.get(along_unit) or SECONDS[along_unit] * self.road.speed
        lines = np.array([row.line for row in self.rows])
        self.check_axis(along, track, position)
        self.check_order(position, lines)
        if along_unit in SECONDS:
            effect = "`road.speed` changes only the road's description"
            self.notes.append(f"{self.road.path.name} gives height against time, so {effect}.")
        distance, height, lines = self.bridge(position * scale, height * METRES[height_unit], lines)
        profile = Profile(distance - distance[0], height)
        self.notes += check_heights(profile, lines, self.road)
        check_scale(profile, lines, self.road, along_unit, height_unit)
        return replace(profile, notes=tuple(self.notes))

    def choose_columns(self) -> tuple[Column, Column]:
        columns = [self.columns[index] for index in self.numeric]
        # A column without a title among titled ones is a row counter.
        columns = titled if len(titled := [c for c in columns if c.title]) >= 2 else columns
        track = None if self.road.track is None else self.named(self.road.track, "track")
        columns = [column for column in columns if column != track]
        axes = [c for c in columns if c.is_distance] or [c for c in columns if c.is_time]
        unread = [c for c in self.columns if c.is_distance and c.index not in self.numeric]
        if self.road.along is not None:
            along = self.named(self.road.along, "along")
        elif unread and not axes:
            along = unread[0]  # its first cell is then reported
        elif len(axes) > 1 and axes[0] != columns[0]:
            cause = f"any of the columns {quoted(map(str, axes))} could be the distance"
            raise self.error(cause, "name one in `road.along`", self.header_line)
        else:
            along = (axes or columns)[0]
        tracks = [track] if track else [c for c in columns if c != along and not c.is_time]
        if len(tracks) != 1 or tracks[0] == along:
            cause = f"any of the columns {quoted(map(str, tracks or columns))} could be the height"
            raise self.error(cause, "name one in `road.track`", self.header_line)
        return along, tracks[0]

    def named(self, name: int | str, key: str) -> Column:
        wanted = str(name).strip().casefold()
        found = [c for c in self.columns if wanted in {c.name.casefold(), c.title.casefold()}]
        found = found or [column for column in self.columns if column.index + 1 == name]
        if len(found) != 1:
            cause = f"`road.{key}` is `{name}`, and {len(found) or 'no'} columns have that name"
            remedy = "give its number" if found else suggest(str(name), map(str, self.columns))
            raise self.error(cause, remedy, self.header_line)
        return found[0]

    def unit(self, column: Column, key: str, known: dict[str, float]) -> str:
        remedy = f"set `road.{key}` to one of {quoted(known)}"
        if chosen := getattr(self.road, key):
            if column.unit in known and column.unit != chosen:
                self.notes.append(f"`road.{key}: {chosen}` overrides `{column.title}` in the file.")
            return str(chosen)
        if column.unit:
            if column.unit not in known:
                cause = f"`{column.unit}` in `{column.title}` is not a unit that fits this column"
                raise self.error(cause, remedy, self.header_line)
            return column.unit
        if mention := mentioned_unit(self.titles):
            cause = f"this line mentions `{mention[1]}`, but column {column} has no unit"
            raise self.error(cause, remedy, mention[0].line)
        unit = "s" if column.is_time and "s" in known else "m"
        self.notes.append(
            f"{self.road.path.name}: column {column} has no unit and is read as {unit}; "
            f"`road.{key}` changes that."
        )
        return unit

    def numbers(self, *columns: Column) -> Floats:
        cells = [(row.line, self.cell(row, c.index)) for row in self.rows for c in columns]
        mark = self.road.decimal or decimal_mark(
            (c for c in cells if is_number(c[1])), self.road.path
        )
        for row in self.rows:
            if any(map(is_number, row.cells[self.width :])):
                cause = "this row has more numbers than the others"
                raise self.error(cause, "look for a stray separator or decimal comma", row.line)
        values = []
        for line, cell in cells:
            try:
                values.append(to_number(cell, mark))
            except ValueError:
                raise self.error(f"`{cell[:40]}` is not a number", "correct it", line) from None
        return np.reshape(values, (-1, len(columns))).T

    def check_axis(self, along: Column, track: Column, position: Floats) -> None:
        """Refuses a guessed column of distance that is something else."""
        if self.road.along is not None:
            return
        cause = ""
        north = next((c for c in self.columns if c.name.lower() == "y" and c != track), None)
        if (
            track.index == self.numeric[0]
            and isinstance(self.road.track, int)
            and not along.is_distance
        ):
            cause = f"`road.track: {self.road.track}` is the first column, usually the distance"
        elif self.has_blank_title and not along.title and np.all(np.diff(position) == 1):
            cause = "the first column has no title and counts the rows"
        elif (
            north
            and along.name.lower() == "x"
            and np.ptp(self.numbers(north)) > 0.05 * np.ptp(position)
        ):
            cause = "`x` and `y` both change, so `x` is not the distance along the road"
        if cause:
            remedy = "give a column of distance, and name it in `road.along`"
            raise self.error(cause, remedy, self.header_line)

    def check_order(self, position: Floats, lines: NDArray[np.int64]) -> None:
        for k in np.flatnonzero(np.isnan(position)):
            raise self.error("the distance is missing", "fill it in or remove the row", lines[k])
        for k in np.flatnonzero(np.diff(position) <= 0):
            how = "stands still" if position[k + 1] == position[k] else "runs backwards"
            raise self.error(
                f"the distance {how}, from {position[k]:g} to {position[k + 1]:g}",
                "sort the rows and keep one for each point, or name the right column in "
                "`road.along`",
                lines[k + 1],
            )

    def bridge(
        self, distance: Floats, height: Floats, lines: NDArray[np.int64]
    ) -> tuple[Floats, Floats, NDArray[np.int64]]:
        """Drops the points without a height, if the scenario allows the gaps."""
        known = ~np.isnan(height)
        if known.sum() < 2 or not (known.all() or self.road.max_gap):
            remedy = "fill it in, or set `road.max_gap` to the longest gap to bridge"
            raise self.error("the height is missing", remedy, lines[np.argmin(known)])
        if not known.all():
            self.notes.append(f"{self.road.path.name}: {np.sum(~known)} rows have no height.")
        distance, height, lines = distance[known], height[known], lines[known]
        gaps = np.diff(distance)
        usual = np.median(gaps)
        is_even = np.mean(np.abs(gaps / usual - 1) < 0.1) > 0.9
        unasked = usual * (3.5 if is_even else 20) if len(gaps) >= ENOUGH_TO_JUDGE else np.inf
        for k in np.flatnonzero(gaps > (self.road.max_gap or unasked) * (1 + 1e-9)):
            raise self.error(
                f"there is a gap of {gaps[k]:.4g} m, where points are {usual:.4g} m apart",
                "fill it in, or set `road.max_gap` to that length to bridge it with a line",
                lines[k + 1],
            )
        if is_even and gaps.max() > 1.5 * usual:
            self.notes.append(
                f"{self.road.path.name}: gaps are bridged with lines; the longest is "
                f"{gaps.max():.4g} m, before line {lines[np.argmax(gaps) + 1]}."
            )
        return distance, height, lines


def _filled_width(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row.cells) if cell), default=0)
