"""The linear part of an image's world coordinates (FITS standard, chapter 8)."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.io import fits

from groundtools.io.lenient.units import unit_in_comment
from groundtools.io.syntax.fits_file import FitsFile, has_value
from onboard_model.arrays import Floats

#: Names of the detector's axes, as (y, z).
_DETECTOR_AXES = {("DETY", "DETZ"), ("RAWX", "RAWY"), ("DETX", "DETY"), ("Y", "Z")}
_MATRIX_KEY = re.compile(r"(CDELT[12]|CROTA2|(CD|PC)(0?[12]_0?[12]|00[12]00[12]))([A-Z]?)")
_DISTORTION_KEY = re.compile(r"[AB]_ORDER|C[PQ]DIS[12]")


@dataclass(frozen=True)
class ImageAxes:
    """The first two axes of an image. World axes are in the order (y, z), or (RA, Dec).

    Attributes
    ----------
    types, units : tuple of str
        CTYPE in capitals, and CUNIT, of each world axis; "" where there is none.
    steps : ndarray
        [world axis, pixel axis]: how far one pixel moves each world coordinate.
    has_scale : bool
        Whether the header gives the size of a pixel. If not, `steps` are the default of 1.
    reference_pixel : ndarray
        CRPIX of each pixel axis, counted from 1, or the centre of the image.
    reference_value : ndarray
        CRVAL of each world axis, or 0.
    has_reference : bool
        Whether the header gives any CRPIX or CRVAL.
    """

    types: tuple[str, ...]
    units: tuple[str, ...]
    steps: Floats
    has_scale: bool
    reference_pixel: Floats
    reference_value: Floats
    has_reference: bool

    @property
    def is_detector(self) -> bool:
        """Return whether the header names the detector's axes."""
        return self.types in _DETECTOR_AXES

    @property
    def is_celestial(self) -> bool:
        """Return whether the axes are a longitude and a latitude."""
        return all(re.match(r"RA--|DEC-|..?L(ON|AT)", kind) for kind in self.types)


def read_axes(file: FitsFile, hdu: Any) -> ImageAxes:
    """Read the image's main WCS, or an alternative one if only that names the detector's axes.

    A WCS that is not linear raises `InputError`.
    """
    header = hdu.header
    if distortion := next(filter(_DISTORTION_KEY.fullmatch, header), None):
        raise file.error(f"{distortion} gives a distortion; the WCS must be linear", hdu)
    versions = ["", *(key[6:] for key in header if re.fullmatch("CTYPE1[A-Z]", key))]
    version = next((one for one in versions if _names_detector(_types(hdu, one))), "")
    types = _types(hdu, version)
    if curved := [kind for kind in types if kind.endswith(("-LOG", "-TAB"))]:
        raise file.error(f"CTYPE is {curved[0]!r}; the WCS must be linear", hdu)

    is_z_first = types[::-1] in _DETECTOR_AXES or bool(re.match("DEC-|..?LAT", types[0]))
    world = (2, 1) if is_z_first else (1, 2)
    steps, has_scale = _steps(file, hdu, version)
    centre = [(side + 1) / 2 for side in hdu.shape[::-1][:2]]
    references = [f"{key}{axis}{version}" for key in ("CRPIX", "CRVAL") for axis in (1, 2)]
    return ImageAxes(
        types=tuple(types[axis - 1] for axis in world),
        units=tuple(_unit(file, hdu, axis, version) for axis in world),
        steps=steps[::-1] if is_z_first else steps,
        has_scale=has_scale,
        reference_pixel=np.array(
            [file.own_number(hdu, f"CRPIX{k}{version}", c) for k, c in enumerate(centre, start=1)]
        ),
        reference_value=np.array([file.own_number(hdu, f"CRVAL{k}{version}", 0) for k in world]),
        has_reference=any(has_value(hdu, key) for key in references),
    )


def _types(hdu: Any, version: str) -> tuple[str, ...]:
    return tuple(str(hdu.header.get(f"CTYPE{k}{version}") or "").strip().upper() for k in (1, 2))


def _names_detector(types: tuple[str, ...]) -> bool:
    return types in _DETECTOR_AXES or types[::-1] in _DETECTOR_AXES


def _unit(file: FitsFile, hdu: Any, axis: int, version: str) -> str:
    """Return CUNIT, or else the unit in the comment of CDELT."""
    step = f"CDELT{axis}{version}"
    comment = file.comment(hdu, step) if has_value(hdu, step) else ""
    unit = hdu.header.get(f"CUNIT{axis}{version}")
    return str(unit or unit_in_comment(comment, "mm") or unit_in_comment(comment, "deg") or "")


def _steps(file: FitsFile, hdu: Any, version: str) -> tuple[Floats, bool]:
    """Return the matrix from CD, PC and CDELT, or CDELT and CROTA2, and whether it has a scale."""
    from astropy.wcs import WCS  # slow to import, and most commands read no image

    matches = [match for key in hdu.header if (match := _MATRIX_KEY.fullmatch(key))]
    cards = {m[1]: file.own_number(hdu, m[0], 0) for m in matches if m[4] == version}
    # wcslib gets the numbers alone, since it refuses units as people spell them. It heeds CROTA2
    # only between celestial axes.
    header = fits.Header(cards | {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN"})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            steps = WCS(header, fix=False).pixel_scale_matrix
    except ValueError:
        steps = np.zeros((2, 2))
    area = abs(np.linalg.det(steps))
    if area == 0:
        return np.eye(2), False
    # A PC matrix may hold the scale itself, and then the standard lets CDELT be left out.
    if any(key.startswith("CDELT") for key in cards):
        has_scale = {"CDELT1", "CDELT2"} <= cards.keys() or any("_" in key for key in cards)
    else:
        has_scale = any(key.startswith("CD") for key in cards) or not np.isclose(area, 1)
    return np.where(np.abs(steps) < 1e-9 * np.abs(steps).max(), 0.0, steps), has_scale
