import errno
import os
import subprocess
import sys

import pytest

from groundtools import InputError
from groundtools.files import output
from groundtools.release.ownership import is_ours

from support import BASELINE, write

FILES = {"a": b"1", "b/c": b"2", "d": b"3"}


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize(
    "fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()]
)
def test_a_fault_halfway_leaves_nothing_and_harms_nothing(release, monkeypatch, fault):
    before, calls = contents(release.parent), iter(range(100))

    def fsync(_):
        if next(calls) % 2:
            raise fault

    monkeypatch.setattr(os, "fsync", fsync)
    for attempt in (
        lambda: output.write_folder(release, FILES, True, is_ours),
        lambda: output.write_folder(release.with_name("new"), FILES, True, is_ours),
        lambda: output.write_files({release / "psf.fits": b"1", release / "new": b"2"}, True),
    ):
        with pytest.raises((InputError, KeyboardInterrupt)):
            attempt()
        assert contents(release.parent) == before


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_kill_halfway_harms_no_release(release):
    script = (
        "import os, sys, pathlib; from groundtools import output;"
        "os.fsync = lambda _: os.kill(os.getpid(), 9);"
        "output.write_folder(pathlib.Path(sys.argv[1]), {'a': b'1'}, True, lambda _: True)"
    )
    assert subprocess.run([sys.executable, "-c", script, release]).returncode == -9
    assert contents(release) == contents(BASELINE)


@pytest.mark.parametrize("in_one_step", [True, False])
def test_force_replaces_a_release_whole(release, monkeypatch, in_one_step):
    if not in_one_step:
        monkeypatch.setattr(output, "_exchange", lambda *_: False)
    with pytest.raises(InputError, match="--force replaces it"):
        output.write_folder(release, FILES, False, is_ours)
    output.write_folder(release, FILES, True, is_ours)
    assert {path.as_posix(): data for path, data in contents(release).items()} == FILES
    assert list(release.parent.iterdir()) == [release]


@pytest.mark.parametrize("name", ["thesis.tex", "manifest.yaml", "report.html"])
def test_force_never_replaces_a_folder_that_is_not_ours(cli, tmp_path, name):
    precious = write(tmp_path / "work" / name, "mine")
    run = cli("generate", "-o", "work", "--force")
    assert (run.status, "not even --force" in run.err, precious.read_text()) == (2, True, "mine")


@pytest.mark.parametrize(
    ("command", "target"),
    [("vectors", ""), ("characterize", ""), ("uplink", "manifest.yaml"), ("simulate", "psf.fits")],
)
def test_no_command_overwrites_the_release_that_it_reads(cli, release, command, target):
    assert cli(command, release, "-o", release / target, "--force").status == 2
    assert contents(release) == contents(BASELINE)


def test_an_output_that_cannot_be_written_is_refused_at_once(cli, tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    for target in (write(tmp_path / "file", "") / "out", "file", ".", "loop"):
        assert cli("generate", "-o", target, "--force").status == 2
