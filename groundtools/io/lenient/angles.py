"""Read angles as people write them."""

import re
import warnings

from astropy.coordinates import Angle

from groundtools.io.lenient.units import convert, measures

# Spellings that `Angle` does not know, and what each becomes for it.
_RESPELT = (
    (r"[−–]", "-"),
    (r"(?<=\d),(?=\d)", "."),
    (r"º|°|deg", "d"),
    (r"''|’’|[\"″”]", "s"),
    (r"['′’]", "m"),
    (r"s(\.\d+)$", r"\1s"),  # 31s.9, as in almanacs
    (r"\s*([:hdms])\s*", r"\1"),
)
_BARE_NUMBER = re.compile(r"[-+\d.,eE]*")
_HAS_PARTS = re.compile(r"[-+]?\d{1,3}(\.\d+[hd]$|[:hd ]\s*\d\d?(?!\d)|[hd]$)")
_PLAIN_PARTS = re.compile(r"([-+]?)(\d{1,3})[: ]([0-5]\d)[: ]([0-5]\d(?:\.\d+)?)")
_DEGREES_AN_HOUR = 15


def degrees_per(unit: str) -> float:
    """Return the degrees in a unit of angle or an hour of RA, or raise `ValueError`."""
    return _DEGREES_AN_HOUR * convert(unit, "h") if measures(unit, "h") else convert(unit, "deg")


def angle_deg(text: str, unit: str, is_ra: bool) -> float | None:
    """Read an angle such as "05:34:31.9", "+22°00′52″" or "83.6°". A bare number gives None.

    `unit` is that of its column. Without one, a sexagesimal RA is in hours. An angle that is out of
    range or would take a guess raises `ValueError`.
    """
    if _BARE_NUMBER.fullmatch(text):
        return None
    if not unit and (parts := _PLAIN_PARTS.fullmatch(text)):  # `Angle` is slow
        size = int(parts[2]) + int(parts[3]) / 60 + float(parts[4]) / 3600
        return size * (-1 if parts[1] == "-" else 1) * (_DEGREES_AN_HOUR if is_ra else 1)
    text = text.strip().lower()
    for pattern, spelling in _RESPELT:
        text = re.sub(pattern, spelling, text)
    if not _HAS_PARTS.match(text):
        return None
    if any(float(part) >= 60 for part in re.findall(r"\d+(?:\.\d+)?", text)[1:]):
        raise ValueError("its minutes and seconds must be under 60")

    if "h" in text or "d" in text:
        is_hours = "h" in text
    elif unit:
        is_hours = degrees_per(unit) == _DEGREES_AN_HOUR
        # A heading of (deg) over 05:34:32 could be meant either way.
        if is_ra and not is_hours and abs(int(re.split("[: ]", text)[0])) < 24:
            raise ValueError("the heading says degrees; put h or d after the first part")
    else:
        is_hours = is_ra
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of 24 hours, which is a fair RA
            # Read as degrees, so that 25 hours reach the caller's check of the range.
            value = float(Angle(text.replace("h", "d"), "deg").deg)
    except ValueError:
        raise ValueError("it must be an angle, as in 83.633 or 05:34:31.9") from None
    return value * _DEGREES_AN_HOUR if is_hours else value
