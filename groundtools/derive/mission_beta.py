"""β for a release: our series, or the form that a mission's flight software has built in."""

from dataclasses import replace

import numpy as np

from groundtools.compute.record import FitRecord
from groundtools.config.choices import Choices
from groundtools.config.settings import Config
from groundtools.derive.beta import beta_record, derive_beta, tuned_beta
from groundtools.layout.beta import fit_parameters, matching_series
from groundtools.layout.description import Layout
from groundtools.layout.given import Rounded
from groundtools.optics.kernel import Shift
from groundtools.optics.psf import Psf
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import lattice
from groundtools.tables.encode import Values
from groundtools.tables.given import Given
from onboard_model import Tables
from onboard_model.arrays import Floats

_POINTS = 41  # along each side of the field


def beta_for(
    tables: Tables, config: Config, psf: Psf, given: Given, shift: Shift, choices: Choices | None
) -> tuple[Values, FitRecord]:
    """Derive the table `beta`: by equation 14, or with `choices` for the tuned T of `tables`."""
    terms = given.of("beta").get("terms")
    layout = given.layout if isinstance(given, Rounded) else None
    if choices is None:
        if layout and layout.beta:
            positions = lattice(_POINTS)
            return _mission_beta(
                given, layout, positions, psf.share_on_detector(*(positions + shift).T)
            )
        return derive_beta(psf, shift, terms)
    series, fit = tuned_beta(tables, Optic(psf), *config.tuning.brightest, shift, terms)
    if layout and layout.beta:
        positions = np.stack([np.asarray(fit.y), np.asarray(fit.z)], axis=1)
        return _mission_beta(given, layout, positions, choices.beta_scale * fit.measured)
    return {**series, "coefficients": choices.beta_scale * series["coefficients"]}, fit


def _mission_beta(
    given: Given, layout: Layout, positions: Floats, beta: Floats
) -> tuple[Values, FitRecord]:
    """Fit the layout's expression to the measured β.

    Parameters
    ----------
    given : Given
        The rounding of the parameters, and those that are given and so not fitted.
    layout : Layout
        The layout that holds the expression.
    positions : array, shape (n, 2)
        (y, z), evenly over the field, so that the error of a poor form is shared out fairly.
    beta : array, shape (n,)
        The measured β there.

    Returns
    -------
    values : mapping
        The series that stands for the expression in the on-board model, and the parameters before
        their rounding.
    fit : FitRecord
        The parameters as they will fly, and their residuals in percent.
    """
    held = given.of("beta")
    assert layout.beta is not None
    best = fit_parameters(layout, positions, beta, held)
    flown = given.apply("beta", best)
    series = matching_series(layout, flown)
    record = beta_record(positions, beta, np.array(layout.beta.at(flown, *positions.T)))
    return {**best, **series}, replace(record, values=flown)
