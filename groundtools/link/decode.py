"""A file of packets, back to back, read with the on-board parser."""

from collections.abc import Iterator
from dataclasses import dataclass

from onboard_model import OnboardError, PacketError, UplinkProfile
from onboard_model.memory import spans
from onboard_model.messages import MemoryMessage, Message, parse_message
from onboard_model.packets import PRIMARY_HEADER, crc16, parse_packet


@dataclass(frozen=True)
class Decoded:
    """One packet of a file."""

    size: int
    sequence_count: int
    is_telemetry: bool
    message: Message


def split_packets(data: bytes) -> Iterator[bytes]:
    """Cut by the length fields. The last piece is short if the file is."""
    start = 0
    while start < len(data):
        end = start + int.from_bytes(data[start + 4 : start + 6], "big") + 7
        yield data[start:end]
        start = end


def looks_like_packets(data: bytes) -> bool:
    """Whether a file begins with a space packet that has a secondary header."""
    if len(data) < PRIMARY_HEADER.size + 3:
        return False
    is_pus = data[0] & 0xE8 == 0x08 and data[2] >> 6 == 0b11 and data[6] >> 4 in (1, 2)
    return is_pus or crc16(next(split_packets(data))) == 0


def decode_packets(data: bytes, profile: UplinkProfile) -> list[Decoded]:
    """Every packet of a file, telecommand or telemetry. The first bad one raises `PacketError`."""
    decoded = []
    for number, raw in enumerate(split_packets(data), start=1):
        is_telemetry = not raw[0] & 0x10
        try:
            packet = parse_packet(raw, profile, is_telemetry)
            message = parse_message(packet, profile, is_telemetry)
            if isinstance(message, MemoryMessage):
                spans(message, profile)
        except PacketError as error:
            raise PacketError(f"packet {number}: {error}") from None
        decoded.append(Decoded(len(raw), packet.sequence_count, is_telemetry, message))
    return decoded


def profile_from_headers(data: bytes) -> UplinkProfile:
    """The defaults, with what the first packet's headers say of the mission's choices."""
    try:
        return UplinkProfile(
            pus_version="A" if data[6] >> 4 == 1 else "C",
            apid=int.from_bytes(data[:2], "big") & 0x7FF,
            source_id=int.from_bytes(data[9:11], "big"),
            max_packet_bytes=65542,
        )
    except OnboardError:
        return UplinkProfile()
