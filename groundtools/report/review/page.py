"""The page that a review board signs."""

from collections.abc import Sequence
from dataclasses import replace

from groundtools.release.compare import Change
from groundtools.report.page import Page, Section, Table
from groundtools.report.review.changes import rounded_pair
from groundtools.report.review.text import Review, short_name

TITLE = "MXT review:"

_MARKS = {"upload": "pass", "keep": "keep", "reject": "fail"}


def review_page(review: Review, names: tuple[str, str], changes: Sequence[Change]) -> Page:
    """Build the report of `diff -o`, for the releases of these names."""
    sections = [
        Section(title, [_changes_table(listed)])
        for kind, title in (("input", "Changed inputs"), ("table", "Changed table fields"))
        if (listed := [change for change in changes if change.kind == kind])
    ]
    title = f"{TITLE} {' → '.join(map(short_name, names))}"
    return opening_with(review, Page(title, "", "", [], {}, sections))


def opening_with(review: Review, page: Page) -> Page:
    """Put the review on the first screen of a page, and the page's own verdict in a section."""
    sections = list(page.sections)
    if page.verdict:
        facts = Table(list(page.facts), [list(page.facts.values())])
        sections.insert(0, Section("The new release", [page.verdict, *page.remarks, facts]))
    return replace(
        page,
        verdict=review.headline,
        mark=_MARKS[review.advice],
        remarks=[review.reason, *review.conditions],
        facts=review.facts,
        panels={
            "What changed in the instrument": review.instrument,
            "What the upload gains": review.gains,
            "What to watch": review.watch,
            "What it costs, and how to go back": review.cost + review.way_back,
        },
        sections=sections,
    )


def _changes_table(changes: Sequence[Change]) -> Table:
    rows = [[one.name, *rounded_pair(one), one.unit, one.note] for one in changes]
    return Table(["Field", "Old", "New", "Unit", "Note"], rows)
