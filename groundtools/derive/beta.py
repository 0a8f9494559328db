"""β, the share of the PSF that lands on the detector (equation 14).

The paper gives no form for its fit. A Chebyshev series in y and z costs about a hundred
multiplications on board, and assumes no symmetry.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander2d

from groundtools.compute.record import FitRecord
from groundtools.errors import FitError
from groundtools.optics.kernel import NO_SHIFT, Shift
from groundtools.optics.psf import Psf
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import lattice
from groundtools.tables.encode import Values, without_rounding_noise
from onboard_model import Tables
from onboard_model.arrays import Floats

#: Both are under the 7% that noise and a constant Cε cost S. The longest series that the table
#: holds misses the corners by 2% for a core of 3′ on the smallest map, where β is nearly a step.
_AIM_PERCENT, _LIMIT_PERCENT = 0.4, 3.0
_TERMS = range(7, 18, 2)  # odd, since a symmetric PSF has no use for the odd degrees


def derive_beta(
    psf: Psf, shift: Shift = NO_SHIFT, terms: int | None = None
) -> tuple[Values, FitRecord]:
    """Fit the shortest series that follows β to 0.4% over the field, and refuse one off by over 3%.

    Parameters
    ----------
    psf : Psf
        P of equation 3, on its grid of [2 N_D, 2 N_D] bins.
    shift : tuple of float, optional
        The kernel's shift. A source that is placed at (y, z) really lies at (y, z) + shift.
    terms : int, optional
        The length of the series along each axis, where it is fixed. Its error is then accepted.

    Returns
    -------
    values : mapping
        The table `beta`: the coefficients [terms, terms] of equation 14's series, without unit.
    fit : FitRecord
        Its residuals, in percent.
    """
    # The points crowd towards the edges, where β is steepest and a series rings most.
    positions = (1 - np.cos(np.pi * lattice(41))) / 2
    beta = psf.share_on_detector(*(positions + shift).T)
    if terms is not None:
        return fit_series(positions, beta, terms)
    for terms in _TERMS:
        values, record = fit_series(positions, beta, terms)
        if record.worst < _AIM_PERCENT:
            break
    if record.worst > _LIMIT_PERCENT:
        raise FitError(
            f"the fit of β is off by {record.worst:.1f}%; it must hold to {_LIMIT_PERCENT:g}%"
        )
    return values, record


def tuned_beta(
    tables: Tables,
    optic: Optic,
    counts: int,
    background: int,
    shift: Shift = NO_SHIFT,
    terms: int | None = None,
) -> tuple[Values, FitRecord]:
    """Fit the series that turns the amplitude of a source without noise into its true counts.

    Tuned tables use it in place of equation 14, which holds only for a kernel that is the PSF.
    """
    placed = calibration_scenes.beta_sources(counts, background)
    real = replace(placed, positions=np.clip(placed.positions + shift, 0, 1))
    needed = counts / noise_free(tables, optic, real).peaks.amplitude[:, 0]
    return fit_series(placed.positions[:, 0], needed, terms or calibration_scenes.TUNED_BETA_TERMS)


def fit_series(positions: Floats, beta: Floats, terms: int) -> tuple[Values, FitRecord]:
    """Fit the series with the least relative error at `positions[n, (y, z)]`."""
    y, z = 2 * positions.T - 1
    design = chebvander2d(y, z, [terms - 1, terms - 1])
    coefficients = np.linalg.lstsq(design / beta[:, None], np.ones(len(beta)))[0]
    record = beta_record(positions, beta, design @ coefficients)
    rounded = without_rounding_noise(coefficients.reshape(terms, terms), 8)
    return {"terms": terms, "coefficients": rounded}, record


def beta_record(positions: Floats, measured: Floats, fitted: Floats) -> FitRecord:
    """Return the record of a fit at `positions[n, (y, z)]`. It is plotted against the radius."""
    distance = np.linalg.norm(positions - 0.5, axis=1)
    label = "Distance from the centre (detector widths)"
    record = FitRecord.relative("beta", label, "β", distance, measured, fitted)
    return replace(record, y=positions[:, 0], z=positions[:, 1])
