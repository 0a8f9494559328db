"""What packets carry: memory areas (PUS service 6) and our own functions (service 8)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum

from onboard_model.errors import Failure, PacketError
from onboard_model.packets import CRC_BYTES, Packet, crc16, header_bytes
from onboard_model.profile import UplinkProfile

MEMORY_SERVICE = 6
FUNCTION_SERVICE, PERFORM_FUNCTION = 8, 1
SET_ID_BYTES = 4
MOST_SPARE_BYTES = 7  # the standard lets a sender fill a report up to a whole word


class Operation(IntEnum):
    """The subtypes of service 6."""

    LOAD = 2
    DUMP = 5
    DUMP_REPORT = 6
    CHECK = 9
    CHECK_REPORT = 10

    @property
    def is_report(self) -> bool:
        return self in (Operation.DUMP_REPORT, Operation.CHECK_REPORT)

    @property
    def has_data(self) -> bool:
        return self in (Operation.LOAD, Operation.DUMP_REPORT)

    @property
    def has_checksum(self) -> bool:
        return self not in (Operation.DUMP, Operation.CHECK)


class Function(Enum):
    """The functions of TC[8,1]. Each names the set that it is about, and the set it builds on."""

    ARM = 1
    CLEAR = 2
    COPY = 3
    ACTIVATE = 4
    ABORT = 5
    REVERT = 6


@dataclass(frozen=True)
class Area:
    """A stretch of memory. `data` and `checksum` are there only where the operation has them."""

    address: int
    length: int
    data: bytes = b""
    checksum: int = 0


@dataclass(frozen=True)
class MemoryMessage:
    """A message of service 6, about some areas of one memory.

    It holds the memory ID and the number of areas, N. Each area has an address, a length, and
    perhaps its data and their CRC-16.

    A PUS-A profile may leave N out, and then has one area in each message.
    """

    operation: Operation
    memory_id: int
    areas: tuple[Area, ...]

    @property
    def kind(self) -> tuple[int, int]:
        """Return the service type and subtype."""
        return MEMORY_SERVICE, int(self.operation)

    def pack(self, profile: UplinkProfile) -> bytes:
        parts = [self.memory_id.to_bytes(profile.memory_id_bytes, "big")]
        if profile.count_bytes:
            parts.append(len(self.areas).to_bytes(profile.count_bytes, "big"))
        return b"".join(parts) + self.pack_areas(profile)

    def pack_areas(self, profile: UplinkProfile) -> bytes:
        parts = []
        for area in self.areas:
            parts.append(area.address.to_bytes(profile.address_bytes, "big"))
            parts.append(area.length.to_bytes(profile.length_bytes, "big"))
            parts.append(area.data)
            if self.operation.has_checksum:
                parts.append(area.checksum.to_bytes(CRC_BYTES, "big"))
        return b"".join(parts)


@dataclass(frozen=True)
class FunctionCall:
    """A call of service 8.

    It holds a function ID, a set ID, a flag byte, and the ID of the base set if the flag is 1.
    """

    function: Function
    set_id: int = 0
    base_id: int | None = None

    kind = FUNCTION_SERVICE, PERFORM_FUNCTION

    def pack(self, profile: UplinkProfile) -> bytes:
        base = b"\0" if self.base_id is None else b"\1" + self.base_id.to_bytes(SET_ID_BYTES, "big")
        function = self.function.value.to_bytes(profile.function_id_bytes, "big")
        return function + self.set_id.to_bytes(SET_ID_BYTES, "big") + base


Message = MemoryMessage | FunctionCall


def parse_message(packet: Packet, profile: UplinkProfile, telemetry: bool = False) -> Message:
    """Return the content of a packet.

    It must fill a telecommand exactly, but a report may end in spare bytes.
    """
    fields = _Fields(packet.data)
    operations = [operation for operation in Operation if operation.is_report == telemetry]
    message: Message
    if packet.service == MEMORY_SERVICE and packet.subtype in operations:
        message = _parse_memory(Operation(packet.subtype), fields, profile)
    elif (packet.service, packet.subtype) == (FUNCTION_SERVICE, PERFORM_FUNCTION) and not telemetry:
        message = _parse_call(fields, profile)
    else:
        is_known = packet.service in (MEMORY_SERVICE, FUNCTION_SERVICE)
        raise PacketError(
            f"unknown service and subtype [{packet.service},{packet.subtype}]",
            Failure.UNKNOWN_SUBTYPE if is_known else Failure.UNKNOWN_SERVICE,
        )
    spare = len(packet.data) - fields.position
    if spare > (MOST_SPARE_BYTES if telemetry else 0):
        raise PacketError(f"{spare} bytes follow the last field")
    return message


def memory_messages(
    operation: Operation, memory_id: int, areas: Sequence[Area], profile: UplinkProfile
) -> Iterator[MemoryMessage]:
    """Spread areas over as few packets as the profile allows, cutting those that do not fit."""
    headers = header_bytes(profile, operation.is_report) + profile.memory_id_bytes
    capacity = profile.max_packet_bytes - headers - profile.count_bytes - CRC_BYTES
    overhead = profile.address_bytes + profile.length_bytes + CRC_BYTES * operation.has_checksum
    word = profile.alignment_bytes
    longest = (256**profile.length_bytes - 1) // word * word
    most = max(256**profile.count_bytes - 1, 1)
    smallest = overhead + (word if operation.has_data else 1)

    pieces: list[Area] = []
    room = capacity
    for area in areas:
        done = 0
        while done < area.length:
            if room < smallest or len(pieces) == most:
                yield MemoryMessage(operation, memory_id, tuple(pieces))
                pieces, room = [], capacity
            length = min(area.length - done, longest)
            if operation.has_data:
                data = area.data[done : done + min(length, (room - overhead) // word * word)]
                pieces.append(Area(area.address + done, len(data), data, crc16(data)))
            else:
                pieces.append(Area(area.address + done, length, checksum=area.checksum))
            room -= overhead + len(pieces[-1].data)
            done += pieces[-1].length
    if pieces:
        yield MemoryMessage(operation, memory_id, tuple(pieces))


class _Fields:
    """A reader that takes the fields of a message in turn."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def take(self, size: int, name: str) -> bytes:
        if self.position + size > len(self.data):
            raise PacketError(f"the packet's length leaves no room for the {name}")
        self.position += size
        return self.data[self.position - size : self.position]

    def number(self, size: int, name: str) -> int:
        return int.from_bytes(self.take(size, name), "big")


def _parse_memory(operation: Operation, fields: _Fields, profile: UplinkProfile) -> MemoryMessage:
    memory_id = fields.number(profile.memory_id_bytes, "memory ID")
    count = fields.number(profile.count_bytes, "number of areas") if profile.count_bytes else 1
    areas = []
    for _ in range(count):
        address = fields.number(profile.address_bytes, "address")
        length = fields.number(profile.length_bytes, "length")
        if length == 0:
            raise PacketError(f"the area at address {address:#x} has a length of 0")
        data = fields.take(length, f"{length} bytes of data") if operation.has_data else b""
        checksum = fields.number(CRC_BYTES, "checksum") if operation.has_checksum else 0
        areas.append(Area(address, length, data, checksum))
    if not areas:
        raise PacketError("the number of areas is 0")
    return MemoryMessage(operation, memory_id, tuple(areas))


def _parse_call(fields: _Fields, profile: UplinkProfile) -> FunctionCall:
    number = fields.number(profile.function_id_bytes, "function ID")
    if number not in [function.value for function in Function]:
        raise PacketError(f"unknown function ID {number}", Failure.UNKNOWN_FUNCTION)
    set_id = fields.number(SET_ID_BYTES, "set ID")
    has_base = fields.number(1, "base flag")
    if has_base > 1:
        raise PacketError(f"the base flag is {has_base}; it must be 0 or 1")
    base_id = fields.number(SET_ID_BYTES, "base set ID") if has_base else None
    return FunctionCall(Function(number), set_id, base_id)
