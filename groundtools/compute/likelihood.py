"""Poisson maximum likelihood, as a series of weighted least-squares fits.

With each pixel weighted by 1/μ of the fit before, least squares has its fixed point at the
maximum of the Poisson likelihood, and its covariance is the inverse of the Fisher information.
That holds however few counts a pixel has. Fluxes and backgrounds enter linearly, so they are
solved for at every step and never burden the search.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from groundtools.compute.fitting import Fit, FreeParameter, least_squares
from groundtools.errors import FitError
from onboard_model.arrays import Floats

#: For each image, the shapes [component, ...] of its sources and its background.
Templates = Callable[[dict[str, float]], Sequence[Floats]]

_ROUNDS = 20
_SETTLED_SIGMA = 0.1


@dataclass(frozen=True)
class PoissonFit:
    """`components[image]` is [component, ...]: the counts expected from each."""

    fit: Fit
    components: list[Floats]


def fit_poisson(
    what: str,
    images: Sequence[Floats],
    templates: Templates,
    free: Mapping[str, FreeParameter],
    priors: Callable[[dict[str, float]], Sequence[float]] = lambda _: (),
) -> PoissonFit:
    """`priors` gives extra residuals, in σ, that steady what the data leave loose."""
    values = {name: parameter.start for name, parameter in free.items()}
    components = [scaled_to(*pair) for pair in zip(images, templates(values), strict=True)]
    for _ in range(_ROUNDS):
        weights = [_weights(one.sum(axis=0)) for one in components]

        def residuals(trial: dict[str, float], weights: list[Floats] = weights) -> Floats:
            parts = map(_solve, images, templates(trial), weights)
            return np.concatenate([*(misfit for _, misfit in parts), priors(trial)])

        restart = {name: free[name]._replace(start=value) for name, value in values.items()}
        # The sum of squares is about the number of pixels, and must settle to well under 1.
        tolerance = 0.01 / sum(image.size for image in images)
        fit = least_squares(what, residuals, restart, tolerance)
        components = list(map(_components, images, templates(fit.values), weights))
        moved = max(abs(fit.values[k] - values[k]) / error for k, error in fit.errors.items())
        if moved < _SETTLED_SIGMA:
            return PoissonFit(fit, components)
        values = fit.values
    raise FitError(f"the fit of {what} did not converge in {_ROUNDS} rounds")


def scaled_to(image: Floats, shapes: Floats) -> Floats:
    """The shapes, each scaled to its most likely flux in the image."""
    expected = np.full(image.shape, image.mean())
    for _ in range(4):
        components = _components(image, shapes, _weights(expected))
        expected = components.sum(axis=0)
    return components


def deviance(image: Floats, expected: Floats) -> float:
    """-2 log likelihood, less its value for a perfect model."""
    expected = np.maximum(expected, 1e-12)
    return 2 * float((expected - image + image * np.log(np.maximum(image, 1e-12) / expected)).sum())


def _weights(expected: Floats) -> Floats:
    """1/√μ, with a floor for the pixels in which the model expects next to nothing."""
    return np.asarray(np.maximum(expected.ravel(), max(1e-3 * expected.mean(), 1e-12)) ** -0.5)


def _components(image: Floats, shapes: Floats, weights: Floats) -> Floats:
    return np.asarray((shapes.T * _solve(image, shapes, weights)[0]).T)


def _solve(image: Floats, shapes: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The best fluxes that are not negative, and the weighted residuals."""
    design, data = shapes.reshape(len(shapes), -1) * weights, image.ravel() * weights
    normal = design @ design.T
    root = np.linalg.cholesky(normal + np.diag(1e-12 * np.diag(normal) + 1e-200))
    fluxes, _ = nnls(root.T, np.linalg.solve(root, design @ data))
    return fluxes, data - fluxes @ design
