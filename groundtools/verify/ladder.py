"""Closure of the error radius at each brightness, for lone central sources.

The other checks of the radius pool many brightnesses, or try a few. A steep background spoils only
the sources near the threshold, and those checks can miss that.
"""

from collections.abc import Iterator
from dataclasses import replace

from groundtools.simulate.ladder import Ladder, Rung
from groundtools.tables.encode import with_systematic
from groundtools.verify.check import Check, at_least, at_most, share_noise
from groundtools.verify.confidence import (
    LEAST_COVERAGE,
    MOST_COVERAGE,
    MOST_GENEROUS_COVERAGE,
    SIZE_CHECK_NAME,
)
from groundtools.verify.verification import Verification

_DETECTIONS = 2000  # A rung that seems to fall short gets so many. Its limit is then 84.5%.


def check_ladder(verification: Verification) -> Iterator[Check]:
    """Check the radius as it is uploaded, on the release's own background."""
    unevenness = verification.config.background.unevenness
    ladder = Ladder(verification.simulation, "Each brightness", verification.tables, unevenness)
    rungs = [
        ladder.filled(rung, _DETECTIONS) if rung.inside_percent < LEAST_COVERAGE else rung
        for background in verification.inputs.promised_backgrounds
        for rung in ladder.rungs(background)
    ]
    if not rungs:  # No source is detected at all, which the check of clear sources reports.
        return
    worst = min(
        rungs, key=lambda rung: (rung.inside_percent >= _least_percent(rung), rung.inside_percent)
    )
    check = at_least(
        "inside the error radius, at its worst brightness",
        worst.inside_percent,
        _least_percent(worst),
        "%",
        f"Central sources, here with {_where(worst)}. No brightness may hold under "
        f"{LEAST_COVERAGE:g}%, less the noise of {len(worst.errors_arcmin)} detections.",
    )
    finding = f"it holds {check.value:.0f}% of the detected sources with {_where(worst)}"
    yield check if check.passed else replace(check, finding=finding)
    if verification.is_refitted:
        yield _check_size(rungs)


def _check_size(rungs: list[Rung]) -> Check:
    """Check that the radius is not needlessly wide at the brightness where it is tightest.

    A radius that was widened for one brightness cannot help being generous at others.
    """
    tables = with_systematic(rungs[0].trials.tables, 0)
    bare = [replace(rung, trials=replace(rung.trials, tables=tables)) for rung in rungs]

    tightest = min(bare, key=lambda rung: rung.inside_percent)
    most = MOST_COVERAGE + share_noise(MOST_COVERAGE, len(tightest.errors_arcmin))
    return at_most(
        SIZE_CHECK_NAME,
        tightest.inside_percent,
        min(most, MOST_GENEROUS_COVERAGE),
        "%",
        f"Where it is tightest, with {_where(tightest)}. A radius that holds much more than 90% "
        "at every brightness wastes the time of follow-up telescopes.",
    )


def _least_percent(rung: Rung) -> float:
    return LEAST_COVERAGE - share_noise(LEAST_COVERAGE, len(rung.errors_arcmin))


def _where(rung: Rung) -> str:
    return f"S = {rung.counts} on B = {rung.background:.0f}"
