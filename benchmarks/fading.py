"""What the advice on a fading source is worth, on simulated observations of 600 s.

Each source has 120 counts on a background of 600. The true error of the fit to the window that
`refine` names is compared with that of the fit to everything. A steady source must get no advice.
"""

import contextlib
import sys
import tempfile

import numpy as np

import groundtools
from groundtools.optics.geometry import field_arcmin
from groundtools.release.folder import open_release

from commands import BASELINE

TRIALS, PLACE, COUNTS = 100, (0.4, 0.6), 120
FIELD_ARCMIN = field_arcmin(open_release(BASELINE).config.optics.geometry)


def fitted(window_s=None):
    """The brightest source, and its true error in arcmin."""
    (file,) = groundtools.refine_files(BASELINE, ["events.fits"], window_s=window_s).files
    if not file.sources:
        return None, np.inf
    found = file.sources[0]
    return found, np.hypot(found.y - PLACE[0], found.z - PLACE[1]) * FIELD_ARCMIN


def advised(decay_index: float) -> np.ndarray:
    """For each trial that got advice: the errors without it and with it, and the stated radius."""
    source = groundtools.SimulatedSource(*PLACE, COUNTS, decay_index=decay_index, decay_start_s=30)
    rows = []
    for seed in range(TRIALS):
        groundtools.simulate_observation(BASELINE, "events.fits", [source], seed=seed, force=True)
        whole, error = fitted()
        if whole and whole.better_window_s:
            part, smaller = fitted(whole.better_window_s)
            rows.append((error, smaller, part.r90_arcmin if part else 0))
    return np.reshape(rows, (-1, 3))


def main() -> bool:
    steady, fading = advised(0), advised(3)
    before, after = np.sqrt(np.mean(fading[:, :2] ** 2, axis=0))
    print(
        f"Advice for {len(steady)} of {TRIALS} steady sources and {len(fading)} of {TRIALS} fading "
        f"ones. It takes their rms error from {before:.2f}′ to {after:.2f}′, and "
        f"{np.mean(fading[:, 1] < fading[:, 2]):.0%} are inside the window's radius."
    )
    return len(steady) == 0 and after < before


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        sys.exit(int(not main()))
