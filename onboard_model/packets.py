"""CCSDS space packets with ECSS PUS headers: the envelope, without what it carries."""

import binascii
import struct
from collections import Counter
from dataclasses import dataclass

from onboard_model.errors import Failure, PacketError
from onboard_model.profile import UplinkProfile

PRIMARY_HEADER = struct.Struct(">HHH")  # version, type and APID; sequence; length - 7
CRC_BYTES = 2
SEQUENCE_COUNTS = 1 << 14
_UNSEGMENTED = 0b11


@dataclass(frozen=True)
class Packet:
    """A packet that has passed every check of its envelope.

    Only a telecommand has `ack_flags`, and only telemetry has a `time` field.
    """

    sequence_count: int
    service: int
    subtype: int
    data: bytes
    ack_flags: int = 0
    time: bytes = b""


def crc16(data: bytes) -> int:
    """Return the standard's CRC, with the polynomial 0x1021 and the initial value 0xFFFF."""
    return binascii.crc_hqx(data, 0xFFFF)


def header_bytes(profile: UplinkProfile, telemetry: bool = False) -> int:
    """Return the size of the primary and the secondary header together."""
    size = PRIMARY_HEADER.size + 3  # the PUS version and flags, the service and the subtype
    if telemetry:
        return size + profile.message_counter_bytes + profile.destination_bytes + profile.time_bytes
    return size + profile.source_id_bytes


def parse_packet(raw: bytes, profile: UplinkProfile, telemetry: bool = False) -> Packet:
    """Check and open one telecommand or, for the ground's use, one telemetry packet."""
    start = header_bytes(profile, telemetry)
    if len(raw) < start + CRC_BYTES:
        raise PacketError(
            f"cut short: a length of {len(raw)} bytes holds no headers and CRC",
            Failure.WRONG_LENGTH,
        )
    identity, sequence, length = PRIMARY_HEADER.unpack_from(raw)
    if len(raw) != length + 7:
        fault = "cut short" if len(raw) < length + 7 else "trailing bytes"
        raise PacketError(
            f"{fault}: the length is {len(raw)}, but the header says {length + 7}",
            Failure.WRONG_LENGTH,
        )
    if crc16(raw) != 0:
        raise PacketError(
            f"CRC mismatch: the bytes give {crc16(raw[:-2]):04X}, "
            f"but {raw[-2:].hex().upper()} is stored",
            Failure.WRONG_CRC,
        )
    if len(raw) > profile.max_packet_bytes and not telemetry:
        raise PacketError(
            f"the length is {len(raw)}; the limit is {profile.max_packet_bytes}",
            Failure.WRONG_LENGTH,
        )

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
            code = Failure.WRONG_APID if name == "APID" else Failure.WRONG_HEADER
            raise PacketError(f"the {name} is {found}; it must be {expected}", code)
    content = sequence % SEQUENCE_COUNTS, raw[7], raw[8], raw[start:-CRC_BYTES]
    if telemetry:
        return Packet(*content, time=raw[start - profile.time_bytes : start])
    return Packet(*content, ack_flags=raw[6] & 0x0F)


class Downlink:
    """The sender of telemetry, which numbers its packets both overall and by kind."""

    def __init__(self, profile: UplinkProfile) -> None:
        self._profile = profile
        self._sent: Counter[tuple[int, int]] = Counter()

    def packet(self, kind: tuple[int, int], data: bytes, time: bytes) -> bytes:
        """Wrap `data` as the next packet, with the service type and subtype in `kind`."""
        profile = self._profile
        counter_bytes = profile.message_counter_bytes
        destination = profile.source_id if profile.destination_bytes else 0
        body = (
            bytes([profile.version_number << 4, *kind])
            + (self._sent[kind] % 256**counter_bytes).to_bytes(counter_bytes, "big")
            + destination.to_bytes(profile.destination_bytes, "big")
            + time
            + data
        )
        sequence = _UNSEGMENTED << 14 | self._sent.total() % SEQUENCE_COUNTS
        self._sent[kind] += 1
        header = PRIMARY_HEADER.pack(1 << 11 | profile.apid, sequence, len(body) + CRC_BYTES - 1)
        raw: bytes = header + body
        return raw + crc16(raw).to_bytes(CRC_BYTES, "big")
