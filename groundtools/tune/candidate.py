"""One choice of kernel, α and N_w, and the tables that follow from it."""

from dataclasses import dataclass

import numpy as np

from groundtools.derive.edge import derive_edge
from groundtools.derive.fourier import fourier_table, fourier_values, frequency_order
from groundtools.derive.products import Products
from groundtools.optics.kernel import Kernel
from groundtools.optics.psf import Psf
from groundtools.tables.encode import with_values
from onboard_model import Tables

_LOST_INFORMATION = 0.01  # which costs 0.5% of r90


@dataclass(frozen=True)
class Candidate:
    kernel: Kernel
    alpha: float
    half_window: int
    subtracted: float = 1.0  # the share of a peak that its subtraction removes

    def products(self, tables: Tables, psf: Psf, background_ratio: float) -> Products:
        """`tables` with this T and search, and an edge correction fitted at this B/S."""
        tables = with_values(
            tables,
            psf_fourier=fourier_values(fourier_table(psf, self.kernel)),
            search={"alpha": self.alpha, "half_window": self.half_window},
        )
        edge, fits = derive_edge(tables, psf, background_ratio)
        return Products(with_values(tables, edge=edge), tuple(fits), self.kernel)


def band_limited(psf: Psf, contrast: float, reach: float | None) -> Kernel:
    """The kernel with the lowest cutoff that keeps 99% of the curvature of the peak of C.

    That curvature is what fixes a position, and each coefficient adds (k² + l²) |T| |P̃| to it.
    """
    k = np.fft.fftfreq(psf.n_d, 1 / psf.n_d)
    response = np.abs(fourier_table(psf, Kernel(contrast, reach)) * fourier_table(psf))
    orders = frequency_order(psf.n_d).astype(int)
    kept = np.bincount(orders.ravel(), ((k[:, None] ** 2 + k**2) * response).ravel()).cumsum()
    return Kernel(contrast, reach, int(np.searchsorted(kept, (1 - _LOST_INFORMATION) * kept[-1])))
