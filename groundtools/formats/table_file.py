"""A table or a packet file, told by its content and never by its name."""

from pathlib import Path

from groundtools.errors import InputError
from groundtools.files import limits
from groundtools.files.reading import first_bytes, is_fits, read_bytes
from groundtools.formats.table_twin import read_table_twin
from groundtools.link.decode import Decoded, decode_packets, looks_like_packets
from onboard_model import PacketError, TableError, UplinkProfile
from onboard_model.layout import MEMORY_SIZE
from onboard_model.table_format import MAGIC, parse_table


def is_packet_file(path: Path) -> bool:
    return not is_binary_table(path) and looks_like_packets(first_bytes(path, 65542))


def is_binary_table(path: Path) -> bool:
    """Also one whose magic is damaged or byte-swapped, so that the error can say so."""
    start = first_bytes(path)[: len(MAGIC)]
    is_near = sum(a == b for a, b in zip(start, MAGIC, strict=False)) >= len(MAGIC) - 1
    return is_near or sorted(start) == sorted(MAGIC)


def read_table(path: Path) -> bytes:
    """The bytes of a valid table, from a binary or from its YAML twin."""
    if is_fits(path) or not first_bytes(path) or is_packet_file(path):
        kind = "FITS or gzip" if is_fits(path) else "packets" if first_bytes(path) else "empty"
        raise InputError(f"{path}: this is not a table: it is {kind}")
    if not is_binary_table(path):
        return read_table_twin(path)
    data = read_bytes(path, MEMORY_SIZE)
    try:
        parse_table(data)
    except TableError as error:
        raise InputError(f"{path}: {error}") from None
    return data


def read_packets(path: Path, profile: UplinkProfile) -> list[Decoded]:
    if not is_packet_file(path):
        raise InputError(f"{path}: this is neither a release nor a file of space packets")
    try:
        return decode_packets(read_bytes(path, limits.PACKET_FILE_BYTES), profile)
    except PacketError as error:
        raise InputError(f"{path}: {error}") from None
