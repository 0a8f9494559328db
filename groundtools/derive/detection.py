"""The parameters of the `detected` flag, from simulated empty fields, single sources and pairs."""

import numpy as np

from groundtools.compute.fitting import FreeParameter, least_squares
from groundtools.compute.record import FitRecord
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.simulate.scenes import Scenes, anywhere, log_uniform, pairs
from groundtools.tables.encode import Values
from onboard_model import Tables
from onboard_model.confidence import earlier, heights

_BACKGROUNDS = (10, 30, 100, 1000, 6000)
_EMPTY_FIELDS = 1500
_GHOST_TRIALS = 750
_GHOST_RATE = 0.005
_FALSE_THIRD_RATE = 0.01
_GHOST_MARGIN = 1.15  # a real optic leaves more behind than its model does


def derive_detection(
    tables: Tables, simulation: MonteCarlo, false_alarm_rate: float
) -> tuple[Values, FitRecord]:
    """The noise threshold first; then the ghost shares that cover what it lets through."""
    noise, record = _noise_law(tables, simulation, false_alarm_rate)
    rng, n = simulation.rng("ghosts"), _GHOST_TRIALS
    counts = log_uniform(rng, n, 200, 10_000)
    single, double = simulation.run(
        "Ghosts",
        tables,
        [
            Scenes.single(anywhere(rng, n), counts, 600),
            Scenes.several(pairs(rng, n, simulation.optic.psf), [counts, 0.4 * counts], 600),
        ],
    )
    second = _ghost_share(single, noise, 1, _GHOST_RATE)
    third = max(
        _ghost_share(single, noise, 2, _GHOST_RATE),
        _ghost_share(double, noise, 2, _FALSE_THIRD_RATE),
    )
    return noise | {"ghost_second": second, "ghost_third": third}, record


def _noise_law(
    tables: Tables, simulation: MonteCarlo, rate: float
) -> tuple[dict[str, float], FitRecord]:
    """The height that only `rate` of empty fields reach, as a straight line in √N."""
    fields = [Scenes.empty(np.full(_EMPTY_FIELDS, total)) for total in _BACKGROUNDS]
    reached = np.array(
        [
            np.quantile(heights(tables, trials.peaks).max(axis=1), 1 - rate)
            for trials in simulation.run("Empty fields", tables, fields)
        ]
    )
    root_n = np.sqrt(_BACKGROUNDS)
    # The offset is fitted as a square, since zero is a fair value for it and not a bound.
    fit = least_squares(
        "the noise threshold",
        lambda p: (p["slope"] * root_n + p["root_offset"] ** 2) / reached - 1,
        {
            "slope": FreeParameter(reached[-1] / root_n[-1], 0, 1000),
            "root_offset": FreeParameter(2, -100, 100),
        },
    )
    record = FitRecord(
        name="detection",
        x_label="√N",
        y_label="Height of noise peaks (counts)",
        x=root_n,
        measured=reached,
        fitted=reached * (1 + fit.residuals),
        residuals=-100 * fit.residuals,
        residual_unit="%",
    )
    law = {"noise_slope": fit.values["slope"], "noise_offset": fit.values["root_offset"] ** 2}
    return law, record


def _ghost_share(trials: Trials, noise_law: dict[str, float], g: int, rate: float) -> float:
    """The share of the earlier heights that keeps all but `rate` of false peaks `g` undetected."""
    height = np.maximum(heights(trials.tables, trials.peaks), 0)
    noise = noise_law["noise_slope"] * np.sqrt(trials.peaks.total) + noise_law["noise_offset"]
    excess = np.sqrt(np.maximum(height[:, g] ** 2 - noise**2, 0))
    return _GHOST_MARGIN * float(np.quantile(excess / earlier(height)[:, g], 1 - rate))
