"""Make the PSF of a typical burst, by averaging P(y, z, E) over the photons that are detected."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groundtools.errors import InputError
from groundtools.optics.psf import Psf
from groundtools.optics.psf_model import PsfModel
from onboard_model.arrays import Floats

_ENERGY_STEPS = 2000


@dataclass(frozen=True)
class CountSpectrum:
    """The share of a source's detected photons in each of a row of energy bins."""

    edges_kev: Floats
    share: Floats

    @property
    def energy_kev(self) -> Floats:
        return (self.edges_kev[1:] + self.edges_kev[:-1]) / 2


def count_spectrum(
    spectrum: Callable[[Floats], Floats],
    effective_area: Callable[[Floats], Floats],
    band_kev: tuple[float, float],
) -> CountSpectrum:
    """Return spectrum × area over the band, in bins fine enough for the absorption edges.

    Parameters
    ----------
    spectrum, effective_area : callable
        Photons per keV to any scale, and cm², at an array of energies in keV.
    band_kev : tuple of float
        The low and the high end.

    Returns
    -------
    CountSpectrum
        The weights of the paper's section 2.2, which sum to 1.
    """
    edges = np.geomspace(*band_kev, _ENERGY_STEPS + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    counts = spectrum(centres) * effective_area(centres) * np.diff(edges)
    if not counts.sum() > 0:
        raise InputError(
            "the spectrum and the effective area have no energy in common between "
            f"{band_kev[0]:g} and {band_kev[1]:g} keV"
        )
    return CountSpectrum(edges, counts / counts.sum())


def weighted_psf(model: PsfModel, counts: CountSpectrum, n_d: int, field_arcmin: float) -> Psf:
    """Return the energy-weighted PSF of the paper's section 2.2, on its N_P × N_P grid.

    An ARF counts the photons that land on the detector from an on-axis source, while the grid
    covers four times that area. So each energy is scaled to put its share on the detector, which
    is the same as weighting normalized PSFs by spectrum × area ÷ β_E(centre).

    Parameters
    ----------
    model : PsfModel
        P(y, z, E).
    counts : CountSpectrum
        The share of a burst's detected photons at each energy.
    n_d : int
        N_D, the side of the photon map in bins.
    field_arcmin : float
        The angle that the detector spans.

    Returns
    -------
    Psf
        With a grid of shape (2 N_D, 2 N_D) that sums to 1 (equation 3).
    """
    x = (np.arange(2 * n_d) + 0.5 - n_d) * field_arcmin / n_d
    ratio = model.residual(x[:, None], x) if model.residual else np.ones((2 * n_d, 2 * n_d))

    # The formula is separable, so the sum over energy is one matrix product.
    lines = zip(
        model.shapes_at(counts.energy_kev), model.offsets_at(counts.energy_kev), strict=True
    )
    profiles = [shape.profile([x - peak.real, x - peak.imag]) for shape, peak in lines]
    along_y, along_z = np.swapaxes(profiles, 0, 1)
    seen = slice(n_d // 2, 3 * n_d // 2)
    on_detector = (along_y[:, seen] @ ratio[seen, seen] * along_z[:, seen]).sum(axis=1)
    grid = (along_y.T * (counts.share / on_detector)) @ along_z * ratio
    return Psf(grid / grid.sum(), field_arcmin)
