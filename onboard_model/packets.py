"""CCSDS space packets with ECSS PUS headers: the envelope, without what it carries."""

import binascii
import struct
from dataclasses import dataclass

from onboard_model.errors import PacketError
from onboard_model.profile import UplinkProfile

PRIMARY_HEADER = struct.Struct(">HHH")  # version, type and APID; sequence; length - 7
CRC_BYTES = 2
SEQUENCE_COUNTS = 1 << 14
_UNSEGMENTED = 0b11


@dataclass(frozen=True)
class Packet:
    """A packet that has passed every check of its envelope."""

    sequence_count: int
    service: int
    subtype: int
    data: bytes


def crc16(data: bytes) -> int:
    """The standard's CRC: polynomial 0x1021, from 0xFFFF."""
    return binascii.crc_hqx(data, 0xFFFF)


def header_bytes(profile: UplinkProfile, telemetry: bool = False) -> int:
    """The size of both headers together."""
    size = PRIMARY_HEADER.size + 3 + profile.source_id_bytes
    return size + profile.message_counter_bytes + profile.time_bytes if telemetry else size


def parse_packet(raw: bytes, profile: UplinkProfile, telemetry: bool = False) -> Packet:
    """Check and open one telecommand or, for the ground's use, one telemetry packet."""
    start = header_bytes(profile, telemetry)
    if len(raw) < start + CRC_BYTES:
        raise PacketError(f"cut short: a length of {len(raw)} bytes holds no headers and CRC")
    identity, sequence, length = PRIMARY_HEADER.unpack_from(raw)
    if len(raw) != length + 7:
        fault = "cut short" if len(raw) < length + 7 else "trailing bytes"
        raise PacketError(f"{fault}: the length is {len(raw)}, but the header says {length + 7}")
    if crc16(raw) != 0:
        raise PacketError(
            f"CRC mismatch: the bytes give {crc16(raw[:-2]):04X}, "
            f"but {raw[-2:].hex().upper()} is stored"
        )
    if len(raw) > profile.max_packet_bytes and not telemetry:
        raise PacketError(f"the length is {len(raw)}; the limit is {profile.max_packet_bytes}")

    header = [
        ("packet version", identity >> 13, 0),
        ("type bit (0 is telemetry, 1 a telecommand)", identity >> 12 & 1, int(not telemetry)),
        ("secondary header flag", identity >> 11 & 1, 1),
        ("APID", identity & 0x7FF, profile.apid),
        ("sequence flags field", sequence >> 14, _UNSEGMENTED),
        ("PUS version", raw[6] >> 4, profile.version_number),
    ]
    if profile.source_id_bytes and not telemetry:
        header.append(("source ID", int.from_bytes(raw[9:start], "big"), profile.source_id))
    for name, found, expected in header:
        if found != expected:
            raise PacketError(f"the {name} is {found}; it must be {expected}")
    return Packet(sequence % SEQUENCE_COUNTS, raw[7], raw[8], raw[start:-CRC_BYTES])


def telemetry_packet(packet: Packet, message_count: int, profile: UplinkProfile) -> bytes:
    """The bytes of a report to the ground. The model has no clock, so its time field is zero."""
    counter_bytes = profile.message_counter_bytes
    destination = profile.source_id if profile.source_id_bytes else 0
    body = (
        bytes([profile.version_number << 4, packet.service, packet.subtype])
        + (message_count % 256**counter_bytes).to_bytes(counter_bytes, "big")
        + destination.to_bytes(profile.source_id_bytes, "big")
        + bytes(profile.time_bytes)
        + packet.data
    )
    sequence = _UNSEGMENTED << 14 | packet.sequence_count % SEQUENCE_COUNTS
    raw: bytes = (
        PRIMARY_HEADER.pack(1 << 11 | profile.apid, sequence, len(body) + CRC_BYTES - 1) + body
    )
    return raw + crc16(raw).to_bytes(CRC_BYTES, "big")
