"""Write FITS files, and the keywords that ours share."""

import io
from datetime import UTC, date, datetime, timedelta
from typing import Any

from astropy.io import fits

from groundtools.io.lenient.dates import instant
from onboard_model.arrays import Floats

_MJD_0 = datetime(1858, 11, 17, tzinfo=UTC)


def header_text(text: str) -> str:
    """Escape text as Python does, since a FITS header holds printable ASCII only."""
    return text.encode("unicode_escape").decode("ascii").replace("\x7f", r"\x7f")


def centred_image(image: Floats, cell: float, unit: str) -> Any:
    """Make a primary HDU of `image[i, j]`, with i along axis 1 and the origin at its centre."""
    hdu = fits.PrimaryHDU(image.T)
    for axis, (name, size) in enumerate(zip(("DETY", "DETZ"), image.shape, strict=True), start=1):
        keywords = {"CTYPE": name, "CUNIT": unit, "CRPIX": (size + 1) / 2, "CRVAL": 0.0}
        hdu.header.update({f"{key}{axis}": v for key, v in (keywords | {"CDELT": cell}).items()})
    return hdu


def clock_keywords(start: date) -> dict[str, Any]:
    """Return the keywords of an HDU whose times count seconds from `start`, in UTC."""
    moment, day = instant(start), timedelta(days=1)
    days, rest = divmod(moment - _MJD_0, day)
    return {
        "TIMESYS": "UTC",
        "MJDREFI": days,
        "MJDREFF": rest / day,
        "DATE-OBS": moment.replace(tzinfo=None).isoformat(),
    }


def fits_bytes(*hdus: Any, checksums: bool = False) -> bytes:
    """Return a FITS file of these HDUs, of which the first is the primary one."""
    for hdu in hdus:
        if any(len(card.image) > fits.Card.length for card in hdu.header.cards):
            hdu.header["LONGSTRN"] = "OGIP 1.0", "text may go on in CONTINUE cards"
        if checksums:
            # Left to itself, astropy notes the time, and no two files would be alike.
            hdu.add_datasum(when="of the data")
            hdu.add_checksum(when="of the HDU", override_datasum=True)
    stream = io.BytesIO()
    fits.HDUList(list(hdus)).writeto(stream)
    return stream.getvalue()
