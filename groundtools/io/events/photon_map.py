"""A photon map: one image of the detector, in counts or as a rate."""

from typing import Any

import numpy as np

from groundtools.compute.scatter import measure_gain
from groundtools.data.readings import note, warn
from groundtools.data.recording import Observation
from groundtools.io.events.detector_image import on_detector
from groundtools.io.events.good_times import gti_tables, read_good_times
from groundtools.io.events.rates import counts_per_unit, in_counts
from groundtools.io.events.readout import check_coverage
from groundtools.io.syntax.fits_file import FitsFile
from groundtools.io.syntax.fits_time import keyword_time_s, read_clock
from onboard_model.arrays import Floats
from onboard_model.layout import Geometry
from onboard_model.tables import MAP_SIZES


def read_photon_map(file: FitsFile, hdu: Any, geometry: Geometry) -> Observation:
    """Read a map [i, j] in counts, with the times that it was taken in if the file gives them."""
    image = file.image(hdu).squeeze()
    if image.ndim != 2 or image.shape != hdu.shape[-2:]:
        raise file.error(f"an image of {hdu.shape[::-1]} is not a photon map", hdu)
    times = _times(file, hdu)
    unit = str(file.keyword(hdu, "BUNIT") or "count")
    scale = counts_per_unit(file, hdu, times if gti_tables(file) else None)
    if scale is None:
        raise file.error(
            f"BUNIT is {unit!r}; a photon map is in count, or is a rate and needs EXPOSURE", hdu
        )
    counts = on_detector(file, hdu, in_counts(image, scale), geometry)
    note(file.path, "unit", f"{unit}, of which one is {scale:g} counts")
    _check_counts(file, counts)
    return Observation(file.path, counts, times, read_clock(file, hdu))


def _check_counts(file: FitsFile, counts: Floats) -> None:
    """A map of the wrong size, or with masked or negative bins, is refused when it is used."""
    if counts.shape not in [(side, side) for side in MAP_SIZES] or not (counts >= 0).all():
        return
    gain = measure_gain(counts, np.ones(counts.shape, bool))
    # A map without noise has a low gain too, but its faintest bin is then far more than one photon.
    is_too_low = counts[counts > 0].min(initial=np.inf) < 2 * gain.value < 1
    if gain.is_too_high or is_too_low:
        warn(
            file.path,
            f"its bins scatter as if a photon were {gain.value:.2g}, not 1, so the counts and the "
            "SNR are wrong; give the map in counts, or as a rate with BUNIT and EXPOSURE",
        )
    photons = counts / gain.value if gain.is_too_high or is_too_low else counts
    check_coverage(file, photons, has_noise=is_too_low or gain.value > 0.5)


def _times(file: FitsFile, hdu: Any) -> Floats | None:
    """Return the map's GTI, or else TSTART to TSTOP."""
    keys = [key for key in ("TSTART", "TSTOP") if isinstance(file.keyword(hdu, key), int | float)]
    ends = [keyword_time_s(file, hdu, key) for key in keys]
    span = np.array([end for end in ends if end is not None])
    good = read_good_times(file, hdu, None, span)
    if good is not None and len(good) and np.isfinite(good).all():
        return good
    return span[None] if len(span) == 2 and span[0] < span[1] else None
