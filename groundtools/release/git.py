"""Prevent git from changing a release's files, and explain it when git has done so.

The manifest hashes every byte. Git may change line endings, and Git LFS may leave a pointer in
place of a file.
"""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from groundtools.errors import InputError, name_some

#: Every release gets this file. Its hash is never checked, so a user may edit it or leave it out.
ATTRIBUTES = {
    ".gitattributes": b"# The manifest hashes every byte, so git must not change these files.\n"
    b"* -text -filter -ident\n"
}

_LFS_MARK = b"version https://git-lfs.github.com/spec/"
_LARGEST_POINTER = 1024  # bytes, by the specification of Git LFS
_LARGEST_TEXT = 2**26

_POINTER = "is a Git LFS pointer"
_LINE_ENDINGS = "differs only in its line endings"
_EXPLANATIONS = {
    _POINTER: "Git LFS pointers stand in place of {}; `git lfs pull` fetches the files",
    _LINE_ENDINGS: "the line endings of {} were changed, as git does with core.autocrlf; "
    "`git clone -c core.autocrlf=false` leaves them alone",
}


def change_by_git(path: Path, sha256: str) -> str | None:
    """Say what git did to a file that no longer has this hash, or None if git is not the cause."""
    if _is_pointer(path):
        return _POINTER
    if not path.is_file() or path.stat().st_size > _LARGEST_TEXT:
        return None
    unix = path.read_bytes().replace(b"\r\n", b"\n")
    hashes = (hashlib.sha256(text).hexdigest() for text in (unix, unix.replace(b"\n", b"\r\n")))
    return _LINE_ENDINGS if sha256 in hashes else None


def described(damage: Mapping[str, str]) -> list[str]:
    """Return a sentence for each damaged file, but only one for all that git changed in one way."""
    sentences = [f"{name} {fault}" for name, fault in damage.items() if fault not in _EXPLANATIONS]
    for change, explanation in _EXPLANATIONS.items():
        if names := [name for name, fault in damage.items() if fault == change]:
            sentences.append(explanation.format(name_some(names)))
    return sentences


def refuse_pointers(folder: Path, names: Iterable[str]) -> None:
    """Raise `InputError` if Git LFS has not fetched some of these files of a release."""
    if pointers := [name for name in names if _is_pointer(folder / name)]:
        raise InputError(f"{folder}: {_EXPLANATIONS[_POINTER].format(name_some(pointers))}")


def _is_pointer(path: Path) -> bool:
    try:
        is_small = path.is_file() and path.stat().st_size < _LARGEST_POINTER
        return is_small and path.read_bytes().startswith(_LFS_MARK)
    except OSError:
        return False
