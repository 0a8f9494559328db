import errno
import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from groundtools import InputError, InputWarning, write_uplink
from groundtools.io.syntax import output
from groundtools.release.guard import RELEASE, Guard

from support import BASELINE, SAMPLE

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


def listed_hash(listing):
    return listing.read_text().partition("\n")[0].rpartition(" ")[2]


def watch_names(monkeypatch, look):
    """Call `look` before each step that gives or takes a name, which is where a kill can fall."""
    for name in ("rename", "replace", "link", "unlink"):
        step = getattr(os, name)
        monkeypatch.setattr(os, name, lambda *a, step=step, **k: (look(), step(*a, **k))[1])


def test_at_no_moment_does_a_listing_lie_beside_other_packets(tmp_path, monkeypatch):
    packets, listing, seen = tmp_path / "up.bin", tmp_path / "up.txt", set()

    def look():
        real = hashlib.sha256(packets.read_bytes()).hexdigest()
        seen.add((real, listed_hash(listing) if listing.exists() else None))

    write_uplink(SAMPLE, packets)
    old = listed_hash(listing)
    watch_names(monkeypatch, look)
    write_uplink(SAMPLE, packets, action="abort", force=True)
    new = listed_hash(listing)
    assert seen == {(old, old), (old, None), (new, None), (new, new)}


@pytest.mark.parametrize("failing", ["named", "beside"])
def test_a_file_that_cannot_get_its_name_undoes_the_others(tmp_path, monkeypatch, failing):
    named, beside = tmp_path / "named", tmp_path / "beside"
    output.write_files({named: b"1", beside: b"2"})
    before = contents(tmp_path)

    def refusing(step):
        def refuse(source, target, **options):
            if (Path(source).name, Path(target).name) == ("new", failing):
                raise PermissionError(errno.EPERM, "Operation not permitted")
            return step(source, target, **options)

        return refuse

    for name in ("replace", "link"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    with pytest.raises(InputError, match=f"{failing}: cannot be written"):
        output.write_files({named: b"3", beside: b"4"}, companions=[beside])
    assert contents(tmp_path) == before


def test_packets_that_their_listing_does_not_vouch_for_are_kept(tmp_path):
    packets = tmp_path / "up.bin"
    write_uplink(SAMPLE, packets)
    packets.write_bytes(edited := packets.read_bytes()[:-1] + b"?")
    with pytest.warns(InputWarning, match="kept as up.bin.kept"):
        write_uplink(SAMPLE, packets, force=True)
    assert (tmp_path / "up.bin.kept").read_bytes() == edited


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("rival", ["up.bin", "up.txt", "folder/theirs"])
def test_what_another_run_writes_after_the_check_is_not_replaced(
    tmp_path, monkeypatch, rival, has_links
):
    def other_run_finishes(_):
        (tmp_path / rival).parent.mkdir(exist_ok=True)
        (tmp_path / rival).write_bytes(b"theirs")

    def no_link(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "fsync", other_run_finishes)
    monkeypatch.setattr(os, "link", os.link if has_links else no_link)
    with pytest.raises(InputError, match="exists already"):
        if rival.startswith("folder"):
            Guard(force=False).write_folder(tmp_path / "folder", FILES, RELEASE)
        else:
            write_uplink(SAMPLE, tmp_path / "up.bin")
    assert contents(tmp_path) == {Path(rival): b"theirs"}


@pytest.mark.parametrize("inner", ["", "tables"])
def test_a_read_only_release_is_refused_and_left_as_it_was(release, monkeypatch, cli, inner):
    # The rights are mocked, because root may write anywhere.
    monkeypatch.setattr(
        os, "access", lambda path, mode: (Path(path), mode) != (release / inner, os.W_OK)
    )
    before = contents(release.parent)
    run = cli("generate", "-o", release, "--force")
    assert (run.status, "is read-only" in run.err) == (2, True)
    assert contents(release.parent) == before


def test_an_old_folder_that_cannot_be_removed_is_named(release, monkeypatch):
    rename = os.rename

    def stuck(source, target):
        if ".old-" in Path(source).name:
            raise PermissionError(errno.EACCES, "Permission denied")
        rename(source, target)

    monkeypatch.setattr(output, "_exchange", lambda *_: False)
    monkeypatch.setattr(os, "rename", stuck)
    with pytest.warns(InputWarning, match=r"is replaced, but .* is now release\.old-"):
        output.write_folder(release, FILES)
    assert (release / "a").exists()
