"""Fit images that are sums of components by Poisson maximum likelihood, with Fisher scoring.

Each component, a source or a background, has a shape that depends on a few named parameters, and
counts of its own in each band of each image. The counts enter linearly, so they are solved for
at every step and add no dimension to the search. A parameter is varied only in the components that
name
it, so a fit costs in proportion to its images. The covariance is the inverse of the Fisher
information, which holds however few photons a bin has.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from lmfit import Parameters

from groundtools.calibrate.fitting.poisson import Image, Mixture, cstat
from groundtools.compute.fitting import Fit, Values, inverse
from groundtools.errors import FitError
from onboard_model.arrays import Floats, Integers

#: A prior gives residuals, in units of σ, that steady what the data do not constrain.
Prior = Callable[[Values], Iterable[float]]

_MOST_STEPS = 200
# A fit has converged when the statistic can fall by no more than this. Each value is then within
# 0.07σ of its best.
_SETTLED = 0.005
# A kink, such as the end of an arm, can stop a fit at its minimum while the slope still promises a
# fall. With more than this promised, a value may be over 1σ from its best, and the fit has failed.
_STALLED = 1.0
_DERIVATIVE_STEP = 1e-6  # Derivatives take steps of this share of a parameter's range.
# These values of Levenberg and Marquardt's λ are tried in turn.
_DAMPINGS = (0.0, *np.logspace(-3, 4, 8))


def free_vector(name: str, start: complex, centre: complex, reach: float) -> Parameters:
    """Make the two parameters of a vector y + iz, each bounded to within `reach` of `centre`."""
    parameters = Parameters()
    for axis, value, middle in (("y", start.real, centre.real), ("z", start.imag, centre.imag)):
        parameters.add(f"{name}_{axis}", value, min=middle - reach, max=middle + reach)
    return parameters


def vector_in(values: Values, name: str) -> complex:
    """Return the vector y + iz that `free_vector` gave this name, from the values of a fit."""
    return complex(values[f"{name}_y"], values[f"{name}_z"])


class _Information(NamedTuple):
    """The score and Fisher information of one image, for the parameters in `columns`.

    The components' counts are free to follow those parameters.
    """

    columns: Integers
    score: Floats  # This is the gradient of the log likelihood.
    fisher: Floats
    count_variance: Floats  # It is [component], and is taken with the parameters held.
    count_gradient: Floats  # It is [component, parameter].


class _State(NamedTuple):
    values: dict[str, float]
    mixtures: list[Mixture]
    cstat: float


@dataclass(frozen=True)
class PoissonFit(Fit):
    """The result of a Poisson fit, with the fitted image of each dataset in `mixtures`.

    `cstat` includes the priors, and `on_bounds` names the parameters that ended on a bound.
    """

    mixtures: list[Mixture]
    cstat: float
    on_bounds: tuple[str, ...]
    _informations: list[_Information]

    def counts_error(self, component: int) -> float:
        """Return the 1σ error of the counts of one component, added over all images."""
        gradient = np.zeros(len(self.free))
        for one in self._informations:
            gradient[one.columns] += one.count_gradient[component]
        variance = sum(one.count_variance[component] for one in self._informations)
        return float(np.sqrt(variance + gradient @ self.covariance @ gradient))


def fit_poisson(
    what: str, images: Sequence[Image], priors: Sequence[Prior] = (), slack: float = 0.0
) -> PoissonFit:
    """Find the most likely values of the components' parameters, within their bounds.

    Parameters
    ----------
    what
        The name of the fit, for an error message.
    images
        The data, each with its components. A parameter that may vary needs both of its bounds.
    priors
        Their squared residuals are added to the Cash statistic.
    slack
        How much further above its minimum the statistic may stall, for a fit that is only compared.

    Raises
    ------
    FitError
        If a template is not finite, or the fit stalls or does not converge. A fit that ends on a
        bound is left for the caller to judge.
    """
    try:
        return _solve(images, priors, _STALLED + slack)
    except FitError as error:
        raise FitError(f"the fit of {what} failed: {error}") from None


def _solve(images: Sequence[Image], priors: Sequence[Prior], tolerance: float) -> PoissonFit:
    components = (component for image in images for component in image.components)
    parameters = {name: p for component in components for name, p in component.parameters.items()}
    bounds = {name: (p.min, p.max) for name, p in parameters.items() if p.vary}
    free, (low, high) = list(bounds), np.reshape(list(bounds.values()), (-1, 2)).T
    steps = dict(zip(free, _DERIVATIVE_STEP * (high - low), strict=True))

    def residuals(values: Values) -> Floats:
        return np.array([residual for prior in priors for residual in prior(values)])

    def evaluated(values: dict[str, float], before: Sequence[Mixture | None]) -> _State:
        mixtures = [Mixture.of(one, values, old) for one, old in zip(images, before, strict=True)]
        of_data = sum(cstat(one.image.counts, one.expected) for one in mixtures)
        return _State(values, mixtures, of_data + float(np.square(residuals(values)).sum()))

    first = {name: float(one.value) for name, one in parameters.items()}
    best = evaluated(first, [None] * len(images))
    for _ in range(_MOST_STEPS):
        informations = [_information(one, best.values, steps) for one in best.mixtures]
        score, fisher = _with_priors(informations, residuals, best.values, steps)
        point = np.array([best.values[name] for name in free])
        presses_on_bound = ((point <= low) & (score < 0)) | ((point >= high) & (score > 0))
        movable = np.flatnonzero(~presses_on_bound)
        score, curvature = score[movable], fisher[np.ix_(movable, movable)]

        before, promised_fall = best, score @ inverse(curvature) @ score
        if promised_fall >= _SETTLED:
            for damping in _DAMPINGS:
                moved = point.copy()
                moved[movable] += inverse(curvature, damping) @ score
                values = dict(zip(free, np.clip(moved, low, high).tolist(), strict=True))
                attempt = evaluated(best.values | values, best.mixtures)
                if attempt.cstat < best.cstat:
                    best = attempt
                    break
        if before.cstat - best.cstat <= _SETTLED and promised_fall < tolerance:
            values, mixtures, lowest = best
            stuck = tuple(n for n in free if not bounds[n][0] < values[n] < bounds[n][1])
            return PoissonFit(values, free, inverse(fisher), mixtures, lowest, stuck, informations)
        if best is before:
            raise FitError("it stalled before it had settled")
    raise FitError(f"it did not converge in {_MOST_STEPS} steps")


def _information(mixture: Mixture, values: Values, steps: Values) -> _Information:
    components, (bands, _, bins) = mixture.image.components, mixture.shapes.shape
    names = [name for name in steps if any(name in one.parameters for one in components)]
    # These are the derivatives of the expected counts.
    slopes = np.zeros((bands, len(names), bins))
    for k, component in enumerate(components):
        for name in steps.keys() & component.parameters:
            moved = component.shares({**values, name: values[name] + steps[name]})
            scale = mixture.amounts[:, k, None] / steps[name]
            slopes[:, names.index(name)] += (moved - mixture.shapes[:, k]) * scale

    expected = mixture.expected.reshape(bands, 1, bins)
    weights = 1 / np.maximum(expected, 1e-6 * expected.mean() + 1e-12)
    excess = mixture.image.counts.reshape(expected.shape) - expected
    # A component whose counts are zero is held there.
    shapes = mixture.shapes * (mixture.amounts > 0)[:, :, None]
    weighted_slopes, weighted_shapes = slopes * weights, shapes * weights
    count_covariance = inverse(weighted_shapes @ shapes.mT) * (mixture.amounts > 0)[:, :, None]
    coupling = weighted_shapes @ slopes.mT
    count_gradient = -count_covariance @ coupling
    return _Information(
        columns=np.array([list(steps).index(name) for name in names], dtype=int),
        score=(weighted_slopes @ excess.mT).sum(axis=(0, 2)),
        fisher=(weighted_slopes @ slopes.mT + coupling.mT @ count_gradient).sum(axis=0),
        count_variance=np.einsum("bcc->c", count_covariance),
        count_gradient=count_gradient.sum(axis=0),
    )


def _with_priors(
    informations: Sequence[_Information],
    priors: Callable[[Values], Floats],
    values: Values,
    steps: Values,
) -> tuple[Floats, Floats]:
    """Return the score and the Fisher information of all images and the priors together."""
    residuals = priors(values)
    slopes = np.zeros((len(steps), len(residuals)))
    for row, (name, step) in zip(slopes, steps.items(), strict=True):
        row += (priors({**values, name: values[name] + step}) - residuals) / step
    score, fisher = -slopes @ residuals, slopes @ slopes.T
    for one in informations:
        score[one.columns] += one.score
        fisher[np.ix_(one.columns, one.columns)] += one.fisher
    return score, fisher
