"""Read a file of packets, which is recognized by its content and never by its name."""

import gzip
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path

from groundtools.data.readings import warn
from groundtools.errors import InputError
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import GZIP_MAGIC, opened, read_bytes
from groundtools.link.decode import LONGEST_PACKET, Decoded, decode_packets, looks_like_packets
from onboard_model import PacketError, UplinkProfile

_CHUNK_BYTES = 2**22
_ANY_SIZE = sys.maxsize  # An archive is read as a stream, so it needs no limit.


def start_of(path: Path) -> bytes:
    """Read enough of a file to hold its first packet."""
    with opened(path, _ANY_SIZE) as file:
        return file.read(LONGEST_PACKET)


def is_packet_file(path: Path) -> bool:
    """Return whether a file begins with a space packet."""
    return looks_like_packets(start_of(path))


def is_command_file(path: Path) -> bool:
    """Return whether a file begins with a telecommand."""
    start = start_of(path)
    return looks_like_packets(start) and bool(start[0] & 0x10)


def read_packets(path: Path, profile: UplinkProfile) -> list[Decoded]:
    """Decode a file that must hold only packets, such as a file of telecommands."""
    try:
        return decode_packets(read_bytes(path, limits.PACKET_FILE_BYTES), profile)
    except PacketError as error:
        raise InputError(f"{path}: {error}") from None


def chunks_of(path: Path) -> Iterator[bytes]:
    """Yield the bytes of a file of any size in chunks, unpacked if it is gzipped."""
    is_gzipped = start_of(path).startswith(GZIP_MAGIC + b"\x08")
    with opened(path, _ANY_SIZE) as file:
        # read1 hands over all that came before any damage, where read would lose it.
        read = gzip.GzipFile(fileobj=file).read1 if is_gzipped else file.read
        pieces, size = [], 0
        try:
            while piece := read(_CHUNK_BYTES):
                pieces.append(piece)
                size += len(piece)
                if size >= _CHUNK_BYTES:
                    yield b"".join(pieces)
                    pieces, size = [], 0
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            warn(path, f"is read only up to where its compression is damaged: {error}")
        yield b"".join(pieces)
