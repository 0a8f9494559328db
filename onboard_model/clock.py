"""On-board time, and the CCSDS unsegmented time code (CUC) that telemetry carries it in.

The code is a preamble that states its layout, four bytes of seconds since the profile's
`time_epoch`, and as many bytes of binary fraction as its `time_bytes` leaves room for. Those
seconds are elapsed ones, so leap seconds count (CCSDS 301.0-B-4, section 3.2).
"""

import time
from bisect import bisect_right
from datetime import UTC, datetime

from onboard_model.profile import UplinkProfile

#: Whatever the profile, every `time_s` counts from here, in days of 86,400 s as UTC does.
EPOCH = datetime(2017, 1, 1, tzinfo=UTC)

COARSE_BYTES = 4
_AGENCY_EPOCH = 0b010  # the preamble's code for an epoch that the mission defines
_SHORT_FRACTION_BYTES = 3  # a longer fraction needs a second byte of preamble

# TAI - UTC was 10 s from the first of these months, and a second more from each of the others.
_LEAP_MONTHS = (
    (1972, 1), (1972, 7), (1973, 1), (1974, 1), (1975, 1), (1976, 1), (1977, 1), (1978, 1),
    (1979, 1), (1980, 1), (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1),
    (1991, 1), (1992, 7), (1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1),
    (2009, 1), (2012, 7), (2015, 7), (2017, 1),
)  # fmt: skip


def seconds_of(moment: datetime) -> float:
    """Return a moment as a `time_s`, in seconds since `EPOCH`."""
    return (moment - EPOCH).total_seconds()


_LEAPS_S = [seconds_of(datetime(*month, 1, tzinfo=UTC)) for month in _LEAP_MONTHS]


def now_s() -> float:
    """Return this computer's time, in seconds since `EPOCH`."""
    return time.time() - EPOCH.timestamp()


def tai_minus_utc_s(time_s: float) -> float:
    """Return how far UTC lags atomic time.

    The result is exact from February 1968, and 0 in 1958 and before.
    """
    if steps := bisect_right(_LEAPS_S, time_s):
        return 9 + steps
    # Until 1972, UTC fell behind smoothly. This is the last of the rates that it had.
    days_since_1966 = (time_s - seconds_of(datetime(1966, 1, 1, tzinfo=UTC))) / 86_400
    return max(4.21317 + 0.002592 * days_since_1966, 0)


def preamble(profile: UplinkProfile) -> bytes:
    """Return the P-field of the profile's code. It is left out where only the seconds fit."""
    first = _AGENCY_EPOCH << 4 | (COARSE_BYTES - 1) << 2
    fraction_bytes = profile.time_bytes - 1 - COARSE_BYTES
    if fraction_bytes < 0 or not profile.time_preamble:
        return b""
    if fraction_bytes <= _SHORT_FRACTION_BYTES:
        return bytes([first | fraction_bytes])
    further_bytes = fraction_bytes - 1 - _SHORT_FRACTION_BYTES
    return bytes([0x80 | first | _SHORT_FRACTION_BYTES, further_bytes << 2])


def fraction_bytes(profile: UplinkProfile) -> int:
    """Return how many bytes of the code follow the whole seconds."""
    return max(profile.time_bytes - len(preamble(profile)) - COARSE_BYTES, 0)


def start_s(profile: UplinkProfile) -> float:
    """Return the earliest time that the instrument states: `EPOCH`, or its own epoch if later."""
    return max(seconds_of(profile.epoch), 0.0)


def encode_time(time_s: float, profile: UplinkProfile) -> bytes:
    """Return a packet's time field.

    A field too narrow for the seconds is all zeros, which means no time.
    """
    if profile.time_bytes < COARSE_BYTES:
        return bytes(profile.time_bytes)
    epoch_s = seconds_of(profile.epoch)
    leap_s = tai_minus_utc_s(time_s) - tai_minus_utc_s(epoch_s)
    size = COARSE_BYTES + fraction_bytes(profile)
    ticks = int((time_s - epoch_s + leap_s) * 256 ** fraction_bytes(profile))
    count: int = ticks % 256**size
    return preamble(profile) + count.to_bytes(size, "big")
