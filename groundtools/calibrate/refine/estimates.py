"""Estimate a fitted source's counts and error radius, corrected for the bias of its own fit.

The fit gives a source counts of its own in each band of each pointing, and lets none be negative.
Where it is faint, those follow the noise upwards: they add up to too many, and so does the
information that they claim about its position.
"""

import numpy as np
from scipy.special import chdtri

from groundtools.calibrate.fitting.poisson import Mixture
from groundtools.calibrate.fitting.sky_model import SkyFit
from groundtools.compute.fitting import inverse
from groundtools.optics.cramer_rao import R90_PER_SIGMA
from onboard_model.arrays import Floats

# At most this share of a source's fitted counts, or of its test statistic, is taken for noise. The
# source has passed the threshold, so a larger correction would itself be noise.
_MOST_NOISE_SHARE = 0.6
_HINT_CHI_SQUARED = 4.6  # A flat background exceeds this χ² one time in ten.


def counts_of(best: SkyFit, k: int) -> tuple[float, float]:
    """Return the photons of source `k` on the detector, bad pixels too, and their 1σ error."""
    counts = variance = fitted = 0.0
    for dataset, mixture in best.mixtures.items():
        psf = best.model.psf.of(dataset, best.fit.values)
        image = dataset.grid.template(psf, best.model.sources[k].position_in(dataset))
        on_good_pixels = (image * dataset.grid.live).sum(axis=(1, 2))
        scale = image.sum(axis=(1, 2)) / np.maximum(on_good_pixels, 1e-300)
        amounts, variances = _with_either_sign(mixture, k + 1)
        counts, variance = counts + amounts @ scale, variance + variances @ scale**2
        fitted += mixture.amounts[:, k + 1] @ scale
    # The fit's own error includes the positions' uncertainty, but lacks the bands that are held at
    # zero.
    error = max(np.sqrt(variance), best.fit.counts_error(k + 1))
    return float(max(counts, (1 - _MOST_NOISE_SHARE) * fitted)), float(error)


def background_counts(best: SkyFit) -> float:
    """Return the photons of the background on the detector, bad pixels included."""
    counts = sum(
        _with_either_sign(mixture, 0)[0].sum() / dataset.grid.live.mean()
        for dataset, mixture in best.mixtures.items()
    )
    return max(float(counts), 0.0)


def _with_either_sign(mixture: Mixture, component: int) -> tuple[Floats, Floats]:
    """Return a component's counts in each band by linear least squares, and their variances.

    Unlike those of the fit, these counts may be negative. The weights are those of all bands
    together, so that they hardly follow one band's noise.
    """
    bands = len(mixture.shapes)
    expected = mixture.expected.reshape(bands, -1)
    together = expected.sum(axis=0)
    weighted = mixture.shapes / np.maximum(together, 1e-3 * together.mean() + 1e-12)
    per_photon = (inverse(weighted @ mixture.shapes.mT) @ weighted)[:, component]
    counts = mixture.image.counts.reshape(bands, -1)
    return (per_photon * counts).sum(axis=1), (per_photon**2 * expected).sum(axis=1)


def noise_r90_arcmin(best: SkyFit, k: int, ts: float) -> float:
    """Return the r90 of source `k` from its photons' noise. `ts` is its test statistic.

    Noise adds about 1 to the test statistic for each free count, and 1 for the position. The
    Cramér–Rao bound at the fitted counts is too small by the share of the statistic that is noise.
    """
    free_counts = sum(np.count_nonzero(one.amounts[:, k + 1]) for one in best.fit.mixtures)
    noise_share = min((free_counts + 1) / ts, _MOST_NOISE_SHARE)
    source = best.model.sources[k]
    covariance = best.fit.covariance_of(*source.parameters) * source.home.grid.unit_arcmin**2
    return _r90(covariance) / (1 - noise_share)


def slope_r90_arcmin(best: SkyFit, sloping: SkyFit, k: int) -> float:
    """Return the r90 that source `k` gains if a background that hints at a slope is held flat."""
    slopes = sloping.slopes.values()
    if not any(s.chi_squared > _HINT_CHI_SQUARED and not s.is_called_for for s in slopes):
        return 0.0
    shift = best.model.sources[k].distance_arcmin(sloping.model.sources[k])
    return float(R90_PER_SIGMA * shift / np.sqrt(2))


def _r90(covariance: Floats) -> float:
    """Return the radius that holds 90% of an elliptical Gaussian, by Satterthwaite's method.

    It is exact for a circle and for a line, and within 1% between them.
    """
    variance = np.trace(covariance)
    freedom = variance**2 / np.sum(covariance**2)
    return float(np.sqrt(variance / freedom * chdtri(freedom, 0.1)))
