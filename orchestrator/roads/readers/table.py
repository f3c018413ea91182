"""Reads a profile from a table. What is ambiguous is asked, not guessed."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ipva.modelica.equations import Floats
from ipva.modelica.errors import InputError, Location, mistake, quoted, suggest
from ipva.orchestrator.roads.profile import Profile
from ipva.orchestrator.roads.readers import header, plausibility
from ipva.orchestrator.roads.readers.cells import (
    Row,
    decimal_mark,
    is_missing,
    is_number,
    to_number,
)
from ipva.orchestrator.roads.readers.erd import ERD_HEADER
from ipva.orchestrator.roads.readers.formats import read_rows
from ipva.orchestrator.roads.readers.header import METRES, SECONDS, Column
from ipva.orchestrator.roads.readers.layout import lateral_offsets, rough_numbers, upright
from ipva.orchestrator.roads.readers.selection import stretch, track_shares, trimmed

if TYPE_CHECKING:
    from ipva.orchestrator.roads.file import FileRoad

_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]))")
"""Not a spreadsheet's error, such as #DIV/0!."""
_WIDEST_ROAD = 30.0


def read_table(road: FileRoad) -> Profile:
    return _Table(road).profile()


class _Table:
    def __init__(self, road: FileRoad) -> None:
        self.road = road
        self.notes: list[str] = []
        rows, self.offsets = lateral_offsets(upright(read_rows(road)), not road.spacing)
        sample = [row for row in rows[len(rows) // 4 :][:400] if any(map(is_number, row.cells))]
        counts = Counter(i for row in sample for i, cell in enumerate(row.cells) if is_number(cell))
        self.numeric = sorted(i for i, count in counts.items() if count > len(sample) / 5)
        self.spacing = self.choose_spacing(rows, sample)
        if len(self.numeric) < (1 if self.spacing else 2):
            row = rows[len(rows) // 2] if rows else Row(1, [], "")
            cause = "there are no two columns of numbers" + f" in `{row.text[:60]}`" * bool(rows)
            remedy = "give distance and height as plain numbers, with their units in the header"
            if self.numeric:
                remedy = "if these are heights, set `road.spacing` to the distance between them"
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
            self.note(f"the text from line {rows[last + 1].line} is ignored.")
        if len(self.numeric) == 1 and rows[first].text.strip() == str(last - first):
            self.note(f"line {rows.pop(first).line} is read as the number of points.")
            last -= 1
        self.rows = [r for r in rows[first : last + 1] if not _COMMENT.match(r.text)]
        self.columns, self.titles = header.read_header(rows[:first], self.width)
        self.has_blank_title = first > 0 and not rows[first - 1].cells[0]
        self.header_line = rows[max(first - 1, 0)].line
        if first and any(column.title for column in self.columns):
            self.width = max(self.width, _filled_width(rows[first - 1]))
        self.first_number = 0 if rows[0].text == ERD_HEADER else 1
        """Of the columns. An ERD file counts its channels, and has no column of distance."""

    def choose_spacing(self, rows: list[Row], sample: list[Row]) -> float | None:
        """The scenario's, or else a title's if the first column is no distance."""
        line, stated = header.take_stated_spacing(rows) or (0, 0.0)
        if stated and self.road.spacing and not np.isclose(stated, self.road.spacing, rtol=0.01):
            self.note(f"`road.spacing` overrides the {stated:g} m on line {line}.")
        if self.road.spacing or self.road.along or not (stated and self.numeric):
            return self.road.spacing
        rises = np.diff(rough_numbers([self.cell(row, self.numeric[0]) for row in sample]))
        counts_rows = np.all(rises == 1) and stated not in METRES.values()
        if len(self.numeric) > 1 and np.mean(rises > 0) > 0.9 and not counts_rows:
            return None
        self.note(f"the points are {stated:g} m apart, as line {line} says.")
        return stated

    def error(self, cause: str, remedy: str, line: int) -> InputError:
        return mistake(cause, remedy, Location(str(self.road.path), int(line) or None))

    def note(self, text: str) -> None:
        self.notes.append(f"{self.road.path.name}: {text}")

    @staticmethod
    def cell(row: Row, index: int) -> str:
        return row.cells[index] if index < len(row.cells) else ""

    def is_data(self, row: Row) -> bool:
        cells = [self.cell(row, index) for index in self.numeric]
        if not is_number(cells[0]) or len(row.cells) <= self.numeric[:2][-1]:
            return False
        # A title may begin with a number, but a word that holds a digit is a typing error.
        return all(is_missing(cell) or any(map(str.isdigit, cell)) for cell in cells)

    def is_broken_data(self, row: Row, above: list[Row]) -> bool:
        """Whether the row above the numbers is a point with a bad distance, and not a header."""
        first, *others = (self.cell(row, index) for index in self.numeric)
        if _COMMENT.match(row.text) or not all(map(is_number, others)):
            return False
        is_failure = is_missing(first) or first.lower().lstrip("+-").startswith(("inf", "#"))
        titles = above[-1].cells if above else []
        if sum(map(bool, titles)) > 1 and not any(map(is_number, titles)):
            return is_failure or any(map(str.isdigit, first))
        return is_failure and bool(first)

    def profile(self) -> Profile:
        road, lines = self.road, np.array([row.line for row in self.rows])
        along, candidates = self.choose_axis()
        tracks = self.choose_tracks(candidates)
        track = next(iter(tracks))
        along_unit = self.unit(along, "along_unit", METRES | SECONDS) if along else "m"
        height_unit = self.unit(track, "height_unit", METRES)
        values = self.numbers(*filter(None, [along, *tracks]))
        height: Floats = list(tracks.values()) @ values[-len(tracks) :] * METRES[height_unit]
        position = values[0] if along else self.evenly_spaced(lines)
        scale = METRES.get(along_unit) or SECONDS[along_unit] * road.speed
        if along:
            self.check_axis(along, track, position, scale)
        if along_unit in SECONDS:
            effect = "`road.speed` changes only the road's description"
            if road.first is not None or road.last is not None:
                effect = f"`road.from` and `road.to` count metres at {road.speed:g} m/s"
            self.notes.append(f"{road.path.name} gives height against time, so {effect}.")

        part = stretch(position * scale, road)
        position, height, lines = position[part], height[part], lines[part]
        plausibility.check_order(position, lines, road)
        distance = position * scale
        distance, height, lines = plausibility.bridged(distance, height, lines, road, self.notes)
        profile = trimmed(distance, height, road)
        self.notes += plausibility.check_heights(profile, lines, road)
        plausibility.check_scale(profile, lines, road, along_unit, height_unit)
        return replace(profile, notes=tuple(self.notes))

    def evenly_spaced(self, lines: np.ndarray) -> Floats:
        skips = np.diff(lines)
        for k in np.flatnonzero(skips > np.median(skips))[:1]:
            self.note(
                f"line {lines[k] + 1} has no height and is skipped, like any other such line. "
                "If it stands for a point that was not measured, write NaN and set `road.max_gap`."
            )
        return np.arange(len(lines)) * (self.spacing or 0.0)

    def choose_axis(self) -> tuple[Column | None, list[Column]]:
        """The column of distance or time, if there is one; and those that may be heights."""
        columns = [self.columns[index] for index in self.numeric]
        # A column without a title among titled ones is a row counter.
        columns = titled if len(titled := [c for c in columns if c.title]) >= 2 else columns
        track = None if self.road.track is None else self.named(self.road.track, "track")
        columns = [column for column in columns if column != track]
        axes = [c for c in columns if c.is_distance] or [c for c in columns if c.is_time]
        unread = [c for c in self.columns if c.is_distance and c.index not in self.numeric]
        along: Column | None
        if self.road.along is not None:
            along = self.named(self.road.along, "along")
        elif self.spacing:
            along = next((c for c in axes if c.is_distance and len(self.numeric) > 1), None)
        elif unread and not axes:
            along = unread[0]  # its first cell is then reported
        elif len(axes) > 1 and axes[0] != columns[0]:
            cause = f"any of the columns {quoted(map(str, axes))} could be the distance"
            raise self.error(cause, "name one in `road.along`", self.header_line)
        else:
            along = (axes or columns)[0]
        candidates = [track] if track else [c for c in columns if c != along and not c.is_time]
        if not candidates or candidates[0] == along:
            cause = f"any of the columns {quoted(map(str, columns))} could be the height"
            raise self.error(cause, "name one in `road.track`", self.header_line)
        return along, candidates

    def choose_tracks(self, candidates: list[Column]) -> dict[Column, float]:
        """The columns of heights, each with its share: two, for a track between a grid's lines."""
        road = self.road
        if self.offsets is not None and road.track is None and np.ptp(self.offsets) <= _WIDEST_ROAD:
            grid = self.columns[-len(self.offsets) :]
            if road.offset is None:
                across = f"{self.offsets.min():g} to {self.offsets.max():g} m"
                self.note(f"this is a grid from {across} across; `road.offset` picks the track.")
            shares = track_shares(self.offsets, road)
            return {column: share for column, share in zip(grid, shares, strict=False) if share}
        if road.offset is not None:
            cause = "`road.offset` needs a row of offsets in m above the heights, and no `track`"
            raise self.error(cause, "remove it; `road.track` picks a column", self.header_line)
        # With `height_unit` the user overrules a name.
        named = [c for c in candidates if not (c.has_other_name or c.has_other_unit)]
        heights = named or [c for c in candidates if road.height_unit and not c.has_other_unit]
        if not heights:
            remedy = "name a column of the road's heights in `road.track`, or give a file with one"
            if not candidates[0].has_other_unit:
                remedy += "; only if the title misleads, set `road.height_unit`"
            cause = f"{quoted(c.title for c in candidates)} is not a height"
            raise self.error(cause, remedy, self.header_line)
        if len(heights) > 1:
            cause = f"any of the columns {quoted(map(str, heights))} could be the height"
            may_wrap = self.spacing and not heights[0].title
            remedy = "if each line continues the last, put one height on a line; else "
            remedy = remedy * bool(may_wrap) + "name one in `road.track`"
            raise self.error(cause, remedy, self.header_line)
        if not named:
            self.note(f"`{heights[0]}` is read as a height, although its title says otherwise.")
        return {heights[0]: 1.0}

    def named(self, name: int | str, key: str) -> Column:
        wanted = str(name).strip().casefold()
        found = [c for c in self.columns if wanted in {c.name.casefold(), c.title.casefold()}]
        found = found or [c for c in self.columns if c.index + self.first_number == name]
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
        if mention := header.mentioned_unit(self.titles):
            cause = f"this line mentions `{mention[1]}`, but column {column} has no unit"
            raise self.error(cause, remedy, mention[0].line)
        unit = "s" if column.is_time and "s" in known else "m"
        self.note(f"column {column} has no unit and is read as {unit}; `road.{key}` changes that.")
        return unit

    def numbers(self, *columns: Column) -> Floats:
        cells = [(row.line, self.cell(row, c.index)) for row in self.rows for c in columns]
        written = (cell for cell in cells if is_number(cell[1]))
        mark = self.road.decimal or decimal_mark(written, self.road.path)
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

    def check_axis(self, along: Column, track: Column, position: Floats, scale: float) -> None:
        """Refuses a guessed column of distance that is something else."""
        if self.spacing and not np.allclose(np.diff(position) * scale, self.spacing, rtol=0.01):
            cause = f"the spacing is {self.spacing:g} m, and the column {along} says otherwise"
            remedy = "remove `road.spacing`" if self.road.spacing else "correct the title"
            raise self.error(cause, remedy, self.header_line)
        if np.isnan(position).all():
            raise self.error("the distance is missing", "fill it in", self.rows[0].line)
        if self.road.along is not None:
            return
        cause = ""
        north = next((c for c in self.columns if c.name.lower() == "y" and c != track), None)
        is_first = track.index == self.numeric[0] and isinstance(self.road.track, int)
        north = north if along.name.lower() == "x" else None
        if is_first and not along.is_distance:
            cause = f"`road.track: {self.road.track}` is the first column, usually the distance"
        elif along.has_other_name and not (along.is_distance or along.is_time):
            cause = f"`{along.title}` is not a distance"
        elif self.has_blank_title and not along.title and np.all(np.diff(position) == 1):
            cause = "the first column has no title and counts the rows"
        elif north and np.ptp(self.numbers(north)) > 0.05 * np.ptp(position):
            cause = "`x` and `y` both change, so `x` is not the distance along the road"
        if cause:
            remedy = "name a column of distance in `road.along`, or set `road.spacing`"
            raise self.error(cause, remedy, self.header_line)


def _filled_width(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row.cells) if cell), default=0)
