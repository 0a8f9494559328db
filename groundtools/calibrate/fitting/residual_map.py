"""Fit the residual map, which is the smooth ratio of the real PSF to the Leicester formula.

The ratio of data to model is built up from coarse scales to fine ones. At each scale the smoothed
residual is shrunk towards zero where photons are few, so the core gets detail and the wings do not.
How much of each scale is kept, if any, is chosen on photons that were held out of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.ndimage import gaussian_filter

from groundtools.calibrate.fitting.poisson import cstat
from groundtools.optics.psf_model import ResidualMap
from onboard_model.arrays import Floats

_CELL_ARCMIN = 0.5  # A cell is about one bin of the photon map.
# This many cells a side reach one field from the source, and put a cell on the source.
_CELLS = 257
# One step's ratio is clipped to this range, which keeps the PSF positive where photons are few.
_RATIO_RANGE = (0.2, 5)
_PLAIN_STRENGTH = 0.2  # This is the rms of the ratio of a real optic to the formula.
_SCALES_PER_FWHM = (0.7, 0.35, 0.25, 0.18, 0.125, 0.09, 0.06)
# Each of these is tried as the rms of the ratio at one scale.
_STRENGTHS = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
_FOLDS = 5
# The test statistic of held-out photons must exceed what chance gives: the first of these for one
# scale, and the second for the whole map.
_SCALE_TS, _MAP_TS = 6.0, 20.0


@dataclass(frozen=True)
class Patch:
    """An image and its fit, at offsets from the source that broadcast to its shape.

    `source` is what the formula expects, and `rest` the background and any other source. If
    `counts` are not whole photons, whole pixels are held out in place of photons.
    """

    counts: Floats
    source: Floats
    rest: Floats
    dy_arcmin: Floats
    dz_arcmin: Floats


@dataclass(frozen=True)
class MapFit:
    """A fitted residual map, its finest Gaussian σ, and its test statistic on held-out photons."""

    residual: ResidualMap
    finest_arcmin: float
    held_out_ts: float


def fit_residual_map(
    patches: Sequence[Patch],
    fwhm_arcmin: float,
    rng: np.random.Generator,
    start: ResidualMap | None = None,
) -> MapFit | None:
    """Fit a residual map to the patches, and choose its scales by cross-validation.

    Return None if no map predicts the held-out photons better than `start`, or the formula, does.
    """
    held_out: Floats = reduce(np.add, (_folds(patch, rng) for patch in patches))
    whole = held_out.sum(axis=0)
    # The last of each stack is the map of all the photons; the others each lack one fold.
    training = np.concatenate([whole - held_out, whole[None]])
    offsets = (np.arange(_CELLS) - _CELLS // 2) * _CELL_ARCMIN
    first = start(offsets[:, None], offsets) if start else np.ones((_CELLS, _CELLS))
    ratios = np.tile(first, (_FOLDS + 1, 1, 1))

    def held_out_cstat(candidate: Floats) -> float:
        counts, source, rest = held_out.swapaxes(0, 1)
        return cstat(counts, source * candidate[:-1] + rest)

    initial = best = held_out_cstat(ratios)
    finest = 0.0
    for sigma in np.maximum(np.multiply(_SCALES_PER_FWHM, fwhm_arcmin), _CELL_ARCMIN):
        excess, variance = _smoothed_excess(training, ratios, sigma / _CELL_ARCMIN)
        steps = (excess * strength**2 / (strength**2 + variance) for strength in _STRENGTHS)
        candidates = (ratios * np.clip(1 + step, *_RATIO_RANGE) for step in steps)
        candidate = min(candidates, key=held_out_cstat)
        if (new := held_out_cstat(candidate)) < best - _SCALE_TS:
            ratios, best, finest = candidate, new, float(sigma)
    if initial - best < _MAP_TS:
        return None
    return MapFit(ResidualMap(ratios[-1], _CELL_ARCMIN), finest, initial - best)


def plain_map(patches: Sequence[Patch], sigma_arcmin: float) -> ResidualMap:
    """Make a quick residual map at one scale, with no photons held out."""
    grids = reduce(np.add, (_on_grid(p, np.array([p.counts, p.source, p.rest])) for p in patches))
    excess, variance = _smoothed_excess(grids[None], np.ones(1), sigma_arcmin / _CELL_ARCMIN)
    step = excess[0] / (1 + variance[0] / _PLAIN_STRENGTH**2)
    return ResidualMap(np.clip(1 + step, *_RATIO_RANGE), _CELL_ARCMIN)


def _smoothed_excess(grids: Floats, ratios: Floats, sigma_cells: float) -> tuple[Floats, Floats]:
    """Return the smoothed relative excess of the data over the source model, and its variance.

    `grids` is [n, (counts, source, rest), cell, cell].
    """
    counts, source, rest = grids.swapaxes(0, 1)
    counts, source, rest = (
        gaussian_filter(grid, sigma_cells, mode="constant", axes=(1, 2), truncate=3.5)
        for grid in (counts, source * ratios, rest)
    )
    source = np.maximum(source, 1e-12)
    variance = (source + rest) / (4 * np.pi * sigma_cells**2 * source**2)
    return (counts - source - rest) / source, variance


def _folds(patch: Patch, rng: np.random.Generator) -> Floats:
    """Split a patch at random into folds, as [fold, (counts, source, rest), cell, cell]."""
    layers = np.array([patch.counts, patch.source, patch.rest])
    if (patch.counts != np.rint(patch.counts)).any():
        fold = rng.integers(_FOLDS, size=patch.counts.shape)
        return np.array([_on_grid(patch, layers * (fold == k)) for k in range(_FOLDS)])
    counts, source, rest = _on_grid(patch, layers)
    shares = rng.multinomial(np.rint(counts).astype(int), np.full(_FOLDS, 1 / _FOLDS))
    return np.array([[part, source / _FOLDS, rest / _FOLDS] for part in np.moveaxis(shares, -1, 0)])


def _on_grid(patch: Patch, layers: Floats) -> Floats:
    """Add each pixel whole to its nearest cell, so that the cells hold Poisson counts too."""
    i, j = (
        np.broadcast_to(np.rint(offset / _CELL_ARCMIN).astype(int) + _CELLS // 2, layers.shape[1:])
        for offset in (patch.dy_arcmin, patch.dz_arcmin)
    )
    inside = (i >= 0) & (i < _CELLS) & (j >= 0) & (j < _CELLS)
    cells = (i * _CELLS + j)[inside]
    grids = [np.bincount(cells, layer[inside], _CELLS**2) for layer in layers]
    return np.reshape(grids, (-1, _CELLS, _CELLS))
