"""Convert directions to positions on the detector, and back.

A direction v, in a frame whose x is the pointing, has the tangent t = (v·y, v·z)/(v·x). Its image
lies at (y, z) = axis + R(roll)·t·F/L. Pairs such as t and (y, z) are complex numbers here, with
y as the real part, so that R(roll) is a product.
"""

import numpy as np

from onboard_model.arrays import Complexes, Floats
from onboard_model.layout import Geometry

ARCMIN_PER_RADIAN = float(np.degrees(60))


def field_arcmin(geometry: Geometry) -> float:
    """Return the angle that one detector width spans."""
    return geometry.detector_size_mm / geometry.focal_length_mm * ARCMIN_PER_RADIAN


def _axis_and_scale(geometry: Geometry) -> tuple[complex, complex]:
    scale = geometry.focal_length_mm / geometry.detector_size_mm
    rotation = np.exp(1j * np.radians(geometry.roll_deg))
    return complex(geometry.axis_y, geometry.axis_z), scale * rotation


def to_detector(geometry: Geometry, tangent: Complexes) -> Complexes:
    """Return where sources in these directions are imaged, as y + iz."""
    axis, scale = _axis_and_scale(geometry)
    return axis + scale * tangent


def to_tangent(geometry: Geometry, position: Complexes) -> Complexes:
    """Return the directions of the sources that are imaged at y + iz."""
    axis, scale = _axis_and_scale(geometry)
    return (position - axis) / scale


def tangent_of(theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """Return the tangent of the direction (θ, φ)."""
    return np.asarray(np.tan(np.radians(theta_deg)) * np.exp(1j * np.radians(phi_deg)))


def separation_arcmin(first: Complexes, second: Complexes) -> Floats:
    """Return the angle between two tangents. At 1° off axis it is right to 3 parts in 10,000."""
    return np.abs(first - second) * ARCMIN_PER_RADIAN
