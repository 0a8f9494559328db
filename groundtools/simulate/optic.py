"""Where a source's photons land: drawn from a PSF, or from a ray-traced list."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from groundtools.errors import InputError
from groundtools.optics.fixed_geometry import Bounds
from groundtools.optics.psf import Psf
from onboard_model.arrays import Complexes, Flags, Floats
from onboard_model.layout import Geometry
from onboard_model.pixels import bad_pixel_mask, block_sums, count_image
from onboard_model.thresholds import N_PIXELS

_POOL_SIZE = 2**18  # 2 MB, which stays in the processor's cache
_MAX_TRACED = 2_000_000  # more would add nothing but memory to every job
_MIN_ON_DETECTOR = 0.01  # a real optic puts a quarter of its photons there even from a corner
_MIN_LANDED = 0.2  # the same for a source that was traced in place, even if no photon was cut
_USUAL_ON_DETECTOR = 0.65  # a little under β of a central source; it only sizes the first draw


@dataclass(frozen=True)
class Optic:
    """The true optic of a simulation.

    `traced` holds photons' offsets from their source, as dy + i·dz in detector widths. Where
    there is such a list, `psf` is its histogram, and serves noise-free maps alone.

    `sources` were each traced where they lie, and so hold what changes over the field. Each is
    its position y + iz with the positions of its photons. Only those places can be simulated.

    `geometry` is the true one, where it may differ from the tables'. Photons that land on the
    `bad_pixels`, each (i, j), are lost.

    `usable` is the part of the detector that the tables serve, where a folded axis takes a strip
    from it. A Monte Carlo puts a source from outside it on its border.
    """

    psf: Psf
    traced: Complexes | None = None
    geometry: Geometry | None = None
    bad_pixels: tuple[tuple[int, int], ...] = ()
    sources: tuple[tuple[complex, Complexes], ...] = ()
    usable: Bounds | None = None

    @classmethod
    def from_sources(cls, psf: Psf, positions: Complexes, offsets: Complexes) -> "Optic":
        """Make an optic from photons that were traced in place.

        Each has its source's position and its own offset from that, as y + iz in detector widths.
        """
        sources = []
        for place in np.unique(positions).tolist():
            hits = (place + offsets[positions == place]).astype(np.complex64)
            landed = _on_detector(hits)
            is_outside = max(abs(place.real - 0.5), abs(place.imag - 0.5)) > 0.5
            if is_outside or len(landed) < _MIN_LANDED * len(hits):
                raise InputError(
                    f"the source at y = {place.real:.3g}, z = {place.imag:.3g} detector widths, or "
                    "most of its photons, would miss the detector; SRC_Y and SRC_Z must count from "
                    "the detector's centre, and DY and DZ from the source"
                )
            sources.append((place, landed))
        return cls(psf, sources=tuple(sources))

    @classmethod
    def from_photons(cls, offsets: Floats, n_d: int, field_arcmin: float) -> "Optic":
        """Make an optic from the offsets [(y, z), photon] of traced photons from their source."""
        grid, _, _ = np.histogram2d(offsets[0], offsets[1], 2 * n_d, range=[(-1, 1), (-1, 1)])
        quadrants = block_sums(grid, n_d)
        if quadrants.min() < _MIN_ON_DETECTOR * offsets.shape[1]:
            raise InputError(
                f"under {_MIN_ON_DETECTOR:.0%} of the photons would land on the detector from a "
                "source in a corner; DY and DZ must be offsets from the source"
            )
        traced = (offsets[0] + 1j * offsets[1])[:_MAX_TRACED].astype(np.complex64)
        return cls(Psf(grid / grid.sum(), field_arcmin), traced)

    @cached_property
    def _pool(self) -> Complexes:
        """Return a pool of offsets to draw from, so that a photon costs one random index.

        For a PSF, each bin gets its exact share of the pool, spread evenly over the bin.
        """
        if self.traced is not None:
            return self.traced
        n = self.psf.n_d
        repeats = np.diff(np.rint(np.cumsum(self.psf.grid) * _POOL_SIZE).astype(int), prepend=0)
        steps = np.arange(-n, n, dtype=np.float32)
        corners = np.repeat((steps[:, None] + 1j * steps).ravel(), repeats)
        return np.asarray((corners + _spread()) / np.float32(n))

    def __reduce__(self) -> tuple[type["Optic"], tuple[Any, ...]]:
        """Leave the caches behind when a job travels to a worker."""
        psf = Psf(self.psf.grid, self.psf.field_arcmin)
        return Optic, (psf, self.traced, self.geometry, self.bad_pixels, self.sources, self.usable)

    @cached_property
    def _psf32(self) -> Psf:
        """Return the PSF in 32 bits, which halves the work of a noise-free map."""
        return Psf(self.psf.grid.astype(np.float32), self.psf.field_arcmin)

    def drawing_from(self, psf: Psf) -> "Optic":
        """Return the same optic, with its random photons drawn from a finer grid of its PSF."""
        return replace(self, traced=Optic(psf)._pool)

    @property
    def is_model(self) -> bool:
        """Return whether photons are drawn from the PSF, and not from a ray trace."""
        return self.traced is None and not self.sources

    @property
    def flawless(self) -> "Optic":
        """Return the same optic, on a detector without bad pixels."""
        return replace(self, bad_pixels=()) if self.bad_pixels else self

    @cached_property
    def is_good(self) -> Flags:
        """Return a mask [i, j] of the camera's pixels that are not bad."""
        return ~bad_pixel_mask(self.bad_pixels)

    def live_share(self, n_d: int) -> Floats:
        """Return the share of each bin [i, j] of the photon map that is not bad."""
        per_bin = N_PIXELS // n_d
        return block_sums(self.is_good, per_bin) / per_bin**2

    @property
    def places(self) -> Floats:
        """Return the positions of the traced `sources`, as [source, (y, z)]."""
        return np.array([(place.real, place.imag) for place, _ in self.sources])

    def nearest_places(self, positions: Floats) -> Floats:
        """Return the positions that this optic can simulate nearest to `positions[n, (y, z)]`."""
        if not self.sources:
            return positions
        distances = np.linalg.norm(positions[:, None] - self.places, axis=2)
        return np.asarray(self.places[distances.argmin(axis=1)])

    def image(self, y: float, z: float) -> Floats:
        """Return the image [i, j] of a source without noise, in 32 bits and to any scale."""
        if not self.sources:
            return self._psf32.on_detector(y, z)
        hits, n = dict(self.sources)[complex(y, z)], self.psf.n_d
        i, j = (hits.real * n).astype(int), (hits.imag * n).astype(int)
        return count_image(i, j, n).astype(np.float32)

    def _offsets(self, rng: np.random.Generator, count: int) -> Complexes:
        """Draw photons' offsets from their source.

        A very bright source would show the pool's grain, so it draws from the PSF itself.
        """
        if self.traced is not None or count < _POOL_SIZE // 2:
            return self._pool.take(rng.integers(len(self._pool), size=count))
        n, grid = self.psf.n_d, self.psf.grid
        corners = np.divmod(rng.choice(grid.size, count, p=grid.ravel() / grid.sum()), 2 * n)
        y, z = (corners + rng.random((2, count))) / n - 1
        return np.asarray(y + 1j * z, np.complex64)

    def photons(self, rng: np.random.Generator, y: float, z: float, count: int) -> Complexes:
        """Draw y + iz of exactly `count` photons that land on the detector, bad pixels included."""
        if self.sources:
            return np.asarray(rng.choice(dict(self.sources)[complex(y, z)], count))
        landed = [self._pool[:0]]
        missing, share = count, _USUAL_ON_DETECTOR
        while missing > 0:
            # Draw a few more than should do, so that a second round is seldom needed.
            hits = self._offsets(rng, int(missing / share) + 16)
            hits += complex(y, z)
            kept = _on_detector(hits)
            landed.append(kept[:missing])
            missing -= len(kept)
            share = max(0.9 * len(kept) / len(hits), _MIN_ON_DETECTOR)
        return np.concatenate(landed)


def _on_detector(hits: Complexes) -> Complexes:
    pairs = hits.view(np.float32)
    inside = (pairs >= 0) & (pairs < 1)
    return hits.compress(inside[::2] & inside[1::2])


@cache
def _spread() -> Complexes:
    """Return points in the unit square, any run of which covers it evenly (Roberts's sequence)."""
    k = np.arange(_POOL_SIZE)
    return np.asarray(k * 0.7548776662 % 1 + 1j * (k * 0.5698402910 % 1), dtype=np.complex64)
