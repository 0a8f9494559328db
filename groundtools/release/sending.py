"""The commands that put a release on board: our tables in our store, or a mission's blocks."""

from collections.abc import Sequence

from groundtools.layout.values import all_values, is_same
from groundtools.link.blocks import MemoryBlock
from groundtools.link.uplink.block_plan import upload_blocks
from groundtools.link.uplink.plan import upload
from groundtools.release.blocks import placed
from groundtools.release.folder import Release
from onboard_model.messages import Message

#: An error puts this after the path of a release whose layout rules out what was asked.
NO_STAGING = "has a layout, and a layout has none of our functions to stage, abort or revert"


def memory_blocks(release: Release | None) -> list[MemoryBlock]:
    """Return a release's blocks with their addresses. Without a layout, there are none."""
    return placed(release.layout, release.blocks) if release and release.layout else []


def upload_of(new: Release, base: Release | None = None) -> Sequence[Message]:
    """Return the commands that load `new`, or only what differs from the `base` on board."""
    if new.layout:
        return upload_blocks(memory_blocks(new), new.profile, memory_blocks(base))
    return upload(new.tables, new.profile, base.tables if base and not base.layout else None)


def unsent_changes(new: Release, base: Release) -> str:
    """Return what an upload of `new` cannot change on board, as a sentence, or else ""."""
    if (new.layout is None) != (base.layout is None):
        return (
            f"only one of this release and {base.path} has a layout, so all is sent, and the "
            "upload needs a software change first"
        )
    if new.layout is None:
        return ""
    old, stored = all_values(base.tables), new.layout.stored
    names = [
        name
        for name, value in all_values(new.tables).items()
        if name in old and name not in stored and not is_same(name, value, old[name])
        if not (new.layout.beta and name.startswith("beta."))
    ]
    if not names:
        return ""
    return (
        f"no block holds {', '.join(names)}, so the upload leaves that as {base.path} has it. "
        "The release is proved only once that has been changed by other means"
    )
