"""A layout's blocks on the link: where they go, and what a packet profile must allow for them."""

from collections.abc import Mapping

from groundtools.layout.description import Layout
from groundtools.link.blocks import BlockProfile, MemoryBlock
from onboard_model import UplinkProfile


def placed(layout: Layout, blocks: Mapping[str, bytes]) -> list[MemoryBlock]:
    """Return each block of the layout with its address. One that is not in `blocks` is empty."""
    return [
        MemoryBlock(block.name, block.memory_id, block.address, blocks.get(block.name, b""))
        for block in layout.blocks
    ]


def profile_for(profile: UplinkProfile, layout: Layout | None) -> UplinkProfile:
    """Return the profile with a layout's memories in place of our table store."""
    return BlockProfile.of(profile, placed(layout, {})) if layout else profile


def check_profile(layout: Layout, blocks: Mapping[str, bytes], profile: UplinkProfile) -> None:
    """Refuse a block that packets of this profile cannot load."""
    word = profile.alignment_bytes
    for name, memory_id, address, data in placed(layout, blocks):
        if memory_id >= 256**profile.memory_id_bytes:
            cause = f"memory_id {memory_id} does not fit uplink.memory_id_bytes"
        elif address + max(len(data), 1) > 256**profile.address_bytes:
            cause = f"the addresses from {address:#x} do not fit uplink.address_bytes"
        elif address % word:
            cause = f"address {address:#x} is no multiple of uplink.alignment_bytes, {word}"
        elif len(data) % word:
            cause = (
                f"its {len(data)} bytes are no multiple of uplink.alignment_bytes, {word}; no "
                f"padding is implied, so add {{padding: {-len(data) % word}}}"
            )
        else:
            continue
        raise layout.error(f"block {name}: {cause}")
