"""Place a layout's blocks in memory, and check that the packet profile can load them."""

from collections.abc import Mapping

from groundtools.config.given_rules import check_given
from groundtools.config.settings import Config
from groundtools.errors import InputError
from groundtools.layout.checksums import is_like_packet_crc
from groundtools.layout.description import Block, Layout, shape_of
from groundtools.layout.given import Rounded
from groundtools.layout.values import check_values
from groundtools.link.blocks import BlockProfile, MemoryBlock
from onboard_model import UplinkProfile


def placed(layout: Layout, blocks: Mapping[str, bytes]) -> list[MemoryBlock]:
    """Return each block of the layout with its address. One that is not in `blocks` is empty."""
    return [
        MemoryBlock(
            block.name, block.memory_id, block.address, blocks.get(block.name, b""), _tail(block)
        )
        for block in layout.blocks
    ]


def _tail(block: Block) -> int:
    """Return the number of bytes from a block's last CRC to its end, or 0 if there is no such CRC.

    Only a CRC with the packets' own polynomial counts.
    """
    bits = 0
    for field in reversed(block.fields):
        bits += field.bits * (1 if field.padding is None else field.padding)
        if shape_of(field.content):
            break
        if field.checksum and field.over == "before" and is_like_packet_crc(field.checksum):
            return bits // 8
    return 0


def profile_for(profile: UplinkProfile, layout: Layout | None) -> UplinkProfile:
    """Return the profile with a layout's memories in place of our table store."""
    return BlockProfile.of(profile, placed(layout, {})) if layout else profile


def check_layout(layout: Layout, config: Config) -> None:
    """Refuse a layout that cannot serve this config, by the checks that need no derived value."""
    check_values(layout, config)
    check_profile(layout, {}, config.uplink.profile)
    try:
        check_given(config, Rounded.by(layout, config.fixed.named, {}), layout.parameter_names)
    except InputError as error:
        raise layout.error(str(error)) from None


def check_profile(layout: Layout, blocks: Mapping[str, bytes], profile: UplinkProfile) -> None:
    """Refuse a block that packets of this profile cannot load."""
    word = profile.alignment_bytes
    for name, memory_id, address, data, _ in placed(layout, blocks):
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
