"""What every check of behaviour is given: two sets of tables, and maps to run both on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from groundtools.config.settings import Config
from groundtools.data.inputs import Inputs
from groundtools.optics.psf import Psf
from groundtools.simulate import calibration_scenes
from groundtools.simulate.monte_carlo import MonteCarlo, Trials, noise_free
from groundtools.simulate.scenes import Scenes, lattice
from groundtools.tables.given import NOTHING_GIVEN, Given
from groundtools.verify import direct_sums
from groundtools.verify.camera import CameraYield, measure_yield
from groundtools.verify.overrides import sets_radius
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.peaks import N_SOURCES

_ROUNDING = 1e-5  # long sums in 32 bits may be off by this share of the largest value
#: What the method leaves without noise, as a share of the PSF's width. At an edge that is a
#: quarter of a raw bias of FWHM/3, which one exponential cannot follow.
_LEFT_INSIDE, _LEFT_AT_EDGE = 0.01, 0.08
_EDGE_STRETCH = 2  # the slope of the corrected position there, which magnifies any other shift
_GRID_BINS = 0.5  # a threshold on a grid moves the barycentre by up to this


class Results(NamedTuple):
    """What the release's tables and the reference tables made of the very same maps."""

    ours: Trials
    expected: Trials


@dataclass(frozen=True)
class Verification:
    """The tables under test, the reference tables, and the simulation that feeds both.

    `psf` is the reference PSF. `simulation` draws from it, or from ray-traced photons.
    `systematic_arcmin` is what the config states for such photons, and 0 for the model's own.

    `background` is the release's B, and `is_tuned` says whether it states choices of tuning.
    `given` are the values that both sets hold without having derived them.
    """

    config: Config
    psf: Psf
    tables: Tables
    reference: Tables
    simulation: MonteCarlo
    systematic_arcmin: float
    background: float
    is_tuned: bool
    inputs: Inputs
    given: Given = NOTHING_GIVEN
    #: Whether the release states a correction of its radius.
    is_refitted: bool = False

    def run(self, stage: str, cases: Sequence[Scenes]) -> list[Results]:
        """Run both sets on the same random maps of each case, with all three passes."""
        rivals = [self.tables] if self._search_alike else [self.tables, self.reference]
        return [self._results(row) for row in self.simulation.compare(stage, rivals, cases)]

    def noise_free(self, scenes: Scenes) -> Results:
        """Run both sets on the noise-free maps of these scenes."""
        rivals = [self.tables] if self._search_alike else [self.tables, self.reference]
        return self._results(
            [noise_free(t, self.simulation.optic, scenes, N_SOURCES) for t in rivals]
        )

    def _results(self, row: Sequence[Trials]) -> Results:
        return Results(row[0], replace(row[-1], tables=self.reference))

    @cached_property
    def _search_alike(self) -> bool:
        """Return whether the two sets differ only by rounding in all that the peak search reads.

        Then they find the same peaks, and one search serves both.
        """

        def read(tables: Tables) -> list[Floats]:
            one_photon = np.zeros((1, tables.n_d, tables.n_d))
            one_photon[0, 0, 0] = 1
            w, counts = tables.correlator.w, tables.counts
            ends = [w[0, 0], counts.c_epsilon_min, counts.c_epsilon_max]
            return [tables.correlator.correlate(one_photon), w, np.array(ends)]

        pairs = zip(read(self.tables), read(self.reference), strict=True)
        is_close = all(np.abs(a - b).max() <= _ROUNDING * np.abs(b).max() for a, b in pairs)
        return is_close and self.tables.search == self.reference.search

    @cached_property
    def camera_yield(self) -> CameraYield:
        return measure_yield(self.tables, self.inputs, self.simulation.rng("camera"))

    @cached_property
    def lopsided_arcmin(self) -> float:
        return direct_sums.lopsided_arcmin(self.psf)

    @cached_property
    def bad_pixel_shifts(self) -> tuple[Floats, Floats]:
        """Return positions [n, (y, z)], and how far the bad pixels move a source at each."""
        optic, positions = self.simulation.optic, lattice(17, 0.96)
        if not optic.bad_pixels:
            return positions, np.zeros(len(positions))
        scenes = Scenes.single(positions, 1000, 600)
        flawed, perfect = (
            noise_free(self.reference, one, scenes).offsets_arcmin[:, 0, 0]
            for one in (optic, optic.flawless)
        )
        return positions, np.abs(flawed - perfect)

    @property
    def is_pushed_by_bad_pixels(self) -> bool:
        """Return whether bad pixels move a source anywhere by more than noise would hide."""
        return bool(self.bad_pixel_shifts[1].max() > calibration_scenes.SLIGHT_SHIFT_ARCMIN)

    @property
    def counts_the_systematic(self) -> bool:
        """Return whether the radius is judged with its systematic.

        That term is for a real optic, so our own law must hold the model's photons without it. A
        law that someone else made may leave the method's error to that term, as MXT's own does.
        """
        return bool(self.systematic_arcmin) or sets_radius(self.given)

    def method_arcmin(self, at_edge: bool) -> float:
        """Return the most that the paper's method may be off without noise, with any tables."""
        shape = (_LEFT_AT_EDGE if at_edge else _LEFT_INSIDE) * self.psf.spread_arcmin
        optic = (self.lopsided_arcmin + self.systematic_arcmin) * (_EDGE_STRETCH if at_edge else 1)
        return (
            _GRID_BINS * self.psf.bin_arcmin + shape + optic + float(self.bad_pixel_shifts[1].max())
        )
