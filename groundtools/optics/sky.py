"""From the sky to the spacecraft's frame and back."""

from dataclasses import dataclass

import numpy as np
from astropy.coordinates import cartesian_to_spherical, spherical_to_cartesian

from onboard_model.arrays import Floats


@dataclass(frozen=True)
class Pointing:
    """x points at (RA, Dec), +z lies `pa_deg` east of north, and y = z × x."""

    ra_deg: float
    dec_deg: float
    pa_deg: float

    @property
    def _axes(self) -> Floats:
        """The rows are x, y and z."""
        x, pa = _unit_vector(self.ra_deg, self.dec_deg), np.radians(self.pa_deg)
        east = _unit_vector(self.ra_deg + 90, 0)
        z = np.cos(pa) * np.cross(x, east) + np.sin(pa) * east
        return np.array([x, np.cross(z, x), z])

    def tangent(self, ra_deg: float, dec_deg: float) -> complex:
        """t = (v·y + i v·z)/(v·x). A direction behind the telescope gets a huge one."""
        x, y, z = self._axes @ _unit_vector(ra_deg, dec_deg)
        return complex(y, z) / max(float(x), 1e-9)

    def ra_dec_deg(self, tangent: complex) -> tuple[float, float]:
        """The inverse of `tangent`, with RA from 0 to 360."""
        _, dec, ra = cartesian_to_spherical(*np.array([1, tangent.real, tangent.imag]) @ self._axes)
        return float(ra.deg), float(dec.deg)


def _unit_vector(ra_deg: float, dec_deg: float) -> Floats:
    return np.array(spherical_to_cartesian(1, np.radians(dec_deg), np.radians(ra_deg)))
