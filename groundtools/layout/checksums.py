"""The checksums that a block may carry."""

import re
from functools import cache, reduce
from operator import xor
from typing import Any, Literal

from crccheck import crc

from groundtools.io.syntax.validation import nearest

_OWN_WIDTHS = {"SUM": 1, "SUM16": 1, "SUM32": 1, "XOR": 8, "XOR16": 16, "XOR32": 32, "ISO": 16}


def catalogue_name(name: str) -> str:
    """Return the catalogue's name for a checksum however it is spelt, or raise `ValueError`."""
    known = {_letters(alias): names[0] for names in _catalogue() for alias in names}
    known |= {_letters(name): name for name in _OWN_WIDTHS}
    if _letters(name) not in known:
        likeliest = known[nearest(_letters(name), known)]
        raise ValueError(
            f"it must be {', '.join(_OWN_WIDTHS)} or a name from the catalogue of CRCs, such as "
            f"{likeliest}"
        )
    return str(known[_letters(name)])


def least_bits(name: str) -> int:
    """Return the fewest bits that hold this checksum. A SUM takes the width of its field."""
    return _OWN_WIDTHS.get(name) or int(_crc(name).width())


def is_like_packet_crc(name: str) -> bool:
    """Return whether a checksum has the polynomial and the bit order of the CRC in PUS packets."""
    if name in _OWN_WIDTHS:
        return False
    one = _crc(name)
    return bool((one.width(), one.poly(), one.reflect_input()) == (16, 0x1021, False))


def word_bytes(name: str) -> int:
    """Return the size of the words that a checksum runs over. All but four run over bytes."""
    return int(name[3:]) // 8 if name in _OWN_WIDTHS and name[3:] else 1


def checksum(
    name: str, data: bytes, bits: int, byte_order: Literal["little", "big"] = "big"
) -> int:
    """Return the checksum of `data`, for a field of this many bits and this byte order."""
    if name.startswith(("SUM", "XOR")):
        step = word_bytes(name)
        words = [int.from_bytes(data[k : k + step], byte_order) for k in range(0, len(data), step)]
        return sum(words) % (1 << bits) if name.startswith("SUM") else reduce(xor, words, 0)
    if name == "ISO":
        return _iso(data)
    return int(_crc(name).calc(data))


def _iso(data: bytes) -> int:
    """Return Fletcher's checksum as PUS defines it.

    Appended to the data, it makes both sums 0 modulo 255.
    """
    c0 = c1 = 0
    for byte in data:
        c0 = (c0 + byte) % 255
        c1 = (c1 + c0) % 255
    return (255 - (c0 + c1) % 255) << 8 | (c1 or 255)


@cache
def _catalogue() -> dict[tuple[str, ...], Any]:
    return {tuple(one._names): one for one in crc.ALLCRCCLASSES}


def _crc(name: str) -> Any:
    return next(one for names, one in _catalogue().items() if names[0] == name)


def _letters(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())
