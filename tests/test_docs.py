"""The manual's commands and Python examples run as they are shown."""

import re
import shlex
import shutil

import pytest

from groundtools.config.fields import Section
from groundtools.config.settings import Config
from groundtools.formats.config import read_config
from groundtools.formats.psf_model import read_psf_model
from groundtools.tune import search, tuning

from support import BASELINE, ROOT, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    shutil.copytree(BASELINE, tmp_path / "products" / "baseline")
    # Tuning has a test of its own; here it gets few trials. Closure runs whole.
    for module in (search, tuning):
        for name in ("_EXPECTED_TRIALS", "_OTHER_TRIALS"):
            monkeypatch.setattr(module, name, 60)

    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(text, {})
        elif language == "yaml":
            path = write(tmp_path / text.split()[1], text)
            assert (read_psf_model if "lines:" in text else read_config)(path)
        else:
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program in ("make", "pip"):  # CI and the test of the wheel cover these
                    continue
                run = cli(*arguments)
                assert (program, run.status) == ("groundtools", int("exits with 1" in line)), (
                    run.err
                )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_setting_is_documented():
    keys = [
        f"{name}.{key}"
        for name, value in Config()
        if isinstance(value, Section)
        for key, _ in value
    ]
    manual = (ROOT / "docs" / "config.md").read_text()
    assert [key for key in keys if f"`{key}`" not in manual] == []
