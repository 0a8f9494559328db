"""What closure expects of the paper's software. `software.SoftwareChecks` explains each part."""

import numpy as np

from groundtools.simulate.monte_carlo import Trials
from groundtools.verify.verification import Verification
from onboard_model.arrays import Floats

INNER_FIELD = 0.25  # in detector widths from the centre; the radius is not meant for the edges


def thresholds(trials: Trials) -> Floats:
    """Return the SNR that each peak must exceed, which is the same for all."""
    return np.full(trials.peaks.y.shape, trials.tables.snr_law.threshold)


def margins(trials: Trials) -> Floats:
    """Return the SNR of each first peak, divided by the threshold."""
    return np.asarray(trials.found.snr[:, 0] / trials.tables.snr_law.threshold)


def empty_backgrounds(
    verification: Verification, rng: np.random.Generator, fields: int
) -> tuple[Floats, str]:
    """Draw counts about the release's background, since the threshold holds on no other."""
    background = verification.inputs.promised_backgrounds[-1] or verification.background
    return rng.poisson(background, fields).astype(float), f"B = {background:.0f}"
