"""Read images of a point source, each at one energy, with their masks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groundtools.data.psf_image import PsfImage
from groundtools.data.readings import Source, note, warn
from groundtools.errors import InputError
from groundtools.io.events.detector_image import counts_per_unit, in_counts
from groundtools.io.lenient.roles import COMPANION, MASKS
from groundtools.io.psf.header import read_energies_kev, read_scale, stated_size
from groundtools.io.syntax.fits_file import FitsFile, has_value, open_fits
from onboard_model.arrays import Floats

_SMALLEST_ARCMIN = 15.0  # the core is 11′ wide, and a fit needs to see it fall off
_FEWEST_PIXELS = 8  # twice the number of parameters along an axis


@dataclass(frozen=True)
class ImageOptions:
    """These supply what a header lacks.

    A single energy fills gaps; one for each image overrides.
    """

    energies_kev: Sequence[float] = ()
    pixel_size: str | None = None
    focal_length_mm: float | None = None


def read_psf_images(paths: Sequence[Source], options: ImageOptions) -> list[PsfImage]:
    """Read every image of every file: in the primary HDU, in extensions, and in cubes."""
    images: list[PsfImage] = []
    sizes: set[str] = set()
    for path in paths:
        with open_fits(path) as file:
            hdus = [hdu for hdu in file.images if not COMPANION.match(hdu.name.upper())]
            if not hdus:
                raise file.not_found("an image of a point source")
            if options.pixel_size:
                _check_one_size(file, hdus, options, sizes)
            masks = [_masks_of(file, hdu, hdus) for hdu in hdus]
            for hdu in file.hdus:
                is_used = hdu in hdus or any(hdu in own for own in masks)
                if not is_used and (hdu in file.images or hdu.name.upper() in MASKS):
                    warn(path, f"{file.label(hdu)} is not a PSF, and is not used")
            for hdu, own in zip(hdus, masks, strict=True):
                images += _read_planes(file, hdu, own, options)
    if len(given := options.energies_kev) <= 1:
        return images
    if len(given) != len(images):
        raise InputError(f"--energy is given {len(given)} times, for {len(images)} images")
    return [replace(image, energy_kev=kev) for image, kev in zip(images, given, strict=True)]


def _check_one_size(
    file: FitsFile, hdus: Sequence[Any], options: ImageOptions, seen: set[str]
) -> None:
    """Refuse one `--pixel-size` for images that state different sizes, or warn across files."""
    own = {stated_size(file, hdu, options.focal_length_mm) for hdu in hdus} - {""}
    seen |= own
    sizes = " and ".join(sorted(own if len(own) > 1 else seen))
    cause = f"the images state different scales, {sizes} a pixel, but --pixel-size gives them one"
    if len(own) > 1:
        raise file.error(f"{cause}; leave it out, or put each image in a file of its own")
    if own and len(seen) > 1:
        warn(file.path, cause)


def _masks_of(file: FitsFile, hdu: Any, images: Sequence[Any]) -> list[Any]:
    """Find the extensions that mask an image. Only one named MASK is refused if it does not fit."""
    found = []
    for name in MASKS:
        mask = _partner(file, hdu, images, [one for one in file.images if one.name.upper() == name])
        if mask is None:
            continue
        if mask.shape in (hdu.shape, hdu.shape[-2:]) and np.mean(file.data(mask) != 0) <= 0.5:
            found.append(mask)
        elif name == "MASK":
            raise file.error("a mask has its image's shape, and is 0 on the good pixels", mask)
    return found


def _partner(file: FitsFile, hdu: Any, images: Sequence[Any], masks: list[Any]) -> Any:
    """Choose the mask with the image's EXTVER, where that tells the images apart.

    Otherwise as many masks as images go in order, and fewer each serve the images before them.
    """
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


def _read_planes(
    file: FitsFile, hdu: Any, masks: Sequence[Any], options: ImageOptions
) -> Iterator[PsfImage]:
    energies = read_energies_kev(file, hdu, options.energies_kev)
    shape = np.array(hdu.shape[::-1][:2])
    origin, steps = read_scale(file, hdu, options.pixel_size, options.focal_length_mm)
    extent = np.linalg.norm(steps, axis=0) * shape
    faults = []
    if extent.min() < _SMALLEST_ARCMIN or shape.min() < _FEWEST_PIXELS:
        faults.append(
            f"too small to hold the core of the PSF: it spans {extent[0]:.3g}′ × {extent[1]:.3g}′ "
            f"in {shape[0]} × {shape[1]} pixels, and needs {_SMALLEST_ARCMIN:g}′ and "
            f"{_FEWEST_PIXELS} pixels a side"
        )
    if not energies:
        faults.append(
            "no energy: it has no ENERGY keyword, nor ENERG_LO and ENERG_HI, so give one in keV "
            "with --energy"
        )
    elif wrong := [kev for kev in (*energies, *options.energies_kev) if not 0.01 <= kev <= 100]:
        faults.append(f"the energy is {wrong[0]:g} keV; it must lie between 0.01 and 100")
    if faults:
        raise file.error("; also, ".join(faults), hdu)

    cube = file.image(hdu)
    for mask in masks:
        cube[np.broadcast_to(file.data(mask) != 0, cube.shape)] = np.nan
    scale, unit = counts_per_unit(file, hdu), file.keyword(hdu, "BUNIT")
    if scale is None and np.nanmax(cube, initial=0) > 1:  # a normalized image may have any unit
        warn(file.path, f"BUNIT is {unit!r}, which does not give counts, so the fit has no errors")
    for k, (plane, energy) in enumerate(zip(cube.reshape(-1, *shape[::-1]), energies, strict=True)):
        valid = np.isfinite(plane.T)
        values = in_counts(_not_negative(file, hdu, np.where(valid, plane.T, 0)), scale or 1)
        is_counts = scale is not None and bool((values == np.rint(values)).all())
        place = f"[{file.hdus.index(hdu)}]" + (f", plane {k + 1}" if len(energies) > 1 else "")
        image = PsfImage(file.path, place, energy, values, valid, is_counts, origin, steps)
        described = f"{energy:g} keV, pixels of {image.pixel_arcmin.mean():.4g}′"
        kind = "counts, if they scatter as counts do" if is_counts else "not counts"
        note(file.path, f"image {place}", f"{described}, {kind}, {(~valid).sum()} pixels masked")
        yield image


def _not_negative(file: FitsFile, hdu: Any, values: Floats) -> Floats:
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
    return values
