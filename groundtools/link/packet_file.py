"""A file of packets, told by its content and never by its name."""

from pathlib import Path

from groundtools.errors import InputError
from groundtools.files import limits
from groundtools.files.reading import first_bytes, read_bytes
from groundtools.link.decode import Decoded, decode_packets, looks_like_packets
from onboard_model import PacketError, UplinkProfile


def is_packet_file(path: Path) -> bool:
    return looks_like_packets(first_bytes(path, 65542))


def read_packets(path: Path, profile: UplinkProfile) -> list[Decoded]:
    if not is_packet_file(path):
        raise InputError(f"{path}: this is neither a release nor a file of space packets")
    try:
        return decode_packets(read_bytes(path, limits.PACKET_FILE_BYTES), profile)
    except PacketError as error:
        raise InputError(f"{path}: {error}") from None
