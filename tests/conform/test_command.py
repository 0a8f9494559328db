"""`groundtools conform`, as a flight engineer meets it."""

import json
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

import groundtools
from groundtools.conform.port import PortError
from groundtools.conform.rows import read_rows
from groundtools.conform.stages import RESULTS
from groundtools.operations import conform, vectors

from support import write

pytestmark = pytest.mark.xdist_group("conform")


@pytest.fixture
def run(cli, small, trials, monkeypatch):
    """The command, on two of the sets."""
    for module in (conform, vectors):
        monkeypatch.setattr(module, "make_trials", lambda *_: [trials["release"], trials["rolled"]])
    return lambda *words: cli("conform", small.path, *words)


@pytest.fixture(scope="module")
def unrolled(ports, build):
    return build.changed(
        "unrolled", ports.edited("direction.c", ("roll_deg * DEGREE", "axis_y * 0"))
    )


def test_a_right_port_passes(run, build):
    text, as_json = run("--", build.program), run("--json", "--", "env", "-i", build.program)
    assert (text.status, as_json.status, "The port agrees" in text.out) == (0, 0, True)
    verdict = json.loads(as_json.out)
    assert (verdict["passed"], verdict["first_difference"], verdict["failure"]) == (
        True,
        None,
        None,
    )
    assert [(one["name"], one["wrong"]) for one in verdict["sets"]] == [
        ("release", 0),
        ("rolled", 0),
    ]


def test_a_wrong_port_is_told_where_and_can_replay_the_case(run, build, unrolled):
    result = run("--save", "case", "--", unrolled)
    assert result.status == 1
    assert "step 8 (direction), on set rolled, map 0 (empty): phi_deg of source 1" in result.out

    def phi(printed):
        return read_rows(printed, 1, RESULTS)["phi_deg"]

    for program, file in ((unrolled, "found.csv"), (build.program, "expected.csv")):
        again = subprocess.check_output([program, "case/tables", "case/maps.u32"])
        np.testing.assert_allclose(phi(again), phi(Path("case", file).read_bytes()), atol=1e-3)


def test_a_port_without_stages_is_told_which_steps_were_not_seen(run, ports, build):
    wrong = build.changed(
        "alpha", ports.edited("barycentre.c", ("search.alpha *", "search.alpha / 2 *"))
    )
    result = run("--", "sh", "-c", f'{wrong} "$1" "$2" | cut -d, -f1-9', "sh")
    assert "step 7 (position)" in result.out
    assert "may lie: correlation, barycentre." in result.out


def test_a_saved_case_replaces_only_an_earlier_one(run, unrolled, small):
    mine = write(Path("thesis/verdict.json"), "mine")
    for target in ("thesis", small.path):
        assert run("--save", target, "--force", "--", unrolled).status == 2
    assert run("--save", "case", "--", unrolled).status == 1
    notes = write(Path("case/notes.txt"), "mine")
    assert run("--save", "case", "--", unrolled).status == 2
    assert run("--save", "case", "--force", "--", "false").status == 1
    assert (mine.read_text(), notes.read_text()) == ("mine", "mine")
    assert not Path("case/found.csv").exists()


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("kill -SEGV $$", "crashed with signal 11"),
        ("echo no such table >&2; exit 3", "exited with status 3\n    no such table"),
        ("true", "printed nothing"),
        ("echo hello", "printed no CSV header: its first line is 'hello'"),
        ('head -c 300 "$1"/psf_fourier.bin', "printed no CSV header"),
        ("yes", "printed over 64 MiB"),
        ("PORT | head -n 7", "too few rows: 6;"),
        ("PORT | sed '$p'", "too many rows"),
        ("PORT | cut -d, -f2-", "header that lacks detected"),
        ("PORT | sed '5s/^./?/'", "printed '?' for detected on line 5"),
        ("PORT | sed '5s/,[^,]*$//'", "on line 5, which is not a row of 23 values"),
    ],
)
def test_a_port_that_fails_gets_a_clear_message(run, build, script, message):
    result = run("--json", "--", "sh", "-c", script.replace("PORT", f'{build.program} "$@"'), "sh")
    assert (result.status, json.loads(result.out)["passed"]) == (1, False)
    assert result.err.startswith("failed: on set release, the port ")
    assert message in result.err


def test_a_port_that_hangs_is_stopped_with_what_it_started(run):
    result = run("--timeout", "1", "--", "sh", "-c", "sleep 300 & echo $! > pid; wait")
    assert (result.status, "timed out" in result.err) == (1, True)
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(int(Path("pid").read_text()))
        psutil.wait_procs([child], timeout=2)
        assert child.status() == psutil.STATUS_ZOMBIE  # dead, where nothing reaps an orphan


def test_a_command_that_cannot_start_is_bad_usage(run, small):
    write(Path("port"), "not a program")
    for word, cause in (
        ("missing", "No such file"),
        ("./port", "denied"),
        ("port", "write ./port"),
    ):
        result = run("--", word)
        assert (result.status, cause in result.err) == (2, True)
    assert run().status == 2
    with pytest.raises(groundtools.InputError, match="empty"):
        groundtools.conform_port(small.path, [])


def test_the_exported_cases_are_those_that_conform_tries(run, cli, small, trials, monkeypatch):
    monkeypatch.setattr(vectors, "_camera_stages", lambda *_: {})  # slow, and tested elsewhere
    assert cli("vectors", small.path, "-o", "out", "--conformance").status == 0
    folder, trial = Path("out/conformance/rolled"), trials["rolled"]
    assert (np.fromfile(folder / "maps.u32", ">u4") == trial.maps.ravel()).all()
    assert (folder / "tables/geometry.bin").read_bytes() == trial.tables.binaries["geometry"]
    for file, values in (
        ("expected", trial.expected.values),
        ("tolerances", trial.expected.tolerances),
    ):
        read = read_rows((folder / f"{file}.csv").read_bytes(), len(trial.maps), trial.columns)
        for name in values:
            np.testing.assert_allclose(read[name], values[name], rtol=1e-8)
    assert cli("vectors", small.path, "-o", "out", "--force").status == 0
    assert not folder.exists()


HEADER, ROW = ",".join(RESULTS), "1,2,3,4,5,6,7,1,9"


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\r\n{ROW}\r\n{ROW}\r\n{ROW}",
        f"\ufeff{HEADER.upper()}\n\n{ROW}\n{ROW}\n{ROW}\n\n",
        f"# my port, version 2\n# {HEADER}\n{ROW}\n# next\n{ROW}\n{ROW}\n",
        f"{HEADER},\n{ROW},\n{ROW},\n{ROW},\n".replace(",", " , "),
        f",note,{HEADER},beta\n" + f'0,"a, b",{ROW},\n' * 3,
        ",".join(f'"{name}"' for name in RESULTS[::-1]) + "\n9,1.0,7,6,5,4,3,2e0,+1" * 3,
    ],
)
def test_any_ordinary_csv_is_read(text):
    columns = read_rows(text.encode(), 1, [*RESULTS, "beta"])
    assert [columns[name][0, 2] for name in RESULTS] == [1, 2, 3, 4, 5, 6, 7, 1, 9]


def test_a_column_that_is_named_twice_is_refused():
    with pytest.raises(PortError, match="names y twice"):
        read_rows(f"{HEADER},y\n".encode(), 1, RESULTS)
