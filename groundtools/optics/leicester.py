"""The University of Leicester's formula for the PSF of a lobster-eye optic.

    P(y, z) = f(y) f(z) / (1 + ηG/H)²
    f(x)    = (1 + (2x/G)²)^(-a) + η (G/H) (1 - (x/H)²),   and 0 for |x| ≥ H

The first term of f is the focused core and the second the cross arms. This is `lepsf` of
R. Willingale's qsoft. The paper uses η and α for other things, so the names here are words.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from onboard_model.arrays import Floats


@dataclass(frozen=True)
class Shape:
    """The formula's parameters at one energy."""

    core_width_arcmin: float  # G
    core_index: float  # a
    arm_strength: float  # η
    arm_half_length_arcmin: float  # H

    def profile(self, offset_arcmin: ArrayLike) -> Floats:
        """Return f(x), scaled to 1 at x = 0."""
        x = np.asarray(offset_arcmin, dtype=float)
        arm_level = self.arm_strength * self.core_width_arcmin / self.arm_half_length_arcmin
        core = (1 + (2 * x / self.core_width_arcmin) ** 2) ** -self.core_index
        arms = arm_level * (1 - (x / self.arm_half_length_arcmin) ** 2)
        return np.where(np.abs(x) < self.arm_half_length_arcmin, core + arms, 0) / (1 + arm_level)

    def __call__(self, dy_arcmin: ArrayLike, dz_arcmin: ArrayLike) -> Floats:
        """Return P(y, z), which is 1 at its peak. The two offsets broadcast against each other."""
        return self.profile(dy_arcmin) * self.profile(dz_arcmin)
