"""The manual's examples run and print what it shows, and nothing is missing from it."""

import re

import pytest

from groundtools.config.fields import Section
from groundtools.config.settings import Config

from examples import PAGES, Reader, agrees, examples_of, refreshed, sequences
from support import ROOT


@pytest.mark.usefixtures("cli")  # for its empty folder and its single core
@pytest.mark.parametrize("pages", sequences(), ids=lambda pages: pages[0].name)
def test_the_examples_print_what_is_shown(pages):
    reader = Reader()
    for page in pages:
        text = page.read_text("utf-8")
        for example in examples_of(text):
            printed = reader.run(example)
            assert not example.shown or agrees(text[example.shown], printed), (
                f"{page.name}: {example.code}\nnow prints this. If it is right, run "
                f"`make examples`.\n{printed}"
            )


PRINTED = """\
set C2FD5CF1, from 2027-01-15
ok  r90  1.82′  8.28e-06
RA 83.5162
42 checks, 133,983 bytes
"""


@pytest.mark.parametrize(
    ("old", "new", "is_true"),
    [
        ("C2FD5CF1", "07391234", True),
        ("1.82", "1.85", True),
        ("133,983", "134,117", True),
        ("ok  r90", "ok      r90", True),
        ("ok  r90  1.82′  8.28e-06", "...", True),
        ("1.82", "2.02", False),
        ("1.82", "-1.82", False),
        ("83.5162", "83.6162", False),
        ("e-06", "e-05", False),
        ("42", "43", False),
        ("2027", "2028", False),
        ("r90", "r91", False),
        ("′", "″", False),
        ("ok", "FAIL", False),
        ("42 checks, 133,983 bytes\n", "", False),
        ("set", "...\n42 checks, 133,983 bytes\n...\nset", False),
    ],
)
def test_only_noise_may_differ_from_what_is_shown(old, new, is_true):
    assert agrees(PRINTED.replace(old, new), PRINTED) == is_true


def test_refreshing_keeps_the_lines_that_a_page_chose():
    shown, printed = "head\n...\nr90 1.5\n...\nold\n", "top\nS 3\nr90 1.9\nB 4\nN 5\nnew\n"
    assert refreshed(shown, printed) == "top\n...\nr90 1.9\n...\nnew\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_in_the_repository(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/(\S+\.md)\)", (ROOT / "README.md").read_text("utf-8")))
    only_for_the_site = {"index.md", "api.md", "contributing.md"}
    assert listed == {page.name for page in (ROOT / "docs").glob("*.md")} - only_for_the_site


def test_every_setting_is_documented():
    keys = [
        f"{name}.{key}"
        for name, value in Config()
        if isinstance(value, Section)
        for key, _ in value
    ]
    manual = (ROOT / "docs" / "config.md").read_text()
    assert [key for key in keys if f"`{key}`" not in manual] == []
