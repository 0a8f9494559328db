"""Closure of the extended radius, and of the flags of ghosts and neighbours, against the truth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from groundtools.simulate import cases
from groundtools.simulate.cases import Case
from groundtools.simulate.scenes import Scenes, anywhere, central, log_uniform, near_edge
from groundtools.verify.check import (
    SAME_MAPS_POINTS,
    Check,
    at_least,
    at_most,
    percent_of,
    share_noise,
)
from groundtools.verify.confidence import check_radius_size, coverage, without_systematic
from groundtools.verify.positions import CROWDED_TRIALS, check_crowded_r90
from groundtools.verify.verification import Results, Verification

_EACH_REGION = 400
_GHOST_PERCENT = 1.0  # the shares for ghosts are set at the 99th percentile of what is left
_SAME_GHOSTS_POINTS = 0.5  # ghosts are rare, so fewer of them lie near the threshold
#: Subtracting a source lifts some of the noise, which doubles the false alarms of each later pass.
_LATER_FALSE_ALARMS = 4
_RIGHT_PAIRS = 95.0  # the share with both sources flagged and no third, where the field has room
#: In a field of fewer PSF widths than this, a pair is also close across the periodic map's edge.
_WIDTHS_FOR_A_PAIR = 5


def check_lone_sources(verification: Verification, cautions: list[str]) -> Iterator[Check]:
    """Check the radius and the ghosts of lone sources in the centre, anywhere, and at the edges.

    S runs from 120 to 10,000, and B from 30 to 6,000. B slopes as much as the config allows.
    """
    rng, n = verification.simulation.rng("confidence"), _EACH_REGION
    regions = {
        "centre": central(rng, n, verification.psf.field_arcmin),
        "whole field": anywhere(rng, n),
        "edges": near_edge(rng, n, 0.1),
    }
    scenes = [
        Scenes.single(places, log_uniform(rng, n, 120, 10_000), log_uniform(rng, n, 30, 6000))
        for places in regions.values()
    ]
    results = verification.run(
        "Error radius", [one.sloping(verification.config.background.unevenness) for one in scenes]
    )
    bare = [without_systematic(one) for one in results]
    for region, one in zip(
        regions, results if verification.counts_the_systematic else bare, strict=True
    ):
        yield coverage(f"inside the error radius, {region}", [one], 0)

    if not verification.is_refitted:
        yield check_radius_size(verification, bare)
    yield _check_ghosts(verification, results)


def _check_ghosts(verification: Verification, results: Sequence[Results]) -> Check:
    ours, expected = (
        np.concatenate([t.found.detected[:, 1:].any(axis=1) for t in side])
        for side in zip(*results, strict=True)
    )
    quiet = (1 - verification.config.confidence.false_alarm_rate) ** _LATER_FALSE_ALARMS
    most = _GHOST_PERCENT + 100 * (1 - quiet)
    most += share_noise(min(most, 50), len(ours))  # a share is noisiest at 50%
    return at_most(
        "single sources with a ghost detected",
        percent_of(ours),
        min(percent_of(expected) + _SAME_GHOSTS_POINTS, most),
        "%",
        f"The reference tables give {percent_of(expected):.1f}% on the same maps. No tables may "
        "exceed 1% and four times the false-alarm rate, but by chance.",
    )


def check_crowded(verification: Verification) -> Iterator[Check]:
    """Check the positions of two and of three sources, and their radii and flags too."""
    rng, psf = verification.simulation.rng("crowded"), verification.psf
    chosen = cases.crowded_cases(rng, CROWDED_TRIALS, psf)
    bright = [_brighter(case) for case in cases.crowded_cases(rng, CROWDED_TRIALS // 2, psf)]
    pair, trio, bright_pair, bright_trio = verification.run(
        "Several sources", [case.scenes for case in (*chosen, *bright)]
    )
    yield check_crowded_r90(verification, chosen[0], pair)
    yield check_crowded_r90(verification, chosen[1], trio)
    for g, which in enumerate(("first", "second")):
        yield coverage(f"inside the error radius, {which} of two", [pair, bright_pair], g)
    yield coverage("inside the error radius, three sources", [trio, bright_trio], slice(None))
    yield _check_pair_flags(verification, pair)


def _check_pair_flags(verification: Verification, pair: Results) -> Check:
    config, psf = verification.config, verification.psf
    ours, expected = (
        percent_of((trials.found.detected == [True, True, False]).all(axis=1)) for trials in pair
    )
    has_room = _WIDTHS_FOR_A_PAIR * psf.spread_arcmin < psf.field_arcmin
    is_clean = not (config.background.unevenness or config.camera.bad_pixels)
    aim = _RIGHT_PAIRS - 100 * _LATER_FALSE_ALARMS * config.confidence.false_alarm_rate
    least = aim - share_noise(_RIGHT_PAIRS, CROWDED_TRIALS) if has_room and is_clean else 0
    return at_least(
        "two sources detected, and no third",
        ours,
        max(expected - SAME_MAPS_POINTS, least),
        "%",
        f"400 counts beside 1000, just resolved. The reference tables reach {expected:.0f}%.",
    )


def _brighter(case: Case) -> Case:
    """Return the case five times brighter, so that noise no longer hides a neighbour's pull."""
    return replace(case, scenes=replace(case.scenes, counts=5 * case.scenes.counts))
