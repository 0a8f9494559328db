"""Compare the tables on board with fresh ones, on the same simulated photons of the real optic."""

from dataclasses import dataclass

import numpy as np

from groundtools.compute.workers import Workers
from groundtools.data.inputs import Inputs
from groundtools.simulate import statistics
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.simulate.scenes import Scenes, anywhere, central, log_uniform
from onboard_model import Tables

FAINT_COUNTS, BRIGHT_COUNTS = 200, 1000
_TRIALS = 400  # With this many trials an r90 is known to 3%, and a share near 90% to 1.5 points.
_MOST_COUNTS = 5000


@dataclass(frozen=True)
class Performance:
    """What one set of tables makes of simulated sources, on the config's background.

    Attributes
    ----------
    r90_faint_arcmin : float
        The error that nine in ten central sources of 200 counts stay within.
    r90_bright_arcmin : float
        The same for sources of 1,000 counts, anywhere in the field.
    counts_read : float
        The median share of those 1,000 counts that is read.
    inside_radius : float
        The share of detected central sources, of 200 to 5,000 counts, inside their error radius.
    """

    r90_faint_arcmin: float
    r90_bright_arcmin: float
    counts_read: float
    inside_radius: float


def performance(tables: Tables, inputs: Inputs, workers: Workers) -> Performance:
    """Measure a set of tables. The same seed gives two sets the same sources."""
    optic, background = inputs.optic, inputs.standard_background
    simulation = MonteCarlo(optic, inputs.config.seed, workers)
    rng = simulation.rng("on board")
    middle = central(rng, _TRIALS, optic.psf.field_arcmin)
    scenes = [
        Scenes.single(middle, FAINT_COUNTS, background),
        Scenes.single(anywhere(rng, _TRIALS), BRIGHT_COUNTS, background),
        Scenes.single(middle, log_uniform(rng, _TRIALS, FAINT_COUNTS, _MOST_COUNTS), background),
    ]
    faint, bright, mixed = simulation.run("Beside fresh tables", tables, scenes, n_sources=1)
    return Performance(
        r90_faint_arcmin=statistics.r90(faint.error_arcmin).value,
        r90_bright_arcmin=statistics.r90(bright.error_arcmin).value,
        counts_read=float(np.median(bright.found.counts[:, 0]) / BRIGHT_COUNTS),
        inside_radius=_inside_radius(mixed),
    )


def _inside_radius(trials: Trials) -> float:
    is_detected = trials.found.detected[:, 0]
    is_inside = trials.error_arcmin <= trials.found.r90_arcmin[:, 0]
    return float(is_inside[is_detected].mean()) if is_detected.any() else 0.0


def rows(on_board: Performance, fresh: Performance) -> list[list[str]]:
    """Return a table for a reader: what is measured, then the tables on board, then fresh ones."""
    lines = (
        (f"Position: r90 of {FAINT_COUNTS} counts, centre", "r90_faint_arcmin", "{:.2f}′"),
        (f"Position: r90 of {BRIGHT_COUNTS:,} counts, whole field", "r90_bright_arcmin", "{:.2f}′"),
        ("Counts that are read", "counts_read", "{:.0%}"),
        ("Inside the error radius, centre", "inside_radius", "{:.0%}"),
    )
    return [
        [label, *(form.format(getattr(one, name)) for one in (on_board, fresh))]
        for label, name, form in lines
    ]
