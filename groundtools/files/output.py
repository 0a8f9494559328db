"""Output that appears whole or not at all, and replaces nothing unasked.

Everything is made in memory, written under a hidden name beside its target, flushed to disk, and
only then given its name.
"""

import ctypes
import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from groundtools.errors import InputError

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def check_files(paths: list[Path], force: bool, keep: Sequence[Path] = ()) -> None:
    """Refuse, before any work, targets that cannot be written. `keep` are the command's inputs."""
    for path in paths:
        with _naming(path):
            if path.exists() and any(map(path.samefile, keep)):
                raise InputError(f"{path}: is an input too; name another file to write")
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: this is not a file; name a file to write")
            if path.exists() and not force:
                raise InputError(f"{path}: exists already; --force replaces it")
            _check_parent(path)


def check_folder(path: Path, force: bool, is_ours: Callable[[Path], bool]) -> None:
    """Like `check_files`. Even `force` replaces only a folder that `is_ours`."""
    with _naming(path):
        _check_parent(path)
        if not path.exists():
            return
        if not path.is_dir():
            raise InputError(f"{path}: this is a file; name a folder to write")
        if Path.cwd().is_relative_to(path.resolve()):
            raise InputError(f"{path}: holds the working directory; name another folder")
        if not any(path.iterdir()):
            return
        if not is_ours(path):
            raise InputError(
                f"{path}: exists, and is neither a release nor a report of ours, "
                "so not even --force replaces it"
            )
        if not force:
            raise InputError(f"{path}: exists already; --force replaces it")


def write_files(files: Mapping[Path, bytes], force: bool) -> None:
    """Write files that belong together. None gets its name until all are on disk."""
    check_files(list(files), force)
    partial = {path: _hidden_beside(path.resolve()) for path in files}
    try:
        for path, data in files.items():
            with _naming(path):
                _write(partial[path], data)
        for path in files:
            with _naming(path):
                partial[path].replace(path.resolve())
    finally:
        for path in partial.values():
            path.unlink(missing_ok=True)


def write_folder(
    path: Path, files: Mapping[str, bytes], force: bool, is_ours: Callable[[Path], bool]
) -> None:
    """Write a folder of `files`, which are keyed by their paths inside it."""
    check_folder(path, force, is_ours)
    target = path.resolve()
    partial = _hidden_beside(target)
    try:
        with _naming(path):
            for name, data in files.items():
                _write(partial / name, data)
            if not target.exists():
                partial.rename(target)
            elif not _exchange(partial, target):
                _exchange_in_steps(partial, target)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:  # the second is a loop of links
        raise InputError(
            f"{path}: cannot be written: {getattr(error, 'strerror', '') or error}"
        ) from None


def _check_parent(path: Path) -> None:
    parent = next((folder for folder in path.resolve().parents if folder.exists()), path)
    if not parent.is_dir():
        raise InputError(f"{path}: cannot be written: {parent} is not a folder")
    if not os.access(parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: {parent} is read-only")


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".groundtools-{secrets.token_hex(4)}.partial")


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can (Linux), so that no kill falls between."""
    try:
        renameat2 = ctypes.CDLL(None).renameat2
    except (AttributeError, OSError, TypeError):
        return False
    names = _AT_FDCWD, os.fsencode(first), _AT_FDCWD, os.fsencode(second)
    return bool(renameat2(*names, _RENAME_EXCHANGE) == 0)


def _exchange_in_steps(new: Path, target: Path) -> None:
    """A kill between the steps leaves the old folder whole, under a name that says what it is."""
    old = target.with_name(f"{target.name}.old-{secrets.token_hex(4)}")
    try:
        target.rename(old)
        new.rename(target)
    finally:
        if old.exists():
            old.rename(new if target.exists() else target)
