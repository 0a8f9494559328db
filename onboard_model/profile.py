"""What a mission chooses about its packets.

SVOM's interface document is not public, so these defaults are ours.
"""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from typing import Any

from onboard_model.errors import OnboardError
from onboard_model.layout import MEMORY_SIZE

# A packet with one area always has a primary header, a PUS version, service, subtype and two CRCs.
_FIXED_BYTES = 6 + 3 + 2 * 2
_EPOCH_YEARS = 1900, 2100
#: A TM transfer frame has a header of six bytes and some data, and at most 2,048 bytes in all.
SHORTEST_FRAME, LONGEST_FRAME = 7, 2048


def _choice(default: object, meaning: str) -> Any:
    """Declare a field of the profile. A config file shows its meaning above its key."""
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True)
class UplinkProfile:
    """The `uplink` section of a config: `UplinkProfile(**config["uplink"])` makes one.

    `groundtools init` explains each field. PUS-A lets a mission leave some fields out of its
    packets, which a width of 0 does here.

    Raises
    ------
    OnboardError
        If a value does not fit its field, or the standard does not allow it.
    """

    pus_version: str = _choice("C", "Issue of the packet standard: A or C.")
    apid: int = _choice(0x2A0, "APID of the table store. Hexadecimal works too: 0x2A0.")
    source_id: int = _choice(1, "Who sends the telecommands.")
    ack_flags: int = _choice(0b1001, "The four acknowledgement bits.")
    first_sequence_count: int = _choice(0, "It wraps from 16383 to 0.")
    max_packet_bytes: int = _choice(1016, "The largest packet, all included.")
    staging_memory_id: int = _choice(1, "The memory that takes loads.")
    active_memory_id: int = _choice(2, "The read-only memory in use.")
    staging_base_address: int = _choice(0x0010_0000, "Where staging begins.")
    active_base_address: int = _choice(0x0020_0000, "Where the active set begins.")
    source_id_bytes: int = _choice(2, "PUS-C: 2. PUS-A: 0, 1, 2 or 4.")
    memory_id_bytes: int = _choice(1, "Width of a memory ID.")
    count_bytes: int = _choice(1, "Width of N, the number of areas. PUS-A allows 0.")
    address_bytes: int = _choice(4, "Width of an address.")
    length_bytes: int = _choice(2, "Width of an area's length.")
    function_id_bytes: int = _choice(2, "Width of a function ID.")
    time_bytes: int = _choice(7, "Width of the time in a telemetry header.")
    alignment_bytes: int = _choice(1, "Addresses and lengths are multiples of this.")
    subcounter_bytes: int = _choice(1, "PUS-A: 1, or 0 for telemetry without a packet subcounter.")
    destination_id_bytes: int | None = _choice(
        None, "PUS-A: 0 to 4, in telemetry. Empty: as source_id_bytes."
    )
    time_epoch: date | str = _choice(  # noqa: RUF009
        date(2017, 1, 1), "The moment in UTC from which telemetry counts elapsed seconds."
    )
    time_preamble: bool = _choice(True, "Whether a time begins with the P-field of its code.")
    failure_code_bytes: int = _choice(1, "Width of the code in a report of failure.")
    frame_bytes: int | None = _choice(
        None, "Length of a TM transfer frame, without its sync marker. Empty: it is guessed."
    )

    def __post_init__(self) -> None:
        # The epoch is kept as text, so that equal moments compare equal and a profile is JSON.
        object.__setattr__(self, "time_epoch", _epoch_text(self.time_epoch))
        if not isinstance(self.time_preamble, bool):
            raise OnboardError(f"time_preamble is {self.time_preamble!r}; it must be true or false")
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
        if self.pus_version == "C":
            self._check_pus_c()
        self._check_alignment()
        if self.staging_memory_id == self.active_memory_id:
            raise OnboardError("staging_memory_id and active_memory_id must differ")

    def _check_pus_c(self) -> None:
        for name in ("source_id_bytes", "destination_id_bytes"):
            if getattr(self, name) not in (2, None):
                raise OnboardError(f"{name} is {getattr(self, name)}; PUS-C fixes it at 2")
        for name in ("count_bytes", "subcounter_bytes"):
            if getattr(self, name) == 0:
                raise OnboardError(f"{name} is 0; only PUS-A may leave that field out")

    def _check_alignment(self) -> None:
        word = self.alignment_bytes
        if word.bit_count() != 1:
            raise OnboardError(f"alignment_bytes is {word}; it must be a power of two")
        for name in ("staging_base_address", "active_base_address"):
            if getattr(self, name) % word:
                raise OnboardError(
                    f"{name} is {getattr(self, name):#x}; it must be a multiple of "
                    f"alignment_bytes, {word}"
                )
        header = max(
            self.source_id_bytes,
            self.message_counter_bytes + self.destination_bytes + self.time_bytes,
        )
        area = self.memory_id_bytes + self.count_bytes + self.address_bytes + self.length_bytes
        needed = _FIXED_BYTES + header + area + word
        if self.max_packet_bytes < needed:
            raise OnboardError(
                f"max_packet_bytes is {self.max_packet_bytes}; with alignment_bytes of {word} "
                f"it must be at least {needed}"
            )

    def _limits(self) -> dict[str, tuple[int, int]]:
        def largest(width: int) -> int:
            return (1 << 8 * width) - 1 if width in range(9) else 0

        base_address = 0, largest(self.address_bytes) + 1 - MEMORY_SIZE
        id_bytes = min(self.source_id_bytes or 4, self.destination_bytes or 4)
        optional = {"destination_id_bytes": (0, 4), "frame_bytes": (SHORTEST_FRAME, LONGEST_FRAME)}
        return {name: one for name, one in optional.items() if getattr(self, name) is not None} | {
            "source_id_bytes": (0, 4),
            "memory_id_bytes": (1, 4),
            "count_bytes": (0, 4),
            "length_bytes": (1, 4),
            "function_id_bytes": (1, 4),
            "failure_code_bytes": (1, 4),
            "subcounter_bytes": (0, 1),
            "alignment_bytes": (1, 128),  # a length of one byte must be able to state it
            "address_bytes": (3, 8),  # two bytes cannot span the tables
            "time_bytes": (0, 16),
            "max_packet_bytes": (64, 65542),
            "apid": (0, 0x7FE),  # 0x7FF marks idle packets
            "source_id": (0, largest(id_bytes)),
            "ack_flags": (0, 15),
            "first_sequence_count": (0, 16383),
            "staging_memory_id": (0, largest(self.memory_id_bytes)),
            "active_memory_id": (0, largest(self.memory_id_bytes)),
            "staging_base_address": base_address,
            "active_base_address": base_address,
        }

    @property
    def epoch(self) -> datetime:
        """Return `time_epoch` as a moment."""
        return datetime.fromisoformat(str(self.time_epoch)).replace(tzinfo=UTC)

    @property
    def version_number(self) -> int:
        """Return the number by which the secondary header states the PUS version."""
        return 1 if self.pus_version == "A" else 2

    @property
    def message_counter_bytes(self) -> int:
        """Return the width of PUS-A's packet subcounter, or of PUS-C's message type counter."""
        return self.subcounter_bytes if self.pus_version == "A" else 2

    @property
    def destination_bytes(self) -> int:
        """Return the width of telemetry's destination ID, which repeats the source ID."""
        if self.destination_id_bytes is None:
            return self.source_id_bytes
        return self.destination_id_bytes

    def base_address(self, memory_id: int) -> int | None:
        """Return the address at which a memory begins, or None if it is not one of ours."""
        return {
            self.staging_memory_id: self.staging_base_address,
            self.active_memory_id: self.active_base_address,
        }.get(memory_id)


def _epoch_text(epoch: date | str) -> str:
    """Return a date, a moment or their text as ISO 8601 text in UTC. No zone means UTC."""
    try:
        moment = datetime.fromisoformat(str(epoch))
    except ValueError:
        raise OnboardError(f"time_epoch is {epoch!r}; it must be a date, as 1980-01-06") from None
    first, last = _EPOCH_YEARS
    if not first <= moment.year <= last:
        raise OnboardError(f"time_epoch is {epoch}; it must lie between {first} and {last}")
    if moment.tzinfo:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return (moment.date() if moment.time() == time.min else moment).isoformat()
