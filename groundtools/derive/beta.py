"""β, the share of the PSF that lands on the detector (paper, section 3.3).

The paper gives no form for its fit. A Chebyshev series in y and z costs about a hundred
multiplications on board, and assumes no symmetry.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander2d

from groundtools.compute.fitting import FreeParameter, least_squares
from groundtools.compute.record import FitRecord
from groundtools.errors import FitError
from groundtools.optics.psf import Psf
from groundtools.simulate.scenes import lattice
from groundtools.tables.encode import Values, without_rounding_noise
from onboard_model.arrays import Floats

_AIM = 0.004
_LIMIT = 0.01
_TERMS = range(7, 18, 2)


def derive_beta(psf: Psf) -> tuple[Values, FitRecord]:
    """The shortest series that follows β to 0.4% over the whole field. Over 1% is an error."""
    # The points crowd towards the edges, where β is steepest and a series rings most.
    positions = (1 - np.cos(np.pi * lattice(41))) / 2
    beta = np.array([psf.on_detector(y, z).sum() for y, z in positions])

    def is_enough(terms: int) -> bool:
        design, start = _linear_solution(positions, beta, terms)
        return bool(np.abs(design @ start - 1).max() < _AIM)

    values, record = fit_series(positions, beta, next(filter(is_enough, _TERMS), _TERMS[-1]))
    if record.worst > 100 * _LIMIT:
        raise FitError(f"the fit of β is off by {record.worst:.1f}%; it must hold to {_LIMIT:.0%}")
    return values, record


def fit_series(positions: Floats, beta: Floats, terms: int) -> tuple[Values, FitRecord]:
    """The series with the least relative error at `positions[n, (y, z)]`."""
    design, start = _linear_solution(positions, beta, terms)
    fit = least_squares(
        "β",
        lambda values: design @ np.fromiter(values.values(), float) - 1,
        {f"c{k}": FreeParameter(value, -50, 50) for k, value in enumerate(start)},
    )
    record = FitRecord(
        name="beta",
        x_label="Distance from the centre (detector widths)",
        y_label="β",
        x=np.linalg.norm(positions - 0.5, axis=1),
        measured=beta,
        fitted=beta * (1 + fit.residuals),
        residuals=-100 * fit.residuals,
        residual_unit="%",
    )
    coefficients = np.reshape(list(fit.values.values()), (terms, terms))
    return {"terms": terms, "coefficients": without_rounding_noise(coefficients, 8)}, record


def _linear_solution(positions: Floats, beta: Floats, terms: int) -> tuple[Floats, Floats]:
    """The matrix that gives series ÷ β at each position, and its unbounded best coefficients."""
    y, z = 2 * positions.T - 1
    design = chebvander2d(y, z, [terms - 1, terms - 1]) / beta[:, None]
    return design, np.linalg.lstsq(design, np.ones(len(beta)))[0]
