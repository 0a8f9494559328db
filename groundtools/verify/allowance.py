"""What closure allows, in terms of the release's own PSF."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundtools.derive.fourier import fourier_table
from groundtools.optics.psf import Psf


@dataclass(frozen=True)
class Allowance:
    """`systematic_arcmin` is the release's stated one for ray-traced photons, and 0 for its own."""

    psf: Psf
    systematic_arcmin: float

    @cached_property
    def lopsided_arcmin(self) -> float:
        """How far the exact correlation of a central source peaks from it: 0 for a symmetric PSF.

        The detector cuts more from one wing than from the other, and the paper's tables have no
        term that could undo it.
        """
        c = np.fft.ifft2(np.fft.fft2(self.psf.on_detector(0.5, 0.5)) * fourier_table(self.psf)).real
        k = self.psf.n_d // 2
        before, at, after = np.array([c[k - 1 : k + 2, k], c[k, k - 1 : k + 2]]).T
        vertex = (before - after) / (2 * (before - 2 * at + after))
        return float(np.linalg.norm(vertex)) * self.psf.bin_arcmin

    def noise_free_arcmin(self, at_edge: bool) -> float:
        """A threshold on a grid moves the barycentre by a part of a bin.

        At an edge, the paper's exponential also leaves a part of a bias of FWHM/3.
        """
        shape = (0.08 if at_edge else 0.01) * self.psf.spread_arcmin
        return 0.5 * self.psf.bin_arcmin + shape + self.lopsided_arcmin * (2 if at_edge else 1)

    def r90_arcmin(self, bound_arcmin: float, at_edge: bool = False) -> float:
        """A multiple of the bound, in quadrature with the method's error and the systematic."""
        method = (self.noise_free_arcmin(at_edge) + self.lopsided_arcmin) / 2
        noise = self.over_bound(at_edge) * bound_arcmin
        return float(np.linalg.norm([noise, method, self.systematic(at_edge)]))

    def over_bound(self, at_edge: bool) -> float:
        """1.5, and more at an edge if strong arms fold back over it."""
        return 1.5 * (
            float(np.sqrt(self.psf.spread_arcmin / self.psf.fwhm_arcmin)) if at_edge else 1
        )

    def systematic(self, at_edge: bool) -> float:
        """On an edge, the correction magnifies a shift of the peak about twice."""
        return self.systematic_arcmin * (2 if at_edge else 1)

    def why(self, reason: str) -> str:
        if self.lopsided_arcmin > 0.005:
            reason += f" This lopsided PSF adds {self.lopsided_arcmin:.2f}′."
        return reason + (" The stated systematic is added." if self.systematic_arcmin else "")
