"""The words by which a heading or a comment names a sky frame, an epoch, a clock or a band."""

import re

from groundtools.io.lenient.dates import date_text, parse_date
from groundtools.io.syntax.fits_sky import FIRST_FK5_YEAR

#: RADESYS and EQUINOX. FK5 at J2000 is within 0.03″ of ICRS, and counts as that.
NamedFrame = tuple[str, float | None]
ICRS: NamedFrame = ("ICRS", None)

_YEAR = r"(?:18|19|20)\d\d(?:\.\d+)?(?!\.?\d)"
#: What the heading of a coordinate may say of its frame.
SKY_REMARKS = rf"(?:(?:equinox|ep(?:och)?)[\s=]*)?[BJ]?(?<!\d){_YEAR}|ICRS|FK[45]"

_SCALES = {
    "UTC": r"UTCG?|UT(?!1)|GMT|(coordinated )?universal time",
    "TT": r"TT|TDT|terrestrial( dynamical)? time",
    "TAI": r"TAI|(international )?atomic time",
    "GPS": r"GPS(?! (receiver|position|fix|lock))",
    "TDB": r"TDB|barycentric dynamical time",
    "TCG": r"TCG",
    "TCB": r"TCB",
    "UT1": r"UT1",
}
_ZONE = r"(?:UTC|GMT|time ?zone[ :=]*) ?([-+]\d\d?(?::?\d\d)?)(?![\d.]| ?s)"
_DATE = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?"
_ORIGIN = rf"({_DATE})(?:Z| ?([-+]\d\d:?\d\d))?"
#: What the heading of a time may say of its clock.
TIME_REMARKS = (
    rf"since {_ORIGIN}|{_ZONE}|"
    rf"(?<![a-z])({'|'.join(_SCALES.values())}|M?JD|unix|ISO(T|[ -]?8601)?)(?![a-z])"
)

BAND = r"(\d+(?:[.,]\d+)?)\s*(?:keV)?\s*(?:[-–−_]|to)\s*(\d+(?:[.,]\d+)?)[\s_]*keV"
DAY_COUNT = r"(?i:\bM?JD\b|(modified )?julian( (date|day|year)s?)?)"
LOCAL_TIME = (
    r"(?i:\b(local|Beijing|Paris) time|\bCES?T\b(?<!\d ....)(?<!\d ...)"
    r"|time ?zone\W+(?!UT|GMT|Z\b)\w[\w/]*)"
)
SCALAR_PLACE = r"(?i:(?:scalar(?: part)?(?: is| comes)?|QUATERNION[_ ]TYPE)[-\s:=]+(first|last))"
_OTHER_FRAME = (
    r"(?:super)?galactic|ecl(?:iptic|_\w+)|apparent|(?:equinox|equator) of (?:the )?date|J ?now"
)

# "Precessed from B1950" and "TT, not UTC" name something that does not hold.
_DENIED = r"\b(?:from|not|than|originally)(?: in| the)? (?:equinox )?"
# Neither "UTC + 69 s" nor "TAI - UTC" says which scale the times are in.
_ANY_SCALE = "|".join(_SCALES.values())
_RELATION = rf"({_ANY_SCALE}) ?[-+−] ?([\d.]+ ?s|{_ANY_SCALE})"
#: Every value that a comment may state, but for units.
VALUES = (
    rf"(?:since|from) {_ORIGIN}|(?:{_DENIED})?(?:{_RELATION}|{TIME_REMARKS}|{DAY_COUNT}|"
    rf"{LOCAL_TIME}|{_OTHER_FRAME}|{BAND}|{SKY_REMARKS}|{SCALAR_PLACE})"
)
_EPOCH = rf"(?i)(?<![a-z])ep(?:och)?\b[\s.=:]*(?:of |is )?['\"]?([BJ]?{_YEAR})(?!-\d)"
# Hipparcos and Gaia give ICRS positions at these dates, and nobody precesses to them.
_SURVEY_EPOCH = r"(?i)\bJ(1991\.25|2015\.5|201[56](\.0)?)(?![.\d])"
_ABOUT_TIMES = re.compile(
    r"(?i)time|dates|clock|scale|stamp|second|M?JD|\bin (?-i:[A-Z]{2,3})\b|^\W*\w+\W*$"
)


def frames_named(text: str, is_label: bool = False) -> set[NamedFrame]:
    """Return the sky frames that a text names.

    A year alone counts only in a label, such as a heading or a cell: in a comment it may be that
    of a paper. An epoch is the date of the positions, and counts only as "epoch B1950" alone.
    """
    text = re.sub(
        rf"(?i){_DENIED}((FK[45]|ICRS|[BJ]?{_YEAR})[ /(,]{{0,2}}(?=[A-Z\d]|\W|$))+", " ", text
    )
    without_epochs = re.sub(_EPOCH, " ", _with_survey_epochs(text))
    return _frames(without_epochs, is_label) or _frames(" ".join(re.findall(_EPOCH, text)), False)


def _with_survey_epochs(text: str) -> str:
    is_equinox = re.search(r"(?i)(equinox|eq|FK5|precessed to)\W+J(201|1991)", text)
    return text if is_equinox else re.sub(_SURVEY_EPOCH, r"epoch \1", text)


def _frames(text: str, is_label: bool) -> set[NamedFrame]:
    text = text.upper()
    systems = set(re.findall(r"(?<![A-Z])(ICRS|FK[45])(?![A-Z\d])", text))
    patterns = [
        rf"(?<![A-Z])EQ(?:UINOX)?\b[\s.=:,;'\"]*(?:OF |IS )?([BJ]?{_YEAR})",
        rf"\b([BJ]?{_YEAR}) EQUINOX",
        rf"\b(?:FK[45]|PRECESSED TO)[ (,/]+([BJ]{_YEAR})",
        r"\b(1950(?:\.0)?) (?:COORD|POSITION|SYSTEM|FRAME)",
        r"\b(?:RA|DEC?|COORD\w*|POSITIONS?)\W+(?:(?:ARE|IN|FOR|AT|OF) )*(1950(?:\.0)?)\b",
        rf"\b([BJ]?{_YEAR})" if is_label else r"\b(B1[89]\d\d|J2000|J19[57][05])(?:\.0*)?\b",
    ]
    # A sign after the year makes it part of a name, such as PSR B1957+20.
    years = {year for one in patterns for year in re.findall(rf"{one}(?!\.?\d*[-+]\d)", text)}
    frames: set[NamedFrame] = set()
    for year in years:
        number = float(year.lstrip("BJ"))
        is_old = year[0] == "B" or (year[0] != "J" and number < FIRST_FK5_YEAR)
        if year[0] != "B" and systems == {"ICRS"} and not is_old:
            continue
        by_year = "FK4" if is_old else "FK5"
        is_unlettered_fk5 = year[0].isdigit() and systems == {"FK5"}
        frames.add(("FK5" if is_unlettered_fk5 else by_year, number))
    usual = {"ICRS": None, "FK5": 2000.0, "FK4": 1950.0}
    frames |= {(one, usual[one]) for one in systems - {system for system, _ in frames}}
    return {ICRS if frame == ("FK5", 2000) else frame for frame in frames}


def other_frame_named(text: str, is_stated: bool) -> str | None:
    """Return the words for a frame that we cannot convert. In prose, "Galactic" is not enough."""
    text = re.sub(rf"(?i){_DENIED}({_OTHER_FRAME})", " ", text)
    follows = "" if is_stated else r"(?:(?<!tic|ent)|\W+(?:coord|pos|lon|lat|frame|system|l\b))"
    found = re.search(rf"(?i)\b(?:system )?(?:{_OTHER_FRAME}){follows}", text)
    return found[0] if found else None


def frame_text(frame: NamedFrame) -> str:
    """Return the name of a frame, such as "FK4 B1950"."""
    system, year = frame
    return system if year is None else f"{system} {'B' if system == 'FK4' else 'J'}{year:g}"


def epochs_named(text: str) -> set[float]:
    """Return the years in words such as "at Ep=2016.0"."""
    return {float(year.lstrip("BJbj")) for year in re.findall(_EPOCH, _with_survey_epochs(text))}


def scales_named(text: str, is_label: bool = False) -> set[str]:
    """Return the time scales that a text names, as TIMESYS has them.

    In a comment, a scale counts only on a line that speaks of times, and not after a date, as in
    "written at 10:00 UTC".
    """
    if not is_label:
        text = "\n".join(filter(_ABOUT_TIMES.search, text.split("\n")))
        text = re.sub(rf"(?i)(?<!since )(?<!from )\b{_DATE} ?\(?[a-z]+|\b\d\d:\d\d ?UTC", " ", text)
    text = re.sub(rf"(?i){_DENIED}({_ANY_SCALE})|{_RELATION}", " ", text)
    return {
        scale
        for scale, words in _SCALES.items()
        if re.search(rf"(?i)(?<![a-z])({words})(?![a-z\d])", text)
    }


def zone_named(text: str) -> str | None:
    """Return the "+8" of "UTC+8"."""
    found = re.search(rf"(?i){_ZONE}", re.sub(rf"{_DATE} ?UTC\S*", " ", text))
    return found[1] if found else None


def origin_named(text: str) -> str | None:
    """Return the date in "seconds since 2017-01-01". One with a zone is brought to UTC."""
    found = re.search(rf"(?i)(?:since|from) {_ORIGIN}", text)
    if found and found[2]:
        return date_text(parse_date(found[1] + found[2]))
    return found[1] if found else None


def without_other_years(text: str) -> str:
    """Drop from a description the years that cannot be an equinox, such as that of a paper."""
    return re.sub(r"(?<![BJ=\d])(?<!x )(?<!h )\b(?!1950|1900|2000)\d{4}\b", "", text)
