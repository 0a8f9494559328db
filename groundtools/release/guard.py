"""Check the output of every command, so that no file is lost.

No command removes or replaces one of its inputs, a file of a release, or a file that it did not
write. `--force` replaces the command's own earlier output, and nothing else:

- other files in an output folder stay where they are;
- a file that the user named as the output, but that is not ours, is kept under another name;
- whatever cannot be kept in one of these ways stops the command, which names it.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from groundtools.data.readings import warn
from groundtools.errors import InputError, name_some
from groundtools.io.syntax import output
from groundtools.release import git
from groundtools.release.manifest import MANIFEST, file_sha256, is_release, read_manifest
from groundtools.release.marks import head_of, kind_of, kind_of_file

_MARKED_TYPES = (".html", ".ecsv", ".fits")


@dataclass(frozen=True)
class FolderKind:
    """A kind of folder that a command writes, such as a release or a report.

    Given a folder, `written` returns the files in it that the command wrote. It returns none for a
    folder that is someone else's. `extras` are files that every such folder gets, unless it has one
    of that name already.
    """

    name: str
    written: Callable[[Path], set[str]]
    extras: Mapping[str, bytes] = field(default_factory=dict)


def marked_folder(name: str, lead_file: str, mark: str, pattern: str) -> FolderKind:
    """Return a kind of folder that is recognized by the text `mark` near the start of `lead_file`.

    A file in such a folder counts as ours if its name matches `pattern`. An HTML, ECSV or FITS file
    must also bear our mark, since those formats have room for one.
    """

    def is_ours(path: Path) -> bool:
        return path.suffix not in _MARKED_TYPES or kind_of_file(path) is not None

    def written(folder: Path) -> set[str]:
        if mark.encode() not in head_of(folder / lead_file) or not is_ours(folder / lead_file):
            return set()
        names = (entry for entry in _entries(folder) if re.fullmatch(pattern, entry))
        return {name for name in names if is_ours(folder / name)}

    return FolderKind(name, written)


FAILED_RELEASE = marked_folder(
    "a failed release", "report.html", "<title>MXT tables:", "report.html"
)


def _release_files(folder: Path) -> set[str]:
    """Return the manifest and the files that it lists, except those that someone has changed."""
    if not is_release(folder):
        return FAILED_RELEASE.written(folder)
    listed = read_manifest(folder).files
    intact = {n for n in listed if (folder / n).is_file() and file_sha256(folder / n) == listed[n]}
    return {MANIFEST, *intact}


RELEASE = FolderKind("a release", _release_files, git.ATTRIBUTES)


class Guard:
    """A guard checks a command's outputs before the work starts, and writes them when it ends.

    `inputs` are the files and the release folders that the command reads. Whatever else is
    among them, such as None or a table in memory, is passed over.
    """

    def __init__(self, force: bool, inputs: Iterable[object] = ()) -> None:
        self.force = force
        self.inputs = [Path(path) for path in inputs if isinstance(path, str | os.PathLike)]

    def check_files(self, named: Path, beside: Sequence[Path] = ()) -> None:
        """Refuse output files that may not be written.

        `named` is the output that the user chose, and `beside` are those whose names follow from
        it.
        """
        for path in (named, *beside):
            with output.naming(path):
                _check_parent(path)
                if not path.exists():
                    continue
                if not path.is_file():
                    raise InputError(f"{path}: this is not a file; name a file to write")
                if self._is_input(path):
                    raise InputError(f"{path}: is an input too; name another file to write")
                if release := _release_that_holds(path):
                    raise InputError(f"{path}: belongs to the release {release}; name another")
                if path != named and kind_of_file(path) is None:
                    raise InputError(
                        f"{path}: would be written beside {named.name}, but is not ours, so not "
                        "even --force replaces it; name another output"
                    )
                if not self.force:
                    raise InputError(f"{path}: exists already; --force replaces it")

    def write_files(
        self, named: Path, content: bytes, beside: Mapping[Path, bytes] | None = None
    ) -> None:
        """Write the file that the user named, and those that go beside it."""
        self.check_files(named, list(beside or {}))
        files = {**(beside or {}), named: content}
        kept = {path: _free_name(path) for path in files if _would_be_lost(path, files[path])}
        for path, copy in kept.items():
            with output.naming(path):
                output.write_files({copy: path.read_bytes()}, replace=False)
            warn(path, f"was not written by this command, so it is kept as {copy.name}")
        output.write_files(files, companions=beside or (), replace=self.force)

    def check_folder(self, path: Path, kind: FolderKind) -> list[str]:
        """Refuse a folder that may not be written, and return its entries that are not ours.

        Those entries must be carried into the new folder.
        """
        with output.naming(path):
            _check_parent(path)
            if not path.exists():
                return []
            if not path.is_dir():
                raise InputError(f"{path}: this is a file; name a folder to write")
            if Path.cwd().is_relative_to(path.resolve()):
                raise InputError(f"{path}: holds the working directory; name another folder")
            if not any(path.iterdir()):
                _refuse_if_read_only(path)
                return []
            ours = kind.written(path)
            if not ours or (is_release(path) and kind is not RELEASE):
                raise InputError(
                    f"{path}: exists, and is not {kind.name}, so not even --force replaces it"
                )
            if read := [name for name in ours if self._is_input(path / name)]:
                raise InputError(
                    f"{path}: holds inputs, {name_some(sorted(read))}; name another folder"
                )
            if not self.force:
                raise InputError(f"{path}: exists already; --force replaces it")
            _refuse_if_read_only(path)

            folders = {parent.as_posix() for name in ours for parent in Path(name).parents[:-1]}
            others = sorted(_entries(path) - ours - folders)
            # A stray table would make the new release unreadable, so it cannot just stay.
            strays = [name for name in others if re.fullmatch(r"tables/[^.].*\.(bin|yaml)", name)]
            changed = set(read_manifest(path).files) & set(others) if is_release(path) else ()
            _refuse_to_replace(path, {*strays, *changed} - kind.extras.keys())
            return others

    def write_folder(self, path: Path, files: Mapping[str, bytes], kind: FolderKind) -> None:
        """Write a folder of `files`, which are keyed by their paths inside it."""
        others = self.check_folder(path, kind)
        _refuse_to_replace(path, files.keys() & others)
        extras = {name: data for name, data in kind.extras.items() if name not in others}
        output.write_folder(path, {**extras, **files}, carried=others, replace=self.force)

    def _is_input(self, path: Path) -> bool:
        """Return whether a path is an input under any name, or a file of a release that is one."""
        release = _release_that_holds(path) if any(map(Path.is_dir, self.inputs)) else None
        return any(
            one.exists() and (one.samefile(path) or (release and one.samefile(release)))
            for one in self.inputs
        )


def _release_that_holds(path: Path) -> Path | None:
    """Return the release whose manifest lists this file, or None.

    If a manifest is damaged, every file in its folder is taken to be listed.
    """
    real = path.resolve()
    for folder in filter(is_release, real.parents):
        try:
            if real.relative_to(folder).as_posix() in (MANIFEST, *read_manifest(folder).files):
                return folder
        except InputError:
            return folder
    return None


def _would_be_lost(path: Path, new: bytes) -> bool:
    """Return whether writing `new` would destroy anything but an earlier output of its kind."""
    if not path.exists() or path.stat().st_size == 0:
        return False
    kind = kind_of_file(path)
    if kind is not None and kind == kind_of(new):
        return False
    return path.stat().st_size != len(new) or path.read_bytes() != new


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.kept{f'-{k}' if k > 1 else ''}") for k in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _entries(folder: Path) -> set[str]:
    """Return every file, folder and link below a folder, by its path inside it.

    No link is followed.
    """
    return {
        Path(root, name).relative_to(folder).as_posix()
        for root, folders, files in os.walk(folder)
        for name in folders + files
    }


def _refuse_to_replace(folder: Path, names: Iterable[str]) -> None:
    if names := sorted(names):
        raise InputError(
            f"{folder}: holds files that are not as we wrote them, {name_some(names)}, so not "
            "even --force replaces it; move them away, or name another folder"
        )


def _refuse_if_read_only(folder: Path) -> None:
    """Refuse a folder that is read-only or holds such a folder, since it could not be emptied."""
    for root, _, _ in os.walk(folder):
        if not os.access(root, os.W_OK):
            what = "it" if Path(root) == folder else root
            raise InputError(
                f"{folder}: is left as it was, because {what} is read-only; make that writable, "
                "or name another folder"
            )


def _check_parent(path: Path) -> None:
    parent = next((folder for folder in path.resolve().parents if folder.exists()), path)
    if not parent.is_dir():
        raise InputError(f"{path}: cannot be written: {parent} is not a folder")
    if not os.access(parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: {parent} is read-only")
