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

#: Up to this frequency, summing the few terms of a transform is cheaper than a whole FFT.
_NARROW_BAND = 16


class Correlator:
    """What is computed once for each upload.

    `coefficients[k, l, (re, im)]` is T. `template` is that of the table `subtraction`, which may
    be empty. The paper's software has none.
    """

    def __init__(self, coefficients: Floats, template: Floats | None) -> None:
        self.n_d = n = len(coefficients)
        self._uploaded = table = _as_complex(coefficients)
        self._template = None if template is None else _as_complex(template)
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
        """W[i, j], what a source looks like in C. It peaks at [0, 0].

        The paper's is the correlation of the compact PSF with itself (equation 19). That is right
        only if T is made from the PSF, so an extended set with another kernel brings a template of
        its own. Without one, the extended software takes only the part of T that makes C.
        """
        if self._template is None:
            return np.asarray(scipy.fft.ifft2(np.abs(self._uploaded) ** 2).real)
        if self._template.size == 0:
            return np.asarray(scipy.fft.irfft2(np.abs(self._table) ** 2))
        rows, columns = self._template.shape
        along_y = _waves(np.arange(rows) - rows // 2, self.n_d)
        along_z = _waves(np.arange(columns), self.n_d)
        return np.asarray((along_y.T @ self._template @ along_z).real / self.n_d**2)

    @cached_property
    def w_with_slopes(self) -> Floats:
        """[i, j, e, p]: N_D² times W above its mean, and its derivatives.

        For p = 0 this is a source, and for 1 and 2 its change as it moves by a bin along y and z.
        Of each, e = 0 is the value, and 1 and 2 are the slopes per bin along y and z.
        """
        source, slope_y, slope_z = _with_slopes(self.n_d**2 * (self.w - self.w.mean()))
        parts = [_with_slopes(part) for part in (source, -slope_y, -slope_z)]
        return np.ascontiguousarray(np.transpose(parts, (2, 3, 1, 0)))

    @cached_property
    def _shifted_w(self) -> Floats:
        """[a, b, i, j] is W[a + i, b + j]: views into four copies of W, and no more memory."""
        tiled = np.tile(self.w.astype(np.float32), (2, 2))
        return np.lib.stride_tricks.sliding_window_view(tiled, self.w.shape)

    def w_centred_on(self, i: Integers, j: Integers) -> Floats:
        """[n, i, j]: copies of W, each rolled so that it peaks in one of the bins given."""
        return np.asarray(self._shifted_w[self.n_d - i, self.n_d - j])

    def correlate(self, maps: Floats) -> Floats:
        """C[n, i, j] for the photon maps D[n, i, j] (equation 8)."""
        maps = maps.astype(np.float32, copy=False)
        if self._band is not None:
            return self._band.correlate(maps)
        spectra = scipy.fft.rfft2(maps)
        spectra *= self._table32
        # One axis at a time, so that the first transform can work in place.
        spectra = scipy.fft.ifft(spectra, axis=-2, overwrite_x=True)
        return np.asarray(scipy.fft.irfft(spectra, axis=-1))


class _Band:
    """The same correlation for a T that is zero beyond `highest`, by sums over that band alone."""

    def __init__(self, half_table: Complexes, highest: int) -> None:
        n = len(half_table)
        along_y, along_z = np.arange(-highest, highest + 1), np.arange(highest + 1)
        # Each l > 0 also stands for -l, which adds as much again to the real part.
        weights = np.where(along_z > 0, 2, 1) / n**2
        self._table = (half_table[np.ix_(along_y, along_z)] * weights).astype(np.complex64)
        self._waves_y = _waves(along_y, n).astype(np.complex64)
        # As pairs (cos, -sin) of real numbers, since the maps and C are real.
        self._waves_z = _waves(along_z, n).conj().T.astype(np.complex64, order="C").view(np.float32)

    def correlate(self, maps: Floats) -> Floats:
        spectra = self._waves_y.conj() @ (maps @ self._waves_z).view(np.complex64)
        half_way = self._waves_y.T @ (spectra * self._table)
        return np.asarray(half_way.view(np.float32) @ self._waves_z.T)


def _with_slopes(image: Floats) -> list[Floats]:
    """A slope is that between the bins on either side."""
    return [image, *((np.roll(image, -1, axis) - np.roll(image, 1, axis)) / 2 for axis in (0, 1))]


def _waves(frequencies: Integers, n: int) -> Complexes:
    """[frequency, bin]: exp(2πi k i / n)."""
    return np.asarray(np.exp(2j * np.pi * np.outer(frequencies, np.arange(n)) / n))


def _as_complex(pairs: Floats) -> Complexes:
    return np.asarray(pairs[..., 0].astype(float) + 1j * pairs[..., 1])
