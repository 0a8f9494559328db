"""The parts of a report, and the page that holds them. All text is escaped."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import jinja2


@dataclass(frozen=True)
class Table:
    """A table of text. `marks` gives each row "pass", "fail", "warn" or ""."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    marks: Sequence[str] = ()


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs, tables and pictures.

    Its `cautions` also go into the page's banner, for a reader who goes no further. Each is worded
    to follow "Caution:".
    """

    title: str
    blocks: Sequence[str | Table | Picture]
    cautions: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    """A report. It opens on its verdict, whose `mark` is "pass", "fail", "warn" or "keep".

    `panels` are titled lists for the first screen. A page that has them is a review to be signed.
    """

    title: str
    verdict: str
    mark: str
    remarks: Sequence[str]
    facts: dict[str, str]
    sections: Sequence[Section]
    panels: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def html(self) -> bytes:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("groundtools"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
        environment.tests["table"] = lambda block: isinstance(block, Table)
        text = environment.get_template("report.html.j2").render(page=self)
        return text.encode(errors="backslashreplace")
