"""A catalogue of sources in ICRS, which may move."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from astropy.coordinates import angular_separation, offset_by
from astropy.time import Time

from groundtools.data.readings import Source, warn
from onboard_model.arrays import Flags, Floats, Integers

MAS_AN_ARCMIN = 60_000


@dataclass(frozen=True)
class CatalogueEntry:
    """One source in ICRS. `names` holds the row's name and file name, where it has them."""

    names: tuple[str, ...]
    ra_deg: float
    dec_deg: float
    row: int = 0

    @property
    def name(self) -> str:
        """Return the source's first name, or else the number of its row, counted from 1."""
        return self.names[0] if self.names else f"row {self.row}"


@dataclass(frozen=True)
class Catalogue:
    """Sources as arrays, since there may be millions. Iterating gives each `CatalogueEntry`.

    Attributes
    ----------
    position_deg : ndarray
        [(RA, Dec), source] in ICRS.
    rows : ndarray
        The row of each in its file, from 0.
    names_of : callable
        It returns the names in one of those rows.
    motion_mas_yr : ndarray or None
        [(east, north), source].
    epoch_yr : ndarray or None
        The year in which each position holds. It is None only if the motions are.
    unitless_ra : Path, InMemory or None
        The file, if its RA has no unit and is small enough to be in hours.
    """

    position_deg: Floats
    rows: Integers
    names_of: Callable[[int], tuple[str, ...]]
    motion_mas_yr: Floats | None = None
    epoch_yr: Floats | None = None
    unitless_ra: Source | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[CatalogueEntry]:
        for row, (ra, dec) in zip(self.rows.tolist(), self.position_deg.T.tolist(), strict=True):
            yield CatalogueEntry(self.names_of(row), ra, dec, row + 1)

    def on(self, date: Time | None, observation: Source) -> "Catalogue":
        """Move the sources to the date of an observation. A warning names it if it has no date."""
        if self.motion_mas_yr is None or not self.motion_mas_yr.any():
            return self
        if date is None:
            warn(observation, "has no date, so the catalogue's proper motions are not applied")
            return self
        east, north = np.radians(self.motion_mas_yr / MAS_AN_ARCMIN / 60)
        distance = np.hypot(east, north) * (date.jyear - self.epoch_yr)
        ra, dec = offset_by(*np.radians(self.position_deg), np.arctan2(east, north), distance)
        moved = np.where(distance == 0, self.position_deg, [ra.deg, dec.deg])
        return replace(self, position_deg=moved, motion_mas_yr=None, epoch_yr=None)

    def near(self, directions_deg: Floats, radius_deg: float) -> "Catalogue":
        """Return the sources within a radius of any of these directions, [n, (RA, Dec)]."""
        is_near = _is_near(self.position_deg, directions_deg, radius_deg)
        if self.unitless_ra and not is_near.any():
            as_hours = self.position_deg * [[15], [1]]
            if _is_near(as_hours, directions_deg, radius_deg).any():
                cause = "its RA has no unit, and only as hours would a source lie in the field"
                warn(self.unitless_ra, f"{cause}; it is read in degrees, unless headed 'ra (h)'")
        return self.only(is_near)

    def only(self, kept: Flags) -> "Catalogue":
        """Return a catalogue of the sources that are `kept`."""
        motion = None if self.motion_mas_yr is None else self.motion_mas_yr[:, kept]
        epoch = None if self.epoch_yr is None else self.epoch_yr[kept]
        place, rows = self.position_deg[:, kept], self.rows[kept]
        return Catalogue(place, rows, self.names_of, motion, epoch, self.unitless_ra)


def _is_near(position_deg: Floats, directions_deg: Floats, radius_deg: float) -> Flags:
    is_near = np.zeros(position_deg.shape[1], bool)
    for ra, dec in directions_deg:
        band = np.flatnonzero(np.abs(position_deg[1] - dec) <= radius_deg)
        apart = angular_separation(*np.radians([ra, dec]), *np.radians(position_deg[:, band]))
        is_near[band[np.degrees(apart) <= radius_deg]] = True
    return is_near
