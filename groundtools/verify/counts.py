"""Closure of the estimates of S, B and SNR."""

from collections.abc import Iterator

import numpy as np

from groundtools.derive.c_epsilon import c_epsilon_extrema
from groundtools.derive.fourier import fourier_table
from groundtools.optics.psf import Psf
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.scenes import Scenes, anywhere
from groundtools.verify.check import Check, at_most
from onboard_model import Tables

_COUNTS = 1000


def check_counts(tables: Tables, simulation: MonteCarlo, psf: Psf) -> Iterator[Check]:
    """For S = 1000 and B = 600 in 0.3 < y, z < 0.7, as in the paper's section 4.5."""
    positions = anywhere(simulation.rng("counts"), 500, side=0.4)
    scenes = Scenes.single(positions, _COUNTS, BACKGROUND)
    # Whether a ghost updates B is for ρ_q to decide, so the search stops at the first source.
    (trials,) = simulation.run("Counts", tables, [scenes], n_sources=1)
    found = trials.found
    source_limit = 0.07
    yield at_most(
        "bias of S",
        100 * abs(found.counts[:, 0].mean() / _COUNTS - 1),
        100 * source_limit,
        "%",
        "β holds to 1%. Noise in the peak and in the minimum of C adds a few percent.",
    )

    folded = c_epsilon_extrema(psf, fourier_table(psf))["c_epsilon_max"] * psf.n_d**2
    background_limit = 0.3 * folded * _COUNTS / psf.on_detector(0.5, 0.5).sum() / BACKGROUND
    yield at_most(
        "bias of B",
        100 * abs(found.background.mean() / BACKGROUND - 1),
        100 * background_limit,
        "%",
        "Of B_1. The paper takes Cε for a constant, which is allowed 30% of that term of B.",
    )
    yield at_most(
        "bias of SNR",
        100 * abs(np.median(found.snr[:, 0]) / (_COUNTS / np.sqrt(BACKGROUND)) - 1),
        100 * ((1 + source_limit) / np.sqrt(1 - min(background_limit, 0.9)) - 1),
        "%",
        "Of S/√B_1: what the limits on S and B allow together.",
    )
