"""Which folders we wrote, and so may replace."""

import re
from pathlib import Path

from groundtools.release.folder import REPORT
from groundtools.release.manifest import FORMAT, MANIFEST

REPORT_MARK = '<meta name="generator" content="mxt-groundtools">'
VECTORS, VECTORS_FORMAT = "vectors.json", "mxt-groundtools test vectors"


def is_release(folder: Path) -> bool:
    return _begins_with(folder / MANIFEST, FORMAT)


def is_ours(folder: Path) -> bool:
    """A release, a set of test vectors, or a report with nothing beside it but its tables."""
    if is_release(folder) or _begins_with(folder / VECTORS, VECTORS_FORMAT):
        return True
    names = [path.name for path in folder.iterdir()]
    only_ours = all(re.fullmatch(r"report\.html|\w+\.ecsv|\.DS_Store", name) for name in names)
    return only_ours and _begins_with(folder / REPORT, REPORT_MARK)


def _begins_with(path: Path, mark: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return mark.encode() in file.read(400)
