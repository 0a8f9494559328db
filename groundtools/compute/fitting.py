"""Bounded least squares by name, where a fit that went wrong is an error, not a result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.optimize

from groundtools.errors import FitError
from onboard_model.arrays import Floats

_AT_BOUND = 1e-4  # of the width of the range
_MOST_STEPS = 400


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
    starts, lows, highs = np.array(list(free.values()), dtype=float).T
    margins = 10 * _AT_BOUND * (highs - lows)

    def named(point: Floats) -> dict[str, float]:
        return dict(zip(free, point.tolist(), strict=True))

    try:
        result = scipy.optimize.least_squares(
            lambda point: np.asarray_chkfinite(residuals(named(point))).ravel(),
            np.clip(starts, lows + margins, highs - margins),
            bounds=(lows, highs),
            x_scale="jac",
            ftol=tolerance,
            max_nfev=_MOST_STEPS,
        )
    except (ValueError, np.linalg.LinAlgError):
        raise FitError(f"the fit of {what} failed: its residuals are not finite") from None
    if not result.success:
        raise FitError(f"the fit of {what} did not converge")

    values = named(result.x)
    for name, (_, low, high) in free.items():
        if min(values[name] - low, high - values[name]) < _AT_BOUND * (high - low):
            raise FitError(
                f"the fit of {what} ended on a bound: {name} is {values[name]:.4g}, "
                f"and must lie inside {low:g} to {high:g}"
            )
    return Fit(values, inverse(result.jac.T @ result.jac), np.asarray(result.fun))


def inverse(curvature: Floats, damping: float = 0.0) -> Floats:
    """The inverse of a matrix such as JᵀJ, or of each in a stack of them.

    A parameter that changes nothing gets a huge variance and not an exception. `damping` is the
    share by which the diagonal is raised first.
    """
    scale = np.sqrt(np.maximum(np.diagonal(curvature, axis1=-2, axis2=-1), 1e-60))
    scales = scale[..., :, None] * scale[..., None, :]
    ridge = (1e-12 + damping) * np.eye(scale.shape[-1])
    return np.asarray(np.linalg.inv(curvature / scales + ridge) / scales)
