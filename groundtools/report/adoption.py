"""The report of adopted tables, which opens on the answer to "are they still good?"."""

from collections.abc import Sequence
from dataclasses import replace

from groundtools.report.page import Page, Section, Table

HEADINGS = ("On simulated sources", "On board", "Fresh")


def adoption_page(
    page: Page, headline: str, advice: str, remarks: Sequence[str], rows: Sequence[Sequence[str]]
) -> Page:
    """Put the answer and the figures before the `page` that any release has."""
    beside = Section(
        "Beside fresh tables",
        ["Both sets saw the same photons, from the optic in the config.", Table(HEADINGS, rows)],
    )
    closure = Section("What closure says", [page.verdict, *page.remarks])
    mark = "fail" if page.mark == "fail" else "warn" if advice == "upload" else "pass"
    sections = [beside, closure, *page.sections]
    return replace(page, verdict=headline, mark=mark, remarks=remarks, sections=sections)
