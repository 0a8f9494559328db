"""An instrument that knows only the paper: T, β, Cε, H0 to H3, α and N_w, and its equations.

It shares no code with `onboard_model`. One map at a time, in 64 bits, with complex transforms.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebval2d


def localize(tables, photon_map):
    """[source, (y', z', S_g, B_g)] for the three passes."""
    n, h = len(photon_map), tables.edge
    alpha, n_w = tables.search.alpha, tables.search.half_window
    lowest, highest = tables.counts.c_epsilon_min, tables.counts.c_epsilon_max
    t = tables.psf_fourier.coefficients.astype(float) @ np.array([1, 1j])
    c = np.fft.ifft2(np.fft.fft2(photon_map.astype(float)) * t).real  # equation 8
    w = np.fft.ifft2(t * t.conj()).real  # equation 19

    def corrected(x, h0, h1, h2, h3):  # equations 10 and 27, kept on the detector
        eta = h0 * np.exp(h1 * x) if x > 0.5 else h2 * np.exp(h3 * x)
        return min(max(x + eta - 0.5 / n, 0), 1)

    found = []
    for _ in range(3):
        i_1, j_1 = np.unravel_index(c.argmax(), c.shape)
        i, j = np.mgrid[i_1 - n_w : i_1 + n_w + 1, j_1 - n_w : j_1 + n_w + 1]
        weights = c[i % n, j % n] * (c[i % n, j % n] > alpha * c[i_1, j_1])
        if not weights.any():  # no positive maximum: the centre of its bin
            weights = (i == i_1) & (j == j_1)
        y, z = ((weights * (k + 0.5)).sum() / (n * weights.sum()) for k in (i, j))  # equation 9
        y_prime = corrected(y, h.y_h0, h.y_h1, h.y_h2, h.y_h3)
        z_prime = corrected(z, h.z_h0, h.z_h1, h.z_h2, h.z_h3)
        beta = chebval2d(2 * y_prime - 1, 2 * z_prime - 1, tables.beta.coefficients.astype(float))

        i_1, j_1 = int(np.floor(y * n)) % n, int(np.floor(z * n)) % n
        i_m, j_m = np.unravel_index(c.argmin(), c.shape)
        below = w[0, 0] - w[i_m - i_1, j_m - j_1] + lowest - highest
        s = beta * (c[i_1, j_1] - c[i_m, j_m]) / below if below > 0 else 0  # equations 21 and 23
        b = n**2 * (c[i_1, j_1] - s / beta * (w[0, 0] - highest))  # equations 22 and 24
        c = c - s / beta * (np.roll(w, (i_1, j_1), axis=(0, 1)) - highest)  # equation 18
        found.append((y_prime, z_prime, s, b))
    return np.array(found)


def agreement(tables, maps, found, arcmin=0.05):
    """The share of `maps` whose first two sources are where the model `found` them."""
    plain = np.array([localize(tables, one)[:2] for one in maps])
    apart = np.hypot(plain[..., 0] - found.y[:, :2], plain[..., 1] - found.z[:, :2])
    field_arcmin = 60 * np.degrees(19.2 / 1137)
    return (field_arcmin * apart.max(axis=1) <= arcmin).mean()
