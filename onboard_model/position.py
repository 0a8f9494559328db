"""From a barycentre to a position and a direction (paper, sections 3.2 and 4.3)."""

import numpy as np

from onboard_model.arrays import Floats
from onboard_model.layout import Geometry
from onboard_model.tables import Tables


def edge_correction(x: Floats, h0: float, h1: float, h2: float, h3: float) -> Floats:
    """Return η(x), which undoes the pull of the periodic transform near an edge (equation 27)."""
    return np.asarray(np.where(x > 0.5, h0 * np.exp(h1 * x), h2 * np.exp(h3 * x)))


def corrected_position(tables: Tables, y: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Return (y', z') of equation 10: the barycentre plus η, less half a bin.

    Unlike the paper, we keep the result on the detector. η is fitted there alone, and its
    exponential would throw a noise peak in the outermost bins half a field away.
    """
    h, half_bin = tables.edge, 0.5 / tables.n_d
    return (
        np.clip(y + edge_correction(y, h.y_h0, h.y_h1, h.y_h2, h.y_h3) - half_bin, 0, 1),
        np.clip(z + edge_correction(z, h.z_h0, h.z_h1, h.z_h2, h.z_h3) - half_bin, 0, 1),
    )


def direction_deg(geometry: Geometry, y: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Return (θ, φ). With the axis at the centre and no roll, this is equation 11."""
    from_axis = (y - geometry.axis_y) + 1j * (z - geometry.axis_z)
    unrolled = from_axis * np.exp(-1j * np.radians(geometry.roll_deg))
    tangent = np.abs(unrolled) * geometry.detector_size_mm / geometry.focal_length_mm
    return np.degrees(np.arctan(tangent)), np.degrees(np.angle(unrolled))
