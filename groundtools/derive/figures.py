"""Three figures that say, without a random map, how well a set of tables serves an optic."""

from dataclasses import dataclass

import numpy as np

from groundtools.data.inputs import Inputs
from groundtools.derive.centroid_variance import variance_arcmin2
from groundtools.optics.spectrum import band_integral
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.scenes import Scenes, lattice
from onboard_model import Tables

_BRIGHT_COUNTS, _FAINT_COUNTS = 2000, 200


@dataclass(frozen=True)
class Figures:
    """How a set of tables does on an optic.

    `error_arcmin` is the rms error of bright sources over the field, and `counts` the median share
    of their counts that is read. `noise_arcmin` is the scatter of a faint, central source.
    """

    error_arcmin: float
    counts: float
    noise_arcmin: float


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
