"""What the release's bad pixels cost, at the place where they cost most."""

from dataclasses import replace

import numpy as np

from groundtools.simulate import statistics
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.scenes import Scenes
from groundtools.verify.check import Check
from groundtools.verify.confidence import coverage
from groundtools.verify.verification import Verification

CHECK_NAME = "inside the error radius, beside the bad pixels"
_COUNTS, TRIALS = 1000, 300
_TRUE_RADIUS_PERCENT = 85  # 90%, less three times the noise of these trials
_NOTABLE = 1.1  # in r90: twice what chance gives in these trials


def check_bad_pixels(verification: Verification, cautions: list[str]) -> Check:
    """Check the radius where the bad pixels push a source furthest.

    No tables can make up for lost photons, so a notable loss goes into `cautions`.
    """
    positions, shifts = verification.bad_pixel_shifts
    y, z = worst = positions[shifts.argmax()]
    scenes = [Scenes.single(np.tile(worst, (TRIALS, 1)), _COUNTS, BACKGROUND)]
    (results,) = verification.run("Bad pixels", scenes)
    perfect = replace(verification.simulation, optic=verification.simulation.optic.flawless)
    (without,) = perfect.run("Bad pixels", verification.tables, scenes)
    flawed_r90, r90 = (statistics.r90(one.error_arcmin).value for one in (results.ours, without))

    loss = (
        f"beside the bad pixels, at y = {y:.2f}, z = {z:.2f}, a source is moved by "
        f"{shifts.max():.2f}′, and r90 for {_COUNTS} counts goes from {r90:.2f}′ "
        f"to {flawed_r90:.2f}′"
    )
    check = coverage(CHECK_NAME, [results], 0, must_hold=False)
    is_costly = flawed_r90 > _NOTABLE * r90
    if check.value < _TRUE_RADIUS_PERCENT and (is_costly or verification.is_pushed_by_bad_pixels):
        cautions.append(f"{loss}; there the error radius holds only {check.value:.0f}%")
    elif is_costly:
        cautions.append(loss)
    return replace(check, reason=f"{check.reason} The worst place is {loss}.")
