"""Closure of the error radius and of the `detected` flag against the truth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import bdtrik

from groundtools.simulate import cases
from groundtools.simulate.cases import BACKGROUND, Case
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import Scenes, anywhere, central, log_uniform, near_edge
from groundtools.tables.encode import with_values
from groundtools.verify.check import Check, at_least, at_most, share_noise
from groundtools.verify.positions import check_crowded_r90
from groundtools.verify.verification import Results, Verification
from onboard_model.arrays import Flags
from onboard_model.detection import heights, noise_threshold

_EACH_REGION, _EMPTY_FIELDS, _CROWDED = 400, 1000, 150
_LEAST_COVERAGE = 87.0  # 90%, less what one law for all brightnesses misses
_MOST_COVERAGE = 95.0
_FEWEST_MAPS = 30  # below this, a share is too far from Gaussian for its limit to mean anything
_SAME_MAPS_POINTS = 1.5  # radii and thresholds that agree as closely as they must move no more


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
    bare = [_without_systematic(one) for one in results]
    # The systematic is for a real optic. The model's own photons must do without it.
    for region, one in zip(
        regions, results if verification.systematic_arcmin else bare, strict=True
    ):
        yield coverage(f"inside the error radius, {region}", [one], 0)

    inside = np.concatenate([_inside(one.ours, 0) for one in bare])
    # A slope or a bad pixel is allowed for at its worst, which few sources meet.
    is_generous = verification.config.background.unevenness or verification.config.camera.bad_pixels
    yield at_most(
        "inside the error radius without its systematic",
        _percent(inside),
        99.5 if is_generous else _MOST_COVERAGE + share_noise(_MOST_COVERAGE, len(inside)),
        "%",
        "A radius that holds much more than 90% wastes the time of follow-up telescopes.",
    )

    ours, expected = (
        np.concatenate([t.found.detected[:, 1:].any(axis=1) for t in side])
        for side in zip(*results, strict=True)
    )
    # Subtracting a source lifts some of the noise, so a later pass has more false alarms.
    most = 1 + 100 * (1 - (1 - verification.config.confidence.false_alarm_rate) ** 4)
    yield at_most(
        "single sources with a ghost detected",
        _percent(ours),
        min(_percent(expected) + 0.5, most + share_noise(min(most, 50), len(ours))),
        "%",
        f"The reference tables' {_percent(expected):.1f}% on the same maps. No tables may exceed 1% "
        "and four times the false-alarm rate, but by chance.",
    )


def check_detection(verification: Verification) -> Iterator[Check]:
    rng, unevenness = (
        verification.simulation.rng("detection"),
        verification.config.background.unevenness,
    )
    probe = verification.noise_free(Scenes.single([(0.5, 0.5)], 100, BACKGROUND)).expected
    margin = heights(verification.reference, probe.peaks) / noise_threshold(
        verification.reference, probe.peaks
    )
    just_enough = float(np.clip(100 / max(margin[0, 0], 1e-3), 1, 10_000))
    empty, marginal, clear = verification.run(
        "Detection",
        [
            Scenes.empty(log_uniform(rng, _EMPTY_FIELDS, 30, 6000)).sloping(unevenness),
            Scenes.single(anywhere(rng, 300), just_enough, BACKGROUND),
            Scenes.single(anywhere(rng, 150), 4 * just_enough, BACKGROUND),
        ],
    )
    rate = 100 * verification.config.confidence.false_alarm_rate
    yield at_most(
        "empty fields with a detection",
        _percent(empty.ours.found.detected.any(axis=1)),
        100 * np.ceil(bdtrik(1 - 1 / 2000, _EMPTY_FIELDS, rate / 100)) / _EMPTY_FIELDS,
        "%",
        f"B from 30 to 6000. The config's {rate:g}%, and what chance adds in {_EMPTY_FIELDS} maps.",
    )
    ours, expected = (_percent(trials.found.detected[:, 0]) for trials in marginal)
    yield at_most(
        "detection near the threshold",
        abs(ours - expected),
        _SAME_MAPS_POINTS,
        "points",
        f"The reference tables detect {expected:.0f}% of these {just_enough:.0f} counts.",
    )
    yield at_least(
        "clear sources detected",
        _percent(clear.ours.found.detected[:, 0]),
        98,
        "%",
        "Anywhere in the field, with four times the counts that reach the threshold at the centre.",
    )


def check_crowded(verification: Verification) -> Iterator[Check]:
    rng, psf = verification.simulation.rng("crowded"), verification.psf
    chosen = cases.crowded_cases(rng, _CROWDED, psf)
    bright = [_brighter(case) for case in cases.crowded_cases(rng, _CROWDED // 2, psf)]
    pair, trio, bright_pair, bright_trio = verification.run(
        "Several sources", [case.scenes for case in (*chosen, *bright)]
    )
    yield check_crowded_r90(verification, chosen[0], pair)
    yield check_crowded_r90(verification, chosen[1], trio)
    for g, which in enumerate(("first", "second")):
        yield coverage(f"inside the error radius, {which} of two", [pair, bright_pair], g)
    yield coverage("inside the error radius, three sources", [trio, bright_trio], slice(None))

    ours, expected = (
        _percent((trials.found.detected == [True, True, False]).all(axis=1)) for trials in pair
    )
    # Only where the field holds the pair well apart, on a flat background, is 95% within reach.
    has_room = (
        5 * psf.spread_arcmin < psf.field_arcmin and not verification.config.background.unevenness
    )
    aim = 95 - 4 * 100 * verification.config.confidence.false_alarm_rate
    least = (
        aim - share_noise(95, _CROWDED)
        if has_room and not verification.config.camera.bad_pixels
        else 0
    )
    yield at_least(
        "two sources detected, and no third",
        ours,
        max(expected - _SAME_MAPS_POINTS, least),
        "%",
        f"400 counts beside 1000, just resolved. The reference tables reach {expected:.0f}%.",
    )


def _without_systematic(results: Results) -> Results:
    none = {"systematic_arcmin": 0}
    return Results(*(replace(t, tables=with_values(t.tables, error_radius=none)) for t in results))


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
        _LEAST_COVERAGE - share_noise(_LEAST_COVERAGE, maps)
        if must_hold and maps >= _FEWEST_MAPS
        else 0
    )
    reason = f"Of detected sources. The reference tables hold {_percent(expected):.1f}% on the same maps."
    if least:
        reason += f" None may hold under {_LEAST_COVERAGE:g}%, less the noise of {maps} maps."
    return at_least(
        name, _percent(ours), max(_percent(expected) - _SAME_MAPS_POINTS, least), "%", reason
    )


def _inside(trials: Trials, which: int | slice) -> Flags:
    """For each detected source among those found: whether a true one lies within its radius.

    The radius knows only of neighbours that are detected, so a map with any other is left out.
    """
    found, sources = trials.found, trials.scenes.counts.shape[1]
    inside = trials.distances_arcmin.min(axis=1) <= found.r90_arcmin
    judged = found.detected & found.detected[:, :sources].all(axis=1, keepdims=True)
    return np.asarray(inside[:, which][judged[:, which]])


def _percent(flags: Flags | np.bool) -> float:
    return 100 * float(flags.mean()) if flags.size else 0.0
