"""The background of an observation. The paper takes it to be flat (equation 12); ours may slope."""

from dataclasses import dataclass

import numpy as np

from onboard_model.arrays import Floats


@dataclass(frozen=True)
class Background:
    """A background of `counts` photons over the detector, whose level is a tilted plane.

    `slope` is u·exp(ia), for a level of 1 + u·(cos a·(2y − 1) + sin a·(2z − 1)). So u, the
    unevenness, is the share by which the level rises from the centre to the middle of an edge.
    A plane so steep that it would fall below zero in a corner is cut off there.
    """

    counts: float = 1.0
    slope: complex = 0j

    def level(self, y: Floats, z: Floats) -> Floats:
        """Return the level at (y, z) relative to the centre. The two arrays broadcast together."""
        plane = 1 + self.slope.real * (2 * y - 1) + self.slope.imag * (2 * z - 1)
        return np.asarray(np.maximum(plane, 0))

    def expected_map(self, n: int) -> Floats:
        """Return the counts expected in each of n × n bins, [i, j]."""
        centres = (np.arange(n) + 0.5) / n
        level = self.level(centres[:, None], centres)
        return np.asarray(level * (self.counts / level.sum()))

    def photons(self, rng: np.random.Generator) -> Floats:
        """Draw exactly `counts` photons, rounded to a whole number, as [(y, z), photon]."""
        wanted = round(self.counts)
        if not self.slope:
            return rng.random((2, wanted))
        highest = 1 + abs(self.slope.real) + abs(self.slope.imag)
        kept = np.empty((2, 0))
        while (missing := wanted - kept.shape[1]) > 0:
            y, z, chance = rng.random((3, int(1.1 * highest * missing) + 16))
            is_kept = chance * highest < self.level(y, z)
            kept = np.concatenate([kept, [y[is_kept], z[is_kept]]], axis=1)
        return kept[:, :wanted]
