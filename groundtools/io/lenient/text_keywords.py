"""FITS keywords that a table in another format states above its rows."""

import re

from astropy.io import fits

from groundtools.data.source import Source
from groundtools.io.syntax.fits_file import FitsFile
from groundtools.io.syntax.fits_sky import FRAME_KEYS
from groundtools.io.syntax.fits_time import EPOCH_KEYS, OFFSET_KEYS

_KEYS = (*EPOCH_KEYS, *OFFSET_KEYS, "TIMESYS", "TIMEUNIT", "TIMEREF", "TREFPOS", *FRAME_KEYS)
_STATEMENT = re.compile(rf"(?i)\b({'|'.join(_KEYS)}|FRAME)\s*[:=]\s*['\"]?([-+:.\w]+)", re.ASCII)


def stated_keywords(path: Source, preamble: str) -> FitsFile:
    """A table's time and sky frames as a header, for the readers of those to use.

    They may be in a comment, as `# TIMESYS = TT`, or in the `meta` of an astropy table.
    """
    hdu = fits.PrimaryHDU()
    for key, value in _STATEMENT.findall(preamble):
        if key.upper() == "FRAME" and re.fullmatch("(?i)icrs|fk[45]|galactic|ecliptic", value):
            hdu.header["RADESYS"] = value  # astropy's word for it
        elif key.upper() not in ("FRAME", "EPOCH"):  # in a catalogue, the date of its positions
            hdu.header[key] = re.sub(r"(?<=\d)D(?=[-+]?\d)", "E", value[:60].rstrip("."))
    return FitsFile(path, [hdu])
