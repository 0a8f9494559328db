"""Decide whether the tables that were made for the parent's PSF still serve the fitted optic.

They are judged by what they do on that optic, beside fresh ones. So small changes cannot add up
unseen over many recalibrations, and tables that were adopted are judged like our own.
"""

from dataclasses import dataclass

import numpy as np

from groundtools.data.inputs import Inputs
from groundtools.derive.axis import axis_on_board
from groundtools.derive.figures import Figures
from groundtools.optics.kernel import NO_SHIFT
from groundtools.tables.encode import with_values
from onboard_model import Tables

# Losses smaller than these are not worth an upload of T. They are our choices, not the mission's.
# The first is a tenth of the mission's 2′, and is what a PSF that is 4% wider costs.
_SLIGHT_ARCMIN = 0.2
_SLIGHT_COUNTS, _SLIGHT_NOISE = 0.05, 0.03
# The fitted optic is itself uncertain. These are the costs in position and in counts, per unit of
# relative error in its FWHM.
_ARCMIN_PER_WIDTH, _COUNTS_PER_WIDTH = 4.5, 0.6
_SIGMAS = 3.0


@dataclass(frozen=True)
class Keeping:
    """The figures of the parent's tables and of fresh ones, on the fitted optic.

    `fwhm_error` is the 1σ error of the fitted FWHM, as a share of it.
    """

    kept: Figures
    fresh: Figures
    fwhm_error: float

    @property
    def still_fits(self) -> bool:
        """Return whether fresh tables would gain nothing that is both clear and large enough."""
        kept, fresh, doubt = self.kept, self.fresh, _SIGMAS * self.fwhm_error
        allowed_arcmin = np.hypot(_SLIGHT_ARCMIN, _ARCMIN_PER_WIDTH * doubt)
        allowed_counts = np.hypot(_SLIGHT_COUNTS, _COUNTS_PER_WIDTH * doubt)
        return bool(
            kept.error_arcmin <= np.hypot(fresh.error_arcmin, allowed_arcmin)
            and abs(kept.counts - 1) <= abs(fresh.counts - 1) + allowed_counts
            and kept.noise_arcmin <= (1 + _SLIGHT_NOISE) * fresh.noise_arcmin
        )


def with_fitted_geometry(parent: Tables, inputs: Inputs) -> Tables:
    """Return the parent's tables, with the geometry that a recalibration would upload."""
    real, optic = inputs.config.optics.geometry, inputs.attainable_optic
    geometry = vars(real) | axis_on_board(parent, optic, real, NO_SHIFT)
    return with_values(parent, geometry=inputs.given.apply("geometry", geometry))
