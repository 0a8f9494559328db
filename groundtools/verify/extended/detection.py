"""What closure expects of the extended `detected` flag, which judges a peak by its height."""

import numpy as np

from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import log_uniform
from groundtools.verify.verification import Verification
from onboard_model.arrays import Floats
from onboard_model.extended import detection

THRESHOLD_PERCENT = 0.2
THRESHOLD_REASON = "In each pass. Beside a bright source, 0.2% moves a detection rate by 2 points."
#: These two values are the same in every release.
CONSTANTS = {"detection": {"needs_first": 1, "third_keeps": calibration_scenes.THIRD_KEEPS}}


def thresholds(trials: Trials) -> Floats:
    """Return the height that each peak must exceed."""
    return detection.thresholds(trials.tables, trials.peaks)


def margins(trials: Trials) -> Floats:
    """Return the height of each first peak, divided by the height that noise can reach."""
    noise = detection.noise_threshold(trials.tables, trials.peaks)
    return np.asarray((detection.heights(trials.tables, trials.peaks) / noise)[:, 0])


def empty_backgrounds(
    verification: Verification, rng: np.random.Generator, fields: int
) -> tuple[Floats, str]:
    """Draw backgrounds over a wide range, since this threshold must hold on any."""
    return log_uniform(rng, fields, 30, 6000), "B from 30 to 6000"
