"""The axis that is uploaded, where it is not the true one (an addition to equation 11)."""

import numpy as np

from groundtools.compute.digits import rounded
from groundtools.optics.kernel import Shift
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.layout import Geometry


def axis_on_board(
    tables: Tables, optic: Optic, geometry: Geometry, shift: Shift
) -> dict[str, float]:
    """Return the axis to upload: the true one, plus the mean bias of these tables on their PSF.

    The correlation of a lopsided PSF peaks a little beside its source. The axis takes that
    constant shift out of every direction on the sky.
    """
    y, z = mean_bias(tables, optic, shift)
    return {"axis_y": rounded(geometry.axis_y + y, 6), "axis_z": rounded(geometry.axis_z + z, 6)}


def mean_bias(tables: Tables, optic: Optic, shift: Shift) -> Floats:
    """Return the mean error (y, z) of a position, apart from the `shift` that T was given."""
    trials = noise_free(tables, optic.flawless, calibration_scenes.bias_sources())
    found = np.stack([trials.found.y[:, 0], trials.found.z[:, 0]], axis=1)
    errors = found - trials.scenes.positions[:, 0] + shift
    is_in_place = (np.abs(errors) < calibration_scenes.WRAPPED).all(axis=1)
    return np.asarray(errors[is_in_place].mean(axis=0) if is_in_place.any() else np.zeros(2))
