"""What a simulated photon map shows: sources of known position and counts, and a background."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from groundtools.optics.psf import Psf
from groundtools.simulate.optic import Optic
from onboard_model.arrays import Floats

CENTRAL_ARCMIN = 17.0  # the side of the square in which the paper measures r90


@dataclass(frozen=True)
class Scenes:
    """The truth of n maps: `positions[n, source, (y, z)]`, `counts[n, source]`, `background[n]`.

    Counts are exact: S photons of each source and B of the background land on the detector.
    """

    positions: Floats
    counts: Floats
    background: Floats

    @classmethod
    def single(cls, positions: ArrayLike, counts: ArrayLike, background: ArrayLike) -> "Scenes":
        """One source a map, at `positions[n, (y, z)]`. Counts are one number, or one a map."""
        return cls.several([positions], [counts], background)

    @classmethod
    def several(
        cls, positions: Sequence[ArrayLike], counts: Sequence[ArrayLike], background: ArrayLike
    ) -> "Scenes":
        """Like `single`, with one item of `positions` and `counts` for each source."""
        stacked = np.stack(np.broadcast_arrays(*positions), axis=1).astype(float)
        each_map = np.ones(len(stacked))
        all_counts = np.stack([each_map * np.asarray(one) for one in counts], axis=1)
        return cls(stacked, all_counts.round(), (each_map * np.asarray(background)).round())

    @classmethod
    def empty(cls, background: Floats) -> "Scenes":
        """Background alone."""
        return cls.single(np.full((len(background), 2), 0.5), 0, background)

    def __len__(self) -> int:
        return len(self.background)

    def __getitem__(self, part: slice) -> "Scenes":
        return Scenes(self.positions[part], self.counts[part], self.background[part])

    def maps(self, optic: Optic, n_d: int, rng: np.random.Generator | None) -> Floats:
        """The photon maps [n, i, j]. Without a generator they are free of noise."""
        maps = np.zeros((len(self), n_d, n_d), np.float32)
        truths = self.positions.tolist(), self.counts.tolist(), self.background.tolist()
        for one, positions, counts, background in zip(maps, *truths, strict=True):
            sources = zip(positions, counts, strict=True)
            if rng is None:
                one += background / n_d**2
                one += sum(optic.psf.expected_map(y, z, s) for (y, z), s in sources)
                continue
            bins = [rng.integers(n_d**2, size=int(background))]
            for (y, z), s in sources:
                ij = (optic.photons(rng, y, z, int(s)).view(np.float32) * n_d).astype(np.int32)
                bins.append(ij[::2] * n_d + ij[1::2])
            np.add.at(one.ravel(), np.concatenate(bins), np.float32(1))
        return maps


def anywhere(rng: np.random.Generator, n: int, side: float = 1.0) -> Floats:
    """[n, (y, z)], uniform over a centred square whose `side` is in detector widths."""
    return 0.5 + min(side, 1) * (rng.random((n, 2)) - 0.5)


def central(rng: np.random.Generator, n: int, field_arcmin: float) -> Floats:
    """[n, (y, z)], uniform over the paper's central 17′ × 17′."""
    return anywhere(rng, n, CENTRAL_ARCMIN / field_arcmin)


def near_edge(rng: np.random.Generator, n: int, depth: float) -> Floats:
    """[n, (y, z)], within `depth` of one of the four edges."""
    across = rng.uniform(-depth, depth, n) % 1
    return rng.permuted(np.stack([across, rng.random(n)], axis=1), axis=1)


def pair_separation_arcmin(psf: Psf) -> float:
    """The paper's 20′ for a FWHM of 11′, scaled to this PSF as far as the field has room."""
    return min(20 * psf.spread_arcmin / 11, 0.55 * psf.field_arcmin)


def pairs(rng: np.random.Generator, n: int, psf: Psf) -> list[Floats]:
    """Two arrays [n, (y, z)] of just-resolved sources, at any angle about the central field."""
    return ring(rng, anywhere(rng, n, 0.2), pair_separation_arcmin(psf) / psf.field_arcmin / 2, 2)


def ring(rng: np.random.Generator, centres: Floats, radius: float, sources: int) -> list[Floats]:
    """For each of `sources`, [n, (y, z)]: evenly round each centre, from a random angle."""
    turns = rng.random(len(centres)) + np.arange(sources)[:, None] / sources
    steps = np.stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], axis=-1)
    return list(centres + radius * steps)


def lattice(per_side: int, side: float = 1.0) -> Floats:
    """[per_side², (y, z)], evenly over a centred square, its border included."""
    steps = 0.5 + min(side, 1) * np.linspace(-0.5, 0.5, per_side)
    return np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1).reshape(-1, 2)


def log_uniform(rng: np.random.Generator, n: int, low: float, high: float) -> Floats:
    """Counts spread evenly over the decades from `low` to `high`."""
    return np.exp(rng.uniform(np.log(low), np.log(high), n))
