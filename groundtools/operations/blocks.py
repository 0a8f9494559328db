"""Finding a mission's blocks in the files that users give us."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from groundtools.errors import InputError
from groundtools.layout.description import Layout
from groundtools.link.telemetry.archive import read_archive
from groundtools.link.telemetry.block_dump import dumped_memory
from groundtools.release.blocks import placed, profile_for
from groundtools.verify.decoder import without_surplus
from onboard_model import UplinkProfile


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
