"""The extended software's last step, in which neither the flag nor the radius uses the SNR."""

import numpy as np

from onboard_model.arrays import Flags, Floats
from onboard_model.assessment import Assessment
from onboard_model.counts import backgrounds, last_update, signal_to_noise
from onboard_model.extended import detection, error_radius
from onboard_model.peaks import Peaks
from onboard_model.tables import Tables


def assess(tables: Tables, peaks: Peaks, y: Floats, z: Floats, counts: Floats) -> Assessment:
    """Decide which peaks are sources. The background and the radii depend on that decision."""
    detected = detection.detected(tables, peaks)
    b = _background(tables, peaks, counts, detected)
    r90_arcmin = error_radius.r90_arcmin(tables, peaks, y, z, counts, detected)
    return Assessment(b, signal_to_noise(counts, b), r90_arcmin, detected)


def _background(tables: Tables, peaks: Peaks, counts: Floats, detected: Flags) -> Floats:
    """Return B[map] by equation 25, with two rules of ours.

    Each B_g has a floor, which may grow with the counts in the map. And the ghost of a bright
    source passes the paper's test, so the tables may ask for a detected source.
    """
    law = tables.counts
    floor = np.maximum(law.background_floor, law.floor_share * peaks.total[:, None])
    floored = np.maximum(backgrounds(tables, peaks), floor)
    updates = counts > law.rho_q * np.sqrt(floored)
    if law.needs_detection:
        updates &= detected
    return last_update(floored, updates)
