"""The paper's algorithm as it is written: one map, 64-bit floats, complex transforms, no tricks.

It shares no code with `onboard_model`, and takes only the values of the tables from it.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebval2d


def localize(tables, photon_map, w=None):
    """B, and for each of three sources (y', z', θ, φ, S). `w` may be passed in, to save time."""
    n, counts, h, geometry = tables.n_d, tables.counts, tables.edge, tables.geometry
    table = tables.psf_fourier.coefficients @ np.array([1, 1j])
    c = np.fft.ifft2(np.fft.fft2(photon_map.astype(float)) * table).real
    w = autocorrelation(tables) if w is None else w
    sources, background = [], None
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
        theta = np.arctan(scale * np.hypot(y_prime - 0.5, z_prime - 0.5))
        phi = np.arctan2(z_prime - 0.5, y_prime - 0.5)

        i_1, j_1 = int(np.floor(y * n)) % n, int(np.floor(z * n)) % n
        i_m, j_m = np.unravel_index(c.argmin(), c.shape)
        beta = chebval2d(2 * y_prime - 1, 2 * z_prime - 1, tables.beta.coefficients.astype(float))
        rise = w[0, 0] - w[i_m - i_1, j_m - j_1] + counts.c_epsilon_min - counts.c_epsilon_max
        s = beta * (c[i_1, j_1] - c[i_m, j_m]) / rise if rise > 0 else 0.0
        b = n**2 * (c[i_1, j_1] - s / beta * (w[0, 0] - counts.c_epsilon_max))
        b = max(b, counts.background_floor)
        if background is None or s > counts.rho_q * np.sqrt(b):
            background = b
        c = c - s / beta * (np.roll(w, (i_1, j_1), axis=(0, 1)) - counts.c_epsilon_max)
        sources.append((y_prime, z_prime, np.degrees(theta), np.degrees(phi), s))
    return background, np.array(sources)


def autocorrelation(tables):
    return np.fft.ifft2((tables.psf_fourier.coefficients.astype(float) ** 2).sum(axis=-1)).real


def leicester(x, width, index, strength, length=80.0):
    """f(x) of the Leicester formula, as published."""
    arms = strength * width / length * (1 - (x / length) ** 2)
    return np.where(np.abs(x) < length, (1 + (2 * x / width) ** 2) ** -index + arms, 0)
