"""Compare on-board positions with those of the ground fit, for each source and over many."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import bdtr, fdtrc

from groundtools.calibrate.fitting.dataset import Dataset
from groundtools.calibrate.fitting.sky_model import Candidate, CatalogueSource
from groundtools.calibrate.refine.ground_fit import GroundFit
from groundtools.optics.geometry import ARCMIN_PER_RADIAN, tangent_of
from onboard_model import Source

#: Fewer pairs than this cannot show a scatter, so they say nothing.
FEWEST_PAIRS = 3

_CHANCE = 0.01
_STATED_COVERAGE = 0.9
# A recalibration leaves about this much, so it cannot mend a smaller shift.
_HARMLESS_ARCMIN = 0.25


@dataclass(frozen=True)
class OnBoardSource:
    """A source that was `detected` on board, in the pointing of this number.

    Attributes
    ----------
    pointing : int
        The number of the pointing, counted from 1.
    y, z, counts, r90_arcmin : float
        The position, counts and error radius, as stated on board.
    ra_deg, dec_deg : float or None
        The direction in ICRS, if the pointing is known.
    source : int or None
        The number of the matching fitted source, from 1. None if no unpaired one is within a FWHM.
    offset_arcmin : complex or None
        The on-board less the fitted direction, along y + iz of the spacecraft.
    catalogue_offset_arcmin : complex or None
        The on-board direction less the catalogue's position, if the fitted source is at or near
        one.
    """

    pointing: int
    y: float
    z: float
    counts: float
    r90_arcmin: float
    ra_deg: float | None
    dec_deg: float | None
    source: int | None = None
    offset_arcmin: complex | None = None
    catalogue_offset_arcmin: complex | None = None

    def as_json(self) -> dict[str, Any]:
        """Return the known fields for JSON, with the distance from the fitted source added."""
        found = {k: v for k, v in vars(self).items() if v is not None and "offset" not in k}
        if (offset := self.offset_arcmin) is not None:
            found["offset_arcmin"] = [offset.real, offset.imag]
            found["distance_arcmin"] = abs(offset)
            found["distance_in_radii"] = abs(offset) / self.r90_arcmin
        return found


def compared(
    sources: Sequence[Source], dataset: Dataset, ground: GroundFit, fwhm_arcmin: float
) -> list[OnBoardSource]:
    """Pair the detected sources of one pointing with the fitted ones, the nearest pairs first.

    They are compared as directions (equation 11), since the uploaded axis need not be the true one.
    """
    detected = [one for one in sources if one.detected]
    tangents = [complex(tangent_of(np.array(s.theta_deg), np.array(s.phi_deg))) for s in detected]

    def offset(n: int, place: Candidate | CatalogueSource) -> complex:
        position = dataset.image_of(place.position, place.home)
        return (tangents[n] - complex(dataset.tangent_at(position))) * ARCMIN_PER_RADIAN

    fitted = [candidate.as_listed() for candidate in ground.candidates]
    pairs: dict[int, int] = {}
    for distance, n, k in sorted(
        (abs(offset(n, one)), n, k) for n in range(len(detected)) for k, one in enumerate(fitted)
    ):
        if distance < fwhm_arcmin and n not in pairs and k not in pairs.values():
            pairs[n] = k

    found = []
    for n, one in enumerate(detected):
        sky = dataset.pointing.ra_dec_deg(tangents[n]) if dataset.pointing else (None, None)
        source = OnBoardSource(dataset.number, one.y, one.z, one.counts, one.r90_arcmin, *sky)
        if n in pairs:
            candidate = fitted[pairs[n]]
            listed = candidate.listed or unseen_beside(candidate, ground, fwhm_arcmin)
            source = replace(
                source,
                source=pairs[n] + 1,
                offset_arcmin=offset(n, candidate),
                catalogue_offset_arcmin=offset(n, listed) if listed else None,
            )
        found.append(source)
    return found


def unseen_beside(
    candidate: Candidate, ground: GroundFit, fwhm_arcmin: float
) -> CatalogueSource | None:
    """Return the unseen catalogue source that a new one may be, if the optical axis has moved."""
    nearest = min(ground.unseen, key=candidate.distance_arcmin, default=None)
    return nearest if nearest and candidate.distance_arcmin(nearest) < fwhm_arcmin / 2 else None


@dataclass(frozen=True)
class Agreement:
    """Offsets of on-board sources from a reference, each weighted by its stated radius.

    Attributes
    ----------
    pairs, inside : int
        How many offsets there are, and how many lie inside their stated radius.
    mean_arcmin : complex
        The mean offset, along y + iz.
    scatter_arcmin : float
        The rms distance from that mean.
    is_shifted : bool
        Whether the mean is beyond chance, and large enough for a recalibration to mend.
    """

    pairs: int
    inside: int
    mean_arcmin: complex
    scatter_arcmin: float
    is_shifted: bool

    @property
    def coverage(self) -> float:
        """Return the share of sources that lie inside their stated radius."""
        return self.inside / self.pairs

    @property
    def covers_too_few(self) -> bool:
        """Return whether the coverage is under the stated 90% by more than chance allows."""
        is_low = bdtr(self.inside, self.pairs, _STATED_COVERAGE) < _CHANCE
        return self.pairs >= FEWEST_PAIRS and bool(is_low)


def agreement_of(pairs: Sequence[tuple[complex | None, float]]) -> Agreement | None:
    """Summarize pairs of (offset, r90) in arcmin.

    An offset of None is skipped, and the result is None if every offset is.
    """
    offsets = np.array([offset for offset, _ in pairs if offset is not None])
    radii = np.array([radius for offset, radius in pairs if offset is not None])
    if not (n := len(offsets)):
        return None
    mean = complex(np.average(offsets, weights=radii**-2))
    variance = np.average(np.abs(offsets - mean) ** 2, weights=radii**-2) * n / max(n - 1, 1)
    is_shifted = False
    if n >= FEWEST_PAIRS and abs(mean) > _HARMLESS_ARCMIN:
        # The scatter is itself measured, so the mean is judged by the F distribution.
        is_shifted = fdtrc(2, 2 * n - 2, n * abs(mean) ** 2 / max(variance, 1e-12)) < _CHANCE
    inside = int((np.abs(offsets) < radii).sum())
    return Agreement(n, inside, mean, float(np.sqrt(variance)), bool(is_shifted))
