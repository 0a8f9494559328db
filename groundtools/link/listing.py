"""List packets as lines that an operator can read."""

import hashlib
from collections.abc import Iterator

from groundtools.link.blocks import BlockProfile, PlainMemory
from groundtools.link.decode import Decoded, decode_packets
from onboard_model import Tables, UplinkProfile
from onboard_model.errors import Failure
from onboard_model.layout import LAYOUTS
from onboard_model.memory import memory_image
from onboard_model.messages import Function, FunctionCall, MemoryMessage, Message, Operation
from onboard_model.packets import crc16
from onboard_model.reports import LocalizationReport, Report, Verification

_PURPOSES = {
    Function.ARM: "let the next command restart the load of set {}",
    Function.CLEAR: "clear the staging area for set {}",
    Function.COPY: "fill the staging area from the active set, for set {}",
    Function.ACTIVATE: "validate the staging area and activate it as set {}",
    Function.ABORT: "abandon the load",
    Function.REVERT: "return to the previous set, {}",
}


#: A memory is expected to hold our tables, or a mission's blocks.
Expected = Tables | PlainMemory | None


def listing(data: bytes, profile: UplinkProfile, tables: Expected) -> str:
    """List a file of packets, with its hash in the first line and then a line for each packet.

    With `tables`, each check shows the checksum that must come back.
    """
    packets = decode_packets(data, profile)
    unit = "block" if isinstance(profile, BlockProfile) else "table"
    lines = [
        f"# {len(packets)} packets, {len(data)} bytes, PUS-{profile.pus_version}, "
        f"APID {profile.apid:#05x}. Areas read {unit}+offset:length. "
        f"SHA-256 of the packets: {hashlib.sha256(data).hexdigest()}",
        f"#{'no':>4} {'count':>5} {'bytes':>5}  {'type':<8}  content",
    ]
    for number, packet in enumerate(packets, start=1):
        lines.append(
            f"{number:>5} {packet.sequence_count:>5} {packet.size:>5}  {kind_of(packet):<8}  "
            + describe(packet.message, profile, tables)
        )
    return "\n".join(lines) + "\n"


def kind_of(packet: Decoded) -> str:
    """Return a packet's type, service and subtype, as in TC[6,2]."""
    service, subtype = packet.message.kind
    return f"{'TM' if packet.is_telemetry else 'TC'}[{service},{subtype}]"


def failure_name(code: int) -> str:
    """Return a failure code's name in docs/formats.md, or its number if we do not know it."""
    return {int(known): known.name for known in Failure}.get(code, f"code {code}")


def describe(message: Message | Report, profile: UplinkProfile, tables: Expected = None) -> str:
    """Say what a packet says, on one line."""
    if isinstance(message, Verification):
        outcome = f"{message.stage.name}: the command with count {message.command_count}"
        outcome += "" if message.step is None else f", step {message.step}"
        outcome += "" if message.code is None else f", {failure_name(message.code)}"
        data = message.failure_data.hex()
        return f"{outcome}, with data {data}" if data else outcome
    if isinstance(message, LocalizationReport):
        record = message.record
        found = sum(source.detected for source in record.sources)
        return (
            f"LOCALIZATION by set {message.set_id:08X} after {record.time_s:g} s: "
            f"{record.photons} photons, {found} detected"
        )
    if isinstance(message, FunctionCall):
        purpose = _PURPOSES[message.function].format(f"{message.set_id:08X}")
        base = "" if message.base_id is None else f", only on base {message.base_id:08X}"
        return f"{message.function.name}: {purpose}{base}"
    memory = "staging" if message.memory_id == profile.staging_memory_id else "active"
    if isinstance(profile, BlockProfile):
        memory = f"memory {message.memory_id}"
    areas = ", ".join(_areas(message, profile, tables))
    return f"{message.operation.name} {memory} from {message.areas[0].address:#010x}: {areas}"


def slot_at(offset: int) -> tuple[str, int]:
    """Return the table whose slot holds a memory offset, and the offset into that table."""
    layout = max((t for t in LAYOUTS if t.slot_offset <= offset), key=lambda t: t.slot_offset)
    return layout.name, offset - layout.slot_offset


def _areas(message: MemoryMessage, profile: UplinkProfile, tables: Expected) -> Iterator[str]:
    memory_id, base = message.memory_id, profile.base_address(message.memory_id) or 0
    for area in message.areas:
        if isinstance(profile, BlockProfile):
            text = f"{profile.place_of(memory_id, area.address)}:{area.length}"
        else:
            text = "{}+{}:{}".format(*slot_at(area.address - base), area.length)
        if tables and message.operation is Operation.CHECK:
            if isinstance(tables, PlainMemory):
                expected = tables.read(memory_id, area.address, area.length)
            else:
                expected = bytes(memory_image(tables)[area.address - base :][: area.length])
            text += f" expect {crc16(expected):04X}"
        elif message.operation is Operation.CHECK_REPORT:
            text += f" is {area.checksum:04X}"
        yield text
