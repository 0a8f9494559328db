"""A set of tables as it lies in on-board memory: each at the start of its slot, then zeros."""

from onboard_model.errors import Failure, PacketError, TableError
from onboard_model.layout import MEMORY_SIZE, Layout
from onboard_model.messages import Area, MemoryMessage, Operation, memory_messages
from onboard_model.packets import crc16
from onboard_model.profile import UplinkProfile
from onboard_model.table_format import HEADER, MAGIC
from onboard_model.tables import INDEX, Tables, members_of


def memory_image(tables: Tables | None) -> bytearray:
    """Return the bytes of a memory that holds these tables, or none."""
    image = bytearray(MEMORY_SIZE)
    if tables is not None:
        for layout in tables.layouts:
            data = tables.binaries[layout.name]
            image[layout.slot_offset : layout.slot_offset + len(data)] = data
    return image


def table_in_slot(image: bytearray, layout: Layout) -> bytes:
    """Return as many bytes of a slot as its header claims. They may not be a valid table."""
    slot = bytes(image[layout.slot_offset : layout.slot_offset + layout.slot_size])
    if not any(slot[: HEADER.size]):
        raise TableError(f"table {layout.name}: missing; nothing is loaded in its slot")
    magic, _, _, length = HEADER.unpack_from(slot)
    return slot[:length] if magic == MAGIC else slot


def tables_in(image: bytearray) -> Tables:
    """Return the set that a memory holds, or raise `TableError` if it is not whole and valid."""
    members = members_of(table_in_slot(image, INDEX))
    return Tables({layout.name: table_in_slot(image, layout) for layout in members})


def read_areas(
    image: bytearray, request: MemoryMessage, profile: UplinkProfile
) -> list[MemoryMessage]:
    """Return the reports that answer a dump or a check of this memory: TM[6,6] or TM[6,10]."""
    is_dump = request.operation is Operation.DUMP
    areas = [
        Area(area.address, area.length, bytes(image[span]), crc16(bytes(image[span])))
        for span, area in spans(request, profile)
    ]
    operation = Operation.DUMP_REPORT if is_dump else Operation.CHECK_REPORT
    return list(memory_messages(operation, request.memory_id, areas, profile))


def spans(message: MemoryMessage, profile: UplinkProfile) -> list[tuple[slice, Area]]:
    """Check that each area is undamaged and inside its memory, and return where it lies."""
    base = profile.base_address(message.memory_id)
    if base is None:
        raise PacketError(
            f"the memory ID is {message.memory_id}; it must be {profile.staging_memory_id} "
            f"(staging) or {profile.active_memory_id} (active)",
            Failure.UNKNOWN_MEMORY,
        )
    alignment = profile.alignment_bytes
    for area in message.areas:
        if not base <= area.address <= base + MEMORY_SIZE - area.length:
            raise PacketError(
                f"address {area.address:#x} with length {area.length} overruns the memory, "
                f"which spans {base:#x} to {base + MEMORY_SIZE - 1:#x}",
                Failure.OUTSIDE_MEMORY,
            )
        is_aligned = not (area.address % alignment or area.length % alignment)
        if not is_aligned and not message.operation.is_report:
            raise PacketError(
                f"address {area.address:#x} with length {area.length} is misaligned; "
                f"both must be multiples of {alignment}",
                Failure.MISALIGNED,
            )
        if message.operation.has_data and crc16(area.data) != area.checksum:
            raise PacketError(
                f"the data for address {area.address:#x} fail their CRC checksum",
                Failure.WRONG_DATA_CHECKSUM,
            )
    return [(slice(a.address - base, a.address - base + a.length), a) for a in message.areas]
