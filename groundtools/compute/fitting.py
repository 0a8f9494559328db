"""Bounded least squares through lmfit, where a fit that went wrong is an error, not a result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import lmfit
import numpy as np

from groundtools.errors import FitError
from onboard_model.arrays import Floats

_AT_BOUND = 1e-4  # of the width of the range


class FreeParameter(NamedTuple):
    """A free parameter's first guess and bounds."""

    start: float
    low: float
    high: float


@dataclass(frozen=True)
class Fit:
    """Best values and their residuals. Errors and covariance take the residuals to be in σ."""

    values: dict[str, float]
    covariance: Floats
    residuals: Floats

    @property
    def errors(self) -> dict[str, float]:
        return dict(zip(self.values, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))


def least_squares(
    what: str,
    residuals: Callable[[dict[str, float]], Floats],
    free: Mapping[str, FreeParameter],
    tolerance: float = 1e-8,
) -> Fit:
    """Minimize the sum of squared `residuals(values)`.

    Parameters
    ----------
    what
        Names the fit in an error.
    residuals
        In σ, if the errors are to mean anything.
    free
        The parameters, by name.
    tolerance
        The relative fall in the sum at which the search ends.

    Raises
    ------
    FitError
        If the fit fails, or ends on a bound.
    """
    parameters = lmfit.Parameters()
    for name, (start, low, high) in free.items():
        margin = 10 * _AT_BOUND * (high - low)
        parameters.add(name, float(np.clip(start, low + margin, high - margin)), min=low, max=high)
    try:
        result = lmfit.minimize(
            lambda trial: residuals(trial.valuesdict()),
            parameters,
            method="least_squares",
            scale_covar=False,
            x_scale="jac",
            ftol=tolerance,
            max_nfev=200 * (len(free) + 1),
        )
    except (ValueError, np.linalg.LinAlgError):
        raise FitError(f"the fit of {what} failed: its residuals are not finite") from None
    if not result.success or result.aborted:
        raise FitError(f"the fit of {what} did not converge")

    values = {name: float(result.params[name].value) for name in free}
    for name, (_, low, high) in free.items():
        if min(values[name] - low, high - values[name]) < _AT_BOUND * (high - low):
            raise FitError(
                f"the fit of {what} ended on a bound: {name} is {values[name]:.4g}, "
                f"and must lie inside {low:g} to {high:g}"
            )
    return Fit(values, inverse(result.jac.T @ result.jac), np.asarray(result.residual))


def inverse(curvature: Floats, damping: float = 0.0) -> Floats:
    """The inverse of a matrix such as JᵀJ, or of each in a stack of them.

    A parameter that changes nothing gets a huge variance and not an exception. `damping` is the
    share by which the diagonal is raised first.
    """
    scale = np.sqrt(np.maximum(np.diagonal(curvature, axis1=-2, axis2=-1), 1e-60))
    scales = scale[..., :, None] * scale[..., None, :]
    ridge = (1e-12 + damping) * np.eye(scale.shape[-1])
    return np.asarray(np.linalg.inv(curvature / scales + ridge) / scales)
