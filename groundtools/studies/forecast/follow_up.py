"""Simulate the follow-up of bursts, from their fluence to their on-board positions.

Other studies fix S and B. Here both are Poisson numbers, and a map grows as its exposure goes on.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from groundtools.data.inputs import Inputs
from groundtools.optics.spectrum import counts_per_fluence
from groundtools.simulate.monte_carlo import MonteCarlo, Trials, joined
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, central
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.peaks import Peaks, find_peaks

_BURSTS_PER_JOB = 240
_BURSTS_AT_ONCE = 16  # The maps of this many bursts stay in the processor's cache.
#: Above this mean number of photons a bin, it is quicker to draw each bin than each photon.
_CROWDED = 1.5
#: This cap lies far above the counts at which noise matters, and within what a photon map may hold.
_MOST_COUNTS = 1e10


@dataclass(frozen=True)
class FollowUp:
    """A simulation of bursts that are observed with one set of tables on the true telescope.

    `counts_per_fluence` gives the counts of an on-axis burst for each erg/cm². `background_share`
    is the share of the background's rate that is counted. Both are for the band that is used on
    board.
    """

    tables: Tables
    simulation: MonteCarlo
    counts_per_fluence: float
    background_share: float
    unevenness: float

    @classmethod
    def of(cls, inputs: Inputs, tables: Tables, simulation: MonteCarlo) -> "FollowUp":
        """Set up a follow-up with the spectrum, area, band and background of `inputs`."""
        return cls(
            tables,
            simulation,
            counts_per_fluence(inputs.spectrum, inputs.effective_area, inputs.band_kev),
            inputs.background_share,
            inputs.config.background.unevenness,
        )

    def observe(self, stage: str, fluence: Floats, background: Floats) -> list[Trials]:
        """Simulate bursts in the central 17′, and search each one's map after every interval.

        Parameters
        ----------
        stage : str
            The name of the progress bar and of the random stream.
        fluence : array [burst, interval]
            The fluence in each interval of the exposure, in erg/cm².
        background : array [interval]
            The background counts that are expected in each, over the config's whole band.

        Returns
        -------
        list of Trials
            The results at the end of each interval, with the first source of each map.
        """
        rng, optic = self.simulation.rng(stage), self.simulation.optic
        positions = optic.nearest_places(central(rng, len(fluence), optic.psf.field_arcmin))
        seeds = rng.integers(2**63, size=len(fluence))

        # An effective area is for a source on the axis. Beside it, less of the PSF is caught.
        beta = optic.psf.share_on_detector(*np.vstack([positions, (0.5, 0.5)]).T)
        expected = fluence.T * self.counts_per_fluence * beta[:-1] / beta[-1]
        levels = np.outer(background * self.background_share, np.ones(len(fluence)))
        steps = [
            Scenes.single(positions, *rng.poisson(np.minimum(means, _MOST_COUNTS)))
            for means in zip(expected, levels, strict=True)
        ]
        steps = [scenes.sloping(self.unevenness) for scenes in steps]

        starts = range(0, len(fluence), _BURSTS_PER_JOB)
        jobs = (
            partial(
                _accumulate,
                self.tables,
                optic,
                [scenes[start : start + _BURSTS_PER_JOB] for scenes in steps],
                int(seeds[start]),
            )
            for start in starts
        )
        by_step = zip(*self.simulation.workers.run(stage, jobs, len(starts)), strict=True)
        return [
            Trials(_sum(steps[: k + 1]), self.tables, joined(parts), optic.geometry)
            for k, parts in enumerate(by_step)
        ]


def _accumulate(tables: Tables, optic: Optic, steps: list[Scenes], seed: int) -> list[Peaks]:
    """Return the highest peak of each map, after the photons of each step are added to it."""
    rng = np.random.default_rng(seed)
    found: list[list[Peaks]] = [[] for _ in steps]
    for start in range(0, len(steps[0]), _BURSTS_AT_ONCE):
        maps: Floats = np.zeros((1, tables.n_d, tables.n_d), np.float32)
        for scenes, peaks in zip(steps, found, strict=True):
            maps = maps + _maps(scenes[start : start + _BURSTS_AT_ONCE], optic, tables.n_d, rng)
            peaks.append(find_peaks(tables, maps, n_sources=1))
    return [joined(tuple(peaks)) for peaks in found]


def _maps(scenes: Scenes, optic: Optic, n_d: int, rng: np.random.Generator) -> Floats:
    """Draw the photon maps of these scenes.

    Crowded maps are drawn bin by bin, which bounds the work for a bright burst. A multinomial draw
    keeps their totals, which are Poisson numbers already.
    """
    is_crowded = scenes.counts[:, 0] + scenes.background > _CROWDED * n_d**2
    sparse = replace(
        scenes,
        counts=np.where(is_crowded[:, None], 0, scenes.counts),
        background=np.where(is_crowded, 0, scenes.background),
    )
    maps = sparse.maps(optic, n_d, rng)
    for k in np.flatnonzero(is_crowded):
        expected = scenes[k : k + 1].maps(optic, n_d, None).astype(float).ravel()
        maps[k].flat = rng.multinomial(round(expected.sum()), expected / expected.sum())
    return maps


def _sum(steps: list[Scenes]) -> Scenes:
    counts = np.sum([scenes.counts for scenes in steps], axis=0)
    background = np.sum([scenes.background for scenes in steps], axis=0)
    return replace(steps[0], counts=counts, background=background)
