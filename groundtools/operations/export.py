"""`export`: what a mission control system needs in order to upload a release."""

from pathlib import Path

from groundtools.data.readings import warn
from groundtools.errors import InputError
from groundtools.io.syntax.reading import PathLike
from groundtools.link import xtce
from groundtools.link.xtce import stacks
from groundtools.operations.send import open_base, open_proved
from groundtools.release.folder import Release
from groundtools.release.guard import Guard, marked_folder
from groundtools.release.sending import memory_blocks
from groundtools.release.withdrawal import find_withdrawal

DATABASE = "mxt.xml"
_EXPORT = marked_folder("an export", DATABASE, xtce.MARK, r"mxt\.xml|(upload|dump|revert)\.ycs")
_LONGEST_TIMEOUT_S = 86_400


def export_release(
    release: PathLike,
    output: PathLike,
    *,
    since: PathLike | None = None,
    timeout_s: float = 10.0,
    force: bool = False,
) -> None:
    """Write the mission database `mxt.xml`, and the stacks to upload, dump and revert.

    A release with a layout has no stack to revert, since that takes one of our own functions.

    Parameters
    ----------
    release : path
        The release to upload. Its `uplink` settings shape the database.
    output : path
        The folder to write.
    since : path, optional
        The release on board. `upload.ycs` then loads only what changed, and `revert.ycs` returns
        to it. Without one, `revert.ycs` returns to `release`, from the set that replaces it.
    timeout_s : float
        How long a stack waits for each report, in seconds.
    force : bool
        Replace an earlier export.

    Raises
    ------
    CheckError
        If a release has changed since it was written, or the one to upload failed closure or is
        withdrawn.
    InputError
        If a release, the timeout or the output cannot be used.
    """
    if not 0 < timeout_s <= _LONGEST_TIMEOUT_S:
        raise InputError(f"the timeout is {timeout_s:g} s; it must be above 0, and at most a day")
    opened = open_proved(release)
    old = None if since is None else open_base(since, opened)
    texts = {DATABASE: xtce.database(opened.profile)}
    texts |= (_block_stacks if opened.layout else _table_stacks)(opened, old, timeout_s)
    files = {name: text.encode() for name, text in texts.items()}
    Guard(force, [release, since]).write_folder(Path(output), files, _EXPORT)


def _table_stacks(new: Release, old: Release | None, timeout_s: float) -> dict[str, str]:
    tables, profile = new.tables, new.profile
    base = old.tables if old and not old.layout else None
    if old and (withdrawal := find_withdrawal(old.path, old.manifest)):
        warn(old.path, f"is withdrawn, and revert.ycs would return to it: {withdrawal.reason}")
    return {
        "upload.ycs": stacks.upload_stack(tables, base, profile, timeout_s),
        "dump.ycs": stacks.dump_stack(tables, profile, timeout_s),
        "revert.ycs": stacks.revert_stack(base or tables, profile, timeout_s),
    }


def _block_stacks(new: Release, old: Release | None, timeout_s: float) -> dict[str, str]:
    blocks, profile = memory_blocks(new), new.profile
    return {
        "upload.ycs": stacks.block_stack(blocks, memory_blocks(old), profile, timeout_s),
        "dump.ycs": stacks.dump_stack(blocks, profile, timeout_s),
    }
