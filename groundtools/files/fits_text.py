"""Writing FITS."""

import io
from typing import Any

from astropy.io import fits

from onboard_model.arrays import Floats


def header_text(text: str) -> str:
    """FITS headers hold printable ASCII only, so anything else is escaped as in Python."""
    return text.encode("unicode_escape").decode("ascii").replace("\x7f", r"\x7f")


def centred_image(image: Floats, cell: float, unit: str) -> Any:
    """A primary HDU of `image[i, j]`, with i along FITS axis 1 and the origin at its centre."""
    hdu = fits.PrimaryHDU(image.T)
    for axis, (name, size) in enumerate(zip(("DETY", "DETZ"), image.shape, strict=True), start=1):
        keywords = {"CTYPE": name, "CUNIT": unit, "CRPIX": (size + 1) / 2, "CRVAL": 0.0}
        hdu.header.update({f"{key}{axis}": v for key, v in (keywords | {"CDELT": cell}).items()})
    return hdu


def fits_bytes(*hdus: Any) -> bytes:
    """A FITS file of these HDUs, of which the first is the primary one."""
    stream = io.BytesIO()
    fits.HDUList(list(hdus)).writeto(stream)
    return stream.getvalue()
