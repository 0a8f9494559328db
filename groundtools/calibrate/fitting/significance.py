"""How sure a likelihood ratio makes a source, and how sure it must be to be listed.

The thresholds are ours. `benchmarks/ground_fit.py` measures the false sources that they let pass.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri
from scipy.stats import binom

from groundtools.calibrate.fitting.view import View, beyond_edge

#: At one place that is known beforehand.
KNOWN_SIGMA = 3.0

# Anywhere in one field, with a core of this FWHM, noise passes this in 4 empty fields of 1,000.
_BLIND_SIGMA, _BLIND_FWHM_PER_FIELD = 4.2, 0.19

# No model is the real optic. What it misses of a source gives a false one a likelihood ratio that
# grows with the source's counts: on a ray-traced optic by up to 0.0018 a photon for the bare
# formula, and by 0.0001 with a residual map from test images. A map from orbit is noisier, and
# one that the optic has outlived does harm: 0.004 was seen.
_MISFIT_OF_FORMULA, _MISFIT_WITH_MAP, _MISFIT_AGED = 0.002, 0.0005, 0.006

_SMALLEST_CHANCE = 1e-300


def sigma_of(gain: float, free_counts: int) -> float:
    """The significance at one place, of a fall in deviance by `gain`.

    The source has `free_counts` counts of its own, one for each band of each pointing. Noise
    drives each to zero half the time, so the gain follows a mixture of χ² distributions.
    """
    if not (gain > 0 and free_counts):
        return 0.0
    freedom = np.arange(1, free_counts + 1)
    chance = binom.pmf(freedom, free_counts, 0.5) @ chdtrc(freedom, gain)
    if chance < _SMALLEST_CHANCE:  # beyond 37σ, where the degrees of freedom hardly matter
        return max(float(np.sqrt(max(gain - free_counts, 0))), -float(ndtri(_SMALLEST_CHANCE)))
    return max(-float(ndtri(chance)), 0.0)


def with_trials(sigma: float, trials: float) -> float:
    """The threshold that noise passes as rarely in all these trials as it does `sigma` in one."""
    return -float(ndtri(ndtr(-sigma) / trials))


def blind_sigma(views: Sequence[View], fwhm_arcmin: float) -> float:
    """The threshold for a source anywhere: more sky or a sharper core give noise more chances."""
    centre, fields = np.array(0.5 + 0.5j), 0.0
    for view in views:
        overlapping = sum(bool(beyond_edge(view.image_of(centre, other)) < 0) for other in views)
        fields += 1 / overlapping
    sharpness = _BLIND_FWHM_PER_FIELD * views[0].field.field_arcmin / fwhm_arcmin
    return with_trials(_BLIND_SIGMA, fields * max(sharpness, 1) ** 2)


def misfit_gain(counts: float, has_map: bool, has_aged: bool) -> float:
    """The fall in deviance that the model's faults may give, beside sources of so many counts."""
    if has_aged:
        return counts * _MISFIT_AGED
    return counts * (_MISFIT_WITH_MAP if has_map else _MISFIT_OF_FORMULA)
