"""Work out which release in a folder descends from which, and which is in force when.

The folders are the whole record. There is no index that could disagree with them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from pathlib import Path

from groundtools.errors import InputError, name_some
from groundtools.io.lenient.dates import date_text, instant
from groundtools.release.entry import Entry, read_entry
from groundtools.release.manifest import MANIFEST, is_release
from groundtools.release.names import DERIVATION, PSF, TELECOMMANDS
from groundtools.release.withdrawal import Notices, outdated_notices


class History:
    """The releases directly in a folder.

    Attributes
    ----------
    folder : Path
        The folder, as the user named it.
    releases : list of Entry
        The releases in the order of `valid_from`. On one date, a parent comes before its child.
    unreadable : list of str
        A message for each release whose manifest cannot be read, so that its date is unknown.
    """

    def __init__(self, folder: Path, entries: Iterable[Entry], unreadable: Sequence[str]) -> None:
        self.folder = folder
        self.unreadable = list(unreadable)
        self._copies: list[tuple[Entry, Entry]] = []
        distinct = self._without_copies(entries)
        self._parents = {one.path: _parent_among(distinct, one) for one in distinct}
        self.releases = sorted(distinct, key=lambda one: (one.begins, len(self._ancestors(one))))
        self._by_set: dict[int, list[Entry]] = {}
        for one in self.releases:
            self._by_set.setdefault(int(one.set_id, 16), []).append(one)

    def in_force(self, when: date) -> Entry:
        """Return the release with the latest `valid_from` up to `when` that is not withdrawn.

        Parameters
        ----------
        when : date or datetime
            In UTC. A day alone means its start.

        Raises
        ------
        InputError
            If none is in force yet, or two have that date and neither descends from the other.
        """
        begun = [one for one in self._candidates if one.begins <= instant(when)]
        if not begun:
            cause = "every release is withdrawn, failed closure, or was not worth an upload"
            if first := self.next_after(when):
                cause = f"the first, {first.name}, is valid from {date_text(first.valid_from)}"
            raise InputError(f"{self.folder}: no release is in force on {date_text(when)}; {cause}")
        rivals = self._youngest([one for one in begun if one.begins == begun[-1].begins])
        if len(rivals) > 1:
            raise InputError(_conflict(rivals))
        return rivals[0]

    def next_after(self, when: date) -> Entry | None:
        """Return the next release to come into force, if there is one."""
        return next((one for one in self._candidates if one.begins > instant(when)), None)

    def with_set(self, set_id: int, when: date | None = None) -> Entry | None:
        """Return the release whose tables are this set, even if it is withdrawn.

        Releases that differ only in name or date share a set. Of those, it is the latest that was
        valid by `when`, or else the first.
        """
        holders = self._by_set.get(set_id, [])
        holders = [one for one in holders if one.can_be_in_force] or holders
        begun = [one for one in holders if when is not None and one.begins <= instant(when)]
        return begun[-1] if begun else next(iter(holders), None)

    def parent_of(self, entry: Entry) -> Entry | None:
        """Return the release that this one was made from, if that is in the folder."""
        return self._parents[entry.path]

    @property
    def conflicts(self) -> list[str]:
        """Return one message for each date that two releases claim."""
        dates = groupby(self._candidates, key=lambda one: one.begins)
        rivals = (self._youngest(list(alike)) for _, alike in dates)
        return [_conflict(group) for group in rivals if len(group) > 1]

    @property
    def faults(self) -> list[str]:
        """Return a message for each damaged release, copy, missing parent and fork."""
        copies = [f"{copy.path}: is a copy of {one.path}" for one, copy in self._copies]
        each = [f"{one.path}: {fault}" for one in self.releases for fault in self._faults_of(one)]
        return [*self.unreadable, *copies, *each, *self._forks()]

    @property
    def _candidates(self) -> list[Entry]:
        return [one for one in self.releases if one.can_be_in_force]

    def _without_copies(self, entries: Iterable[Entry]) -> list[Entry]:
        """Keep one of each set of copies of a release, preferring one that is undamaged.

        The other copies are recorded for a warning. A symbolic link to the same folder is not a
        copy, so it is dropped in silence.
        """
        kept: dict[str, Entry] = {}
        for one in sorted(entries, key=lambda one: (bool(one.damage), one.path.is_symlink())):
            first = kept.setdefault(one.manifest.model_dump_json(), one)
            if not first.path.samefile(one.path):
                self._copies.append((first, one))
        return list(kept.values())

    def _ancestors(self, entry: Entry) -> set[Path]:
        found: set[Path] = set()
        parent = self._parents[entry.path]
        while parent is not None and parent.path not in found:
            found.add(parent.path)
            parent = self._parents[parent.path]
        return found

    def _youngest(self, entries: Sequence[Entry]) -> list[Entry]:
        """Return the entries from which none of the others descends."""
        elders = {path for one in entries for path in self._ancestors(one)}
        return [one for one in entries if one.path not in elders] or list(entries)

    def _faults_of(self, entry: Entry) -> Iterator[str]:
        if entry.damage:
            yield damage_text(entry)
        if entry.closure == "failed" and not entry.manifest.adopted:
            yield "failed closure, so it is never in force"
        named, parent = entry.manifest.parent, self._parents[entry.path]
        if named is not None and parent is None:
            yield f"its parent is missing: {named.name}, set {named.set_id}"
        if parent and parent.can_be_in_force and parent.begins > entry.begins:
            yield f"is dated before its parent, {parent.name}, which therefore replaces it"
        for notice in outdated_notices(entry.path, entry.manifest):
            yield f"{notice.name} is about another release, so it does not withdraw this one"

    def _forks(self) -> Iterator[str]:
        """Yield a message for each release with several children that can be in force.

        The user settles such a fork by withdrawing all the children but one.
        """
        children = defaultdict(list)
        for one in self._candidates:
            if named := one.manifest.parent:
                parent = self._parents[one.path]
                children[str(parent or f"{named.name} (set {named.set_id})")].append(one)
        for parent_name, several in children.items():
            if len(several) > 1:
                yield f"a fork: {_listed(several)} have the same parent, {parent_name}"


def read_history(folder: Path) -> History:
    """Read the releases in `folder`, or the folder itself if it is one. Other files are ignored.

    Raises
    ------
    InputError
        If it holds no release that can be read.
    """
    if not folder.is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: not a folder of releases: {cause}")
    paths = [folder] if is_release(folder) else release_folders(folder)
    notices = Notices({folder, *(path.resolve().parent for path in paths)})
    entries, unreadable = [], []
    for path in paths:
        try:
            entries.append(read_entry(path, notices))
        except (InputError, OSError) as error:
            unreadable.append(f"{path}: is damaged, and is left out: {error}")
    if not entries:
        raise InputError("\n".join([f"{folder}: holds no release", *unreadable]))
    return History(folder, entries, unreadable)


def release_folders(folder: Path) -> list[Path]:
    """Return the release folders directly in `folder`.

    Hidden folders are skipped, since one may be a release that is still being written.
    """
    return [p for p in sorted(folder.iterdir()) if not p.name.startswith(".") and _was_release(p)]


def damage_text(entry: Entry) -> str:
    """Return what is wrong with a release's files, in a line."""
    return f"is damaged: {name_some(entry.damage, '; ')}"


def _was_release(path: Path) -> bool:
    """Return whether a folder is a release, even one whose manifest is lost or overwritten.

    Any two of a release's main files are enough to recognize it.
    """
    try:
        held = [
            name for name in (MANIFEST, PSF, DERIVATION, TELECOMMANDS) if (path / name).exists()
        ]
        return is_release(path) or len(held) > 1
    except OSError:
        return True  # it may be a release, so the user is told that it cannot be read


def _parent_among(entries: Sequence[Entry], child: Entry) -> Entry | None:
    """Return the parent of `child` among the entries, or None if it is not there.

    The name and the set ID must match. The release ID decides between several matches, except in
    format 1, which has none.
    """
    named = child.manifest.parent
    if named is None:
        return None
    alike = [
        one
        for one in entries
        if one.set_id == named.set_id and one.name == named.name and one is not child
    ]

    def likelihood(one: Entry) -> tuple[bool, bool]:
        return one.manifest.release_id == named.release_id, one.begins <= child.begins

    return max(alike, key=likelihood, default=None)


def _conflict(rivals: Sequence[Entry]) -> str:
    return (
        f"{_listed(rivals)} are valid from the same date, {date_text(rivals[0].valid_from)}, and "
        "none descends from another; withdraw all but one, or give them other dates"
    )


def _listed(entries: Sequence[Entry]) -> str:
    return " and ".join(map(str, entries))
