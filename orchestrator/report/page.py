"""A report as one HTML file that opens offline, with its pictures also saved beside it."""

import base64
import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from ipva.modelica.errors import RunError, quoted
from ipva.orchestrator.report.canvas import Picture
from ipva.orchestrator.study.ownership import claimed
from ipva.orchestrator.study.storage import REPORT

Cell = str | tuple[str, str]
"""Text, or text with a second line under it."""


@dataclass(frozen=True)
class Table:
    headers: list[str]
    rows: list[list[Cell]]
    caption: str = ""
    text_columns: int = 1
    """The first columns are words, and the rest numbers."""


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    points: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.points or self.warnings or self.tables or self.pictures)


def present(pictures: Iterable[Picture | None]) -> list[Picture]:
    return [picture for picture in pictures if picture]


def write_page(folder: Path, title: str, lead: str, sections: list[Section], footer: str) -> Path:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
    html = templates.get_template("report.html").render(
        title=title, lead=lead, sections=[section for section in sections if section], footer=footer
    )
    plots = {f"plots/{p.name}.png": p.png for section in sections for p in section.pictures}
    try:
        with claimed(folder) as output:
            free = {name: png for name, png in plots.items() if output.is_free(name, png)}
            output.write(free | {REPORT: html.encode()})
        if kept := [name for name in plots if name not in free]:
            logging.getLogger("ipva").warning(
                f"Not replaced, since ipva did not write it or someone has changed it: "
                f"{quoted(kept)}. The report has the new picture."
            )
    except OSError as error:
        raise RunError(
            f"cannot write the report to {folder}: {error.strerror}",
            "the results are kept, so make room and run the same command again",
        ) from error
    return folder / REPORT
