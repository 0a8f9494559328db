"""On-board time, and the CCSDS unsegmented time code (CUC) that telemetry carries it in.

The code is a preamble that states its layout, four bytes of seconds since `EPOCH`, and as many
bytes of binary fraction as the profile's `time_bytes` leaves room for.
"""

import time
from datetime import UTC, datetime

#: Our choice. No leap second has followed it, so the count converts to UTC by addition.
EPOCH = datetime(2017, 1, 1, tzinfo=UTC)

COARSE_BYTES = 4
_AGENCY_EPOCH = 0b010  # the preamble's code for an epoch that the mission defines
_SHORT_FRACTION_BYTES = 3  # a longer fraction needs a second byte of preamble


def now_s() -> float:
    """This computer's time, in seconds since `EPOCH`."""
    return time.time() - EPOCH.timestamp()


def preamble(width: int) -> bytes:
    """The P-field of a code of `width` bytes. It is left out where only the seconds fit."""
    first = _AGENCY_EPOCH << 4 | (COARSE_BYTES - 1) << 2
    fraction_bytes = width - 1 - COARSE_BYTES
    if fraction_bytes < 0:
        return b""
    if fraction_bytes <= _SHORT_FRACTION_BYTES:
        return bytes([first | fraction_bytes])
    further_bytes = fraction_bytes - 1 - _SHORT_FRACTION_BYTES
    return bytes([0x80 | first | _SHORT_FRACTION_BYTES, further_bytes << 2])


def fraction_bytes(width: int) -> int:
    """How many bytes of the code follow the whole seconds."""
    return max(width - len(preamble(width)) - COARSE_BYTES, 0)


def encode_time(time_s: float, width: int) -> bytes:
    """The time field. One too narrow for the seconds is all zeros, which means no time."""
    if width < COARSE_BYTES:
        return bytes(width)
    size = COARSE_BYTES + fraction_bytes(width)
    ticks = int(time_s * 256 ** fraction_bytes(width))
    count: int = ticks % 256**size
    return preamble(width) + count.to_bytes(size, "big")


def decode_time(field: bytes) -> float | None:
    """Seconds since `EPOCH`, or None if the field is blank or in another code."""
    start = preamble(len(field))
    if len(field) < COARSE_BYTES or not any(field) or not field.startswith(start):
        return None
    return float(int.from_bytes(field[len(start) :], "big") / 256 ** fraction_bytes(len(field)))
