"""What the flight software cannot do with any tables. Closure measures it, and fails nothing."""

from collections.abc import Iterator, Sequence

import numpy as np

from groundtools.simulate import statistics
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import Scenes, anywhere, central, near_edge, pairs, ring
from groundtools.verify import bad_pixels
from groundtools.verify.check import Check, StatedLimit
from groundtools.verify.companions import measure_false_companions
from groundtools.verify.verification import Verification
from onboard_model.arrays import Flags

_TRIALS = 100  # a share is then known to 5 points, which is enough to say what goes wrong
_COUNTS, _NEIGHBOUR, _BRIGHT = 1000, 400, 10_000
_BLENDED_PER_FWHM = 10 / 11  # the paper cannot separate sources within 10′, at a FWHM of 11′
_OTHER_BACKGROUND = 5  # times higher, and lower


def limits_of_any_software(
    verification: Verification, checks: Sequence[Check]
) -> Iterator[StatedLimit]:
    """Measure blended sources, bad pixels and false companions. `checks` are closure's own.

    Each figure is for the radius as uploaded, with its systematic.
    """
    rng, psf = verification.simulation.rng("stated limits"), verification.psf
    apart = _BLENDED_PER_FWHM * psf.fwhm_arcmin
    first = central(rng, _TRIALS, psf.field_arcmin)
    blend = [first, *ring(rng, first, apart / psf.field_arcmin, 1)]
    scenes = [Scenes.several(blend, [_COUNTS, _NEIGHBOUR], BACKGROUND).on_detector()]
    (blended,) = verification.simulation.run("Limits", verification.tables, scenes)
    yield _coverage(
        f"{_COUNTS} counts with {_NEIGHBOUR} only {apart:.0f}′ away",
        blended,
        "So close a neighbour is not resolved. It pulls the source, and the radius cannot know.",
    )
    for check in (check for check in checks if check.name == bad_pixels.CHECK_NAME):
        error = np.sqrt(check.value * (100 - check.value) / bad_pixels.TRIALS)
        cause = "Lost photons push a source aside. This is for 1000 counts at the worst place."
        yield StatedLimit(check.name, check.value, round(float(error), 1), cause)
    yield from measure_false_companions(verification)


def limits_of_the_papers_software(verification: Verification) -> Iterator[StatedLimit]:
    """Measure the cases in which a flag and a radius that follow the SNR alone go wrong."""
    simulation, psf, background = verification.simulation, verification.psf, verification.background
    rng = simulation.rng("limits of the paper's software")
    middle = central(rng, _TRIALS, psf.field_arcmin)
    others = background * _OTHER_BACKGROUND, background / _OTHER_BACKGROUND
    edge, higher, lower, pair, bright = simulation.run(
        "Limits of the paper's software",
        verification.tables,
        [
            Scenes.single(near_edge(rng, _TRIALS, 0.1), _COUNTS, background),
            *(Scenes.single(middle, _COUNTS, other) for other in others),
            Scenes.several(pairs(rng, _TRIALS, psf), [_COUNTS, _NEIGHBOUR], background),
            Scenes.single(anywhere(rng, _TRIALS), _BRIGHT, background),
        ],
    )
    alone = "The radius follows the SNR alone, and"
    yield _coverage("at an edge", edge, f"{alone} does not know where the source lies.")
    for name, trials in (("five times", higher), ("a fifth of", lower)):
        where = f"on {name} the background"
        yield _coverage(where, trials, f"{alone} is derived for B = {background:.0f}.")
    for g, which in enumerate(("first", "second")):
        yield _coverage(f"{which} of a resolved pair", pair, f"{alone} ignores neighbours.", g)

    for name, trials in ((f"{_COUNTS} counts at an edge", edge), (f"{_BRIGHT:,} counts", bright)):
        yield _share(
            f"lone sources with a ghost detected, {name}",
            trials.found.detected[:, 1:].any(axis=1),
            "What a subtraction leaves has an SNR of its own, and the threshold lets it pass.",
        )
    ratio = bright.found.snr[:, 0] / (_BRIGHT / np.sqrt(background))
    yield _share(
        f"SNR within a factor of 2, {_BRIGHT:,} counts, whole field",
        (ratio > 0.5) & (ratio < 2),
        "Away from the centre, the estimate of B beside a bright source is poor or not positive.",
    )


def _coverage(case: str, trials: Trials, cause: str, g: int = 0) -> StatedLimit:
    """State the share of the sources detected in pass `g` that lie within their radius."""
    inside = trials.distances_arcmin[:, :, g].min(axis=1) <= trials.found.r90_arcmin[:, g]
    return _share(f"inside the error radius, {case}", inside[trials.found.detected[:, g]], cause)


def _share(name: str, flags: Flags | np.bool, cause: str) -> StatedLimit:
    share = statistics.mean(np.asarray(flags)) if flags.size else statistics.Estimate(0, 0)
    return StatedLimit(name, round(100 * share.value, 1), round(100 * share.error, 1), cause)
