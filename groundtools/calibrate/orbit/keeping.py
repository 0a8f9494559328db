"""Whether the tables that were made for the parent's PSF still serve the fitted optic.

They are judged by what they do on that optic, beside fresh ones. So small changes cannot add up
unseen over many recalibrations, and tables that were adopted are judged like our own.
"""

from dataclasses import dataclass

import numpy as np

from groundtools.derive.axis import axis_on_board
from groundtools.derive.centroid_variance import variance_arcmin2
from groundtools.optics.kernel import NO_SHIFT
from groundtools.optics.spectrum import band_integral
from groundtools.release.inputs import Inputs
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.scenes import Scenes, lattice
from groundtools.tables.encode import with_values
from onboard_model import Tables

_BRIGHT_COUNTS, _FAINT_COUNTS = 2000, 200
# What is not worth an upload of T. These sizes are our choices, and not the mission's.
_SLIGHT_ARCMIN = 0.2  # a tenth of the mission's 2′; a PSF that is 4% wider costs this much
_SLIGHT_COUNTS, _SLIGHT_NOISE = 0.05, 0.03
# The fitted optic is itself uncertain. These are the costs of a FWHM that is wrong by its whole.
_ARCMIN_PER_WIDTH, _COUNTS_PER_WIDTH = 4.5, 0.6
_SIGMAS = 3.0


@dataclass(frozen=True)
class Figures:
    """How a set of tables does on the fitted optic.

    `error_arcmin` is the rms error of bright sources over the field, and `counts` the median share
    of their counts that is read. `noise_arcmin` is the scatter of a faint, central source.
    """

    error_arcmin: float
    counts: float
    noise_arcmin: float


@dataclass(frozen=True)
class Keeping:
    """The parent's tables beside fresh ones. `fwhm_error` is 1σ of the fitted FWHM, as a share."""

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


def figures(tables: Tables, inputs: Inputs) -> Figures:
    """Measure a set of tables without noise. `inputs` must be in the energy band of that set."""
    optic, background = inputs.attainable_optic.flawless, inputs.standard_background
    bright = noise_free(tables, optic, Scenes.single(lattice(9, 0.96), _BRIGHT_COUNTS, background))
    in_band, in_all = (
        band_integral(lambda kev: inputs.spectrum(kev) * inputs.effective_area(kev), band)
        for band in (inputs.band_kev, inputs.config.camera.band_kev)
    )
    faint = Scenes.single(lattice(3, 0.3), _FAINT_COUNTS * in_band / in_all, background)
    with np.errstate(all="ignore"):  # tables that find no peak have no finite scatter
        variance = variance_arcmin2(tables, optic, faint).mean()
    return Figures(
        error_arcmin=float(np.sqrt(np.mean(bright.error_arcmin**2))),
        counts=float(np.median(bright.found.counts) / _BRIGHT_COUNTS),
        noise_arcmin=float(np.sqrt(variance)),
    )
