"""Decode a file of packets that lie back to back, with the on-board parser."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from groundtools.link.blocks import check_areas
from onboard_model import OnboardError, PacketError, UplinkProfile
from onboard_model.messages import (
    MEMORY_SERVICE,
    MOST_SPARE_BYTES,
    MemoryMessage,
    Message,
    Operation,
    parse_message,
)
from onboard_model.packets import PRIMARY_HEADER, Packet, crc16, parse_packet
from onboard_model.reports import (
    VERIFICATION_SERVICE,
    LocalizationReport,
    Report,
    Stage,
    parse_localization,
    parse_verification,
)

LONGEST_PACKET = 0xFFFF + 7
#: These are the service and subtype of each report that we read.
REPORT_KINDS = {
    *((VERIFICATION_SERVICE, stage) for stage in Stage),
    *((MEMORY_SERVICE, operation) for operation in Operation if operation.is_report),
    LocalizationReport.kind,
}


@dataclass(frozen=True)
class Decoded:
    """One packet of a file. `time_s` is since 2017-01-01 UTC, if it is a report with a time."""

    size: int
    sequence_count: int
    is_telemetry: bool
    message: Message | Report
    time_s: float | None = None


def packet_end(data: bytes, start: int = 0) -> int:
    """Return where the packet at `start` ends, by its length field.

    The end lies beyond the data if they are cut short, even within the header.
    """
    return start + int.from_bytes(data[start + 4 : start + 6], "big") + 7


def split_packets(data: bytes) -> Iterator[bytes]:
    """Cut data into packets by their length fields. The last piece is short if the file is."""
    start = 0
    while start < len(data):
        end = packet_end(data, start)
        yield data[start:end]
        start = end


def looks_like_packets(data: bytes) -> bool:
    """Return whether data begin with a space packet: one with a PUS header or a CRC, or idle."""
    if len(data) < PRIMARY_HEADER.size + 3:
        return False
    is_pus = data[0] & 0xE8 == 0x08 and data[2] >> 6 == 0b11 and data[6] >> 4 in (1, 2)
    is_idle = data[:2] == b"\x07\xff"
    return is_pus or is_idle or crc16(next(split_packets(data))) == 0


def decode_packets(data: bytes, profile: UplinkProfile) -> list[Decoded]:
    """Decode every packet, telecommand or telemetry. The first bad one raises `PacketError`."""
    decoded = []
    for number, raw in enumerate(split_packets(data), start=1):
        is_telemetry = not raw[0] & 0x10
        try:
            packet = parse_packet(raw, profile, is_telemetry)
            message = parse_message(packet, profile, is_telemetry)
            if isinstance(message, MemoryMessage):
                check_areas(message, profile)
        except PacketError as error:
            raise PacketError(f"packet {number}: {error}") from None
        decoded.append(Decoded(len(raw), packet.sequence_count, is_telemetry, message))
    return decoded


def decode_report(packet: Packet, profile: UplinkProfile) -> Report:
    """Decode a packet of one of the `REPORT_KINDS`, or raise `PacketError` if it is malformed.

    The standard lets a sender fill the secondary header with zeros up to a whole word, so the
    data are tried without each number of leading zeros.
    """
    start = packet.data[:MOST_SPARE_BYTES]
    for spare in range(len(start) - len(start.lstrip(b"\0")), 0, -1):
        with suppress(PacketError):
            return _report(replace(packet, data=packet.data[spare:]), profile)
    return _report(packet, profile)


def _report(packet: Packet, profile: UplinkProfile) -> Report:
    if (packet.service, packet.subtype) == LocalizationReport.kind:
        return parse_localization(packet.data)
    if packet.service == VERIFICATION_SERVICE:
        return parse_verification(Stage(packet.subtype), packet.data, profile)
    report = parse_message(packet, profile, telemetry=True)
    assert isinstance(report, MemoryMessage)
    check_areas(report, profile)
    return report


def profile_from_headers(data: bytes) -> UplinkProfile:
    """Return the default profile, with the choices that the first packet's headers show."""
    if not looks_like_packets(data):
        return UplinkProfile()
    try:
        return UplinkProfile(
            pus_version="A" if data[6] >> 4 == 1 else "C",
            apid=int.from_bytes(data[:2], "big") & 0x7FF,
            source_id=int.from_bytes(data[9:11], "big") if data[0] & 0x10 else 1,
            max_packet_bytes=LONGEST_PACKET,
        )
    except OnboardError:
        return UplinkProfile()
