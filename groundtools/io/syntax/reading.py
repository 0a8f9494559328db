"""Read the bytes and the text of a user's file, however it was saved."""

import codecs
import gzip
import io
import os
import stat
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, BinaryIO

from groundtools.data.readings import InMemory, Source, warn
from groundtools.errors import GroundToolsError, InputError
from groundtools.io.syntax import limits

#: A path, as a caller may give it.
PathLike = str | os.PathLike[str]

GZIP_MAGIC = b"\x1f\x8b"
FITS_MAGIC = b"SIMPLE"
_LFS_POINTER = b"version https://git-lfs"

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def as_paths(given: PathLike | Sequence[PathLike] | None) -> list[Path]:
    """Return the paths of an option that may be left out, given once, or repeated."""
    if isinstance(given, str | os.PathLike):
        return [Path(given)]
    return [Path(path) for path in given or ()]


@contextmanager
def opened(path: Source, limit: int) -> Iterator[BinaryIO]:
    """Open an ordinary file of at most `limit` bytes. A table in memory reads as ECSV."""
    if isinstance(path, InMemory):
        yield io.BytesIO(path.content if isinstance(path.content, bytes) else _ecsv(path))
        return
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise InputError(f"{path}: this is {kind}, not a file")
        if status.st_size > limit:
            raise InputError(f"{path}: {status.st_size:,} bytes is over the limit of {limit:,}")
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {str(error.strerror).lower()}") from None
    with file:
        if file.peek(len(_LFS_POINTER)).startswith(_LFS_POINTER):
            raise InputError(f"{path}: this is a Git LFS pointer; `git lfs pull` fetches the file")
        yield file


@contextmanager
def blaming(fault: str, kind: type[Exception] = Exception) -> Iterator[None]:
    """Raise an `InputError` that begins with `fault` for an exception of this kind.

    In astropy, a faulty file surfaces as almost any exception. Enclose only the call into astropy,
    or a fault of our own would pass for one of the file.
    """
    try:
        yield
    except (GroundToolsError, MemoryError):
        raise
    except kind as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(f"{fault}: {cause}") from None


def _ecsv(table: InMemory) -> bytes:
    with blaming(f"{table.name}: holds what its file could not"), io.StringIO() as text:
        table.content.write(text, format="ascii.ecsv")
        return text.getvalue().encode()


def read_bytes(path: Source, limit: int) -> bytes:
    """Return the whole of an ordinary file of at most `limit` bytes."""
    with opened(path, limit) as file:
        return file.read()


def first_bytes(path: Source, count: int = 16) -> bytes:
    """Return enough of a file to tell its kind, whatever its name."""
    with opened(path, limits.FITS_BYTES) as file:
        return file.read(count)


def is_fits(path: Source) -> bool:
    """Return whether the file is FITS or gzip, whatever its name."""
    return first_bytes(path).startswith((FITS_MAGIC, GZIP_MAGIC))


def holds_fits(path: Source) -> bool:
    """Return whether the file is FITS, once it is unpacked."""
    if isinstance(path, InMemory) and not isinstance(path.content, bytes):
        return False
    if not (start := first_bytes(path)).startswith(GZIP_MAGIC):
        return start.startswith(FITS_MAGIC)
    with _unpacking(path) as stream:
        return stream.read(80).startswith(FITS_MAGIC)


def read_text(path: Source) -> str:
    """Return the text of a file, with plain newlines and no byte-order mark."""
    if is_fits(path):
        raise InputError(f"{path}: this is a FITS or gzip file, where text was expected")
    return _plain_text(path, read_bytes(path, limits.TEXT_BYTES))


def read_unpacked_text(path: Source) -> str:
    """Return the text of a file that may be gzipped, as archives hand out their tables."""
    with unpacked(path, limits.TEXT_BYTES) as file:
        return _plain_text(path, file.read())


@contextmanager
def unpacked(path: Source, limit: int) -> Iterator[IO[bytes]]:
    """Open a file that may be gzipped, and refuse it as soon as it unpacks past `limit` bytes."""
    if not first_bytes(path).startswith(GZIP_MAGIC):
        with opened(path, limit) as file:
            yield file
        return
    with tempfile.TemporaryFile() as target:
        with _unpacking(path) as stream:
            while block := stream.read(2**22):
                target.write(block)
                if target.tell() > limit:
                    raise InputError(f"{path}: unpacks past the limit of {limit:,} bytes")
        target.seek(0)
        with open(target.fileno(), "rb", closefd=False) as file:  # astropy wants it read-only
            yield file


@contextmanager
def _unpacking(path: Source) -> Iterator[gzip.GzipFile]:
    """Open a gzip file. Damage raises `InputError` when the reading comes to it."""
    try:
        with opened(path, limits.FITS_BYTES) as file, gzip.open(file) as stream:
            yield stream
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip file is truncated or damaged ({error})") from None


def _plain_text(path: Source, data: bytes) -> str:
    text = _decode(path, data)
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file, where text was expected")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(path: Source, data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 3:
        # UTF-16 without its mark: every other byte of Latin text is zero.
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: byte {error.start} is not valid {encoding}") from None
        line = data.count(b"\n", 0, error.start) + 1
    # A code page cannot be told from its bytes. Numbers and keys are the same in all of them.
    if b"\0" not in data:
        warn(path, f"line {line} is not UTF-8, so the file is read as Windows-1252")
    return data.decode("cp1252", errors="replace")
