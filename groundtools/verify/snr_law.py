"""Closure of the paper's threshold and radius against the truth, where they are meant to hold.

That is for a lone, central source on the release's background. `stated_limits` measures the rest.
"""

from collections.abc import Iterator

import numpy as np

from groundtools.simulate import calibration_scenes
from groundtools.simulate.scenes import Scenes, central
from groundtools.verify.check import Check
from groundtools.verify.confidence import check_radius_size, coverage, without_systematic
from groundtools.verify.overrides import sets_detection
from groundtools.verify.verification import Verification

_BRIGHTNESSES = (1, 4, 20)  # times the faintest: 150, 600 and 3,000 counts on the usual background
_TRIALS = 300
#: Empty fields reach a higher SNR only where B is so low that its estimate often nears zero, or
#: slopes so steeply that it looks like a source.
_HIGHEST_USUAL_THRESHOLD = 10


def check_snr_radius(verification: Verification, cautions: list[str]) -> Iterator[Check]:
    """Check the radius at three brightnesses. A very high threshold goes into `cautions`."""
    rng, background = verification.simulation.rng("SNR radius"), verification.background
    levels = np.multiply(_BRIGHTNESSES, calibration_scenes.faintest_counts(background))
    scenes = [
        Scenes.single(central(rng, _TRIALS, verification.psf.field_arcmin), counts, background)
        for counts in levels
    ]
    unevenness = verification.config.background.unevenness
    results = verification.run("Error radius", [one.sloping(unevenness) for one in scenes])
    bare = [without_systematic(one) for one in results]

    threshold = verification.reference.snr_law.threshold
    is_sensitive = sets_detection(verification.given) or threshold <= _HIGHEST_USUAL_THRESHOLD
    if not is_sensitive:
        cautions.append(
            f"on this background the paper's software reads an SNR of up to {threshold:.0f} in "
            "empty fields, so faint sources go undetected; see background.rate_per_s and "
            "background.unevenness"
        )
    # Bad pixels push a source aside, and this radius has no term for that.
    must_hold = not verification.is_pushed_by_bad_pixels
    for counts, one in zip(
        levels, results if verification.counts_the_systematic else bare, strict=True
    ):
        yield coverage(f"inside the error radius, centre, S = {counts:.0f}", [one], 0, must_hold)
    if is_sensitive and not verification.is_refitted:
        yield check_radius_size(verification, bare)
