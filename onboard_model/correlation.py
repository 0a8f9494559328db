"""Cross-correlation of photon maps with the PSF, in Fourier space (paper, section 3.1).

With NumPy's normalization of the transforms, and T the uploaded table,

    C = ifft2(fft2(D) · T)        W = ifft2(|T|²)

A source on the corner at the start of bin [i, j] makes C peak in that bin. Arithmetic on whole
maps is in 32-bit floats.
"""

from functools import cached_property

import numpy as np
import scipy.fft

from onboard_model.arrays import Floats


class Correlator:
    """What is computed once for each upload of T, given as `coefficients[k, l, (re, im)]`."""

    def __init__(self, coefficients: Floats) -> None:
        self.n_d = n = len(coefficients)
        table = coefficients[..., 0].astype(float) + 1j * coefficients[..., 1]
        # Only the real part of C is used, and only the Hermitian part of T makes it. That is all
        # of T for a real PSF, and half of it is enough for a real transform.
        mirror = -np.arange(n) % n
        self._table = (table + table[np.ix_(mirror, mirror)].conj())[:, : n // 2 + 1] / 2
        self.gain = float(table[0, 0].real)  # the sum of the PSF, and so of C for one photon
        self._table32 = self._table.astype(np.complex64)

    @cached_property
    def w(self) -> Floats:
        """W[i, j], the correlation of the compact PSF with itself. It peaks at [0, 0]."""
        return np.asarray(scipy.fft.irfft2(np.abs(self._table) ** 2))

    @cached_property
    def _tiled_w(self) -> Floats:
        return np.tile(self.w.astype(np.float32), (2, 2))

    def w_centred_on(self, i: int, j: int) -> Floats:
        """W rolled so that it peaks at [i, j]: a view into four copies of it, not a copy."""
        n = self.n_d
        return self._tiled_w[n - i : 2 * n - i, n - j : 2 * n - j]

    def correlate(self, maps: Floats) -> Floats:
        """C[n, i, j] for the photon maps D[n, i, j]."""
        spectra = scipy.fft.rfft2(maps.astype(np.float32, copy=False))
        spectra *= self._table32
        # One axis at a time, so that the first transform can work in place.
        spectra = scipy.fft.ifft(spectra, axis=-2, overwrite_x=True)
        return np.asarray(scipy.fft.irfft(spectra, axis=-1))
