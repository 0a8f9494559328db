"""Closure of the `detected` flag against the truth."""

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtrik

from groundtools.simulate.scenes import Scenes, anywhere, evenly
from groundtools.verify.check import CHANCE, SAME_MAPS_POINTS, Check, at_least, at_most, percent_of
from groundtools.verify.software import CHECKS
from groundtools.verify.verification import Verification
from onboard_model.arrays import Floats

_EMPTY_FIELDS, _MARGINAL_SOURCES, _CLEAR_SOURCES = 1000, 300, 150
#: A thousand fields cannot tell a rate from four times that rate. If they show twice the rate,
#: fresh fields are drawn until this many false alarms are expected.
_SUSPICIOUS, _ALARMS_EXPECTED = 2, 25
#: The paper's threshold is read from a sample, which fixes its rate to about a fifth of itself.
_RATE_MARGIN = 1.3
_TRIAL_COUNTS = 100  # near the threshold, so that scaling from it is accurate
_MOST_COUNTS = 10_000
#: A clear source has this many times the threshold's counts, since a corner catches only a third.
_CLEAR = 4
_CLEAR_MARGIN, _CLEAR_PLACES, _MOST_DOUBLINGS = 1.5, 48, 5
_LEAST_CLEAR_PERCENT = 98  # three of them may land beside bad pixels or in a corner


def check_detection(verification: Verification) -> Iterator[Check]:
    """Check the false alarms, and the detection of sources near the threshold and far above it."""
    yield _check_false_alarms(verification)
    rng = verification.simulation.rng("detection")
    background = CHECKS[verification.tables.software].detection_background(verification)
    (margin,) = _margins(verification, Scenes.single([(0.5, 0.5)], _TRIAL_COUNTS, background))
    just_enough = max(_TRIAL_COUNTS / max(margin, _TRIAL_COUNTS / _MOST_COUNTS), 1)
    clear_counts = _clear_counts(verification, _CLEAR * just_enough, background)
    marginal, clear = verification.run(
        "Detection",
        [
            Scenes.single(anywhere(rng, _MARGINAL_SOURCES), just_enough, background),
            Scenes.single(anywhere(rng, _CLEAR_SOURCES), clear_counts, background),
        ],
    )
    ours, expected = (percent_of(trials.found.detected[:, 0]) for trials in marginal)
    yield at_most(
        "detection near the threshold",
        abs(ours - expected),
        SAME_MAPS_POINTS,
        "points",
        f"The reference tables detect {expected:.0f}% of these {just_enough:.0f} counts.",
    )
    yield at_least(
        "clear sources detected",
        percent_of(clear.ours.found.detected[:, 0]),
        _LEAST_CLEAR_PERCENT,
        "%",
        f"Anywhere in the field, with {clear_counts:.0f} counts. That is at least four times the "
        "counts that reach the threshold at the centre.",
    )


def _check_false_alarms(verification: Verification) -> Check:
    """Count the detections in empty fields, on the backgrounds that the threshold is meant for."""
    simulation, config, tables = verification.simulation, verification.config, verification.tables
    rng, rate = simulation.rng("empty fields"), config.confidence.false_alarm_rate

    def percent_detected(stage: str, fields: int) -> tuple[float, str]:
        levels, where = CHECKS[tables.software].empty_backgrounds(verification, rng, fields)
        scenes = Scenes.empty(levels).sloping(config.background.unevenness)
        (trials,) = simulation.run(stage, tables, [scenes])
        return percent_of(trials.found.detected.any(axis=1)), where

    fields, allowed = _EMPTY_FIELDS, rate
    percent, where = percent_detected("Empty fields", fields)
    if percent > 100 * _SUSPICIOUS * rate:
        fields, allowed = max(round(_ALARMS_EXPECTED / rate), fields), min(_RATE_MARGIN * rate, 1)
        percent, where = percent_detected("More empty fields", fields)
    return at_most(
        "empty fields with a detection",
        percent,
        100 * np.ceil(bdtrik(1 - CHANCE, fields, allowed)) / fields,
        "%",
        f"{where}. A rate of {100 * allowed:.2g}%, and what chance adds in {fields} maps.",
    )


def _clear_counts(verification: Verification, counts: float, background: float) -> float:
    """Double the `counts` until sources without noise are clear all over the field.

    On a very low background, the paper's estimate of B grows with S. The SNR then rises far more
    slowly than S does, and four times the counts are not enough.
    """
    places = evenly(_CLEAR_PLACES, 2)
    for _ in range(_MOST_DOUBLINGS):
        if _margins(verification, Scenes.single(places, counts, background)).min() > _CLEAR_MARGIN:
            break
        counts *= 2
    return counts


def _margins(verification: Verification, scenes: Scenes) -> Floats:
    """Return the factor by which each noise-free source clears the reference's threshold."""
    return CHECKS[verification.reference.software].margins(verification.noise_free(scenes).expected)
