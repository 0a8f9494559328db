"""Read and write the notice that a release is withdrawn, which is not part of the release.

Its name holds the release's identity, so it applies whatever the folder is called, to every copy,
and not to another release that later takes the folder's place. It lies in the release's folder,
and so travels with it, or beside a folder that is read-only.
"""

import glob
import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from groundtools.data.readings import warn
from groundtools.errors import InputError
from groundtools.io.lenient.dates import date_text
from groundtools.io.syntax.yaml_file import document, read_yaml
from groundtools.release.manifest import Manifest

_NAME = "withdrawn-{}.yaml"
_ID_DIGITS = 12
_PATTERN = _NAME.format("[0-9a-f]" * _ID_DIGITS)
_PREAMBLE = "# Written by `groundtools withdraw`. Delete this file to reinstate the release.\n"


@dataclass(frozen=True)
class Withdrawal:
    """Why a release is withdrawn, and the `notice` file that says so."""

    reason: str
    notice: Path


class Notices:
    """The notices that lie in some folders, or in the folders directly under them."""

    def __init__(self, folders: Iterable[Path]) -> None:
        patterns = _PATTERN, f"*/{_PATTERN}"
        found = (path for folder in folders for one in patterns for path in _glob(folder, one))
        self._by_name = {path.name: path for path in sorted(found)}

    def withdrawal_of(self, manifest: Manifest) -> Withdrawal | None:
        """Return the withdrawal of this release, or None if there is no notice for it.

        Only the notice's file name decides, so that damage to its content does not reinstate a
        release.
        """
        notice = self._by_name.get(_notice_name(manifest))
        if notice is None:
            return None
        try:
            reason = read_yaml(notice).data.get("reason")
        except InputError:
            reason = None
        return Withdrawal(reason if isinstance(reason, str) else "the reason is lost", notice)


def find_withdrawal(folder: Path, manifest: Manifest) -> Withdrawal | None:
    """Return the withdrawal of the release in `folder`, or of a copy beside it, if there is one."""
    around = {folder, folder.absolute().parent, folder.resolve().parent}
    return Notices(around).withdrawal_of(manifest)


def warn_if_withdrawn(folder: Path, manifest: Manifest) -> None:
    """Warn if a release is withdrawn. The command may still use it, since the user named it."""
    if withdrawal := find_withdrawal(folder, manifest):
        warn(folder, f"is withdrawn: {withdrawal.reason}")


def outdated_notices(folder: Path, manifest: Manifest) -> list[Path]:
    """Return the notices in a release's folder that are about another, such as one it replaced."""
    return [path for path in _glob(folder, _PATTERN) if path.name != _notice_name(manifest)]


def notice_path(folder: Path, manifest: Manifest) -> Path:
    """Return the path for a new notice: in the release's folder, or beside it if that is read-only.

    The folder's permission bits are checked as well as our access, since root may write anywhere.
    """
    is_writable = os.access(folder, os.W_OK) and folder.stat().st_mode & 0o222
    return (folder if is_writable else folder.resolve().parent) / _notice_name(manifest)


def notice_bytes(manifest: Manifest, reason: str) -> bytes:
    """Return the content of a notice that is dated now."""
    notice = {
        "name": manifest.name,
        "set_id": manifest.set_id,
        "release_id": manifest.release_id,
        "withdrawn": date_text(datetime.now(UTC).replace(microsecond=0)),
        "reason": reason,
    }
    return (_PREAMBLE + document(notice)).encode()


def _notice_name(manifest: Manifest) -> str:
    return _NAME.format(manifest.release_id[:_ID_DIGITS])


def _glob(folder: Path, pattern: str) -> list[Path]:
    """Return the matches of a pattern, and skip any folder that cannot be listed."""
    return [folder / name for name in glob.glob(pattern, root_dir=folder)]  # noqa: PTH207
