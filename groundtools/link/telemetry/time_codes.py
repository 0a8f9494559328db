"""Decode the time of a report, in any binary code of CCSDS 301.0-B-4: CUC, CDS or CCS.

Every time here is a `time_s`: seconds since 2017-01-01 UTC, in days of 86,400 s. A leap second
itself therefore reads as a second beside it.
"""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial
from typing import NamedTuple

from onboard_model import PacketError, UplinkProfile
from onboard_model.clock import COARSE_BYTES, EPOCH, now_s, seconds_of, start_s, tai_minus_utc_s

LAUNCH = datetime(2024, 6, 22, tzinfo=UTC)
DAY_S = 86_400
YEAR_S = 365.25 * DAY_S
#: Simulations are dated a few years ahead. A wrong epoch most often errs by ten years or more.
YEARS_AHEAD = 5
# A clock that nobody has set counts from its start, as undated playback does. Times within this of
# the start are accepted.
_UNSET_S = 30 * DAY_S

_LAUNCH_S = seconds_of(LAUNCH)
_CCSDS_EPOCH_S = seconds_of(datetime(1958, 1, 1, tzinfo=UTC))  # TAI and UTC agreed on that day.
_DATED_S = [seconds_of(datetime(year, 1, 1, tzinfo=UTC)) for year in (2, 9999)]
# The preamble names its time code by one of these.
_CUC_1958, _CUC, _CDS, _CCS = 0b001, 0b010, 0b100, 0b101
_EXTENDED = 0x80  # This bit says that a second byte of preamble follows.


class _Code(NamedTuple):
    """A time code: its name, the width of what follows the preamble, and how to read that."""

    name: str
    width: int
    read: Callable[[bytes], float]


def decode_time(field: bytes, profile: UplinkProfile) -> float | None:
    """Decode the time in a report's header.

    Parameters
    ----------
    field : bytes
        The time field. With a preamble, it may be in any code.
    profile : UplinkProfile
        It says whether there is a preamble, and gives the epoch where the code leaves it open.

    Returns
    -------
    float or None
        Seconds since 2017-01-01 UTC. None if the field is blank, or too narrow for a time.

    Raises
    ------
    PacketError
        If the field is not exactly one time code.
    """
    if len(field) < COARSE_BYTES or not any(field):
        return None
    epoch_s = _epoch_s(str(profile.time_epoch))
    if not profile.time_preamble or len(field) == COARSE_BYTES:
        return _unsegmented(field, epoch_s, len(field) - COARSE_BYTES)
    start = 2 if field[0] & _EXTENDED else 1
    code = _stated_code(field[:start], epoch_s)
    if start + code.width != len(field):
        raise PacketError(
            f"the time begins with {field[0]:#04x}, which as a preamble states {code.name} in "
            f"{start + code.width} bytes, but time_bytes is {len(field)}"
        )
    try:
        time_s = code.read(field[start:])
    except (ValueError, OverflowError):
        time_s = float("nan")
    if not _DATED_S[0] < time_s < _DATED_S[1]:
        raise PacketError(f"the time {field.hex()} is no date in {code.name}")
    return time_s


def is_plausible(time_s: float | None, profile: UplinkProfile) -> bool:
    """Return whether a report could bear this date. A report without a date passes."""
    if time_s is None or _LAUNCH_S <= time_s < now_s() + YEARS_AHEAD * YEAR_S:
        return True
    return 0 <= time_s - start_s(profile) < _UNSET_S


def utc_text(time_s: float | None) -> str:
    """Format a packet time as ISO 8601, to the millisecond, or as "" if the packet had none."""
    if time_s is None:
        return ""
    moment = EPOCH + timedelta(seconds=round(time_s, 3))
    return moment.replace(tzinfo=None).isoformat(timespec="milliseconds")


@lru_cache
def _epoch_s(time_epoch: str) -> float:
    return seconds_of(UplinkProfile(time_epoch=time_epoch).epoch)


@lru_cache
def _stated_code(preamble: bytes, epoch_s: float) -> _Code:
    first, second = preamble.ljust(2, b"\0")
    kind, is_flagged = first >> 4 & 0b111, bool(first & 0b1000)
    if kind in (_CUC_1958, _CUC):
        coarse = (first >> 2 & 0b11) + 1 + (second >> 5 & 0b11)
        fraction = (first & 0b11) + (second >> 2 & 0b111)
        epoch_s = _CCSDS_EPOCH_S if kind == _CUC_1958 else epoch_s
        read = partial(_unsegmented, epoch_s=epoch_s, fraction_bytes=fraction)
        return _Code("CUC", coarse + fraction, read)
    if kind == _CDS and first & 0b11 != 0b11:
        return _day_segmented(first, epoch_s if is_flagged else _CCSDS_EPOCH_S)
    if kind == _CCS and first & 0b111 != 0b111:
        return _Code("CCS", 7 + (first & 0b111), partial(_calendar, by_day_of_year=is_flagged))
    raise PacketError(f"the time begins with {first:#04x}, which is the preamble of no known code")


def _unsegmented(count: bytes, epoch_s: float, fraction_bytes: int) -> float:
    """Convert a CUC count of elapsed seconds to UTC, less each leap second since the epoch."""
    elapsed_s: float = int.from_bytes(count, "big") / 256**fraction_bytes
    atomic_s = elapsed_s + (epoch_s + tai_minus_utc_s(epoch_s))
    return atomic_s - tai_minus_utc_s(atomic_s - tai_minus_utc_s(atomic_s))


def _day_segmented(preamble: int, epoch_s: float) -> _Code:
    """Return the CDS code that a preamble states.

    It holds days, the millisecond of the day in UTC, and perhaps its microsecond or its picosecond.
    """
    # spacepackets is slow to import. Its own reader knows only the shortest of these codes.
    from spacepackets.ccsds.time import cds

    is_long = cds.len_of_day_seg_from_pfield(preamble) == cds.LenOfDaysSegment.DAYS_24_BITS
    day_bytes, fine_bytes = 3 if is_long else 2, 2 * (preamble & 0b11)

    def read(code: bytes) -> float:
        parts = code[:day_bytes], code[day_bytes : day_bytes + 4], code[day_bytes + 4 :]
        days, milliseconds, fine = (int.from_bytes(part, "big") for part in parts)
        if milliseconds >= 1000 * (DAY_S + 1):  # A day may end in a leap second.
            raise ValueError(milliseconds)
        fine_s = fine * (1e-6 if fine_bytes == 2 else 1e-12)
        return epoch_s + days * DAY_S + milliseconds / 1000 + fine_s

    return _Code("CDS", day_bytes + 4 + fine_bytes, read)


def _calendar(code: bytes, by_day_of_year: bool) -> float:
    """Read a CCS code, which is UTC in decimal digits, two to a byte."""
    digits = code.hex()
    if not digits.isdecimal():
        raise ValueError(digits)
    layout = "%Y0%j%H%M" if by_day_of_year else "%Y%m%d%H%M"
    minute = datetime.strptime(digits[:12], layout).replace(tzinfo=UTC)
    return seconds_of(minute) + float(f"{digits[12:14]}.{digits[14:]}")
