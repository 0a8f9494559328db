"""Where a source's photons land: drawn from a PSF, or from a ray-traced list."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundtools.errors import InputError
from groundtools.optics.psf import Psf
from onboard_model.arrays import Floats

_POOL_SIZE = 2**20
_MIN_ON_DETECTOR = 0.01


@dataclass(frozen=True)
class Optic:
    """The true optic of a simulation.

    `traced[2, n]` holds photons' offsets from their source along y and z, in detector widths.
    Where there is such a list, `psf` is its histogram, and serves noise-free maps alone.
    """

    psf: Psf
    traced: Floats | None = None

    @classmethod
    def from_photons(cls, offsets: Floats, n_d: int, field_arcmin: float) -> "Optic":
        grid, _, _ = np.histogram2d(offsets[0], offsets[1], 2 * n_d, range=[(-1, 1), (-1, 1)])
        quadrants = grid.reshape(2, n_d, 2, n_d).sum(axis=(1, 3))
        if quadrants.min() < _MIN_ON_DETECTOR * offsets.shape[1]:
            raise InputError(
                f"under {_MIN_ON_DETECTOR:.0%} of the photons would land on the detector from a "
                "source in a corner; DY and DZ must be offsets from the source"
            )
        return cls(Psf(grid / grid.sum(), field_arcmin), offsets.astype(np.float32))

    @cached_property
    def _bin_pool(self) -> Floats:
        """Each bin's corner, repeated in proportion to P, so that a draw is one random index."""
        n = self.psf.n_d
        repeats = np.diff(np.rint(np.cumsum(self.psf.grid) * _POOL_SIZE).astype(int), prepend=0)
        corners = (np.indices(self.psf.grid.shape, dtype=np.float32).reshape(2, -1) - n) / n
        return np.repeat(corners, repeats, axis=1)

    def __reduce__(self) -> tuple[type["Optic"], tuple[Psf, Floats | None]]:
        """Leave the caches behind when a job travels to a worker."""
        return Optic, (Psf(self.psf.grid, self.psf.field_arcmin), self.traced)

    def photons(self, rng: np.random.Generator, y: float, z: float, count: int) -> Floats:
        """[2, count]: y and z of exactly `count` photons that land on the detector."""
        source = np.array([[y], [z]], dtype=np.float32)
        landed = [np.empty((2, 0), np.float32)]
        missing, share = count, 0.65
        while missing > 0:
            hits = self._offsets(rng, int(missing / share) + 16) + source
            inside = (hits >= 0) & (hits < 1)
            kept = hits.compress(inside[0] & inside[1], axis=1)
            landed.append(kept[:, :missing])
            missing -= kept.shape[1]
            share = max(0.9 * kept.shape[1] / hits.shape[1], _MIN_ON_DETECTOR)
        return np.concatenate(landed, axis=1)

    def _offsets(self, rng: np.random.Generator, count: int) -> Floats:
        pool = self._bin_pool if self.traced is None else self.traced
        offsets = pool.take(rng.integers(pool.shape[1], size=count), axis=1)
        if self.traced is None:
            offsets += rng.random((2, count), dtype=np.float32) / self.psf.n_d
        return offsets
