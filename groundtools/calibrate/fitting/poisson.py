"""The Poisson statistic, and the most likely mixture of shapes that are known."""

import numpy as np
from scipy.optimize import nnls

from onboard_model.arrays import Floats

_TINY = 1e-12  # counts: keeps the logarithm finite where nothing is expected
_MOST_STEPS = 30
_SETTLED = 1e-5  # in log likelihood, which changes by 0.5 over one σ
_SHORTEST_STEP = 1e-3


def deviance(counts: Floats, expected: Floats) -> float:
    """-2 log likelihood, less its value for a perfect model. Both arrays have one shape."""
    seen = counts > 0
    surprise = counts[seen] @ np.log(counts[seen] / np.maximum(expected[seen], _TINY))
    return 2 * float(expected.sum() - counts.sum() + surprise)


def most_likely_counts(counts: Floats, shapes: Floats, start: Floats | None = None) -> Floats:
    """How many of the photons belong to each shape, by Newton's method. None is negative.

    Parameters
    ----------
    counts
        [bin], the photons that were seen.
    shapes
        [component, bin]. Each sums to 1, or is zero everywhere.
    start
        [component], a first guess.
    """
    seen = np.flatnonzero(counts)  # only these bins enter the logarithm
    photons, shapes = counts[seen], shapes[:, seen]
    total = photons.sum()
    amounts, is_possible = np.zeros(len(shapes)), shapes.any(axis=1)
    if is_possible.any():
        # Newton's method only doubles a value that is far too low, so nothing starts at zero.
        guess = np.ones(len(shapes)) if start is None else start + 1e-3 * total / len(shapes)
        guess = guess[is_possible] * (total / guess[is_possible].sum())
        amounts[is_possible] = _newton(photons, shapes[is_possible], guess)
    return amounts


def _newton(photons: Floats, shapes: Floats, amounts: Floats) -> Floats:
    def log_likelihood(amounts: Floats) -> float:
        return float(photons @ np.log(amounts @ shapes + _TINY) - amounts.sum())

    best = log_likelihood(amounts)
    for _ in range(_MOST_STEPS):
        ratios = shapes / (amounts @ shapes + _TINY)
        curvature = ratios * photons @ ratios.T
        step = _not_negative(curvature, 2 * ratios @ photons - 1) - amounts
        length = 1.0
        while (gain := log_likelihood(amounts + length * step) - best) < 0:
            length /= 2
            if length < _SHORTEST_STEP:
                return amounts
        amounts, best = amounts + length * step, best + gain
        if gain < _SETTLED:
            break
    return amounts


def _not_negative(curvature: Floats, pull: Floats) -> Floats:
    """The x ≥ 0 with the least ½ xᵀ·curvature·x - pullᵀx, also where shapes are alike."""
    root = np.linalg.cholesky(curvature + np.diag(1e-9 * np.diag(curvature) + 1e-30))
    return np.asarray(nnls(root.T, np.linalg.solve(root, pull))[0])
