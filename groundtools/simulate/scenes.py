"""What a simulated photon map shows: sources of known position and counts, and a background."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from groundtools.optics.background import Background
from groundtools.optics.psf import Psf
from groundtools.simulate.optic import Optic
from onboard_model.arrays import Complexes, Floats, Integers
from onboard_model.thresholds import N_PIXELS

CENTRAL_ARCMIN = 17.0  # the side of the square in which the paper measures r90
PAPERS_FIELD = 0.4  # the side, in detector widths, of the square in which it measures S and B
_MOST_PHOTONS_PER_BIN = 3  # Beyond this, it is quicker to draw each bin than each photon.
_GAUSSIAN_PER_BIN = 20  # Beyond this, the noise of a bin is Gaussian, which is quicker still.


@dataclass(frozen=True)
class Scenes:
    """The truth of n maps: `positions[n, source, (y, z)]`, `counts[n, source]`, `background[n]`.

    Counts are exact: S photons of each source and B of the background land on the detector,
    though some may be lost on bad pixels. Only above 20 background counts a bin do the totals have
    noise too. `slopes[n]` is that of each map's `Background`.
    """

    positions: Floats
    counts: Floats
    background: Floats
    slopes: Complexes

    @classmethod
    def single(cls, positions: ArrayLike, counts: ArrayLike, background: ArrayLike) -> "Scenes":
        """Make maps with one source each, at `positions[n, (y, z)]`.

        `counts` and `background` are each one number, or one for each map.
        """
        return cls.several([positions], [counts], background)

    @classmethod
    def several(
        cls, positions: Sequence[ArrayLike], counts: Sequence[ArrayLike], background: ArrayLike
    ) -> "Scenes":
        """Make maps as `single` does, with one item of `positions` and `counts` for each source."""
        stacked = np.stack(np.broadcast_arrays(*positions), axis=1).astype(float)
        each_map = np.ones(len(stacked))
        all_counts = np.stack([each_map * np.asarray(one) for one in counts], axis=1)
        backgrounds = (each_map * np.asarray(background)).round()
        return cls(stacked, all_counts.round(), backgrounds, np.zeros(len(stacked), complex))

    @classmethod
    def empty(cls, background: Floats) -> "Scenes":
        """Make maps that hold only a background."""
        return cls.single(np.full((len(background), 2), 0.5), 0, background)

    @classmethod
    def joined(cls, parts: Sequence["Scenes"]) -> "Scenes":
        """Join the maps of these parts in turn."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def on_detector(self) -> "Scenes":
        """Return the maps whose sources all lie in the field."""
        return self[
            np.flatnonzero(((self.positions >= 0) & (self.positions <= 1)).all(axis=(1, 2)))
        ]

    def sloping(self, unevenness: float) -> "Scenes":
        """Return the scenes on backgrounds that slope this much, in evenly spread directions."""
        return replace(self, slopes=unevenness * np.exp(2j * np.pi * evenly(len(self), 1)[:, 0]))

    def __len__(self) -> int:
        return len(self.background)

    def __getitem__(self, part: slice | Integers) -> "Scenes":
        return Scenes(
            self.positions[part], self.counts[part], self.background[part], self.slopes[part]
        )

    def maps(self, optic: Optic, n_d: int, rng: np.random.Generator | None) -> Floats:
        """Return the photon maps D of equation 12.

        Parameters
        ----------
        optic : Optic
            Where the photons of a source land.
        n_d : int
            N_D, the side of a map in bins.
        rng : Generator or None
            Without one, each bin holds its expected counts.

        Returns
        -------
        array, shape (n, N_D, N_D)
            The counts in each bin, with i along y.
        """
        return self._expected(optic, n_d) if rng is None else self._drawn(optic, n_d, rng)

    def _backgrounds(self) -> list[Background]:
        return list(map(Background, self.background.tolist(), self.slopes.tolist()))

    def _expected(self, optic: Optic, n_d: int) -> Floats:
        maps = np.empty((len(self), n_d, n_d), np.float32)
        backgrounds = self._backgrounds()
        levels = {
            background: background.expected_map(n_d).astype(np.float32)
            for background in set(backgrounds)
        }
        for k, one in enumerate(maps):
            one[:] = levels[backgrounds[k]]
            for (y, z), counts in zip(self.positions[k].tolist(), self.counts[k], strict=True):
                if counts:
                    image = optic.image(y, z)
                    image *= np.float32(counts / image.sum())
                    one += image
        if optic.bad_pixels:
            maps *= optic.live_share(n_d)
        return maps

    def _drawn(self, optic: Optic, n_d: int, rng: np.random.Generator) -> Floats:
        """Draw few photons one by one, and many bin by bin, so that no map takes long."""
        if optic.is_model and self.background.min(initial=np.inf) > _GAUSSIAN_PER_BIN * n_d**2:
            expected = self._expected(optic, n_d)
            noise = np.sqrt(expected) * rng.standard_normal(expected.shape, np.float32)
            return np.asarray(np.maximum(np.rint(expected + noise), 0))
        most = _MOST_PHOTONS_PER_BIN * n_d**2
        # Only a PSF gives the exact share of each bin. Traced photons are always drawn singly.
        is_bright = (self.counts > most) & optic.is_model
        is_high = self.background > most
        few = replace(self, counts=self.counts * ~is_bright, background=self.background * ~is_high)
        maps = few._binned_photons(optic, n_d, rng)

        def add(k: int, counts: float, image: Floats) -> None:
            shares = image.astype(float).ravel()
            drawn = rng.multinomial(int(counts), shares / shares.sum()).reshape(n_d, n_d)
            maps[k] += rng.binomial(drawn, optic.live_share(n_d)) if optic.bad_pixels else drawn

        for k in np.flatnonzero(is_high).tolist():
            add(k, self.background[k], Background(1, self.slopes[k]).expected_map(n_d))
        for k, source in np.argwhere(is_bright).tolist():
            add(k, self.counts[k, source], optic.image(*self.positions[k, source]))
        return maps

    def _binned_photons(self, optic: Optic, n_d: int, rng: np.random.Generator) -> Floats:
        """Draw every photon, and bin those of all the maps at once."""
        photons, totals = [], (self.counts.sum(axis=1) + self.background).astype(int)
        truths = self.positions.tolist(), self.counts.tolist(), self._backgrounds()
        for positions, counts, background in zip(*truths, strict=True):
            photons.append(background.photons(rng).T.ravel())
            for (y, z), count in zip(positions, counts, strict=True):
                photons.append(optic.photons(rng, y, z, int(count)).view(np.float32))
        pixels = np.concatenate([(one * N_PIXELS).astype(np.int32) for one in photons])
        i, j, per_bin = pixels[::2], pixels[1::2], N_PIXELS // n_d
        first_bin = np.repeat(np.arange(len(self), dtype=np.int32) * n_d**2, totals)
        bins = first_bin + i // per_bin * n_d + j // per_bin
        maps = np.zeros((len(self), n_d, n_d), np.float32)
        np.add.at(
            maps.ravel(), bins[optic.is_good[i, j]] if optic.bad_pixels else bins, np.float32(1)
        )
        return maps


def anywhere(rng: np.random.Generator, n: int, side: float = 1.0) -> Floats:
    """Draw positions [n, (y, z)] uniformly over a centred square, `side` detector widths wide."""
    return 0.5 + min(side, 1) * (rng.random((n, 2)) - 0.5)


def central(rng: np.random.Generator, n: int, field_arcmin: float) -> Floats:
    """Draw positions [n, (y, z)] uniformly over the paper's central 17′ × 17′."""
    return anywhere(rng, n, CENTRAL_ARCMIN / field_arcmin)


def near_edge(rng: np.random.Generator, n: int, depth: float) -> Floats:
    """Draw positions [n, (y, z)] within `depth` of one of the four edges."""
    across = rng.uniform(-depth, depth, n) % 1
    return rng.permuted(np.stack([across, rng.random(n)], axis=1), axis=1)


def pair_separation_arcmin(psf: Psf) -> float:
    """Return the separation of a pair that is just resolved.

    It is the paper's 20′ for a FWHM of 11′, scaled to this PSF as far as a diagonal has room.
    """
    return min(20 * psf.spread_arcmin / 11, 0.65 * psf.field_arcmin)


def pair_turns(evenly_spread: Floats, psf: Psf) -> Floats:
    """Turn numbers between 0 and 1 into directions for a pair, in whole turns.

    Over half a field apart along y or z, two sources are nearer the other way round the periodic
    map. So a wide pair keeps close enough to the diagonals.
    """
    separation = pair_separation_arcmin(psf) / psf.field_arcmin
    barred = np.arccos(min(0.5 / separation, 1)) / (2 * np.pi)  # on either side of each axis
    quadrant, within = np.divmod(4 * evenly_spread, 1)
    return np.asarray(quadrant / 4 + barred + within * (0.25 - 2 * barred))


def pairs(rng: np.random.Generator, n: int, psf: Psf) -> list[Floats]:
    """Draw just-resolved pairs about the central field, as two arrays [n, (y, z)]."""
    centres, turns = anywhere(rng, n, 0.2), pair_turns(rng.random(n), psf)
    half = steps(pair_separation_arcmin(psf) / psf.field_arcmin / 2, turns)
    return [centres + half, centres - half]


def steps(length: Floats | float, turns: Floats) -> Floats:
    """Return steps [n, (dy, dz)] of this length, in directions that are given in whole turns."""
    return np.asarray((length * np.array([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])).T)


def ring(rng: np.random.Generator, centres: Floats, radius: float, sources: int) -> list[Floats]:
    """Place sources evenly round each centre from a random angle, as one [n, (y, z)] for each."""
    first = rng.random(len(centres))
    return [centres + steps(radius, first + k / sources) for k in range(sources)]


def evenly(n: int, dimensions: int) -> Floats:
    """Return fixed points [n, dimensions] from 0 to 1, spread more evenly than chance would.

    This is Roberts's sequence: each axis steps by a power of the root of x^(d + 1) = x + 1.
    """
    root = 2.0
    for _ in range(64):
        root = (1 + root) ** (1 / (dimensions + 1))
    return np.asarray(
        (0.5 + np.outer(np.arange(1, n + 1), root ** -np.arange(1.0, dimensions + 1))) % 1
    )


def lattice(per_side: int, side: float = 1.0) -> Floats:
    """Return a grid [per_side², (y, z)] over a centred square, its border included."""
    along = 0.5 + min(side, 1) * np.linspace(-0.5, 0.5, per_side)
    return np.stack(np.meshgrid(along, along, indexing="ij"), axis=-1).reshape(-1, 2)


def log_uniform(rng: np.random.Generator, n: int, low: float, high: float) -> Floats:
    """Draw counts that are spread evenly over the decades from `low` to `high`."""
    return np.exp(rng.uniform(np.log(low), np.log(high), n))
