"""Find a mission's blocks in the files that users give us."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.errors import InputError
from groundtools.io.syntax.reading import PathLike, read_bytes
from groundtools.layout.description import Layout
from groundtools.layout.file import read_layout
from groundtools.layout.keys import LARGEST_BLOCK_BYTES
from groundtools.link.telemetry.archive import read_archive
from groundtools.link.telemetry.block_dump import dumped_memory
from groundtools.release.blocks import placed, profile_for
from groundtools.release.folder import open_release
from groundtools.release.manifest import is_release
from groundtools.release.names import BLOCKS
from groundtools.report.block_listing import listing_rows
from groundtools.verify.blocks import sizes_of
from groundtools.verify.decoder import Entry, decode_blocks, read_entries, without_surplus
from onboard_model import UplinkProfile


@dataclass(frozen=True)
class BlockFile:
    """One block, decoded: each of its fields, and its values by `TABLE.FIELD`."""

    entries: list[Entry]
    values: dict[str, Any]

    def as_json(self) -> dict[str, Any]:
        """Return what `inspect --json` prints."""
        block = self.entries[0].block
        return {
            "kind": "block",
            "name": block.name,
            "memory_id": block.memory_id,
            "address": block.address,
            "bytes": self.entries[-1].end,
            "fields": listing_rows(self.entries),
            "values": {name: np.asarray(value).tolist() for name, value in self.values.items()},
        }


def read_block(path: Path, release: PathLike | None, layout: PathLike | None) -> BlockFile | None:
    """Decode a file by this layout, or by that of this release, or of the one that it lies in.

    The file's name says which block it is. Failing that, it must decode as exactly one of them. The
    result is None if nothing says that the file is a block.
    """
    folder = path.resolve().parent
    is_in_release = folder.name == BLOCKS and is_release(folder.parent)
    release = release or (folder.parent if is_in_release else None)
    opened = open_release(release) if release and not layout else None
    found = read_layout(layout) if layout else opened.layout if opened else None
    if found is None or not path.is_file() or path.stat().st_size > LARGEST_BLOCK_BYTES:
        return None
    data, sizes = read_bytes(path, LARGEST_BLOCK_BYTES), sizes_of(opened.tables) if opened else {}

    def as_block(name: str) -> BlockFile:
        given = found, {name: data}, sizes
        return BlockFile(read_entries(*given), decode_blocks(*given))

    names, fitting = [block.name for block in found.blocks], []
    if path.stem in names:
        try:
            return as_block(path.stem)
        except InputError as error:
            raise InputError(f"{path}: is not as its layout says: {error}") from None
    for name in names:
        with suppress(InputError):
            fitting.append(as_block(name))
    if len(fitting) > 1 or (layout and not fitting):
        raise InputError(
            f"{path}: decodes as {len(fitting)} of the blocks of {found.path}; name it for the one "
            f"that it should be: {', '.join(f'{name}.bin' for name in names)}"
        )
    return fitting[0] if fitting else None


def dumped_blocks(
    paths: Sequence[Path],
    layout: Layout,
    profile: UplinkProfile,
    sizes: Mapping[str, int] | None = None,
) -> dict[str, bytes]:
    """Return every block as the newest memory dumps in these archives show it.

    A dump may reach beyond a block, if the layout or `sizes` say how long the block is.
    """
    archive = read_archive(paths, profile_for(profile, layout))
    stretches = dumped_memory(archive).stretches(placed(layout, {}))
    named = ", ".join(map(str, paths))
    if missing := [name for name, data in stretches.items() if not data]:
        raise InputError(f"{named}: holds no dump of block {', '.join(missing)} ({archive.tally})")
    try:
        return without_surplus(layout, stretches, sizes)
    except InputError as error:
        raise InputError(f"{named}: a block is not dumped whole: {error}") from None
