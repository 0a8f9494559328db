"""From the sky to the spacecraft's frame and back."""

from dataclasses import astuple, dataclass

import numpy as np
from astropy.coordinates import cartesian_to_spherical

from onboard_model.arrays import Floats


@dataclass(frozen=True)
class Pointing:
    """Where the spacecraft points, in ICRS.

    Attributes
    ----------
    ra_deg, dec_deg : float
        The direction of its x axis.
    pa_deg : float
        How far east of north its +z axis lies. Then y = z × x.
    """

    ra_deg: float
    dec_deg: float
    pa_deg: float

    @classmethod
    def along(cls, x: Floats, z: Floats) -> "Pointing":
        """The pointing with these axes. They need be neither of unit length nor quite square."""
        ra_deg, dec_deg = _ra_dec_deg(x)
        _, east, north = cls(ra_deg, dec_deg, 0).axes
        return cls(ra_deg, dec_deg, float(np.degrees(np.arctan2(z @ east, z @ north)) % 360))

    @property
    def axes(self) -> Floats:
        """The rows are x, y and z."""
        return spacecraft_axes(np.array(astuple(self), dtype=float))

    def tangent(self, ra_deg: float, dec_deg: float) -> complex:
        """t = (v·y + i v·z)/(v·x). A direction behind the telescope gets a huge one."""
        x, y, z = self.axes @ _unit_vectors(np.array(ra_deg), np.array(dec_deg))
        return complex(y, z) / max(float(x), 1e-9)

    def ra_dec_deg(self, tangent: complex) -> tuple[float, float]:
        """The inverse of `tangent`, with RA from 0 to 360."""
        return _ra_dec_deg(np.array([1, tangent.real, tangent.imag]) @ self.axes)


def spacecraft_axes(angles_deg: Floats) -> Floats:
    """[..., (x, y, z), 3]: the unit vectors of each pointing [..., (RA, Dec, PA)]."""
    ra, dec, pa = np.moveaxis(angles_deg, -1, 0)
    x, east = _unit_vectors(ra, dec), _unit_vectors(ra + 90, 0 * dec)
    turn = np.radians(pa)[..., None]
    z = np.cos(turn) * np.cross(x, east) + np.sin(turn) * east
    return np.stack([x, np.cross(z, x), z], axis=-2)


def _unit_vectors(ra_deg: Floats, dec_deg: Floats) -> Floats:
    ra, dec = np.radians(ra_deg), np.radians(dec_deg)
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)


def _ra_dec_deg(vector: Floats) -> tuple[float, float]:
    _, dec, ra = cartesian_to_spherical(*vector)
    return float(ra.deg), float(dec.deg)
