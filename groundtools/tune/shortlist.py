"""The few candidates that are worth random maps, from what noise-free maps predict."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np

from groundtools.compute.workers import Workers
from groundtools.config.settings import Config
from groundtools.derive.centroid_variance import variance_arcmin2
from groundtools.optics.cramer_rao import R90_PER_SIGMA
from groundtools.optics.kernel import Kernel
from groundtools.optics.psf import Psf
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import CENTRAL_ARCMIN, Scenes, evenly
from groundtools.tune.candidate import Candidate, Score, band_limited
from groundtools.tune.software import REACHES, TUNING_STEPS
from onboard_model import Tables
from onboard_model.arrays import Floats

#: q of log(1 + q P/max P). The best is near a typical source's peak over its background.
_CONTRASTS = (1.0, 2.0, 4.0, 6.0, 8.0, 11.0, 16.0)
_ALPHAS = (0.9, 0.97, 0.99)
_WINDOWS_PER_FWHM = (0.5, 0.75, 1.0)
_POSITIONS = 6  # of each expected case
_TIE = 0.001  # in r90 over the bound


def shortlist(
    published: Tables, psf: Psf, config: Config, bounds: Floats, workers: Workers
) -> list[Candidate]:
    """Return a few kernels up to the best predicted contrast, and the PSF itself to fall back on.

    The prediction leaves out the tails of faint sources and the pull of neighbours, and both favour
    a lower contrast. `bounds` has the Cramér–Rao bound of each expected case.
    """
    predict = partial(_predicted, published, psf, config, bounds)
    widest = _windows(psf)[-1]
    trial = [Candidate(band_limited(psf, q, REACHES[0]), _ALPHAS[-2], widest) for q in _CONTRASTS]
    best = max(int(np.argmin([predict(candidate).cost for candidate in trial])), 1)

    shapes = TUNING_STEPS[published.software].shapes(_CONTRASTS[best - 1], _CONTRASTS[best])
    kernels = [band_limited(psf, *shape) for shape in shapes]
    jobs = (partial(_best_search, kernel, _windows(psf), predict) for kernel in kernels)
    plain = Candidate(band_limited(psf, 0, None), config.search.alpha, config.half_window)
    return [*workers.run("Tuning: α and N_w", jobs, len(kernels)), plain]


def _windows(psf: Psf) -> list[int]:
    fwhm_bins, widest = psf.fwhm_arcmin / psf.bin_arcmin, psf.n_d // 2 - 1
    return sorted({min(ceil(k * fwhm_bins), widest) for k in _WINDOWS_PER_FWHM})


def _best_search(
    kernel: Kernel, windows: list[int], predict: Callable[[Candidate], Score]
) -> Candidate:
    """Return the kernel with the α and N_w at which it should do best."""
    scores = [predict(Candidate(kernel, alpha, windows[-1])) for alpha in _ALPHAS]
    best = min(scores, key=lambda score: score.cost)
    # A smaller window is cheaper on board and keeps close sources apart, so it wins a tie.
    for window in windows[:-1]:
        smaller = predict(replace(best.candidate, half_window=window))
        if (smaller.over_bound <= best.over_bound + _TIE).all():
            return smaller.candidate
    return best.candidate


def _predicted(
    published: Tables, psf: Psf, config: Config, bounds: Floats, candidate: Candidate
) -> Score:
    counts, background = np.repeat(config.tuning.expected, _POSITIONS, axis=0).T
    side = min(CENTRAL_ARCMIN / psf.field_arcmin, 1)
    scenes = Scenes.single(0.5 + side * (evenly(len(counts), 2) - 0.5), counts, background)
    tables, optic = candidate.bare(published, psf), Optic(psf)
    # The bias is mostly the grid's, and so changes from map to map as noise does.
    bias = noise_free(tables, optic, scenes).error_arcmin
    variance = variance_arcmin2(tables, optic, scenes) + bias**2 / 2
    r90 = R90_PER_SIGMA * np.sqrt(variance.reshape(-1, _POSITIONS).mean(axis=1))
    return Score(candidate, r90 / bounds)
