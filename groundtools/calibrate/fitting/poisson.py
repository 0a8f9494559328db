"""Images as mixtures of components, their most likely counts, and the Cash statistic."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from lmfit import Parameter
from scipy.optimize import nnls

from groundtools.compute.fitting import Values
from groundtools.errors import FitError
from onboard_model.arrays import Floats

_TINY = 1e-12  # This floor on the expected counts keeps the logarithm finite.
_MOST_STEPS = 30
# A fit has converged when its log likelihood rises by less than this. One σ changes it by 0.5.
_SETTLED = 1e-5
_SHORTEST_STEP = 1e-3


@dataclass(frozen=True)
class Component:
    """One part of an image, such as a source or a background, whose shape a fit may vary.

    `template(values)` is [band, i, j], to any scale, and depends on `parameters` alone. A template
    with one band serves for all bands. Components share a parameter by its name.
    """

    template: Callable[[Values], Floats]
    parameters: Mapping[str, Parameter]

    @classmethod
    def fixed(cls, template: Floats) -> "Component":
        """Make a component whose shape has no parameters."""
        return cls(lambda _: template, {})

    def shares(self, values: Values) -> Floats:
        """Return the template as [band, bin], with each band summing to 1."""
        template = self.template(values)
        rows = template.reshape(len(template), -1)
        totals = rows.sum(axis=1, keepdims=True)
        if not np.isfinite(totals).all():
            raise FitError("a template is not finite")
        return np.asarray(rows / np.maximum(totals, 1e-300))


@dataclass(frozen=True)
class Image:
    """The `counts[band, i, j]` of an image, and the components that are to explain them."""

    counts: Floats
    components: Sequence[Component]


@dataclass(frozen=True)
class Mixture:
    """The model of an image at given values of the parameters, as a sum of its components.

    `shapes[band, component, bin]` are normalized, and `amounts[band, component]` are their counts.
    """

    image: Image
    shapes: Floats
    amounts: Floats

    @classmethod
    def of(cls, image: Image, values: Values, start: "Mixture | None" = None) -> "Mixture":
        """Evaluate an image's components, and fit the most likely counts of each in each band."""
        counts = image.counts.reshape(len(image.counts), -1)
        shares = [np.broadcast_to(one.shares(values), counts.shape) for one in image.components]
        shapes = np.stack(shares, axis=1)
        guesses = [None] * len(counts) if start is None else list(start.amounts)
        return cls(image, shapes, np.array(list(map(most_likely_counts, counts, shapes, guesses))))

    @property
    def counts(self) -> Floats:
        """Return the counts of each component, added over the bands."""
        return np.asarray(self.amounts.sum(axis=0))

    @property
    def parts(self) -> Floats:
        """Return each component's expected counts [component, i, j], added over the bands."""
        parts = np.einsum("bc,bcn->cn", self.amounts, self.shapes)
        return np.asarray(parts.reshape(-1, *self.image.counts.shape[1:]))

    @property
    def expected(self) -> Floats:
        """Return the expected counts [band, i, j], added over the components."""
        return np.asarray((self.amounts[:, None] @ self.shapes).reshape(self.image.counts.shape))


def cstat(counts: Floats, expected: Floats) -> float:
    """Return the Cash statistic, -2 log likelihood, less its value for a perfect model.

    Its fall from one model to a larger one is the test statistic, TS. Both arrays have one shape.
    """
    seen = counts > 0
    logarithms = counts[seen] @ np.log(counts[seen] / np.maximum(expected[seen], _TINY))
    return 2 * float(expected.sum() - counts.sum() + logarithms)


def most_likely_counts(counts: Floats, shapes: Floats, start: Floats | None = None) -> Floats:
    """Fit how many photons belong to each shape, by Newton's method. No count is negative.

    Parameters
    ----------
    counts
        [bin], the photons that were seen.
    shapes
        [component, bin]. Each sums to 1, or is zero everywhere.
    start
        [component], a first guess.
    """
    seen = np.flatnonzero(counts)  # Only these bins enter the logarithm.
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
        # This is Newton's equation for the new amounts, since curvature @ amounts is ratios @
        # photons.
        step = _not_negative(curvature, 2 * ratios @ photons - 1) - amounts
        length = 1.0
        while (rise := log_likelihood(amounts + length * step) - best) < 0:
            length /= 2
            if length < _SHORTEST_STEP:
                return amounts
        amounts, best = amounts + length * step, best + rise
        if rise < _SETTLED:
            break
    return amounts


def _not_negative(curvature: Floats, pull: Floats) -> Floats:
    """Return the x ≥ 0 that minimizes ½ xᵀ·curvature·x - pullᵀx, even where shapes are alike."""
    root = np.linalg.cholesky(curvature + np.diag(1e-9 * np.diag(curvature) + 1e-30))
    return np.asarray(nnls(root.T, np.linalg.solve(root, pull))[0])
