"""A mission's own blocks in its own memories, which replace our tables and their store."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from onboard_model import PacketError, UplinkProfile
from onboard_model.errors import Failure
from onboard_model.memory import spans
from onboard_model.messages import Area, MemoryMessage, Operation, memory_messages
from onboard_model.packets import crc16


class MemoryBlock(NamedTuple):
    """The bytes of one block, and where they go.

    A block that ends in the packets' own CRC gives one and the same answer to TC[6,9], whatever it
    holds. Its last `tail` bytes, from that CRC on, are therefore checked separately.
    """

    name: str
    memory_id: int
    address: int
    data: bytes = b""
    tail: int = 0


@dataclass(frozen=True)
class BlockProfile(UplinkProfile):
    """A packet profile whose memories are the mission's. `starts` are its blocks, without data."""

    starts: tuple[MemoryBlock, ...] = ()

    @classmethod
    def of(cls, profile: UplinkProfile, blocks: Iterable[MemoryBlock]) -> "BlockProfile":
        choices = {one.name: getattr(profile, one.name) for one in fields(UplinkProfile)}
        return cls(**choices, starts=tuple(block._replace(data=b"") for block in blocks))

    def place_of(self, memory_id: int, address: int) -> str:
        """Name an address as block+offset, from the last block that begins at or below it."""
        below = [b for b in self.starts if b.memory_id == memory_id and b.address <= address]
        block = max(below, key=lambda block: block.address, default=None)
        return f"{block.name}+{address - block.address}" if block else f"{address:#x}"


def check_areas(message: MemoryMessage, profile: UplinkProfile) -> None:
    """Raise `PacketError` for damaged data, or for an area outside our table store.

    We do not know where a mission's memories end, so with its blocks any address will do.
    """
    if not isinstance(profile, BlockProfile):
        spans(message, profile)
        return
    for area in message.areas:
        if message.operation.has_data and crc16(area.data) != area.checksum:
            raise PacketError(
                f"the data for address {area.address:#x} fail their CRC checksum",
                Failure.WRONG_DATA_CHECKSUM,
            )


class PlainMemory:
    """Memories that hold whatever was last written to them, and nothing before that."""

    def __init__(self, blocks: Sequence[MemoryBlock] = ()) -> None:
        self._bytes: dict[int, dict[int, int]] = {}
        for block in blocks:
            self.write(block.memory_id, block.address, block.data)

    def write(self, memory_id: int, address: int, data: bytes) -> None:
        self._bytes.setdefault(memory_id, {}).update(enumerate(data, address))

    def read(self, memory_id: int, address: int, most: int) -> bytes:
        """Read up to `most` bytes, and stop at the first that was never written."""
        memory, data = self._bytes.get(memory_id, {}), bytearray()
        while len(data) < most and address + len(data) in memory:
            data.append(memory[address + len(data)])
        return bytes(data)

    def stretches(self, starts: Sequence[MemoryBlock]) -> dict[str, bytes]:
        """Return for each block what was written without a gap from its start, up to the next."""
        found = {}
        for name, memory_id, address, *_ in starts:
            above = [b.address for b in starts if b.memory_id == memory_id and b.address > address]
            found[name] = self.read(memory_id, address, min(above, default=2**64) - address)
        return found

    def answer(self, request: MemoryMessage, profile: UplinkProfile) -> list[MemoryMessage]:
        """Return the reports that answer a dump or a check: TM[6,6] or TM[6,10]."""
        areas: list[Area] = []
        for area in request.areas:
            data = self.read(request.memory_id, area.address, area.length)
            areas.append(replace(area, data=data, checksum=crc16(data)))
        is_dump = request.operation is Operation.DUMP
        operation = Operation.DUMP_REPORT if is_dump else Operation.CHECK_REPORT
        return list(memory_messages(operation, request.memory_id, areas, profile))
