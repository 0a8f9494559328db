"""Closure of the error radius and of the `detected` flag."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.simulate.scenes import Scenes, anywhere, log_uniform
from groundtools.tables.encode import with_values
from groundtools.verify.check import Check, at_least, at_most
from onboard_model import Tables

_TRIALS = 750


def check_confidence(
    tables: Tables, simulation: MonteCarlo, false_alarm_rate: float
) -> Iterator[Check]:
    rng = simulation.rng("confidence")

    def sources(low: float, high: float) -> Scenes:
        counts, background = (
            log_uniform(rng, _TRIALS, low, high),
            log_uniform(rng, _TRIALS, 30, 6000),
        )
        return Scenes.single(anywhere(rng, _TRIALS), counts, background)

    empty = Scenes.empty(log_uniform(rng, 2 * _TRIALS, 30, 6000))
    faint, bright, nothing = simulation.run(
        "Radius and detection", tables, [sources(120, 1000), sources(1000, 10_000), empty]
    )
    for name, trials in (("S from 120 to 1000", faint), ("S from 1000 to 10,000", bright)):
        yield at_least(
            f"inside the error radius, {name}",
            100 * _coverage(trials),
            85,
            "%",
            "Of detected sources, B from 30 to 6000. The radius is meant to hold 90%.",
        )
    bare = with_values(tables, error_radius={"systematic_arcmin": 0})
    yield at_most(
        "inside the error radius without its systematic",
        100
        * (_coverage(replace(faint, tables=bare)) + _coverage(replace(bright, tables=bare)))
        / 2,
        95,
        "%",
        "A radius that holds much more than 90% wastes the time of follow-up telescopes.",
    )
    yield at_most(
        "empty fields with a detection",
        100 * nothing.found.detected.any(axis=1).mean(),
        100 * max(0.01, 2 * false_alarm_rate),
        "%",
        "B from 30 to 6000: 1%, or twice the config's false-alarm rate if that is more.",
    )
    ghosts = np.concatenate(
        [trials.found.detected[:, 1:].any(axis=1) for trials in (faint, bright)]
    )
    yield at_most(
        "single sources with a ghost detected",
        100 * ghosts.mean(),
        100 * max(0.02, 2 * false_alarm_rate),
        "%",
        "Anywhere in the field: 2%, or twice the false-alarm rate if that is more.",
    )
    yield at_least(
        "sources of over 1000 counts detected",
        100 * bright.found.detected[:, 0].mean(),
        99,
        "%",
        "These stand far above the noise for any usable PSF.",
    )


def _coverage(trials: Trials) -> float:
    inside = trials.error_arcmin <= trials.found.r90_arcmin[:, 0]
    detected = trials.found.detected[:, 0]
    return float(inside[detected].mean()) if detected.any() else 0.0
