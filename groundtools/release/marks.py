"""Recognize the files that our own commands wrote.

A mark is something that no user would write by chance. A kind of file that is missing here is never
taken for ours, so it is never lost. Telemetry is left out on purpose, because our packets look like
the instrument's.
Telecommands are known only by the listing beside them, and a residual map only by its model.
"""

import hashlib
import re
import zlib
from pathlib import Path

from groundtools.io.syntax.reading import GZIP_MAGIC

_HEAD_BYTES = 16384  # more than the first two headers of a FITS file, or that of an ECSV table

_CARDS = rb"\ASIMPLE .{73}(.{80})*?"  # whole cards, so that a mark is never part of a comment
_MARKS = {
    "table": rb"\AMXTT\x00.\x00",
    "table twin": rb"\A(#[^\n]*\n)+table: \w+\ntable_id: \d+\nformat_version: \d+\nfields:\n",
    # A telecommand of service 6 or 8, in PUS-A or PUS-C.
    "telecommands": rb"\A[\x18-\x1f].[\xc0-\xff]...[\x10-\x2f][\x06\x08]",
    "listing": rb"\A# \d+ packets, \d+ bytes, PUS-",
    "PSF model": rb"\A# A PSF model for `groundtools generate --psf`",
    "residual map": _CARDS + rb"CTYPE1  = 'DETY    ' +CUNIT1  = 'arcmin  '",
    "simulation": _CARDS + rb"TELESCOP= 'SVOM    ' +INSTRUME= 'MXT     ' +"
    rb"ORIGIN  = 'simulation' +RELEASE = .{70}(CONTINUE.{72}|(?=\w+_(PNT|OBJ)).{80})*"
    rb"EXPOSURE= .{70}SEED    = ",
    "FITS product": _CARDS + rb"CREATOR = 'mxt-groundtools'",
    "ECSV product": rb"\A# %ECSV.*\n# (- |meta: |  )\{?creator: mxt-groundtools[},\n]",
    "study": rb"\A# %ECSV.*\n# - \{set_id: '?[0-9A-F]{8}'?\}\n# - \{trials: \d+\}\n"
    rb"# - \{origin: simulation\}\n# - \{photons_from: ",
    "report": rb'\A<!DOCTYPE html>.{0,200}<meta name="generator" content="mxt-groundtools">',
    "picture": rb"\A\x89PNG.{0,100}Software\x00mxt-groundtools",
}


def head_of(path: Path) -> bytes:
    """Return enough of a file's start to hold its mark, or nothing if it is not a file."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def kind_of_file(path: Path) -> str | None:
    """Return the kind of output that a file is, or None if it is not ours.

    Anyone's telecommands or residual map look like ours, so the file that we write beside them
    must vouch for them.
    """
    kind = kind_of(head_of(path))
    if kind == "telecommands":
        stem = path.name if path.suffix.lower() == ".txt" else path.stem
        return kind if _lists(head_of(path.with_name(f"{stem}.txt")), path) else None
    if kind == "residual map":
        stem = path.name.removesuffix("_residual.fits")
        heads = [head_of(one) for one in path.parent.iterdir() if one.stem == stem]
        is_named = any(kind_of(one) == "PSF model" and b"\nresidual_map:" in one for one in heads)
        return kind if is_named else None
    return kind


def _lists(listing: bytes, packets: Path) -> bool:
    """Return whether a listing states the size of these packets, and their hash if it has one."""
    start = rb"# \d+ packets, %d bytes, PUS-(?:.*SHA-256 of the packets: (\w+))?"
    found = re.match(start % packets.stat().st_size, listing)
    if found is None or found[1] is None:
        return found is not None
    return found[1].decode() == hashlib.sha256(packets.read_bytes()).hexdigest()


def kind_of(content: bytes) -> str | None:
    """Return the kind of output that `content` is the start of, or None if it is not ours."""
    head = content[:_HEAD_BYTES]
    if head.startswith(GZIP_MAGIC):
        try:
            head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, _HEAD_BYTES)
        except zlib.error:
            return None
    return next((kind for kind, mark in _MARKS.items() if re.match(mark, head, re.DOTALL)), None)
