"""Convert sky coordinates to the spacecraft's frame, and back."""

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
        """Return the pointing with these axes, which need not be of unit length or quite square."""
        ra_deg, dec_deg = _ra_dec_deg(x)
        _, east, north = cls(ra_deg, dec_deg, 0).axes
        return cls(ra_deg, dec_deg, float(np.degrees(np.arctan2(z @ east, z @ north)) % 360))

    @property
    def axes(self) -> Floats:
        """Return the unit vectors x, y and z in ICRS, as the rows of a matrix."""
        return spacecraft_axes(np.array(astuple(self), dtype=float))

    def tangent(self, ra_deg: float, dec_deg: float) -> complex:
        """Return the tangent t = (v·y + i v·z)/(v·x) of the direction v at this RA and Dec.

        A direction behind the telescope gets a huge tangent.
        """
        x, y, z = self.axes @ _unit_vectors(np.array(ra_deg), np.array(dec_deg))
        return complex(y, z) / max(float(x), 1e-9)

    def ra_dec_deg(self, tangent: complex) -> tuple[float, float]:
        """Return the RA, from 0 to 360, and the Dec of a tangent. This inverts `tangent`."""
        return _ra_dec_deg(np.array([1, tangent.real, tangent.imag]) @ self.axes)


def spacecraft_axes(angles_deg: Floats) -> Floats:
    """Return the unit vectors [..., (x, y, z), 3] of each pointing [..., (RA, Dec, PA)]."""
    ra, dec, pa = np.moveaxis(angles_deg, -1, 0)
    x, east = _unit_vectors(ra, dec), _unit_vectors(ra + 90, 0 * dec)
    turn = np.radians(pa)[..., None]
    z = np.cos(turn) * np.cross(x, east) + np.sin(turn) * east
    return np.stack([x, np.cross(z, x), z], axis=-2)


def angles_of_axes(axes: Floats) -> Floats:
    """Return the (RA, Dec, PA) of these axes, with RA and PA from 0 to 360.

    This inverts `spacecraft_axes`.
    """
    x, z = axes[..., 0, :], axes[..., 2, :]
    ra = np.degrees(np.arctan2(x[..., 1], x[..., 0])) % 360
    dec = np.degrees(np.arctan2(x[..., 2], np.hypot(x[..., 0], x[..., 1])))
    east = _unit_vectors(ra + 90, 0 * dec)
    pa = np.degrees(np.arctan2((z * east).sum(axis=-1), (z * np.cross(x, east)).sum(axis=-1)))
    return np.stack([ra, dec, pa % 360], axis=-1)


def angles_of_quaternions(quaternions: Floats) -> Floats:
    """Convert quaternions [n, (x, y, z, w)] to pointings [n, (RA, Dec, PA)].

    Each quaternion turns a vector in the spacecraft's frame into ICRS.
    """
    from scipy.spatial.transform import Rotation  # This is slow to import, and seldom needed.

    return angles_of_axes(Rotation.from_quat(quaternions).as_matrix().transpose(0, 2, 1))


def _unit_vectors(ra_deg: Floats, dec_deg: Floats) -> Floats:
    ra, dec = np.radians(ra_deg), np.radians(dec_deg)
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)


def _ra_dec_deg(vector: Floats) -> tuple[float, float]:
    _, dec, ra = cartesian_to_spherical(*vector)
    return float(ra.deg), float(dec.deg)
