"""The axis that is uploaded, where it is not the true one (an addition to equation 11)."""

import numpy as np

from groundtools.io.syntax.yaml_text import rounded
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from onboard_model import Tables
from onboard_model.layout import Geometry


def axis_on_board(tables: Tables, optic: Optic, geometry: Geometry) -> dict[str, float]:
    """The axis to upload: the true one, plus the mean bias of these tables on their own PSF.

    The correlation of a lopsided PSF peaks a little beside its source. No other table can undo
    a constant shift, and the axis takes it out of every direction on the sky.
    """
    trials = noise_free(tables, optic.flawless, calibration_scenes.bias_sources())
    found = np.stack([trials.found.y[:, 0], trials.found.z[:, 0]], axis=1)
    y, z = (found - trials.scenes.positions[:, 0]).mean(axis=0)
    return {"axis_y": rounded(geometry.axis_y + y, 6), "axis_z": rounded(geometry.axis_z + z, 6)}
