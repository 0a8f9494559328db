"""Run the on-board search on simulated maps, at the places where a record found its peaks.

A free search would meet the peaks of each map in its own order, and its ghosts in places of their
own. This search is led to the record's three places in turn, so that each of its peaks can be
compared with the recorded one. Measuring and subtracting are left to the on-board model.
"""

from collections.abc import Iterator

import numpy as np

from groundtools.simulate.monte_carlo import Trials, joined
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from onboard_model import Tables, TelemetryRecord
from onboard_model.arrays import Flags, Floats
from onboard_model.counts import beta
from onboard_model.peaks import Peaks, find_peaks, measure_peak, subtract_source
from onboard_model.position import corrected_position

_REACH_PER_FWHM = 0.5  # a peak that lies further from a recorded one is another peak
_MOST_PHOTONS = 30_000  # above this, it is quicker to draw each bin than each photon
_MAPS_AT_ONCE = 16  # few enough to stay in the processor's cache


class Replay:
    """One record, with the tables that gave it and the optic that they were made for.

    Attributes
    ----------
    positions : array, shape (3, 2)
        The recorded (y, z) of each peak.
    amplitudes : array, shape (3,)
        The recorded S/β of each peak. Unlike S, it does not depend on the edge correction.
    """

    def __init__(
        self, tables: Tables, optic: Optic, unevenness: float, record: TelemetryRecord
    ) -> None:
        self.tables, self.optic, self.unevenness, self.record = tables, optic, unevenness, record
        self.positions = np.clip([(one.y, one.z) for one in record.sources], 0.0, 1.0)
        counts = np.array([one.counts for one in record.sources])
        self.amplitudes = counts / beta(tables, *self.positions.T)
        self._regions = [self._bins_reported_near(y, z) for y, z in self.positions]

    def run(self, scenes: Scenes, passes: int, rng: np.random.Generator | None) -> Trials:
        """Return the first `passes` peaks of each scene. Without `rng`, the maps have no noise."""
        parts = [self._search(maps, passes) for maps in self._maps(scenes, rng)]
        return Trials(scenes, self.tables, joined(parts), self.optic.geometry)

    def run_freely(self, scenes: Scenes, rng: np.random.Generator) -> Trials:
        """Return the highest peak of each scene, wherever it lies."""
        parts = [find_peaks(self.tables, maps, 1) for maps in self._maps(scenes, rng)]
        return Trials(scenes, self.tables, joined(parts), self.optic.geometry)

    def _maps(self, scenes: Scenes, rng: np.random.Generator | None) -> Iterator[Floats]:
        """Yield the maps a few at a time. Random ones have backgrounds that may slope."""
        if rng is not None:
            scenes = scenes.sloping(self.unevenness)
        for start in range(0, len(scenes), _MAPS_AT_ONCE):
            few, n_d = scenes[start : start + _MAPS_AT_ONCE], self.tables.n_d
            if rng is None or self.record.photons <= _MOST_PHOTONS:
                yield few.maps(self.optic, n_d, rng)
            else:
                yield rng.poisson(few.maps(self.optic, n_d, None)).astype(np.float32)

    def _search(self, maps: Floats, passes: int) -> Peaks:
        c = self.tables.correlator.correlate(maps)
        found = np.empty((4, len(maps), passes))
        for g, region in enumerate(self._regions[:passes]):
            found[..., g] = y, z, amplitude, _ = measure_peak(self.tables, _peaking_in(region, c))
            if g + 1 < passes:
                subtract_source(self.tables, c, y, z, amplitude)
        y, z, amplitude, correlation = found
        return Peaks(y, z, amplitude, correlation, maps.sum(axis=(1, 2), dtype=float))

    def _bins_reported_near(self, y: float, z: float) -> Flags:
        """Return a mask [i, j] of the bins of C in which a peak would be reported near (y, z)."""
        psf, centres = self.optic.psf, (np.arange(self.tables.n_d) + 0.5) / self.tables.n_d
        reach = _REACH_PER_FWHM * psf.fwhm_arcmin / psf.field_arcmin
        along_y, along_z = corrected_position(self.tables, centres, centres)
        off_y, off_z = np.abs(along_y - y), np.abs(along_z - z)
        return np.outer(off_y <= off_y.min() + reach, off_z <= off_z.min() + reach)


def _peaking_in(region: Flags, c: Floats) -> Floats:
    """Cut off `c[n, i, j]` outside the region, just below the highest value inside it."""
    inside = c[:, region]
    capped = np.minimum(c, np.nextafter(inside.max(axis=1), -np.inf)[:, None, None])
    capped[:, region] = inside
    return np.asarray(capped)
