"""The manual's examples run and print what it shows, and nothing is missing from it."""

import re
from pathlib import Path

import pytest

from groundtools.config.fields import Section
from groundtools.config.settings import Config
from groundtools.release.manifest import MANIFEST
from groundtools.release.names import CLOSURE, REPORT
from groundtools.release.publish import proof
from groundtools.verify import closure

from examples import PAGES, Reader, agrees, examples_of, refreshed, sequences
from support import ROOT


@pytest.fixture
def each_closure_once(monkeypatch):
    """`verify` takes the closure that `generate` found for the very same files.

    test_generate.py shows that running it again gives the same result.
    """
    found, verify = {}, closure.verify_release

    def verify_once(release, photons=None, **options):
        files = sorted(path for path in Path(release).rglob("*") if path.is_file())
        proved = (path for path in files if path.name not in (CLOSURE, MANIFEST, REPORT))
        key = (photons, *(path.read_bytes() for path in proved))
        if key not in found:
            found[key] = verify(release, photons, **options)
        return found[key]

    for module in (closure, proof):
        monkeypatch.setattr(module, "verify_release", verify_once)


@pytest.mark.usefixtures("cli", "each_closure_once")  # `cli` gives an empty folder and one core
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


def test_every_setting_has_the_comment_that_documents_it():
    sections = [value for _, value in Config() if isinstance(value, Section)]
    fields = [field for one in sections for field in type(one).model_fields.values()]
    assert all(field.description for field in fields)


def test_the_settings_that_the_manual_names_exist():
    sections = {name: dict(value) for name, value in Config() if isinstance(value, Section)}
    manual = (ROOT / "docs" / "config.md").read_text("utf-8")
    named = re.findall(rf"`({'|'.join(sections)})\.(\w+)`", manual)
    assert named
    assert [key for section, key in named if key not in sections[section]] == []
