"""The whole localization, from photon maps to sources (paper, section 3)."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from onboard_model import assessment
from onboard_model.arrays import Flags, Floats
from onboard_model.counts import beta
from onboard_model.errors import MapError
from onboard_model.extended import assessment as extended_assessment
from onboard_model.peaks import Peaks, find_peaks
from onboard_model.position import corrected_position, direction_deg
from onboard_model.software import EXTENDED, PAPER
from onboard_model.tables import Tables

_ASSESS = {PAPER: assessment.assess, EXTENDED: extended_assessment.assess}


@dataclass(frozen=True)
class Source:
    """One peak of the correlation map. Unless `detected`, it is noise or a ghost.

    Attributes
    ----------
    y, z : float
        The corrected position of equation 10, in detector widths.
    theta_deg, phi_deg : float
        Equation 11: from the optical axis, and from y towards z between -180 and 180.
    counts : float
        S of equation 21, the source's photons on the detector.
    snr : float
        ρ = S/√B.
    r90_arcmin : float
        The radius that holds the true direction nine times in ten.
    detected : bool
        Whether the peak stands clear of the noise. The extended software also asks that it stand
        clear of the ghosts of earlier sources; the paper's cannot.
    """

    y: float
    z: float
    theta_deg: float
    phi_deg: float
    counts: float
    snr: float
    r90_arcmin: float
    detected: bool


@dataclass(frozen=True)
class Localization:
    """The result for one map: B, and three sources in the order found.

    Attributes
    ----------
    background : float
        B of equation 25, in counts over the detector.
    sources : tuple of Source
        Always three. Their `detected` flags say which are real.
    """

    background: float
    sources: tuple[Source, ...]


@dataclass(frozen=True)
class LocalizationBatch:
    """The fields of `Source` as arrays [map, source], and `background` as [map].

    Attributes
    ----------
    background : array, shape (n,)
        B, in counts.
    y, z, theta_deg, phi_deg, counts, snr, r90_arcmin, detected : array, shape (n, 3)
        As in `Source`. `batch[k]` is the `Localization` of one map.
    """

    background: Floats
    y: Floats
    z: Floats
    theta_deg: Floats
    phi_deg: Floats
    counts: Floats
    snr: Floats
    r90_arcmin: Floats
    detected: Flags

    def __len__(self) -> int:
        return len(self.background)

    def __getitem__(self, n: int) -> Localization:
        columns = [getattr(self, field.name)[n].tolist() for field in fields(Source)]
        sources = tuple(Source(*row) for row in zip(*columns, strict=True))
        return Localization(float(self.background[n]), sources)


def localize(tables: Tables, photon_map: ArrayLike) -> Localization:
    """Find three sources in `photon_map[i, j]`, where i runs along y.

    Parameters
    ----------
    tables : Tables
        The set in use.
    photon_map : array, shape (N_D, N_D)
        D, in counts.

    Returns
    -------
    Localization

    Raises
    ------
    MapError
        If the map has another shape, or counts that are negative or not finite.
    """
    try:
        array = np.asarray(photon_map)
    except ValueError:
        raise MapError("the rows of the photon map do not all have one length") from None
    if array.shape != (tables.n_d, tables.n_d):
        raise MapError(
            f"the photon map has the shape {array.shape}; "
            f"these tables need ({tables.n_d}, {tables.n_d})"
        )
    return localize_batch(tables, array[None])[0]


def localize_batch(tables: Tables, maps: ArrayLike) -> LocalizationBatch:
    """Find three sources in each of `maps[n, i, j]`.

    Parameters
    ----------
    tables : Tables
        The set in use.
    maps : array, shape (n, N_D, N_D)
        Photon maps in counts, with i along y.

    Returns
    -------
    LocalizationBatch
        What `localize` gives for each map, many times faster than a loop.

    Raises
    ------
    MapError
        If the maps have another shape, or counts that are negative or not finite.
    """
    return describe_peaks(tables, find_peaks(tables, maps))


def describe_peaks(tables: Tables, peaks: Peaks) -> LocalizationBatch:
    """Turn measured peaks into sources. β is taken at the corrected position."""
    y, z = corrected_position(tables, peaks.y, peaks.z)
    theta_deg, phi_deg = direction_deg(tables.geometry, y, z)
    counts = peaks.amplitude * beta(tables, y, z)
    assessed = _ASSESS[tables.software](tables, peaks, y, z, counts)
    return LocalizationBatch(
        y=y, z=z, theta_deg=theta_deg, phi_deg=phi_deg, counts=counts, **assessed._asdict()
    )
