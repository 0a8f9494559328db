import shutil
import subprocess

import pytest

from groundtools.release.folder import hash_faults, open_release
from groundtools.release.guard import RELEASE, Guard

from support import BASELINE, write

POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 34147\n"


def written(folder):
    names = [*open_release(BASELINE).manifest.files, "manifest.yaml"]
    files = {name: (BASELINE / name).read_bytes() for name in names if (BASELINE / name).exists()}
    del files[".gitattributes"]  # the guard adds it
    Guard(force=True).write_folder(folder, files, RELEASE)
    return folder


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_release_survives_a_clone_that_changes_line_endings(cli, tmp_path):
    def git(*words):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        subprocess.run(["git", *identity, *words], cwd=tmp_path, check=True, capture_output=True)

    written(tmp_path / "origin/new")
    (written(tmp_path / "origin/old") / ".gitattributes").unlink()
    for words in (["init"], ["add", "."], ["commit", "-m", "Add two releases"]):
        git("-C", "origin", *words)
    git("clone", "-c", "core.autocrlf=true", "origin", "clone")
    assert hash_faults(open_release(tmp_path / "clone/new")) == []
    run = cli("uplink", "clone/old", "-o", "packets.bin")
    assert (run.status, " ".join(run.err.split()).count("line endings")) == (1, 1)


def test_an_edit_is_not_blamed_on_line_endings(release):
    text = (release / "derivation.yaml").read_text(encoding="utf-8")
    write(release / "derivation.yaml", f"{text}# edited\n".replace("\n", "\r\n"))
    (fault,) = hash_faults(open_release(release))
    assert "does not match" in fault


@pytest.mark.parametrize("command", ["inspect", "verify", "uplink -o packets.bin"])
def test_git_lfs_pointers_are_named(cli, release, command):
    for path in release.rglob("*.bin"):
        write(path, POINTER)
    run = cli(*command.split(), release)
    assert (run.status, "Git LFS" in " ".join(run.err.split())) == (2, True)


def test_force_keeps_the_attributes_that_are_there(tmp_path):
    attributes = written(written(tmp_path / "release")) / ".gitattributes"
    assert "* -text" in attributes.read_text()
    write(attributes, "* binary\n")
    assert hash_faults(open_release(written(tmp_path / "release"))) == []
    assert attributes.read_text() == "* binary\n"
