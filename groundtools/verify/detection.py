"""Closure of the `detected` flag against the truth."""

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtrik

from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.scenes import Scenes, anywhere, log_uniform
from groundtools.verify.check import CHANCE, SAME_MAPS_POINTS, Check, at_least, at_most, percent_of
from groundtools.verify.verification import Verification
from onboard_model.detection import heights, noise_threshold

_EMPTY_FIELDS, _MARGINAL_SOURCES, _CLEAR_SOURCES = 1000, 300, 150
_TRIAL_COUNTS = 100  # near the threshold, so that scaling from it is accurate
_MOST_COUNTS = 10_000
_CLEAR = 4  # times the threshold: a corner catches a third of what the centre does
_LEAST_CLEAR_PERCENT = 98  # all of them, but for three that land beside bad pixels or in a corner


def check_detection(verification: Verification) -> Iterator[Check]:
    """The paper's threshold is for one background. The extended one must hold on any."""
    rng, config = verification.simulation.rng("detection"), verification.config
    if verification.tables.is_paper:
        background = verification.background
        levels, where = np.full(_EMPTY_FIELDS, background), f"B = {background:.0f}"
    else:
        background = BACKGROUND
        levels, where = log_uniform(rng, _EMPTY_FIELDS, 30, 6000), "B from 30 to 6000"
    just_enough = _counts_at_threshold(verification, background)
    empty, marginal, clear = verification.run(
        "Detection",
        [
            Scenes.empty(levels).sloping(config.background.unevenness),
            Scenes.single(anywhere(rng, _MARGINAL_SOURCES), just_enough, background),
            Scenes.single(anywhere(rng, _CLEAR_SOURCES), _CLEAR * just_enough, background),
        ],
    )
    rate = config.confidence.false_alarm_rate
    yield at_most(
        "empty fields with a detection",
        percent_of(empty.ours.found.detected.any(axis=1)),
        100 * np.ceil(bdtrik(1 - CHANCE, _EMPTY_FIELDS, rate)) / _EMPTY_FIELDS,
        "%",
        f"{where}. The config's {100 * rate:g}%, and what chance adds in {_EMPTY_FIELDS} maps.",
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
        "Anywhere in the field, with four times the counts that reach the threshold at the centre.",
    )


def _counts_at_threshold(verification: Verification, background: float) -> float:
    """Of a central source without noise, by the reference tables."""
    tables = verification.reference
    trial = verification.noise_free(Scenes.single([(0.5, 0.5)], _TRIAL_COUNTS, background)).expected
    if tables.is_paper:
        margin = trial.found.snr / tables.snr_law.threshold
    else:
        margin = heights(tables, trial.peaks) / noise_threshold(tables, trial.peaks)
    return float(max(_TRIAL_COUNTS / max(margin[0, 0], _TRIAL_COUNTS / _MOST_COUNTS), 1))
