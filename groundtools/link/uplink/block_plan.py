"""Plan the commands that load, check or dump a mission's blocks. None stages or activates."""

from collections.abc import Iterator, Sequence

import numpy as np

from groundtools.link.blocks import MemoryBlock, PlainMemory
from groundtools.link.uplink.plan import changed_areas, checks_of
from onboard_model import UplinkProfile
from onboard_model.messages import Area, MemoryMessage, Operation, memory_messages


def upload_blocks(
    blocks: Sequence[MemoryBlock], profile: UplinkProfile, base: Sequence[MemoryBlock] = ()
) -> list[MemoryMessage]:
    """Load the bytes that `base` has not put there already, and then check every block whole."""
    held = PlainMemory(base)
    loads: list[MemoryMessage] = []
    for _, memory_id, address, data, _ in blocks:
        old = np.frombuffer(held.read(memory_id, address, len(data)), np.uint8)
        differs = np.ones(len(data), bool)
        differs[: len(old)] = old != np.frombuffer(data, np.uint8, len(old))
        areas = changed_areas(data, differs, address, profile)
        loads += memory_messages(Operation.LOAD, memory_id, areas, profile)
    parts = [part for block in blocks for part in _parts(block, profile.alignment_bytes)]
    checks = [checks_of(areas, memory_id, profile) for memory_id, areas in _extents(parts)]
    return loads + [message for messages in checks for message in messages]


def dump_blocks(blocks: Sequence[MemoryBlock], profile: UplinkProfile) -> list[MemoryMessage]:
    """Ask for the parts of memory that these blocks would fill."""
    return [
        message
        for memory_id, areas in _extents(blocks)
        for message in memory_messages(Operation.DUMP, memory_id, areas, profile)
    ]


def _parts(block: MemoryBlock, word: int) -> list[MemoryBlock]:
    """Return the block's body and its tail, or the whole of it if it has no tail."""
    cut = (len(block.data) - block.tail) // word * word
    body = block._replace(data=block.data[:cut])
    tail = block._replace(address=block.address + cut, data=block.data[cut:])
    return [part for part in (body, tail) if part.data]


def _extents(blocks: Sequence[MemoryBlock]) -> Iterator[tuple[int, list[Area]]]:
    for memory_id in dict.fromkeys(block.memory_id for block in blocks):
        yield memory_id, [Area(b.address, len(b.data)) for b in blocks if b.memory_id == memory_id]
