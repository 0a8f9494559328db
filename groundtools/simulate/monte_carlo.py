"""Simulate scenes and run the on-board search on them, a block of maps to a job."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import islice

import numpy as np

from groundtools.compute.workers import SERIAL, Workers
from groundtools.optics.geometry import ARCMIN_PER_RADIAN, tangent_of, to_tangent
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes
from onboard_model import LocalizationBatch, Tables
from onboard_model.arrays import Complexes, Floats
from onboard_model.layout import Geometry
from onboard_model.localization import describe_peaks
from onboard_model.peaks import N_SOURCES, Peaks, find_peaks

# Blocks and their seeds do not depend on the workers, so neither do the results.
_MAPS_PER_JOB = 250
_MAPS_AT_ONCE = 16  # few enough to stay in the processor's cache


@dataclass(frozen=True)
class Trials:
    """What the on-board model made of some scenes. `geometry` is the true one, if known."""

    scenes: Scenes
    tables: Tables
    peaks: Peaks
    geometry: Geometry | None = None

    @cached_property
    def found(self) -> LocalizationBatch:
        return describe_peaks(self.tables, self.peaks)

    @cached_property
    def offsets_arcmin(self) -> Complexes:
        """Return each offset on the sky from the truth, as [map, true source, found source]."""
        true = to_tangent(
            self.geometry or self.tables.geometry, self.scenes.positions @ np.array([1, 1j])
        )
        found = tangent_of(self.found.theta_deg, self.found.phi_deg)
        return np.asarray((found[:, None] - true[:, :, None]) * ARCMIN_PER_RADIAN)

    @cached_property
    def distances_arcmin(self) -> Floats:
        """Return the lengths of those offsets, as [map, true source, found source]."""
        return np.abs(self.offsets_arcmin)

    @property
    def error_arcmin(self) -> Floats:
        """Return for each map the distance from the first true source to the first one found."""
        return self.distances_arcmin[:, 0, 0]

    @property
    def nearest_arcmin(self) -> Floats:
        """Return the distance from each true source to the nearest found one, as [map, source].

        Only as many found sources count as there are true ones.
        """
        return np.asarray(self.distances_arcmin[..., : self.scenes.counts.shape[1]].min(axis=2))


@dataclass(frozen=True)
class MonteCarlo:
    """A true optic, a seed, and the workers to run on."""

    optic: Optic
    seed: int
    workers: Workers = SERIAL

    def rng(self, purpose: str) -> np.random.Generator:
        """Return a random stream for this purpose alone, so that one study never shifts another."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def run(
        self, stage: str, tables: Tables, cases: Sequence[Scenes], n_sources: int = N_SOURCES
    ) -> Iterator[Trials]:
        """Draw the photons of each map, and localize them with the on-board model.

        Parameters
        ----------
        stage : str
            Names the progress bar and the random stream.
        tables : Tables
            The set on board.
        cases : sequence of Scenes
            The truth of the maps.
        n_sources : int
            The passes of the paper's section 3.4 to run, from 1 to 3.

        Returns
        -------
        iterator of Trials
            The trials of each case in turn. Their `error_arcmin` is the angle of equation 26.
        """
        return (trials for (trials,) in self.compare(stage, [tables], cases, n_sources))

    def compare(
        self,
        stage: str,
        candidates: Sequence[Tables],
        cases: Sequence[Scenes],
        n_sources: int = N_SOURCES,
    ) -> Iterator[list[Trials]]:
        """Yield for each case in turn the trials of every candidate on the very same maps."""
        cases = [_in_usable_field(scenes, self.optic) for scenes in cases]
        starts = [range(0, len(scenes), _MAPS_PER_JOB) for scenes in cases]
        stream = self.seed, zlib.crc32(stage.encode())
        jobs = (
            partial(
                _search,
                candidates,
                self.optic,
                scenes[start : start + _MAPS_PER_JOB],
                (*stream, k, start),
                n_sources,
            )
            for k, scenes in enumerate(cases)
            for start in starts[k]
        )
        results = self.workers.run(stage, jobs, sum(map(len, starts)))
        for scenes, blocks in zip(cases, starts, strict=True):
            by_candidate = zip(*islice(results, len(blocks)), strict=True)
            yield [
                Trials(scenes, tables, joined(parts), self.optic.geometry)
                for tables, parts in zip(candidates, by_candidate, strict=True)
            ]


def noise_free(tables: Tables, optic: Optic, scenes: Scenes, n_sources: int = 1) -> Trials:
    """Localize maps of these scenes that hold the expected counts in every bin."""
    scenes = _in_usable_field(scenes, optic)
    (peaks,) = _search([tables], optic, scenes, None, n_sources)
    return Trials(scenes, tables, peaks, optic.geometry)


def _in_usable_field(scenes: Scenes, optic: Optic) -> Scenes:
    if optic.usable is None or optic.sources:  # a source that was traced in place cannot be moved
        return scenes
    return replace(scenes, positions=scenes.positions.clip(*optic.usable))


def _search(
    candidates: Sequence[Tables],
    optic: Optic,
    scenes: Scenes,
    seed: tuple[int, ...] | None,
    n_sources: int,
) -> list[Peaks]:
    rng = None if seed is None else np.random.default_rng(seed)
    n_d, parts = max(tables.n_d for tables in candidates), []
    for start in range(0, len(scenes), _MAPS_AT_ONCE):
        maps = scenes[start : start + _MAPS_AT_ONCE].maps(optic, n_d, rng)
        parts.append([find_peaks(t, _binned(maps, t.n_d), n_sources) for t in candidates])
    return [joined(one) for one in zip(*parts, strict=True)]


def _binned(maps: Floats, n_d: int) -> Floats:
    """Rebin the maps to `n_d`, so that a candidate with a coarser map sees the same photons."""
    while maps.shape[-1] > n_d:
        maps = maps[:, ::2] + maps[:, 1::2]
        maps = maps[:, :, ::2] + maps[:, :, 1::2]
    return maps


def joined(parts: Sequence[Peaks]) -> Peaks:
    """Join the peaks of several blocks of maps into one."""
    return Peaks(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Peaks)))
