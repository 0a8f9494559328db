"""Runs the manual's examples, and compares what they print with what its pages show.

`python tests/examples.py [PAGE...]` writes what they print now into the pages.
CONTRIBUTING.md says how to write an example.
"""

import difflib
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from groundtools.cli import main
from groundtools.io.config_file import read_config
from groundtools.io.psf.model import read_psf_model
from groundtools.layout.file import read_layout

from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
OMITTED = "..."

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
_PROMPT = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_CONTINUES = re.compile(r"<!-- The examples continue those of (\S+)\. -->")
_TOKEN = re.compile(
    r"(?P<checksum>\b(?:0x)?(?:[0-9A-F]{8}|(?<=CRC )[0-9A-F]{4})\b|withdrawn-[0-9a-f]+)"
    r"|(?P<date>\d{4}-\d\d-\d\d(?:T[\d:]+)?)"
    r"|(?P<number>(?<![\w.])[-+]?\d+(?:,\d{3})*(?P<decimals>\.\d+)?(?P<power>e[-+]?\d+)?)"
    r"|\w+|\S"
)
# The last bits of a float differ between machines. That changes every checksum, and now and then
# a random draw. A count under 50, such as that of the checks that failed, must still be exact.
_WHOLE_TOLERANCE = 0.02
_DECIMAL_TOLERANCE = 0.05


@dataclass(frozen=True)
class Example:
    """`shown` is where the page has its output, if it does."""

    language: str
    code: str
    shown: slice | None = None


def examples_of(text: str) -> list[Example]:
    found = []
    for block in _BLOCK.finditer(text):
        language, code, output = block.groups()
        if language == "console":
            prompts = _PROMPT.finditer(text, *block.span(2))
            found += [Example("sh", one[1], slice(*one.span(2))) for one in prompts]
        elif language == "sh":
            found += [Example("sh", line) for line in code.splitlines()]
        elif language in ("python", "yaml", "csv"):
            found.append(Example(language, code, slice(*block.span(3)) if output else None))
    return found


def sequences() -> list[list[Path]]:
    """The pages with examples. Those of one list run in one folder, in that order."""
    following: dict[Path | None, list[Path]] = {}
    for page in PAGES:
        text = page.read_text("utf-8")
        if examples_of(text):
            earlier = _CONTINUES.search(text)
            following.setdefault(earlier and page.parent / earlier[1], []).append(page)

    def starting_at(page: Path) -> list[Path]:
        return [page, *(one for later in following.pop(page, []) for one in starting_at(later))]

    found = [starting_at(first) for first in following.pop(None)]
    assert not following, f"these continue a page that has no examples: {following}"
    return found


class Reader:
    """Types the examples into the current folder. What two pages both show is run once."""

    def __init__(self) -> None:
        shutil.copytree(ROOT / "products", "products")
        self._printed: dict[str, str] = {}
        self._names: dict[str, object] = {}  # Python blocks share them, as a notebook's cells do

    def run(self, example: Example) -> str:
        """What a terminal would show, with the warnings among the results."""
        if example.code not in self._printed:
            with redirect_stdout(io.StringIO()) as screen, redirect_stderr(screen):
                getattr(self, f"_{example.language}")(example.code)
            self._printed[example.code] = re.sub(r"\n+\Z", "\n", screen.getvalue())
        return self._printed[example.code]

    def _python(self, code: str) -> None:
        if program := re.match(r"# (\S+\.py)\n", code):  # a later command runs it
            Path(program[1]).write_text(code, "utf-8")
        else:
            exec(code, self._names)

    def _csv(self, code: str) -> None:
        Path(code.split()[1]).write_text(code, "utf-8")

    def _yaml(self, code: str) -> None:
        path = Path(code.split()[1])
        path.write_text(code, "utf-8")
        if "blocks:" in code:
            read_layout(path)
        elif "lines:" in code:
            read_psf_model(path)
        else:
            read_config(path)

    def _sh(self, line: str) -> None:
        program, *arguments = shlex.split(line, comments=True)
        if program in ("make", "pip"):  # CI and the test of the wheel cover these
            return
        assert program == "groundtools", line
        expected = re.search(r"# exits with (\d)", line)
        try:
            with patch.dict(os.environ, COLUMNS="80"):
                main([sys.executable if word == "python" else word for word in arguments])
        except SystemExit as stop:
            status = stop.code or 0
        assert status == (int(expected[1]) if expected else 0), f"{line}\n{sys.stdout.getvalue()}"


def agrees(shown: str, printed: str) -> bool:
    """Whether a page shows what was printed. A line of `...` stands for any number of lines."""
    lines = printed.splitlines()
    reached = {0}
    for line in shown.splitlines():
        if line == OMITTED:
            reached = set(range(min(reached), len(lines) + 1))
        else:
            reached = {n + 1 for n in reached if n < len(lines) and _same_line(line, lines[n])}
        if not reached:
            return False
    return len(lines) in reached


def _same_line(shown: str, printed: str) -> bool:
    ours, theirs = list(_TOKEN.finditer(shown)), list(_TOKEN.finditer(printed))
    return len(ours) == len(theirs) and all(map(_same_token, ours, theirs))


def _same_token(shown: re.Match[str], printed: re.Match[str]) -> bool:
    if shown["checksum"] and printed["checksum"]:
        return True
    if not (shown["number"] and printed["number"]):
        return shown[0] == printed[0]
    ours, theirs = (float(token[0].replace(",", "")) for token in (shown, printed))
    if not shown["decimals"]:
        return abs(ours - theirs) <= _WHOLE_TOLERANCE * abs(theirs)
    last_digit = float(f"1{shown['power'] or ''}") / 10 ** (len(shown["decimals"]) - 1)
    noise = min(_DECIMAL_TOLERANCE * abs(theirs), 100 * last_digit)  # 5% of an RA is no noise
    return abs(ours - theirs) <= max(noise, 1.5 * last_digit)


def refreshed(shown: str, printed: str) -> str:
    """What was printed, with about the same lines left out as the page leaves out."""
    parts = [part.splitlines() for part in re.split(r"(?m)^\.\.\.\n", shown)]
    if len(parts) == 1:
        return printed
    first, *middle, last = parts
    lines = printed.splitlines()
    kept = {*range(len(first)), *range(len(lines) - len(last), len(lines))}
    for part in middle:
        closest = difflib.get_close_matches(part[0], lines, n=1, cutoff=0)
        start = lines.index(closest[0])
        kept.update(range(start, start + len(part)))
    marked = [line if n in kept else OMITTED for n, line in enumerate(lines)]
    return re.sub(r"(?m)^(\.\.\.\n)+", r"\1", "".join(f"{line}\n" for line in marked))


def refresh(pages: list[Path]) -> None:
    reader = Reader()
    for page in pages:
        text = page.read_text("utf-8")
        runs = [(example.shown, reader.run(example)) for example in examples_of(text)]
        for shown, printed in reversed(runs):
            if shown:
                text = text[: shown.start] + refreshed(text[shown], printed) + text[shown.stop :]
        page.write_text(text, "utf-8")


if __name__ == "__main__":
    asked = {Path(name).resolve() for name in sys.argv[1:]} or set(PAGES)
    for pages in sequences():
        if asked.intersection(pages):
            print(*(page.name for page in pages))
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                refresh(pages)
