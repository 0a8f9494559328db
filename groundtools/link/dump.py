"""Whether a dump from orbit shows a given set in use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.link.decode import Decoded
from onboard_model import Tables, UplinkProfile
from onboard_model.layout import MEMORY_SIZE
from onboard_model.memory import memory_image, spans
from onboard_model.messages import MemoryMessage, Operation

SAME, DIFFERENT, PARTLY_DUMPED, NOT_DUMPED = "same", "different", "same where dumped", "not dumped"


@dataclass(frozen=True)
class DumpComparison:
    """What the dump of the active memory says of each table."""

    tables: dict[str, str]

    @property
    def differs(self) -> bool:
        return DIFFERENT in self.tables.values()

    @property
    def holds_release(self) -> bool:
        """The index lists every table's CRC, so it suffices where the rest was not dumped."""
        return self.tables["index"] == SAME and not self.differs


def compare_dump(
    packets: Sequence[Decoded], tables: Tables, profile: UplinkProfile
) -> DumpComparison:
    """Only TM[6,6] of the active memory counts. A later report overrides an earlier one."""
    dumped = np.full(MEMORY_SIZE, -1)
    wanted = Operation.DUMP_REPORT, profile.active_memory_id
    for message in (packet.message for packet in packets):
        if isinstance(message, MemoryMessage) and (message.operation, message.memory_id) == wanted:
            for span, area in spans(message, profile):
                dumped[span] = np.frombuffer(area.data, np.uint8)

    expected = np.frombuffer(memory_image(tables), np.uint8)
    states = {}
    for layout in tables.layouts:
        table = slice(layout.slot_offset, layout.slot_offset + len(tables.binaries[layout.name]))
        seen = dumped[table] >= 0
        if (dumped[table] != expected[table])[seen].any():
            states[layout.name] = DIFFERENT
        else:
            states[layout.name] = (
                SAME if seen.all() else PARTLY_DUMPED if seen.any() else NOT_DUMPED
            )
    return DumpComparison(states)
