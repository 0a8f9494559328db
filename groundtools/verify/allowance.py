"""What closure allows, in terms of the release's own PSF."""

from dataclasses import dataclass

import numpy as np

from groundtools.optics.psf import Psf


@dataclass(frozen=True)
class Allowance:
    """`systematic_arcmin` is the release's stated one for ray-traced photons, and 0 for its own."""

    psf: Psf
    systematic_arcmin: float

    @property
    def central_arcmin(self) -> float:
        """Without noise: a threshold on a grid moves the barycentre by a part of a bin."""
        return 0.5 * self.psf.bin_arcmin + 0.01 * self.psf.fwhm_arcmin

    @property
    def edge_arcmin(self) -> float:
        """Without noise: the paper's exponential leaves a part of a bias of FWHM/3."""
        return 0.5 * self.psf.bin_arcmin + 0.08 * self.psf.fwhm_arcmin

    def r90_arcmin(self, bound_arcmin: float, at_edge: bool = False) -> float:
        """1.5 times the bound, with half the noise-free allowance and the systematic."""
        method = (self.edge_arcmin if at_edge else self.central_arcmin) / 2
        return float(np.linalg.norm([1.5 * bound_arcmin, method, self.systematic(at_edge)]))

    def systematic(self, at_edge: bool) -> float:
        """On an edge, the correction magnifies a shift of the peak about twice."""
        return self.systematic_arcmin * (2 if at_edge else 1)

    def why(self, reason: str) -> str:
        return reason + (" The stated systematic is added." if self.systematic_arcmin else "")
