"""Fit by least squares with lmfit, and raise an error for a fit that went wrong.

lmfit takes half a second to import, so it is imported by the first fit.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.errors import FitError
from onboard_model.arrays import Floats

#: This holds the value of each parameter, by its name.
Values = Mapping[str, float]

_AT_BOUND = 1e-4  # A parameter is at a bound if it lies within this share of its range from it.
_MOST_STEPS = 400
# Derivatives take steps of this many standard errors. Parameters may be tightly correlated, so a
# step must be small to be linear.
_LINEAR_SIGMAS = 0.05


@dataclass(frozen=True)
class Fit:
    """The result of a fit: all best `values`, free or held, and the free ones' `covariance`."""

    values: dict[str, float]
    free: Sequence[str]
    covariance: Floats

    @property
    def errors(self) -> dict[str, float]:
        """Return the standard errors of the free parameters."""
        return dict(zip(self.free, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    def covariance_of(self, *names: str) -> Floats:
        """Return the covariance of the named free parameters, marginalized over the others."""
        rows = [self.free.index(name) for name in names]
        return np.asarray(self.covariance[np.ix_(rows, rows)])

    def correlation(self, first: str, second: str) -> float:
        """Return the correlation coefficient of two free parameters, or 0 if one has no error."""
        covariance = self.covariance_of(first, second)
        scale = np.sqrt(np.diag(covariance)).prod()
        return float(covariance[0, 1] / scale) if scale else 0.0

    def propagated(self, function: Callable[[Values], Values], names: Sequence[str] = ()) -> "Fit":
        """Return the quantities that `function` makes of the values, with their covariance.

        `names` are the free parameters on which it depends; by default, all of them.
        """
        names, best = names or self.free, dict(function(self.values))
        gradient = np.zeros((len(names), len(best)))
        for row, name in zip(gradient, names, strict=True):
            if step := _LINEAR_SIGMAS * self.errors[name]:
                above, below = (
                    function(self.values | {name: self.values[name] + by}) for by in (step, -step)
                )
                row += [(above[key] - below[key]) / (2 * step) for key in best]
        return Fit(best, list(best), gradient.T @ self.covariance_of(*names) @ gradient)


def least_squares(
    what: str,
    residuals: Callable[[Values], Floats],
    free: Mapping[str, tuple[float, float, float]],
) -> Fit:
    """Minimize the sum of the squares of `residuals(values)`.

    Parameters
    ----------
    what : str
        The name of the fit, for an error message.
    residuals : callable
        The residuals, in any one unit. Their scatter about the fit sets the standard errors.
    free : mapping
        The first guess, the lower bound and the upper bound of each parameter.

    Raises
    ------
    FitError
        If the fit fails, leaves a parameter undetermined, or ends on a bound.
    """
    import lmfit

    parameters = lmfit.Parameters()
    for name, (start, low, high) in free.items():
        margin = 10 * _AT_BOUND * (high - low)
        parameters.add(name, np.clip(start, low + margin, high - margin), min=low, max=high)
    try:
        result = lmfit.minimize(
            lambda trial: np.asarray_chkfinite(residuals(trial.valuesdict())),
            parameters,
            method="least_squares",
            x_scale="jac",
            max_nfev=_MOST_STEPS * (len(free) + 1),
        )
    except (ValueError, np.linalg.LinAlgError):
        raise FitError(f"the fit of {what} failed: its residuals are not finite") from None
    if not result.success:
        raise FitError(f"the fit of {what} did not converge")

    values = {name: float(one.value) for name, one in result.params.items()}
    for name, (_, low, high) in free.items():
        if min(values[name] - low, high - values[name]) < _AT_BOUND * (high - low):
            raise FitError(
                f"the fit of {what} ended on a bound: {name} is {values[name]:.4g}, "
                f"and must lie inside {low:g} to {high:g}"
            )
    if getattr(result, "covar", None) is None:
        raise FitError(f"the fit of {what} failed: its points do not determine every parameter")
    return Fit(values, result.var_names, result.covar)


def inverse(curvature: Floats, damping: float = 0.0) -> Floats:
    """Invert a matrix such as JᵀJ, or each in a stack of them.

    A parameter that changes nothing gets a huge variance and not an exception. `damping` is the
    share by which the diagonal is raised first.
    """
    scale = np.sqrt(np.maximum(np.diagonal(curvature, axis1=-2, axis2=-1), 1e-60))
    scales = scale[..., :, None] * scale[..., None, :]
    ridge = (1e-12 + damping) * np.eye(scale.shape[-1])
    return np.asarray(np.linalg.inv(curvature / scales + ridge) / scales)
