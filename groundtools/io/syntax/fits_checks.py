"""What is checked in the bytes of a FITS file before astropy is given it."""

import math
from typing import IO

from astropy.io import fits

from groundtools.data.source import Source
from groundtools.errors import InputError
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import FITS_MAGIC, unpacking

_BLOCK = 2880


def gunzip(path: Source, target: IO[bytes]) -> IO[bytes]:
    """Unpack a file into `target`, and stop as soon as it is too large or is not FITS."""
    with unpacking(path) as stream:
        while block := stream.read(2**22):
            if target.tell() == 0 and not block.startswith(FITS_MAGIC):
                raise InputError(f"{path}: this gzip file does not hold a FITS file")
            target.write(block)
            if target.tell() > limits.FITS_BYTES:
                raise InputError(f"{path}: unpacks past the limit of {limits.FITS_BYTES:,} bytes")
    target.flush()
    return target


def check_headers(path: Source, stream: IO[bytes]) -> None:
    """Walk the headers before astropy does.

    It passes over a header that is cut short, which would silently lose, say, the good times.
    """
    size, start = stream.seek(0, 2), 0
    for number in range(limits.FITS_HDUS + 1):
        stream.seek(start)
        first = stream.read(80)
        if number == 0 and not first.startswith(FITS_MAGIC):
            raise InputError(f"{path}: this is not a FITS file" + ("" if size else ": it is empty"))
        if not first.strip(b"\0 \r\n"):
            return
        stream.seek(start)
        where = f"{path}: HDU {number}"
        try:
            header = fits.Header.fromfile(stream)
        except (OSError, ValueError, EOFError):
            raise InputError(f"{where}: truncated or damaged: its header has no end") from None
        if max(header["NAXIS"], header.get("TFIELDS", 0)) > limits.TABLE_COLUMNS:
            raise InputError(f"{where}: over the limit of {limits.TABLE_COLUMNS} axes or columns")
        if "TFIELDS" in header and header["NAXIS2"] > limits.TABLE_ROWS:
            rows = f"{header['NAXIS2']:,} rows"
            raise InputError(f"{where}: {rows} is over the limit of {limits.TABLE_ROWS:,}")
        if header.get("ZIMAGE") or "TFIELDS" not in header:
            prefix = "Z" if header.get("ZIMAGE") else ""
            shape = [header[f"{prefix}NAXIS{k + 1}"] for k in range(header[f"{prefix}NAXIS"])]
            if max(shape, default=0) > limits.IMAGE_SIDE or math.prod(shape) > limits.IMAGE_PIXELS:
                raise InputError(
                    f"{where}: an image of {' × '.join(map(str, shape))} is over the limit of "
                    f"{limits.IMAGE_SIDE} a side and {limits.IMAGE_PIXELS:,} pixels"
                )
        # Some writers leave out the padding of the last block, which loses nothing.
        end = stream.tell() + max(header.data_size, 0)
        if end > size:
            raise InputError(f"{where}: truncated: it needs {end:,} bytes, but there are {size:,}")
        start = -(-end // _BLOCK) * _BLOCK
    raise InputError(f"{path}: over the limit of {limits.FITS_HDUS} HDUs")
