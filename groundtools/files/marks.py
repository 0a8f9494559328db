"""How to tell a file that one of our commands wrote, from its first bytes.

A kind of file that is missing here is never taken for ours, so it is never lost.
"""

import re
import zlib
from pathlib import Path

from groundtools.files.reading import GZIP_MAGIC

_HEAD_BYTES = 16384  # more than the first two headers of a FITS file, or that of an ECSV table

_MARKS = {
    "table": rb"\AMXTT",
    "table twin": rb"\A(#[^\n]*\n)+table: \w+\ntable_id: \d+\nformat_version: \d+\nfields:\n",
    # A telecommand of service 6 or 8, in PUS-A or PUS-C.
    "telecommands": rb"\A[\x18-\x1f].[\xc0-\xff]...[\x10-\x2f][\x06\x08]",
    "localization packets": rb"\A[\x08-\x0f].[\xc0-\xff]...[\x10\x20]\x82\x01",
    "listing": rb"\A# \d+ packets, \d+ bytes, PUS-",
    "PSF model": rb"\A# A PSF model for `groundtools generate --psf`",
    "residual map": rb"\ASIMPLE .*CTYPE1  = 'DETY    ' +CUNIT1  = 'arcmin  '",
    "simulation": rb"\ASIMPLE .*ORIGIN  = 'simulation' +RELEASE =",
    "FITS product": rb"\ASIMPLE .*CREATOR = 'mxt-groundtools",
    "ECSV product": rb"\A# %ECSV.*(creator: mxt-groundtools|origin: simulation)",
    "report": rb'\A<!DOCTYPE html>.{0,200}<meta name="generator" content="mxt-groundtools">',
    "picture": rb"\A\x89PNG.{0,100}Software\x00mxt-groundtools",
}


def head_of(path: Path) -> bytes:
    """As much of a file as its mark needs, or nothing if it is not a file."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def kind_of(content: bytes) -> str | None:
    """The kind of output that `content` is the start of, or None if it is not ours."""
    head = content[:_HEAD_BYTES]
    if head.startswith(GZIP_MAGIC):
        try:
            head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, _HEAD_BYTES)
        except zlib.error:
            return None
    return next((kind for kind, mark in _MARKS.items() if re.match(mark, head, re.DOTALL)), None)
