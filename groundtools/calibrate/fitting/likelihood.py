"""Poisson maximum likelihood for images that are sums of components, by Fisher scoring.

Each component, a source or a background, has a shape that depends on a few named parameters, and
counts of its own in each band of each image. The counts enter linearly, so they are solved for
at every step and never burden the search. A parameter is varied only in the components that name
it, so a fit costs in proportion to its images. The covariance is the inverse of the Fisher
information, which holds however few photons a bin has.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.fitting.poisson import deviance, most_likely_counts
from groundtools.compute.fitting import FreeParameter, inverse
from groundtools.errors import FitError
from onboard_model.arrays import Floats, Integers

Values = Mapping[str, float]

#: Residuals, in σ, that steady what the data leave loose.
Priors = Callable[[Values], Sequence[float]]

_MOST_STEPS = 200
_SETTLED = 0.005  # the fall in deviance that is left: each value is then within 0.07σ of its best
_DERIVATIVE_STEP = 1e-6  # of a parameter's range
_DAMPINGS = (0.0, *np.logspace(-3, 4, 8))  # Levenberg and Marquardt's λ, tried in turn


@dataclass(frozen=True)
class Component:
    """`template(values)` is [band, i, j], to any scale, and depends on `parameters` alone.

    A template with one band serves for all.
    """

    parameters: Sequence[str]
    template: Callable[[Values], Floats]

    @classmethod
    def fixed(cls, template: Floats) -> "Component":
        """One whose shape depends on nothing."""
        return cls((), lambda _: template)

    def shares(self, values: Values) -> Floats:
        """[band, bin]: the template, with each band summing to 1."""
        template = self.template(values)
        rows = template.reshape(len(template), -1)
        return np.asarray(rows / np.maximum(rows.sum(axis=1, keepdims=True), 1e-300))


@dataclass(frozen=True)
class Image:
    """`counts[band, i, j]`, and the components that are to explain them."""

    counts: Floats
    components: Sequence[Component]


@dataclass(frozen=True)
class Mixture:
    """An image at given values: `shapes[band, component, bin]`, `amounts[band, component]`."""

    image: Image
    shapes: Floats
    amounts: Floats

    @classmethod
    def of(cls, image: Image, values: Values, start: "Mixture | None" = None) -> "Mixture":
        """With each component scaled to its most likely counts in each band."""
        counts = image.counts.reshape(len(image.counts), -1)
        shares = [np.broadcast_to(one.shares(values), counts.shape) for one in image.components]
        shapes = np.stack(shares, axis=1)
        guesses = [None] * len(counts) if start is None else list(start.amounts)
        return cls(image, shapes, np.array(list(map(most_likely_counts, counts, shapes, guesses))))

    @property
    def counts(self) -> Floats:
        """[component], in all bands together."""
        return np.asarray(self.amounts.sum(axis=0))

    @property
    def parts(self) -> Floats:
        """[component, i, j]: the counts expected from each, in all bands together."""
        parts = np.einsum("bc,bcn->cn", self.amounts, self.shapes)
        return np.asarray(parts.reshape(-1, *self.image.counts.shape[1:]))

    @property
    def expected(self) -> Floats:
        """[band, i, j], from all components together."""
        return np.asarray((self.amounts[:, None] @ self.shapes).reshape(self.image.counts.shape))


@dataclass(frozen=True)
class _Information:
    """What one image says about the parameters in `columns`, with its counts free to follow."""

    columns: Integers
    score: Floats  # the gradient of the log likelihood
    fisher: Floats
    count_variance: Floats  # [component], with the parameters held
    count_gradient: Floats  # [component, parameter]


@dataclass(frozen=True)
class PoissonFit:
    """The best values. `deviance` includes the priors; `on_bounds` names values that hit one."""

    values: dict[str, float]
    covariance: Floats
    mixtures: list[Mixture]
    deviance: float
    on_bounds: tuple[str, ...]
    _informations: list[_Information]

    @property
    def errors(self) -> dict[str, float]:
        """1σ."""
        return dict(zip(self.values, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    def covariance_of(self, names: Sequence[str]) -> Floats:
        """That of some parameters, with all others free."""
        rows = [list(self.values).index(name) for name in names]
        return np.asarray(self.covariance[np.ix_(rows, rows)])

    def counts_error(self, component: int) -> float:
        """1σ of the counts of the component of this number, added over all images."""
        gradient = np.zeros(len(self.values))
        for one in self._informations:
            gradient[one.columns] += one.count_gradient[component]
        variance = sum(one.count_variance[component] for one in self._informations)
        return float(np.sqrt(variance + gradient @ self.covariance @ gradient))


def fit_poisson(
    what: str,
    images: Sequence[Image],
    free: Mapping[str, FreeParameter],
    priors: Priors = lambda _: (),
) -> PoissonFit:
    """Find the most likely values within their bounds.

    Parameters
    ----------
    what
        Names the fit in an error.
    images
        The data, each with its components.
    free
        Every parameter that a component names.
    priors
        Extra residuals, in σ.

    Raises
    ------
    FitError
        If the fit does not converge. To end on a bound is for the caller to judge.
    """
    names = list(free)
    start, low, high = np.array(list(free.values()), dtype=float).reshape(-1, 3).T
    steps = dict(zip(names, _DERIVATIVE_STEP * (high - low), strict=True))

    def state(at: Floats, before: Sequence[Mixture | None]) -> tuple[Values, list[Mixture], float]:
        values = dict(zip(names, at.tolist(), strict=True))
        mixtures = [Mixture.of(one, values, old) for one, old in zip(images, before, strict=True)]
        misfit = sum(deviance(one.image.counts, one.expected) for one in mixtures)
        return values, mixtures, misfit + float(np.square(priors(values)).sum())

    point = np.clip(start, low, high)
    values, mixtures, misfit = state(point, [None] * len(images))
    for _ in range(_MOST_STEPS):
        informations = [_information(one, values, steps) for one in mixtures]
        score, fisher = _with_priors(informations, priors, values, steps)
        is_stuck = ((point <= low) & (score < 0)) | ((point >= high) & (score > 0))
        loose = np.flatnonzero(~is_stuck)
        curvature, gain = fisher[np.ix_(loose, loose)], 0.0
        is_settled = score[loose] @ inverse(curvature) @ score[loose] < _SETTLED
        for damping in () if is_settled else _DAMPINGS:
            trial = point.copy()
            trial[loose] += inverse(curvature, damping) @ score[loose]
            trial = np.clip(trial, low, high)
            found = state(trial, mixtures)
            if (gain := misfit - found[2]) > 0:
                point, (values, mixtures, misfit) = trial, found
                break
        if not gain > _SETTLED:
            on_bounds = tuple(names[k] for k in np.flatnonzero((point <= low) | (point >= high)))
            covariance = inverse(fisher)
            return PoissonFit(dict(values), covariance, mixtures, misfit, on_bounds, informations)
    raise FitError(f"the fit of {what} did not converge in {_MOST_STEPS} steps")


def _information(mixture: Mixture, values: Values, steps: Values) -> _Information:
    components, (bands, _, bins) = mixture.image.components, mixture.shapes.shape
    names = list(dict.fromkeys(name for one in components for name in one.parameters))
    slopes = np.zeros((bands, len(names), bins))  # of the expected counts
    for k, component in enumerate(components):
        for name in component.parameters:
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
        columns=np.array([list(values).index(name) for name in names], dtype=int),
        score=(weighted_slopes @ excess.mT).sum(axis=(0, 2)),
        fisher=(weighted_slopes @ slopes.mT + coupling.mT @ count_gradient).sum(axis=0),
        count_variance=np.einsum("bcc->c", count_covariance),
        count_gradient=count_gradient.sum(axis=0),
    )


def _with_priors(
    informations: Sequence[_Information], priors: Priors, values: Values, steps: Values
) -> tuple[Floats, Floats]:
    """The score and the Fisher information of all images and the priors together."""
    residuals = np.array(priors(values), dtype=float)
    slopes = np.zeros((len(values), len(residuals)))
    for row, (name, step) in zip(slopes, steps.items(), strict=True):
        row += (priors({**values, name: values[name] + step}) - residuals) / step
    score, fisher = -slopes @ residuals, slopes @ slopes.T
    for one in informations:
        score[one.columns] += one.score
        fisher[np.ix_(one.columns, one.columns)] += one.fisher
    return score, fisher
