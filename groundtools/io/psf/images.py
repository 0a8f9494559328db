"""Images of a point source, each at one energy, with their scale from the WCS."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundtools.data.readings import warn
from groundtools.data.source import Source
from groundtools.errors import InputError
from groundtools.io.events.rates import counts_per_unit, in_counts
from groundtools.io.lenient.units import convert
from groundtools.io.psf.energy import read_energy_kev
from groundtools.io.syntax.fits_file import FitsFile, has_value, open_fits
from groundtools.io.syntax.wcs import read_axes
from groundtools.optics.geometry import ARCMIN_PER_RADIAN
from onboard_model.arrays import Flags, Floats

DEFAULT_FOCAL_LENGTH_MM = 1137.0

_SMALLEST_ARCMIN = 15.0  # the core is 11′ wide, and a fit needs to see it fall off
_FEWEST_PIXELS = 8  # twice the number of parameters along an axis
_COMPANION = re.compile(r"MASK|DQ|ERR|UNCERT|SIGMA|VAR|NOISE|WEIGHT|EXPO|EXPMAP|BKG|BACKG")


@dataclass(frozen=True)
class PsfImage:
    """`values[i, j]`, which is 0 where not `valid`.

    The pixel [i, j] lies at `origin_arcmin + steps_arcmin @ (i, j)`, as (y, z) from the WCS
    reference point.
    """

    label: str
    energy_kev: float
    values: Floats
    valid: Flags
    is_counts: bool
    origin_arcmin: Floats
    steps_arcmin: Floats

    @property
    def pixel_arcmin(self) -> Floats:
        """The extent of a pixel along y and z."""
        return np.asarray(np.linalg.norm(self.steps_arcmin, axis=1))

    def coordinates(self) -> tuple[Floats, Floats]:
        """y and z of each pixel. They broadcast, and are one-dimensional unless it is rotated."""
        indices: Sequence[Floats] = np.indices(self.values.shape, float, sparse=True)
        y, z = (
            origin + sum(step * index for step, index in zip(steps, indices, strict=True) if step)
            for origin, steps in zip(self.origin_arcmin, self.steps_arcmin, strict=True)
        )
        return y, z


@dataclass(frozen=True)
class ImageOptions:
    """What a header may lack. One energy fills in where there is none; one an image overrides."""

    energies_kev: Sequence[float] = ()
    pixel_size: str | None = None
    focal_length_mm: float | None = None


def read_psf_images(paths: Sequence[Source], options: ImageOptions) -> list[PsfImage]:
    """Every image of every file, from the primary HDU and the extensions alike."""
    images: list[PsfImage] = []
    given = options.energies_kev
    for path in paths:
        with open_fits(path) as file:
            for hdu in _image_hdus(file):
                if len(given) > 1:
                    energy: float | None = given[min(len(images), len(given) - 1)]
                elif given:
                    energy = read_energy_kev(file, hdu, excused=True) or given[0]
                else:
                    energy = read_energy_kev(file, hdu, excused=False)
                images.append(_read_image(file, hdu, energy, options))
    if len(given) > 1 and len(given) != len(images):
        raise InputError(f"--energy is given {len(given)} times, for {len(images)} images")
    return images


def _image_hdus(file: FitsFile) -> list[Any]:
    hdus = [hdu for hdu in file.images if not _COMPANION.match(hdu.name.upper())]
    if not hdus:
        raise file.not_found("an image of a point source")
    for hdu in file.images:
        if hdu not in hdus and hdu.name.upper() != "MASK":
            warn(file.path, f"{file.label(hdu)} is not a PSF, and is not used")
    return hdus


def _mask_of(file: FitsFile, hdu: Any) -> Any:
    """The MASK extension of an image, or None.

    It is the one with the image's EXTVER, where that tells the images apart. Otherwise as many
    masks as images go in order, and fewer each serve the images before them.
    """
    masks = [one for one in file.images if one.name.upper() == "MASK"]
    images = [one for one in file.images if not _COMPANION.match(one.name.upper())]
    versions = [one.ver for one in images]
    if any(has_value(mask, "EXTVER") for mask in masks) and len(set(versions)) == len(images) > 1:
        if stray := [mask for mask in masks if mask.ver not in versions]:
            raise file.error(f"no image has this mask's EXTVER, {stray[0].ver}", stray[0])
        return next((mask for mask in masks if mask.ver == hdu.ver), None)
    if len(images) == 1 and len(masks) > 1:
        masks = [mask for mask in masks if mask.ver == hdu.ver] or masks
    if len(masks) == len(images):
        return masks[images.index(hdu)]
    if masks and file.hdus.index(masks[0]) < file.hdus.index(images[0]):
        raise file.error("a mask must follow its image, or share its EXTVER", masks[0])
    return next((mask for mask in masks if file.hdus.index(mask) > file.hdus.index(hdu)), None)


def _masked(file: FitsFile, hdu: Any) -> Flags:
    """[z, y]: where the image's mask is not zero, as astropy writes it."""
    mask = _mask_of(file, hdu)
    if mask is None:
        return np.zeros(hdu.shape, bool)
    if mask.shape != hdu.shape or np.mean(file.data(mask) != 0) > 0.5:
        raise file.error("a mask has its image's shape, and is 0 on the good pixels", mask)
    return np.asarray(file.data(mask) != 0)


def _read_image(file: FitsFile, hdu: Any, energy: float | None, options: ImageOptions) -> PsfImage:
    if len(hdu.shape) < 2 or np.prod(hdu.shape[:-2]) > 1:
        raise file.error(f"has the shape {hdu.shape[::-1]}; each image must have two axes", hdu)
    shape = np.array(hdu.shape[::-1][:2])
    origin, steps = _wcs_arcmin(file, hdu, options)
    extent = np.linalg.norm(steps, axis=0) * shape
    faults = []
    if extent.min() < _SMALLEST_ARCMIN or shape.min() < _FEWEST_PIXELS:
        faults.append(
            f"too small to hold the core of the PSF: it spans {extent[0]:.3g}′ × {extent[1]:.3g}′ "
            f"in {shape[0]} × {shape[1]} pixels, and needs {_SMALLEST_ARCMIN:g}′ and "
            f"{_FEWEST_PIXELS} pixels a side"
        )
    if energy is None:
        faults.append(
            "no energy: it has no ENERGY keyword, nor ENERG_LO and ENERG_HI, so give one in keV "
            "with --energy"
        )
    elif not 0.01 <= energy <= 100:
        faults.append(f"the energy is {energy:g} keV; it must lie between 0.01 and 100")
    if faults or energy is None:
        raise file.error("; also, ".join(faults), hdu)

    values = file.image(hdu).reshape(shape[::-1]).T
    valid = np.isfinite(values) & ~_masked(file, hdu).reshape(shape[::-1]).T
    values[~valid] = 0
    values[(values < 0) & (values > -1e-9 * values.max())] = 0  # rounding, in a computed image
    if values.min() < 0:
        i, j = np.argwhere(values < 0)[0] + 1
        raise file.error(
            f"pixel ({i}, {j}) is negative; give the image before any background is subtracted, "
            "with masked pixels as NaN or BLANK",
            hdu,
        )
    if not values.any():
        raise file.error("the image is empty", hdu)
    values = in_counts(values, counts_per_unit(file, hdu) or 1)
    is_counts = bool((values == np.rint(values)).all())
    label = f"{file.path.name}[{file.hdus.index(hdu)}]"
    return PsfImage(label, energy, values, valid, is_counts, origin, steps)


def _wcs_arcmin(file: FitsFile, hdu: Any, options: ImageOptions) -> tuple[Floats, Floats]:
    """The position of the first pixel, and the matrix of steps from pixel to pixel."""
    axes = read_axes(file, hdu)
    # The FITS standard makes degrees the unit of a celestial axis.
    units = [unit or "deg" for unit in axes.units] if axes.is_celestial else axes.units
    focal_mm = options.focal_length_mm or file.quantity(hdu, "FOCALLEN", "mm")
    if focal_mm is None:
        focal_mm = DEFAULT_FOCAL_LENGTH_MM
    if not 100 <= focal_mm <= 20_000:
        raise file.error(
            f"the focal length (FOCALLEN) is {focal_mm:g} mm; give it with --focal-length", hdu
        )
    try:
        if options.pixel_size:
            side = np.sqrt(abs(np.linalg.det(axes.steps)))
            steps = axes.steps / side * _size_arcmin(options.pixel_size, focal_mm)
        elif not axes.has_scale or not all(units):
            raise ValueError("it needs CDELT or a CD matrix, and CUNIT, for both axes")
        else:
            steps = axes.steps * [[_size_arcmin(f"1 {unit}", focal_mm)] for unit in units]
    except ValueError as error:
        hint = "--pixel-size gives it, as in '0.15 mm' or '27 arcsec'"
        raise file.error(f"no scale: {error}; {hint}", hdu) from None
    return steps @ (1 - axes.reference_pixel), steps


def _size_arcmin(text: str, focal_length_mm: float) -> float:
    """A length on the detector or an angle, as in "0.15 mm"."""
    match = re.fullmatch(r"\s*([\d.]+(?:[eE][-+]?\d+)?)\s*([^\d\s.].*)", text)
    if match is None or not float(match[1]) > 0:
        raise ValueError(f"{text!r} is not a positive number with a unit")
    try:
        return float(match[1]) * convert(match[2], "mm") / focal_length_mm * ARCMIN_PER_RADIAN
    except ValueError:
        return float(match[1]) * convert(match[2], "arcmin")
