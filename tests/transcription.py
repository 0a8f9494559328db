"""An instrument that knows only the paper: T, β, Cε, H0 to H3, α and N_w, and its equations.

It shares no code with `onboard_model`. One map at a time, in 64 bits, with complex transforms.
"""

from types import SimpleNamespace

import numpy as np
from numpy.polynomial.chebyshev import chebval2d, chebvander2d
from scipy.optimize import curve_fit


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


def derive(psf, alpha, n_w):
    """T, β, Cε and H0 to H3 by name, as a team would work them out from P[2 N_D, 2 N_D]."""
    n = len(psf) // 2
    t = np.fft.fft2(psf).conj()[::2, ::2]  # equations 6 and 7

    def image(i, j):  # of a source on the corner (i, j) of the map's bins
        return psf[n - i : 2 * n - i, n - j : 2 * n - j]

    def correlation(photon_map):  # equation 8
        return np.fft.ifft2(np.fft.fft2(photon_map) * t).real

    corners = np.indices((n + 1, n + 1)).reshape(2, -1)
    design = chebvander2d(*(2 * corners / n - 1), [8, 8])
    beta = np.linalg.lstsq(design, [image(i, j).sum() for i, j in corners.T])[0]  # equation 14
    folded = np.roll(psf.reshape(2, n, 2, n).sum(axis=(0, 2)), n // 2, axis=(0, 1))
    c_epsilon = correlation(folded - image(n // 2, n // 2))  # equations 15 and 18
    values = {
        "psf_fourier.coefficients": t,
        "beta.coefficients": beta.reshape(9, 9),
        "counts.c_epsilon_min": c_epsilon.min(),
        "counts.c_epsilon_max": c_epsilon.max(),
        "search.alpha": alpha,
        "search.half_window": n_w,
    }

    uncorrected = SimpleNamespace(
        psf_fourier=SimpleNamespace(coefficients=np.stack([t.real, t.imag], axis=-1)),
        beta=SimpleNamespace(coefficients=np.ones((1, 1))),
        counts=SimpleNamespace(c_epsilon_min=0, c_epsilon_max=0),
        search=SimpleNamespace(alpha=alpha, half_window=n_w),
        edge=SimpleNamespace(**{f"{axis}_h{k}": 0 for axis in "yz" for k in range(4)}),
    )
    true = np.arange(n + 1) / n
    for k, axis in enumerate("yz"):  # equation 27
        maps = (image(*np.roll([i, n // 2], k)) for i in range(n + 1))
        found = np.array([localize(uncorrected, one)[0, k] for one in maps])
        x, bias = found + 0.5 / n, true - found
        for side, edge, sign, first in ((x > 0.5, 1, 1, 0), (x <= 0.5, 0, -1, 2)):
            start = sign * 0.5, sign * 35
            height, rate = curve_fit(_exponential, x[side] - edge, bias[side], start)[0]
            values[f"edge.{axis}_h{first}"] = height * np.exp(-rate * edge)
            values[f"edge.{axis}_h{first + 1}"] = rate
    return values


def _exponential(x, height, rate):
    return height * np.exp(rate * x)
