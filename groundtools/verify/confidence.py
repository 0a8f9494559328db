"""The two tests of any error radius: that it holds the truth, and is not needlessly wide."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundtools.simulate.monte_carlo import Trials
from groundtools.tables.encode import with_systematic
from groundtools.verify.check import (
    SAME_MAPS_POINTS,
    Check,
    at_least,
    at_most,
    percent_of,
    share_noise,
)
from groundtools.verify.verification import Results, Verification
from onboard_model.arrays import Flags

SIZE_CHECK_NAME = "inside the error radius without its systematic"
LEAST_COVERAGE = 87.0  # 90%, less what one law for all brightnesses misses
MOST_COVERAGE = 95.0
_FEWEST_MAPS = 30  # below this, a share is too far from Gaussian for its limit to mean anything
#: A slope or a bad pixel is allowed for at its worst, which few sources meet.
MOST_GENEROUS_COVERAGE = 99.5


def check_radius_size(verification: Verification, bare: Sequence[Results]) -> Check:
    """Check that the radius is not needlessly wide. `bare` are results without its systematic."""
    config, inside = verification.config, np.concatenate([_inside(one.ours, 0) for one in bare])
    is_generous = config.background.unevenness or config.camera.bad_pixels
    most = MOST_COVERAGE + share_noise(MOST_COVERAGE, len(inside))
    return at_most(
        SIZE_CHECK_NAME,
        percent_of(inside),
        MOST_GENEROUS_COVERAGE if is_generous else most,
        "%",
        "A radius that holds much more than 90% wastes the time of follow-up telescopes.",
    )


def without_systematic(results: Results) -> Results:
    """Return the same trials, read with a radius that has no systematic."""
    return Results(*(replace(t, tables=with_systematic(t.tables, 0)) for t in results))


def coverage(
    name: str, group: Sequence[Results], which: int | slice, must_hold: bool = True
) -> Check:
    """Check that the radius holds the truth, for the sources found in the passes `which`.

    Unless it `must_hold`, it need only do as well as the reference tables.
    """
    ours, expected = (
        np.concatenate([_inside(trials, which) for trials in side])
        for side in zip(*group, strict=True)
    )
    maps = min(len(ours), sum(len(one.ours.scenes) for one in group))
    least = (
        LEAST_COVERAGE - share_noise(LEAST_COVERAGE, maps)
        if must_hold and maps >= _FEWEST_MAPS
        else 0
    )
    own = percent_of(expected)
    reason = f"Of detected sources. The reference tables hold {own:.1f}% on the same maps."
    if least:
        reason += f" None may hold under {LEAST_COVERAGE:g}%, less the noise of {maps} maps."
    return at_least(
        name, percent_of(ours), max(percent_of(expected) - SAME_MAPS_POINTS, least), "%", reason
    )


def _inside(trials: Trials, which: int | slice) -> Flags:
    """Return for each detected source whether a true one lies within its radius.

    The radius knows only of neighbours that are detected, so a map with any other is left out.
    """
    found, sources = trials.found, trials.scenes.counts.shape[1]
    inside = trials.distances_arcmin.min(axis=1) <= found.r90_arcmin
    judged = found.detected & found.detected[:, :sources].all(axis=1, keepdims=True)
    return np.asarray(inside[:, which][judged[:, which]])
