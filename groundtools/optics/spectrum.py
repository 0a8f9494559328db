"""The spectrum of a burst, and the counts that its flux gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groundtools.errors import InputError
from onboard_model.arrays import Floats

#: The flux of a burst is stated in this band, as it is for Swift/XRT's light curves.
FLUX_BAND_KEV = (0.3, 10.0)

_ERG_PER_KEV = 1.602176634e-9
_ENERGY_STEPS = 2000  # Each step is 0.2%, which resolves the absorption edges.

# The table is from Morrison & McCammon 1983, ApJ 270, 119. A row holds the upper energy in keV, c0,
# c1 and c2.
_ABSORPTION = np.array(
    [
        (0.100, 17.3, 608.1, -2150.0),
        (0.284, 34.6, 267.9, -476.1),
        (0.400, 78.1, 18.8, 4.3),
        (0.532, 71.4, 66.8, -51.4),
        (0.707, 95.5, 145.8, -61.1),
        (0.867, 308.9, -380.6, 294.0),
        (1.303, 120.6, 169.3, -47.7),
        (1.840, 141.3, 146.8, -31.5),
        (2.471, 202.7, 104.7, -17.0),
        (3.210, 342.7, 18.7, 0.0),
        (4.038, 352.2, 18.7, 0.0),
        (7.111, 433.9, -2.4, 0.75),
        (8.331, 629.0, 30.9, 0.0),
        (10.00, 701.2, 25.2, 0.0),
    ]
)


def cross_section_cm2(energy_kev: Floats) -> Floats:
    """Return the interstellar absorption per H atom, σ = (c0 + c1·E + c2·E²) E⁻³ × 1e-24 cm².

    The published table ends at 10 keV; its last row is carried on beyond.
    """
    row = np.searchsorted(_ABSORPTION[:-1, 0], energy_kev)
    _, c0, c1, c2 = _ABSORPTION[row].T
    return np.asarray((c0 + c1 * energy_kev + c2 * energy_kev**2) * 1e-24 / energy_kev**3)


@dataclass(frozen=True)
class AbsorbedPowerLaw:
    """The spectrum E^(-Γ) exp(-N_H σ(E)), in photons per keV up to a constant."""

    photon_index: float
    nh_cm2: float

    def __call__(self, energy_kev: Floats) -> Floats:
        transmission = np.exp(-self.nh_cm2 * cross_section_cm2(energy_kev))
        return np.asarray(energy_kev**-self.photon_index * transmission)


def band_integral(per_kev: Callable[[Floats], Floats], band_kev: tuple[float, float]) -> float:
    """Integrate a quantity per keV over a band."""
    edges = np.geomspace(*band_kev, _ENERGY_STEPS + 1)
    return float(per_kev((edges[1:] + edges[:-1]) / 2) @ np.diff(edges))


def has_flux(spectrum: Callable[[Floats], Floats]) -> bool:
    """Return whether a spectrum has flux in `FLUX_BAND_KEV`. A calibration line may have none."""
    return band_integral(spectrum, FLUX_BAND_KEV) > 0


def counts_per_fluence(
    spectrum: Callable[[Floats], Floats],
    effective_area: Callable[[Floats], Floats],
    band_kev: tuple[float, float],
) -> float:
    """Return the counts in `band_kev` of an on-axis source, per erg/cm² in `FLUX_BAND_KEV`.

    `spectrum` is in photons per keV, to any scale, and after absorption, as the fluence is.

    Raises
    ------
    InputError
        If the spectrum has no flux in `FLUX_BAND_KEV`.
    """
    if not has_flux(spectrum):
        low, high = FLUX_BAND_KEV
        raise InputError(
            f"the release's spectrum has no flux from {low:g} to {high:g} keV, so a burst's flux "
            "cannot be converted to counts"
        )
    counts = band_integral(lambda kev: spectrum(kev) * effective_area(kev), band_kev)
    return counts / (_ERG_PER_KEV * band_integral(lambda kev: spectrum(kev) * kev, FLUX_BAND_KEV))
