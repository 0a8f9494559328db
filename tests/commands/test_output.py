import errno
import os
import subprocess
import sys

import pytest

from groundtools import InputError
from groundtools.io.syntax import output

from support import BASELINE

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
        lambda: output.write_folder(release, FILES),
        lambda: output.write_folder(release.with_name("new"), FILES),
        lambda: output.write_files({release / "psf.fits": b"1", release / "new": b"2"}),
    ):
        with pytest.raises((InputError, KeyboardInterrupt)):
            attempt()
        assert contents(release.parent) == before


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_kill_halfway_harms_no_release_and_the_next_run_clears_up(release):
    script = (
        "import os, sys, pathlib; from groundtools.io.syntax import output;"
        "os.fsync = lambda _: os.kill(os.getpid(), 9);"
        "output.write_folder(pathlib.Path(sys.argv[1]), {'a': b'1'})"
    )
    assert subprocess.run([sys.executable, "-c", script, release]).returncode == -9
    assert contents(release) == contents(BASELINE)
    assert len(list(release.parent.glob(".*.partial"))) == 1
    output.write_files({release.with_name("next"): b"1"})
    assert sorted(path.name for path in release.parent.iterdir()) == ["next", "release"]


def test_the_hidden_folder_of_a_live_run_is_left_alone(tmp_path):
    with output._hidden_beside(tmp_path / "slow") as hidden:
        output.write_files({tmp_path / "quick": b"1"})
        assert hidden.is_dir()


@pytest.mark.parametrize("in_one_step", [True, False])
def test_force_replaces_a_release_whole(release, monkeypatch, in_one_step):
    if not in_one_step:
        monkeypatch.setattr(output, "_exchange", lambda *_: False)
    output.write_folder(release, FILES)
    assert {path.as_posix(): data for path, data in contents(release).items()} == FILES
    assert list(release.parent.iterdir()) == [release]
