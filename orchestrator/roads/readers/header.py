"""The names and units of a table's columns."""

import re
from dataclasses import dataclass

from ipva.orchestrator.roads.readers.cells import STATED_SPACING, Row

METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "in": 0.0254, "ft": 0.3048}
SECONDS = {"s": 1.0, "ms": 1e-3}
_WORDS = {
    **{unit: unit for unit in METRES | SECONDS},
    **{
        f"{prefix}met{ending}": f"{letter}m"
        for prefix, letter in (("milli", "m"), ("centi", "c"), ("", ""), ("kilo", "k"))
        for ending in ("re", "er", "res", "ers")
    },
    **{"inch": "in", "inches": "in", "foot": "ft", "feet": "ft"},
    **{"sec": "s", "secs": "s", "second": "s", "seconds": "s", "msec": "ms"},
}
_OTHER_UNITS = {*"um µm μm dm mi mile miles yd min h us mil mils".split()}  # noqa: SIM905
_BRACKETED = re.compile(r"(.*?)\s*[\[({]\s*(?:in )?([^\[\](){}]*?)\s*[\])}]\s*")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_]+in)?(?:[\s_/,.-]+|(?<=[a-z])(?=[A-Z]))([^\W\d_]+)(?<!\.s)")
_PER_SECOND = re.compile(r"(.+?)[\s_]+((?:[mck]?m|in|ft)(?:/|_|_per_|p)[sh](?:\^?2|²)?|g)")
_DISTANCE = re.compile(
    r"dist|station|chainage|position|strecke|\bweg\b|(^|\.)[xsu]$", re.IGNORECASE
)
_TIME = re.compile(r"time|zeit|temps|(^|\.)t(out)?$", re.IGNORECASE)
_MENTION = re.compile(
    r"(?<![A-Za-z])(mm|cm|km|ft|feet|inch(?:es)?|(?:milli|centi|kilo)met\w+|(?<=[\[(])in(?=[\])]))"
    r"(?![A-Za-z]|/h)",
    re.IGNORECASE,
)
_NO_HEIGHT = re.compile(
    r"(z|vert|lin)?acc(el\w*|n)?[xyz]?|[afgv]([xyz]|vert)|beschl\w*|vel(o\w*)?|speed|vitesse|"
    r"geschwindigkeit|dd?[zh]|[zh]?dd?ot|zpp|jerk|force|load|kraft|slope|gradient|inclination|"
    r"steigung|crossfall|curvature|angle|yaw|heading|gyro\w*|iri|psd|volt(s|age)?|pressure|strain"
)
_DOUBTFUL = re.compile(
    r"ac|grade|pitch|roll|roughness|lat(itude)?|lon(gitude)?|lng|temp(erature)?|current|power"
)
_HEIGHT = re.compile(r"height|elev\w*|alt(itude)?|h(ö|oe)he|disp\w*|bump")
_OF_A_ROAD = re.compile(rf"{_HEIGHT.pattern}|profile?|left|right|track|road|survey|surface")
_OTHER_SPACING = re.compile(r"sensor|report|laser|iri|lateral|transverse", re.IGNORECASE)
_NO_LENGTH = re.compile(
    r".*(/|_[shp]|ps).*|.*s\^?[-⁻][12¹²]|[mk]?(g|n|v|pa|hz|w)|a|gal|mph|kph|%|°.?|deg\w*|rad|bar",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    index: int
    title: str = ""
    name: str = ""
    unit: str | None = None
    """One of `METRES` or `SECONDS`, or else the unknown word that the header has."""

    @property
    def is_time(self) -> bool:
        return self.unit in SECONDS or bool(_TIME.search(self.name))

    @property
    def is_distance(self) -> bool:
        return not self.is_time and bool(_DISTANCE.search(self.name))

    @property
    def has_other_unit(self) -> bool:
        """Such as that of an acceleration, which no `height_unit` can make a height."""
        return bool(_NO_LENGTH.fullmatch(self.unit or ""))

    @property
    def has_other_name(self) -> bool:
        """Such as `acc_z`, though not `speed_bump`."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name)
        words = re.findall(r"[^\W\d_]+", spaced.lower())
        is_axis = len(words) == 2 and words[0] in "av" and words[1] in {"z", "vert"}
        is_other = is_axis or any(map(_NO_HEIGHT.fullmatch, words))
        if not any(map(_OF_A_ROAD.fullmatch, words)):
            is_other |= any(map(_DOUBTFUL.fullmatch, words))
        return is_other and self.unit not in METRES and not _HEIGHT.fullmatch(words[-1])

    def __str__(self) -> str:
        return self.name or str(self.index + 1)


def read_header(above: list[Row], width: int) -> tuple[list[Column], list[Row]]:
    """The columns, from the last one or two rows above the numbers; and the rows left over."""
    rows = [row for row in above if re.search(r"\w", row.text)]
    titles = _titles(rows[-1], width) if rows else None
    if titles is None:
        return [Column(index) for index in range(width)], rows
    rest = rows[:-1]
    units = [title.strip("[]() ") for title in titles]
    names = _titles(rest[-1], width) if rest else None
    known = [unit.lower() in {*_WORDS, *_OTHER_UNITS} for unit in units]
    if any(known) and names:
        known = [k or bool(_NO_LENGTH.fullmatch(u)) for k, u in zip(known, units, strict=True)]
    if sum(known) >= min(width, 2) or (
        any(known) and all(k or len(u) < 2 for k, u in zip(known, units, strict=True)) and names
    ):
        pairs = zip(names or [""] * width, units, strict=True)
        titles = [f"{name} [{unit}]" if unit.strip("-") else name for name, unit in pairs]
        rest = rest[:-1] if names else rest
    return [_column(index, title) for index, title in enumerate(titles)], rest


def mentioned_unit(rows: list[Row]) -> tuple[Row, str] | None:
    """A unit other than metres in a title, which may or may not be meant for a column."""
    return next(((row, match[1]) for row in rows if (match := _MENTION.search(row.text))), None)


def take_stated_spacing(rows: list[Row]) -> tuple[int, float] | None:
    """The line and value of a title like `Sample interval: 25 mm`, which then leaves the rows."""
    for row in sorted(rows[:50], key=lambda row: "sampl" not in row.text.lower()):
        match = STATED_SPACING.search(row.text)
        unit = match and _WORDS.get((match[1] or match[3]).lower())
        if (
            not match
            or unit not in METRES
            or _OTHER_SPACING.search(row.text[: match.start()][-12:])
        ):
            continue
        rest, at = STATED_SPACING.sub("", row.text, 1), rows.index(row)
        rows[at : at + 1] = [Row(row.line, [rest], rest)] * bool(_MENTION.search(rest))
        return row.line, float(match[2].replace(",", ".")) * METRES[unit]
    return None


def _titles(row: Row, width: int) -> list[str] | None:
    text = row.text.strip().lstrip("#%!/ ")
    cells = [cell.lstrip("#%! ") for cell in row.cells]
    least = min(width, 2)
    # In a file with spaces, a title may be several words.
    words = re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?", text)
    for titles in (cells, re.split(r"\s{2,}|\t", text), words):
        if width <= len(titles) and not any(titles[width:]) and sum(map(bool, titles)) >= least:
            return titles[:width]
    # Further titles may stand over empty columns, such as one for remarks.
    kept = [_column(index, title) for index, title in enumerate(cells[:width])]
    hides_unit = _MENTION.search(" ".join(cells[width:])) and not all(c.unit for c in kept)
    is_delimited = row.text.split() != row.cells
    if is_delimited and len(cells) > width and kept[0].is_distance and not hides_unit:
        return cells[:width]
    return None


def _column(index: int, title: str) -> Column:
    if index == 0:  # the corner of a grid may go on to the other axes
        title = re.sub(r"(?<=[\])])\s*[/\\].*", "", title)
    if match := _BRACKETED.fullmatch(title):
        return Column(index, title, match[1], _WORDS.get(match[2].lower(), match[2]))
    match = None if _PER_SECOND.fullmatch(title) else _SUFFIXED.fullmatch(title)
    if match and match[2].lower() in {*_WORDS, *_OTHER_UNITS}:
        return Column(index, title, match[1], _WORDS.get(match[2].lower(), match[2]))
    if match := _PER_SECOND.fullmatch(title):
        return Column(index, title, match[1], match[2])
    mention = _MENTION.search(title)
    return Column(index, title, title, _WORDS.get(mention[1].lower()) if mention else None)
