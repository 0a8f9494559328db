"""Cross-correlation of photon maps with the PSF, in Fourier space (paper, section 3.1).

With NumPy's normalization of the transforms, and T the uploaded table, equations 8 and 19 are

    C = ifft2(fft2(D) · T)        W = ifft2(|T|²)

A source on the corner at the start of bin [i, j] makes C peak in that bin. Arithmetic on whole
maps is in 32-bit floats.
"""

from functools import cached_property

import numpy as np
import scipy.fft

from onboard_model.arrays import Complexes, Floats, Integers
from onboard_model.layout import TableValues

#: Up to this frequency, summing the few terms of a transform is cheaper than a whole FFT.
_NARROW_BAND = 16


class Correlator:
    """The correlation for one set of tables, with all that can be computed once for each upload."""

    #: This says whether W is uploaded. The paper's software always makes it from T.
    has_template = False

    def __init__(self, tables: TableValues) -> None:
        self._uploaded = table = as_complex(tables.psf_fourier.coefficients)
        self.n_d = n = len(table)
        self.gain = float(table[0, 0].real)  # the sum of the PSF, and so of C for one photon

        # Only the real part of C is used, and only the Hermitian part of T makes it. That is all
        # of T for a real PSF, and half of it is enough for a real transform.
        mirror = -np.arange(n) % n
        self._table = (table + table[np.ix_(mirror, mirror)].conj())[:, : n // 2 + 1] / 2
        self._table32 = self._table.astype(np.complex64)

        rows, columns = np.nonzero(self._table)
        highest = max(np.minimum(rows, n - rows).max(initial=0), columns.max(initial=0))
        self._band = _Band(self._table32, int(highest)) if highest <= _NARROW_BAND else None

    @cached_property
    def w(self) -> Floats:
        """Return W[i, j] of equation 19, the image of a source in C. It peaks at [0, 0]."""
        return np.asarray(scipy.fft.ifft2(np.abs(self._uploaded) ** 2).real)

    @cached_property
    def _shifted_w(self) -> Floats:
        """Return an array whose element [a, b, i, j] is W[a + i, b + j].

        It is a view into four copies of W, and takes no more memory than those.
        """
        tiled = np.tile(self.w.astype(np.float32), (2, 2))
        return np.lib.stride_tricks.sliding_window_view(tiled, self.w.shape)

    def w_centred_on(self, i: Integers, j: Integers) -> Floats:
        """Return copies of W as [n, i, j], each rolled to peak in one of the bins given."""
        return np.asarray(self._shifted_w[self.n_d - i, self.n_d - j])

    def correlate(self, maps: Floats) -> Floats:
        """Return C[n, i, j] for the photon maps D[n, i, j] (equation 8)."""
        maps = maps.astype(np.float32, copy=False)
        if self._band is not None:
            return self._band.correlate(maps)
        spectra = scipy.fft.rfft2(maps)
        spectra *= self._table32
        # The axes are transformed one at a time, so that the first can work in place.
        spectra = scipy.fft.ifft(spectra, axis=-2, overwrite_x=True)
        return np.asarray(scipy.fft.irfft(spectra, axis=-1))


class _Band:
    """A faster correlation for a T that is zero beyond the frequency `highest`."""

    def __init__(self, half_table: Complexes, highest: int) -> None:
        n = len(half_table)
        along_y, along_z = np.arange(-highest, highest + 1), np.arange(highest + 1)
        # Each l > 0 also stands for -l, which adds as much again to the real part.
        weights = np.where(along_z > 0, 2, 1) / n**2
        self._table = (half_table[np.ix_(along_y, along_z)] * weights).astype(np.complex64)
        self._waves_y = waves(along_y, n).astype(np.complex64)
        # These waves are kept as pairs (cos, -sin) of real numbers, since the maps and C are real.
        self._waves_z = waves(along_z, n).conj().T.astype(np.complex64, order="C").view(np.float32)

    def correlate(self, maps: Floats) -> Floats:
        spectra = self._waves_y.conj() @ (maps @ self._waves_z).view(np.complex64)
        half_way = self._waves_y.T @ (spectra * self._table)
        return np.asarray(half_way.view(np.float32) @ self._waves_z.T)


def waves(frequencies: Integers, n: int) -> Complexes:
    """Return exp(2πi k i / n) for each frequency k and bin i, as an array [frequency, bin]."""
    return np.asarray(np.exp(2j * np.pi * np.outer(frequencies, np.arange(n)) / n))


def as_complex(pairs: Floats) -> Complexes:
    """Turn an array whose last axis is (real, imaginary) into complex numbers."""
    return np.asarray(pairs[..., 0].astype(float) + 1j * pairs[..., 1])
