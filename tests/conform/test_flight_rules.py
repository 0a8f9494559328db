"""What a flight team's review asks of the C reference. `make flight-checks` does the rest."""

import re
import subprocess

import pytest

from groundtools.conform.trials import make_trials
from groundtools.release.folder import open_release

from support import ROOT, write

pytestmark = pytest.mark.xdist_group("conform")
SOURCES = [*(ROOT / "flight").iterdir(), ROOT / "include/mxt_tables.h"]


def bare_bodies(source):
    """The keywords whose body has no braces."""
    code = re.sub(r'/\*.*?\*/|"[^"\n]*"|^#[^\n]*', "", source, flags=re.DOTALL | re.MULTILINE)
    while "(" in code:
        code = re.sub(r"\([^()]*\)", " ", code)
    return re.findall(r"\b(if|for|while|do|else(?!\s+if\b))\b(?!\s*\{)", code)


def test_every_body_has_braces():
    assert bare_bodies("if (f(a)) b(); else if (c) {} else for (;;) {}") == ["if", "else"]
    assert [file.name for file in SOURCES if bare_bodies(file.read_text())] == []


@pytest.fixture(scope="module")
def guards(ports, sanitized):
    """The driver in guards.c. Without TINY on its diagonal, a flat W makes the fit singular."""
    sources = {"main.c": (ROOT / "tests/conform/guards.c").read_text()}
    sources |= ports.edited("joint_fit.c", ("+ e] + TINY;", "+ e];"))
    program = sanitized.changed("guards", sources)
    return lambda case: subprocess.run([program, case], capture_output=True, text=True)


def test_a_barycentre_that_overflows_still_has_a_bin_in_the_map(guards):
    assert guards("overflow").stdout == "1 0 0\n"


@pytest.mark.parametrize("w", ["flat", "infinite"])
def test_a_fit_without_a_pivot_vetoes_the_third_peak_and_gives_the_widest_shift(guards, w):
    assert guards(w).stdout == "0 0 7\n"


def test_a_broken_precondition_stops_the_program(guards):
    run = guards("outside")
    assert run.returncode != 0
    assert "is_in_map" in run.stderr


@pytest.fixture(scope="module")
def paper_only(ports, tmp_path_factory):
    """It is not optimized, so that the linker would miss any extended step that is still called."""
    flags = [*ports.STRICT, "-O0", ports.PAPER_ONLY, "-DNDEBUG"]
    return ports.Build(tmp_path_factory.mktemp("paper"), flags)


def test_the_papers_software_needs_no_extended_step(ports, paper_only):
    left_out = {file.stem for file in {*SOURCES} - {*paper_only.sources} if file.suffix == ".c"}
    steps = "height joint_fit detection bad_pixels neighbours error_radius"
    assert left_out == {*steps.split()}
    paper = open_release(ROOT / "products/paper")
    first = next(make_trials(paper.tables, paper.psf, 0))
    assert ports.first_wrong_set([paper_only.program], [first]) is None


def test_the_build_for_the_papers_software_refuses_an_extended_set(paper_only, small, tmp_path):
    command = [paper_only.program, small.path / "tables", write(tmp_path / "maps", b"")]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 2
    assert "is for the extended software, which this build leaves out" in run.stderr


def test_a_build_can_turn_the_assertions_off(build, paper_only):
    on, off = (subprocess.check_output(["nm", "-u", one.program]) for one in (build, paper_only))
    assert (b"assert" in on, b"assert" in off) == (True, False)
