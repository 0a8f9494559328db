"""Check test images against physics, whatever their headers say.

Counts have Poisson scatter, a PSF does not stop at an edge, and two images never have the same
noise.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundtools.compute.coverage import empty_areas
from groundtools.compute.scatter import measure_gain
from groundtools.data.psf_image import PsfImage
from groundtools.data.readings import warn
from onboard_model.arrays import Flags
from onboard_model.pixels import block_sums

_NOMINAL_COUNTS = 1e6
_SMOOTHED_ARCMIN = 3.0  # Cells this wide still show the noise of an image that was smoothed.


def on_the_scale_of_counts(image: PsfImage) -> PsfImage:
    """Scale an image that is not in counts, and warn if its whole numbers only look like them.

    The best fit does not depend on the scale, but its tolerances and its tests do.
    """
    gain = measure_gain(image.values, image.valid)
    if image.is_counts and not gain.is_too_high:
        return image
    if image.is_counts:
        scatter = f"image {image.place} scatters as if a photon were {gain.value:.3g}, as in ADU"
        warn(image.source, f"{scatter}; it does not hold counts, so the fit has no errors")
    size = max(gain.value * gain.is_too_high, image.values.sum() / _NOMINAL_COUNTS)
    return replace(image, values=image.values / size, is_counts=False)


def photon_size(image: PsfImage) -> float:
    """Return what one photon is worth in an image that is on the scale of counts: 1 or more."""
    size = 1.0
    if not image.is_counts:
        for factor in (1, max(round(_SMOOTHED_ARCMIN / image.pixel_arcmin.mean()), 1)):
            valid = block_sums(image.valid, factor) == factor**2
            size = max(size, measure_gain(block_sums(image.values, factor), valid).value)
    return size


def doubtful_zeros(image: PsfImage) -> Flags:
    """Find the pixels [i, j] that may hold 0 only because nothing was recorded in them."""
    photons = image.values / photon_size(image)
    return empty_areas(photons, image.valid, float(image.pixel_arcmin.mean()), certain=False)


def without_copies(images: Sequence[PsfImage]) -> list[PsfImage]:
    """Leave out each image that is another one in coarser pixels, lest its photons count twice."""
    kept = []
    for image in images:
        if finer := next((other for other in images if _is_binned_from(image, other)), None):
            copy = f"image {image.place} is {finer.label} in coarser pixels"
            warn(image.source, f"{copy}, and is not used")
        else:
            kept.append(image)
    return kept


def _is_binned_from(coarse: PsfImage, fine: PsfImage) -> bool:
    factor = len(fine.values) // len(coarse.values)
    is_same_field = np.allclose(factor * fine.pixel_arcmin, coarse.pixel_arcmin, rtol=0.01)
    if factor < 2 or not is_same_field or coarse.energy_kev != fine.energy_kev:
        return False
    binned, values = block_sums(fine.values, factor), coarse.values
    return binned.shape == values.shape and np.allclose(
        binned / fine.values.sum(), values / values.sum(), rtol=1e-3, atol=0
    )
