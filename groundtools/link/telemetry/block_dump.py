"""Compare a mission's blocks with the dumps and checksums in an archive."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.errors import InputError
from groundtools.link.blocks import MemoryBlock, PlainMemory
from groundtools.link.telemetry.archive import Archive
from groundtools.link.telemetry.dump import CONTRADICTED, SAME, ArchiveComparison, Finding, states
from groundtools.link.telemetry.sequence import NO_TIME, sort_time
from groundtools.link.telemetry.time_codes import utc_text
from onboard_model.messages import Area, MemoryMessage, Operation
from onboard_model.packets import crc16


@dataclass(frozen=True)
class BlockComparison(ArchiveComparison):
    """The comparison of a mission's blocks with the memory on board.

    `tables` gives the state of each block. A layout has no staging area.
    """

    @property
    def holds_release(self) -> bool:
        """Return whether every block was seen to be the same, since no index vouches for any."""
        return set(self.tables.values()) == {SAME}


def compare_blocks(archive: Archive, blocks: Sequence[MemoryBlock]) -> BlockComparison:
    """Judge each block by the newest report on each of its bytes.

    Raises
    ------
    InputError
        If no report touches a block, or reports without times contradict each other.
    """
    expected = PlainMemory(blocks)
    findings = {block.name: list(_findings(archive, block, expected)) for block in blocks}
    times = [finding.time for found in findings.values() for finding in found]
    if not times:
        raise InputError(
            f"holds no dump or checksum of a block: TM[6,6] or TM[6,10] ({archive.tally}); "
            "`uplink --action dump` writes the request for a dump"
        )
    found: dict[str, str] = {}
    for block in blocks:
        found |= states(findings[block.name], {block.name: slice(0, len(block.data))})
    if names := [name for name in found if found[name] == CONTRADICTED]:
        raise InputError(
            f"the reports on {', '.join(names)} disagree, and their packet times are blank or "
            "equal; dump again"
        )
    newest = utc_text(None if max(times) == NO_TIME else max(times))
    return BlockComparison(found, {}, "active", newest, archive.tally)


def dumped_memory(archive: Archive) -> PlainMemory:
    """Return a memory that holds each byte as its newest dump shows it."""
    memory = PlainMemory()
    for _, report, area in sorted(_areas(archive), key=lambda found: found[0]):
        memory.write(report.memory_id, area.address, area.data)
    return memory


def _areas(archive: Archive) -> Iterator[tuple[float, MemoryMessage, Area]]:
    for packet in archive.packets:
        if isinstance(report := packet.message, MemoryMessage):
            yield from ((sort_time(packet.time_s), report, area) for area in report.areas)


def _findings(archive: Archive, block: MemoryBlock, expected: PlainMemory) -> Iterator[Finding]:
    for time, report, area in _areas(archive):
        lead = area.address - block.address
        span = slice(max(lead, 0), min(lead + area.length, len(block.data)))
        if report.memory_id != block.memory_id or span.start >= span.stop:
            continue
        if report.operation is Operation.DUMP_REPORT:
            dumped = np.frombuffer(area.data[span.start - lead : span.stop - lead], np.uint8)
            yield Finding(time, span, dumped == np.frombuffer(block.data[span], np.uint8), False)
            continue
        # A checksum that also covers bytes outside the blocks says nothing.
        covered = expected.read(block.memory_id, area.address, area.length)
        if len(covered) == area.length:
            agrees = np.full(span.stop - span.start, crc16(covered) == area.checksum)
            yield Finding(time, span, agrees, True)
