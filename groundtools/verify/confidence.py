"""Closure of the error radius, and of the flags of ghosts and neighbours, against the truth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from groundtools.simulate import cases
from groundtools.simulate.cases import Case
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import Scenes, anywhere, central, log_uniform, near_edge
from groundtools.tables.encode import with_systematic
from groundtools.verify.check import (
    SAME_MAPS_POINTS,
    Check,
    at_least,
    at_most,
    percent_of,
    share_noise,
)
from groundtools.verify.positions import check_crowded_r90
from groundtools.verify.verification import Results, Verification
from onboard_model.arrays import Flags

SIZE_CHECK_NAME = "inside the error radius without its systematic"
_EACH_REGION, _CROWDED = 400, 150
LEAST_COVERAGE = 87.0  # 90%, less what one law for all brightnesses misses
MOST_COVERAGE = 95.0
_FEWEST_MAPS = 30  # below this, a share is too far from Gaussian for its limit to mean anything
#: A slope or a bad pixel is allowed for at its worst, which few sources meet.
MOST_GENEROUS_COVERAGE = 99.5
_GHOST_PERCENT = 1.0  # the shares for ghosts are set at the 99th percentile of what is left
_SAME_GHOSTS_POINTS = 0.5  # ghosts are rare, so fewer of them lie near the threshold
#: Subtracting a source lifts some of the noise, which doubles the false alarms of each later pass.
_LATER_FALSE_ALARMS = 4
_RIGHT_PAIRS = 95.0  # the share with both sources flagged and no third, where the field has room
_WIDTHS_FOR_A_PAIR = 5  # of the PSF: in a narrower field, two sources also meet round the back


def check_lone_sources(verification: Verification) -> Iterator[Check]:
    """S from 120 to 10,000 and B from 30 to 6,000, sloping as much as the config allows."""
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
    # The systematic is for a real optic. The model's own photons must do without it.
    for region, one in zip(
        regions, results if verification.systematic_arcmin else bare, strict=True
    ):
        yield coverage(f"inside the error radius, {region}", [one], 0)

    if not verification.is_refitted:
        yield check_radius_size(verification, bare)
    yield _check_ghosts(verification, results)


def check_radius_size(verification: Verification, bare: Sequence[Results]) -> Check:
    """That the radius is not needlessly wide. `bare` are results without its systematic."""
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
    rng, psf = verification.simulation.rng("crowded"), verification.psf
    chosen = cases.crowded_cases(rng, _CROWDED, psf)
    bright = [_brighter(case) for case in cases.crowded_cases(rng, _CROWDED // 2, psf)]
    if verification.tables.is_paper:  # its radius and its flag know nothing of neighbours
        bright = []
    pair, trio, *brighter = verification.run(
        "Several sources", [case.scenes for case in (*chosen, *bright)]
    )
    yield check_crowded_r90(verification, chosen[0], pair)
    yield check_crowded_r90(verification, chosen[1], trio)
    if brighter:
        for g, which in enumerate(("first", "second")):
            yield coverage(f"inside the error radius, {which} of two", [pair, brighter[0]], g)
        yield coverage("inside the error radius, three sources", [trio, brighter[1]], slice(None))
        yield _check_pair_flags(verification, pair)


def _check_pair_flags(verification: Verification, pair: Results) -> Check:
    config, psf = verification.config, verification.psf
    ours, expected = (
        percent_of((trials.found.detected == [True, True, False]).all(axis=1)) for trials in pair
    )
    has_room = _WIDTHS_FOR_A_PAIR * psf.spread_arcmin < psf.field_arcmin
    is_clean = not (config.background.unevenness or config.camera.bad_pixels)
    aim = _RIGHT_PAIRS - 100 * _LATER_FALSE_ALARMS * config.confidence.false_alarm_rate
    least = aim - share_noise(_RIGHT_PAIRS, _CROWDED) if has_room and is_clean else 0
    return at_least(
        "two sources detected, and no third",
        ours,
        max(expected - SAME_MAPS_POINTS, least),
        "%",
        f"400 counts beside 1000, just resolved. The reference tables reach {expected:.0f}%.",
    )


def without_systematic(results: Results) -> Results:
    """The same trials, read with a radius that has no systematic."""
    return Results(*(replace(t, tables=with_systematic(t.tables, 0)) for t in results))


def _brighter(case: Case) -> Case:
    """Five times the counts: a neighbour's pull stays, while the noise that hid it falls."""
    return replace(case, scenes=replace(case.scenes, counts=5 * case.scenes.counts))


def coverage(
    name: str, group: Sequence[Results], which: int | slice, must_hold: bool = True
) -> Check:
    """That the radius holds the truth, for the sources found in the passes `which`.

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
    """For each detected source among those found: whether a true one lies within its radius.

    The radius knows only of neighbours that are detected, so a map with any other is left out.
    """
    found, sources = trials.found, trials.scenes.counts.shape[1]
    inside = trials.distances_arcmin.min(axis=1) <= found.r90_arcmin
    judged = found.detected & found.detected[:, :sources].all(axis=1, keepdims=True)
    return np.asarray(inside[:, which][judged[:, which]])
