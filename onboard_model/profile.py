"""What a mission chooses about its telecommands.

SVOM's interface document is not public, so these defaults are ours.
"""

from dataclasses import dataclass, fields

from onboard_model.errors import OnboardError
from onboard_model.layout import MEMORY_SIZE


@dataclass(frozen=True)
class UplinkProfile:
    """The `uplink` section of a config: `UplinkProfile(**config["uplink"])` makes one."""

    pus_version: str = "C"
    apid: int = 0x2A0
    source_id: int = 1
    ack_flags: int = 0b1001  # acceptance and completion
    first_sequence_count: int = 0
    max_packet_bytes: int = 1016
    staging_memory_id: int = 1
    active_memory_id: int = 2
    staging_base_address: int = 0x0010_0000
    active_base_address: int = 0x0020_0000
    source_id_bytes: int = 2
    memory_id_bytes: int = 1
    count_bytes: int = 1
    address_bytes: int = 4
    length_bytes: int = 2
    function_id_bytes: int = 2
    time_bytes: int = 7

    def __post_init__(self) -> None:
        if self.pus_version not in ("A", "C"):
            raise OnboardError(f"pus_version is {self.pus_version!r}; it must be A or C")
        limits = self._limits()
        # The widths come first, since the other limits follow from them.
        for name in sorted(limits, key=lambda name: not name.endswith("_bytes")):
            value, (low, high) = getattr(self, name), limits[name]
            if not (isinstance(value, int) and low <= value <= high):
                raise OnboardError(f"{name} is {value!r}; it must lie between {low} and {high}")
        if self.source_id_bytes == 3:
            raise OnboardError("source_id_bytes is 3; it must be 0, 1, 2 or 4")
        if self.pus_version == "C" and self.source_id_bytes != 2:
            raise OnboardError(f"source_id_bytes is {self.source_id_bytes}; PUS-C fixes it at 2")
        if self.staging_memory_id == self.active_memory_id:
            raise OnboardError("staging_memory_id and active_memory_id must differ")

    def _limits(self) -> dict[str, tuple[int, int]]:
        def largest(width: int) -> int:
            return (1 << 8 * width) - 1 if width in range(9) else 0

        base_address = 0, largest(self.address_bytes) + 1 - MEMORY_SIZE
        return {field.name: (1, 4) for field in fields(self) if field.name.endswith("_bytes")} | {
            "source_id_bytes": (0, 4),
            "address_bytes": (3, 8),  # two bytes cannot span the tables
            "time_bytes": (0, 16),
            "max_packet_bytes": (64, 65542),
            "apid": (0, 0x7FE),  # 0x7FF marks idle packets
            "source_id": (0, largest(self.source_id_bytes or 4)),
            "ack_flags": (0, 15),
            "first_sequence_count": (0, 16383),
            "staging_memory_id": (0, largest(self.memory_id_bytes)),
            "active_memory_id": (0, largest(self.memory_id_bytes)),
            "staging_base_address": base_address,
            "active_base_address": base_address,
        }

    @property
    def version_number(self) -> int:
        """As the secondary header gives it."""
        return 1 if self.pus_version == "A" else 2

    @property
    def message_counter_bytes(self) -> int:
        """In telemetry: PUS-A's packet subcounter, or PUS-C's message type counter."""
        return 1 if self.pus_version == "A" else 2

    def base_address(self, memory_id: int) -> int | None:
        """Where a memory begins, or None if it is not one of ours."""
        return {
            self.staging_memory_id: self.staging_base_address,
            self.active_memory_id: self.active_base_address,
        }.get(memory_id)
