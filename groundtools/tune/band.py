"""The energy band that places a faint burst best, given the spectrum of the background.

Leaving out a part of the band loses photons of both. It pays where the background is much the
stronger, and where the PSF is poor.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from groundtools.data.inputs import STANDARD_EXPOSURE_S, Inputs
from groundtools.optics.cramer_rao import counts_for_bound
from groundtools.optics.weighting import CountSpectrum
from groundtools.verify.check import REQUIREMENT_ARCMIN

#: The ends that are tried, beside the config's own.
_LOW_KEV = (0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7, 0.85, 1.0)
_HIGH_KEV = (8.0, 6.0, 5.0, 4.0, 3.0, 2.5, 2.0, 1.5)
#: A cut must save this share of the photons needed, since a burst with another spectrum may lose.
_WORTHWHILE = 0.01


@dataclass(frozen=True)
class Band:
    """An energy band, with the shares of a burst's and of the background's counts that it keeps.

    `photons_needed` are those of a burst, over the config's whole band, for an ideal r90 of 2′.
    """

    band_kev: tuple[float, float]
    source_share: float
    background_share: float
    photons_needed: float


def choose_band(inputs: Inputs) -> tuple[Band, Band]:
    """Return the config's whole band, and the best one within it."""
    # The bound hardly depends on the size of the map, and the smallest is the quickest.
    coarse = replace(inputs, config=inputs.config.changed(optics={"n_d": 64}))
    background = max(inputs.config.background.rate_per_s * STANDARD_EXPOSURE_S, 1)

    @cache
    def measure(low: float, high: float) -> Band:
        kept = _share(inputs.counts, low, high), _share(inputs.background_counts, low, high)
        if kept[0] == 0:
            return Band((low, high), *kept, np.inf)
        psf = replace(coarse, tuned_band_kev=(low, high)).psf
        needed = counts_for_bound(psf, REQUIREMENT_ARCMIN, background * kept[1])
        return Band((low, high), *kept, needed / kept[0])

    def better(band: Band, others: list[Band]) -> Band:
        best = min([band, *others], key=lambda one: one.photons_needed)
        return best if best.photons_needed < (1 - _WORTHWHILE) * band.photons_needed else band

    # The two ends hardly affect each other, so each is chosen in turn.
    whole = measure(*inputs.config.camera.band_kev)
    low, high = whole.band_kev
    band = better(whole, [measure(end, high) for end in _LOW_KEV if low < end < high])
    low = band.band_kev[0]
    return whole, better(band, [measure(low, end) for end in _HIGH_KEV if low < end < high])


def _share(spectrum: CountSpectrum, low: float, high: float) -> float:
    below = np.interp([low, high], spectrum.edges_kev, np.append(0, spectrum.share.cumsum()))
    return float(below[1] - below[0])
