"""Write output so that it appears whole or not at all. `release.guard` says what may be replaced.

Everything is made in memory, written in a hidden folder beside its target, flushed to disk, and
only then given its name. The hidden folder of a run that was killed is cleared by the next one.
"""

import ctypes
import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from groundtools.data.readings import warn
from groundtools.errors import InputError

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2  # from Linux's fcntl.h and fs.h
_PARTIAL = ".groundtools-{}.partial"
_LONGEST_WRITE_S = 3600  # where there are no locks, a hidden folder this old is taken to be dead


def write_files(
    files: Mapping[Path, bytes], companions: Collection[Path] = (), replace: bool = True
) -> None:
    """Write files that belong together, and name them in their order. A fault undoes it all.

    The `companions` among them describe the others, as a listing describes packets. Their old
    versions go first and their new ones come last, so a kill may leave one missing, but never
    wrong. Unless `replace` is set, a file that is there is an error, however late it came.
    """
    with ExitStack() as stack:
        hidden = {}
        for path, data in files.items():
            with naming(path):
                hidden[path] = stack.enter_context(_hidden_beside(path.resolve()))
                _write(hidden[path] / "new", data)
        # Two runs that replace the same files take turns, so that their files are not mixed.
        for folder in sorted({one.parent for one in hidden.values()}):
            stack.enter_context(_lock(folder, wait=True))
        undo = stack.enter_context(ExitStack())
        for path in companions if replace else ():
            with naming(path), suppress(FileNotFoundError):
                old = path.resolve().rename(hidden[path] / "old")
                undo.callback(old.replace, path.resolve())
        for path in sorted(files, key=lambda path: path in companions):
            target = path.resolve()
            with naming(path):
                if replace and target.exists():
                    _carry(target, hidden[path] / "old")
                    (hidden[path] / "new").replace(target)
                    undo.callback((hidden[path] / "old").replace, target)
                else:
                    _name_anew(hidden[path] / "new", target)
                    undo.callback(target.unlink)
        undo.pop_all()


def write_folder(
    path: Path, files: Mapping[str, bytes], carried: Iterable[str] = (), replace: bool = True
) -> None:
    """Write a folder of `files`, which are keyed by their paths inside it.

    A folder that is there already is replaced, all but its `carried` entries. Unless `replace` is
    set, it must be empty.
    """
    target = path.resolve()
    with naming(path), _hidden_beside(target) as hidden:
        (partial := hidden / "folder").mkdir()
        for name, data in files.items():
            _write(partial / name, data)
        for name in carried:
            _carry(target / name, partial / name)
        with _lock(target.parent, wait=True):
            if not (replace and target.exists()):
                with suppress(FileNotFoundError):
                    target.rmdir()
                partial.rename(target)  # This fails if another run has filled the folder since.
            elif not _exchange(partial, target):
                _exchange_in_steps(partial, target)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn a fault of the file system into an error that names the output."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # The second comes from a loop of links.
        if getattr(error, "errno", None) in (errno.EEXIST, errno.ENOTEMPTY):
            raise InputError(f"{path}: exists already; --force replaces it") from None
        raise InputError(
            f"{path}: cannot be written: {getattr(error, 'strerror', '') or error}"
        ) from None


@contextmanager
def _hidden_beside(path: Path) -> Iterator[Path]:
    """Make a hidden folder, which is locked while it is in use. A kill releases the lock."""
    path.parent.mkdir(parents=True, exist_ok=True)
    hidden = path.with_name(_PARTIAL.format(secrets.token_hex(4)))
    with ExitStack() as stack:
        # Under this lock, no other run can see the new folder before it has a lock of its own.
        with _lock(path.parent, wait=True):
            _clear_abandoned(path.parent)
            hidden.mkdir()
            stack.enter_context(_lock(hidden, wait=True))
        stack.callback(_remove, hidden)
        yield hidden


def _remove(hidden: Path) -> None:
    shutil.rmtree(hidden, ignore_errors=True)
    if hidden.exists():
        warn(hidden, "could not be removed; it is no longer needed")


def _clear_abandoned(folder: Path) -> None:
    for hidden in folder.glob(_PARTIAL.format("[0-9a-f]" * 8)):
        with suppress(OSError), _lock(hidden, wait=False) as is_free:
            if is_free or time.time() - hidden.stat().st_mtime > _LONGEST_WRITE_S:
                if hidden.is_dir():
                    shutil.rmtree(hidden)
                else:
                    hidden.unlink()


@contextmanager
def _lock(path: Path, wait: bool) -> Iterator[bool]:
    """Lock a folder, and yield whether that worked. Windows and some network disks cannot."""
    with ExitStack() as stack:
        is_held = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(path, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                is_held = True
        yield is_held


def _name_anew(new: Path, target: Path) -> None:
    """Give a file a name that must be free. Of two runs that try at once, only one succeeds."""
    try:
        os.link(new, target)
    except (OSError, NotImplementedError):
        # Where the disk has no hard links, an empty file claims the name.
        target.touch(exist_ok=False)
        new.replace(target)


def _carry(source: Path, target: Path) -> None:
    """Give an entry a second name, so that it is never out of the folder for a moment."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir() and not source.is_symlink():
        target.mkdir(exist_ok=True)
        return
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, target, follow_symlinks=False)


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
    """Swap two folders by renaming. A kill between the steps leaves the old one as NAME.old-*."""
    old = target.with_name(f"{target.name}.old-{secrets.token_hex(4)}")
    try:
        target.rename(old)
        new.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
    try:
        old.rename(new)
    except OSError:
        warn(target, f"is replaced, but the old folder could not be removed, and is now {old.name}")
