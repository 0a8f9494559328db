"""`withdraw`: take a release out of use, and leave its files as they are."""

from pathlib import Path

from groundtools.errors import InputError
from groundtools.io.syntax.reading import PathLike
from groundtools.release.guard import Guard
from groundtools.release.manifest import read_manifest
from groundtools.release.withdrawal import find_withdrawal, notice_bytes, notice_path

_LONGEST_REASON = 2000


def withdraw_release(release: PathLike, reason: str) -> Path:
    """Mark a release as withdrawn. It is then never in force, and is not sent.

    Parameters
    ----------
    release : path
        A release folder. None of its own files changes.
    reason : str
        Why, for whoever next tries to use it.

    Returns
    -------
    Path
        The notice: a new file in the folder, or beside it if that is read-only. To delete it
        reinstates the release.

    Raises
    ------
    InputError
        If the release is withdrawn already, the reason is empty, or the notice cannot be written.
    """
    folder = Path(release)
    manifest = read_manifest(folder)
    reason = reason.strip().encode(errors="backslashreplace").decode()
    if not 1 <= len(reason) <= _LONGEST_REASON:
        raise InputError(f"the reason must have from 1 to {_LONGEST_REASON:,} characters")
    if earlier := find_withdrawal(folder, manifest):
        raise InputError(f"{folder}: is withdrawn already, by {earlier.notice}: {earlier.reason}")
    notice = notice_path(folder, manifest)
    Guard(force=False).write_files(notice, notice_bytes(manifest, reason))
    return notice
