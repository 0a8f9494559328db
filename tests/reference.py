"""The paper's algorithm as it is written: one map, 64-bit floats, complex transforms, no tricks.

It shares no code with `onboard_model`, and takes only the values of the tables from it.
"""

from collections import namedtuple
from itertools import combinations, product

import numpy as np
from numpy.polynomial.chebyshev import chebval2d
from scipy.ndimage import map_coordinates

COLUMNS = ("y", "z", "theta_deg", "phi_deg", "counts", "r90_arcmin", "detected")


def localize(tables, photon_map, w=None):
    """B, and for each of three sources (y', z', θ, φ, S, r90, detected).

    `w` may be passed in, to save time.
    """
    n, counts, h, geometry = tables.n_d, tables.counts, tables.edge, tables.geometry
    table = tables.psf_fourier.coefficients @ np.array([1, 1j])
    c = np.fft.ifft2(np.fft.fft2(photon_map.astype(float)) * table).real
    w = autocorrelation(tables) if w is None else w
    sources, peaks, background, total = [], [], None, photon_map.sum(dtype=float)
    for _ in range(3):
        i_1, j_1 = np.unravel_index(c.argmax(), c.shape)
        steps = np.arange(-tables.search.half_window, tables.search.half_window + 1)
        i, j = np.meshgrid(i_1 + steps, j_1 + steps, indexing="ij")
        window = c[i % n, j % n]
        weights = np.where(window > tables.search.alpha * c[i_1, j_1], window, 0)
        if c[i_1, j_1] <= 0:  # the paper leaves this open: we take the centre of the bin
            weights = (i == i_1) & (j == j_1)
        y = (weights * (i + 0.5)).sum() / (n * weights.sum())
        z = (weights * (j + 0.5)).sum() / (n * weights.sum())

        eta_y = h.y_h0 * np.exp(h.y_h1 * y) if y > 0.5 else h.y_h2 * np.exp(h.y_h3 * y)
        eta_z = h.z_h0 * np.exp(h.z_h1 * z) if z > 0.5 else h.z_h2 * np.exp(h.z_h3 * z)
        y_prime, z_prime = np.clip([y + eta_y - 0.5 / n, z + eta_z - 0.5 / n], 0, 1)
        scale = geometry.detector_size_mm / geometry.focal_length_mm
        offset = complex(y_prime - geometry.axis_y, z_prime - geometry.axis_z)
        theta = np.arctan(scale * abs(offset))
        phi = np.angle(offset * np.exp(-1j * np.radians(geometry.roll_deg)))

        i_1, j_1 = int(np.floor(y * n)) % n, int(np.floor(z * n)) % n
        i_m, j_m = np.unravel_index(c.argmin(), c.shape)
        beta = chebval2d(2 * y_prime - 1, 2 * z_prime - 1, tables.beta.coefficients.astype(float))
        rise = w[0, 0] - w[i_m - i_1, j_m - j_1] + counts.c_epsilon_min - counts.c_epsilon_max
        s = beta * (c[i_1, j_1] - c[i_m, j_m]) / rise if rise > 0 else 0.0
        b = n**2 * (c[i_1, j_1] - s / beta * (w[0, 0] - counts.c_epsilon_max))
        b = max(b, counts.background_floor, counts.floor_share * total)

        height = n**2 * (c[i_1, j_1] - c.mean())
        detected = is_detected(tables.detection, total, height, peaks)
        slope_y = 1 + (y_prime + 0.5 / n - y) * (h.y_h1 if y > 0.5 else h.y_h3)
        slope_z = 1 + (z_prime + 0.5 / n - z) * (h.z_h1 if z > 0.5 else h.z_h3)
        g = np.sqrt((slope_y**2 + slope_z**2) / 2)
        peaks.append(Peak(y, z, y_prime, z_prime, s, s / beta, c[i_1, j_1], height, g, detected))
        if sum(peak.detected for peak in peaks) == 3 and tables.detection.third_keeps:
            detected = joint_fit(w, peaks)[0][2] > tables.detection.third_keeps * height
            peaks[2] = peaks[2]._replace(detected=detected)
        may_update = detected or not counts.needs_detection
        if background is None or (s > counts.rho_q * np.sqrt(b) and may_update):
            background = b
        c = c - s / beta * (np.roll(w, (i_1, j_1), axis=(0, 1)) - counts.c_epsilon_max)
        sources.append((y_prime, z_prime, np.degrees(theta), np.degrees(phi), s))
    shifts = neighbour_shifts(tables, w, peaks)
    rest = [
        (r90(tables, total, peaks, k, shifts[k]), peak.detected) for k, peak in enumerate(peaks)
    ]
    return background, np.hstack([sources, rest])


Peak = namedtuple("Peak", "y z y_prime z_prime counts amplitude c height g detected")


def noise_threshold(law, total):
    return law.noise_slope * np.sqrt(total) + law.noise_offset + law.background_gain * total


def is_detected(law, total, height, earlier):
    """As docs/specification.md words it."""
    share = [0, law.ghost_second, law.ghost_third][len(earlier)]
    ghost = share * sum(max(peak.height, 0) for peak in earlier)
    if law.needs_first and earlier and not earlier[0].detected:
        return False
    return height > np.sqrt(noise_threshold(law, total) ** 2 + ghost**2)


def r90(tables, total, peaks, k, shift):
    """As docs/specification.md words it."""
    law, own = tables.error_radius, peaks[k]
    in_law = [
        law.counts_per_height * max(p.height, 0) if law.counts_per_height else p.counts
        for p in peaks
    ]
    s, others = max(in_law[k], 1), max(total - in_law[k], 0)
    neighbours = [m for m, peak in enumerate(peaks) if m != k and peak.detected]
    rest = max(others - sum(in_law[m] for m in neighbours), 0)
    edge = ((2 * own.y_prime - 1) ** 4 + (2 * own.z_prime - 1) ** 4) / 2
    threshold = noise_threshold(tables.detection, total)
    faint = threshold / max(own.height, threshold, 1)

    v = law.b * others / s**2
    noise = (law.a / s + v) * (1 + law.faint_gain * faint**12) + v * law.edge_gain * edge
    noise += law.b_growth * min(others / s, 15) ** 2 / s
    square = noise * own.g**law.stretch_power + law.c + law.edge_floor * edge**2
    square += (own.g * law.systematic_arcmin) ** 2
    square += law.background_arcmin**2 * (rest / s) ** 2
    square += law.background_edge_arcmin**2 * edge * min(rest / s, 15) ** 2

    u = (((tables.bad_pixels.pixels + 0.5) / 256 - [own.y, own.z] + 0.5) % 1 - 0.5) / law.bad_width
    push = (u * np.exp(-(u**2).sum(axis=1, keepdims=True) / 2)).sum(axis=0)
    square += own.g**4 * law.bad_gain_arcmin**2 * (push @ push)

    return np.sqrt(square + (own.g * shift) ** 2)


def neighbour_shifts(tables, w, peaks):
    """As docs/specification.md words them."""
    if tables.error_radius.neighbour_limit_arcmin == 0:
        return [0, 0, 0]
    source = with_slopes(tables.n_d**2 * (w - w.mean()))
    _, steps = joint_fit(w, peaks)
    return [
        neighbour_shift(tables, source, peaks, k, steps[k]) if peaks[k].detected else 0
        for k in range(3)
    ]


def neighbour_shift(tables, source, peaks, k, step):
    law, own = tables.error_radius, peaks[k]
    square = (law.pull_arcmin * step) ** 2
    for other in (peak for peak in peaks[:k] if peak.detected):
        q = max(other.height, 1) / max(own.height, 1)
        q *= max(abs(own.y - other.y), abs(own.z - other.z))
        per_bin = np.hypot(at(source[1], own, other), at(source[2], own, other))
        slope = tables.n_d * per_bin / source[0][0, 0]
        square += (law.leftover_arcmin * q) ** 2 + (law.leftover_slope_arcmin * q * slope) ** 2
    square *= max(tables.n_d**2 * own.c / max(own.height, 1), 1) ** (2 / 3)
    if all(peak.detected for peak in peaks):
        d_12, d_13, d_23 = (
            max(np.hypot((a.y - b.y + 0.5) % 1 - 0.5, (a.z - b.z + 0.5) % 1 - 0.5), 1 / tables.n_d)
            for a, b in combinations(peaks, 2)
        )
        d = (d_12**2 * d_13**2 * d_23) ** 0.2
        square += (law.neighbour_limit_arcmin * (law.blend_distance / d) ** 8) ** 2
    return min(np.sqrt(square), law.neighbour_limit_arcmin)


def with_slopes(image):
    return [image, *((np.roll(image, -1, axis) - np.roll(image, 1, axis)) / 2 for axis in (0, 1))]


def at(image, peak, centre):
    place = len(image) * np.array([[peak.y - centre.y], [peak.z - centre.z]])
    return map_coordinates(image, place, order=1, mode="grid-wrap")[0]


def joint_fit(w, peaks):
    """Each source's height in the linear fit, and the length of its step in detector widths."""
    n, seen = len(w), [k for k, peak in enumerate(peaks) if peak.detected]
    heights, steps = np.zeros((2, 3))
    if len(seen) < 2:
        return heights, steps
    source = with_slopes(n**2 * (w - w.mean()))
    parts = [source, with_slopes(-source[1]), with_slopes(-source[2])]  # a step moves W forwards
    matrix, known = [], []
    for k, e in product(seen, range(3)):
        matrix.append([at(part[e], peaks[k], peaks[m]) for m in seen for part in parts])
        subtracted = sum(one.amplitude * at(source[e], peaks[k], one) for one in peaks[:k])
        known.append(subtracted + (max(peaks[k].height, 1) if e == 0 else 0))
    a, b_y, b_z = np.linalg.solve(matrix + 1e-3 * np.diag(np.diag(matrix)), known).reshape(-1, 3).T
    heights[seen], steps[seen] = a * source[0][0, 0], np.hypot(b_y, b_z) / np.abs(a) / n
    return heights, steps


def autocorrelation(tables):
    """W of equation 19, or the template in its place."""
    if tables.subtraction.rows:
        spectrum = np.zeros((tables.n_d, tables.n_d), complex)
        rows, columns = tables.subtraction.rows, tables.subtraction.columns
        spectrum[np.arange(rows) - rows // 2, :columns] = tables.subtraction.coefficients @ [1, 1j]
        return np.fft.ifft2(spectrum).real
    return np.fft.ifft2((tables.psf_fourier.coefficients.astype(float) ** 2).sum(axis=-1)).real


def leicester(x, width, index, strength, length=80.0):
    """f(x) of the Leicester formula, as published."""
    arms = strength * width / length * (1 - (x / length) ** 2)
    return np.where(np.abs(x) < length, (1 + (2 * x / width) ** 2) ** -index + arms, 0)
