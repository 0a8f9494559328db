"""The radius that holds a source's true position nine times in ten: r90 of equation 26.

The paper does not say how its uncertainty is computed, so this law is ours. It changes none of the
paper's numbers. Each cause of error is a term, and the terms add in quadrature. Arrays are
[map, source]. The constants were chosen by trial; `benchmarks/constants.py` repeats it.
"""

import numpy as np

from onboard_model.arrays import Flags, Floats
from onboard_model.extended.detection import heights, noise_threshold
from onboard_model.extended.neighbours import neighbour_shift_arcmin
from onboard_model.peaks import Peaks
from onboard_model.pixels import bad_pixel_mask
from onboard_model.position import corrected_position
from onboard_model.tables import Tables
from onboard_model.thresholds import N_PIXELS

# A source just over the threshold was often lifted there by noise, and reads too bright (Eddington
# bias). With this power, the allowance falls to a tenth at a peak 20% higher, as in simulations.
_FAINT_POWER = 12
# A high background widens the region that passes the threshold α, until it fills the window of the
# barycentre. In simulations, the terms for that stop growing at about this B/S.
_FULL_WINDOW_RATIO = 15


def r90_arcmin(
    tables: Tables, peaks: Peaks, y: Floats, z: Floats, counts: Floats, detected: Flags
) -> Floats:
    """Return the radius of each source at the corrected position (y, z).

    Only sources that are `detected` count as neighbours of the others.
    """
    law, edge = tables.error_radius, edge_nearness(y, z)
    threshold, height = noise_threshold(tables, peaks), heights(tables, peaks)
    faintness = threshold / np.maximum(height, np.maximum(threshold, 1))
    stretch = edge_stretch(tables, peaks.y, peaks.z)
    if law.counts_per_height:
        counts = law.counts_per_height * np.maximum(height, 0)
    source = np.maximum(counts, 1)
    # N - S stands for the background, since the estimate of B is poor beside a bright source.
    others = np.maximum(peaks.total[:, None] - counts, 0)
    in_neighbours = (counts * detected).sum(axis=1, keepdims=True) - counts * detected
    rest = np.maximum(others - in_neighbours, 0)

    from_others = law.b * others / source**2
    noise = (law.a / source + from_others) * (1 + law.faint_gain * faintness**_FAINT_POWER)
    growth = law.b_growth * capped_ratio_squared(others / source) / source
    noise += from_others * law.edge_gain * edge + growth
    terms = [
        noise * stretch**law.stretch_power,
        law.c + law.edge_floor * edge**2,
        (law.systematic_arcmin * stretch) ** 2,
        (law.background_arcmin * rest / source) ** 2,
        law.background_edge_arcmin**2 * edge * capped_ratio_squared(rest / source),
        # At an edge a lost photon counts twice over: there are fewer, and the shift is stretched.
        (bad_pixel_shift_arcmin(tables, peaks.y, peaks.z) * stretch**2) ** 2,
        (neighbour_shift_arcmin(tables, peaks, detected) * stretch) ** 2,
    ]
    return np.asarray(np.sqrt(sum(terms)))


def edge_stretch(tables: Tables, y: Floats, z: Floats) -> Floats:
    """Return the factor by which the edge correction magnifies an error of the barycentre.

    It is the rms over y and z of the slope 1 + dη/dx, which is 1 inside and about 2 on an edge.
    """
    h, half_bin = tables.edge, 0.5 / tables.n_d
    y_corrected, z_corrected = corrected_position(tables, y, z)
    slope_y = 1 + (y_corrected + half_bin - y) * np.where(y > 0.5, h.y_h1, h.y_h3)
    slope_z = 1 + (z_corrected + half_bin - z) * np.where(z > 0.5, h.z_h1, h.z_h3)
    return np.asarray(np.sqrt((slope_y**2 + slope_z**2) / 2))


def capped_ratio_squared(ratio: Floats) -> Floats:
    """Return (B/S)² for `ratio` = B/S, up to the ratio at which the background fills the window."""
    return np.asarray(np.minimum(ratio, _FULL_WINDOW_RATIO) ** 2)


def edge_nearness(y: Floats, z: Floats) -> Floats:
    """Return 0 at the centre, 1/2 in the middle of an edge, and 1 in a corner."""
    return np.asarray(((2 * y - 1) ** 4 + (2 * z - 1) ** 4) / 2)


def bad_pixel_shift_arcmin(tables: Tables, y: Floats, z: Floats) -> Floats:
    """Return how far the bad pixels may move a barycentre at (y, z).

    Photons that are lost on one side of it push it to the other.
    """
    law = tables.error_radius
    if law.bad_gain_arcmin == 0 or tables.bad_pixels.count == 0:
        return np.zeros(y.shape)
    bad = bad_pixel_mask(tables.bad_pixels.pixels).astype(float)
    # The Gaussian is a product of one along y and one along z, so the sum is taken axis by axis.
    centres = (np.arange(N_PIXELS) + 0.5) / N_PIXELS
    u_y, u_z = (((centres - one.reshape(-1, 1) + 0.5) % 1 - 0.5) / law.bad_width for one in (y, z))
    weight_y, weight_z = np.exp(-(u_y**2) / 2), np.exp(-(u_z**2) / 2)
    push_y = ((u_y * weight_y) @ bad * weight_z).sum(axis=1)
    push_z = (weight_y @ bad * u_z * weight_z).sum(axis=1)
    return np.asarray(law.bad_gain_arcmin * np.hypot(push_y, push_z).reshape(y.shape))
