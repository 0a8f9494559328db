"""The results of `refine`, for each file and for all of them together."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from groundtools.calibrate.refine.agreement import (
    FEWEST_PAIRS,
    Agreement,
    OnBoardSource,
    agreement_of,
)
from groundtools.calibrate.refine.ground_fit import FittedSource
from groundtools.errors import GroundToolsError
from groundtools.results import Result, table_of
from onboard_model.arrays import Floats

# A core whose width changes by less than this share costs the on-board position almost nothing.
_AGED_SHARE = 0.1
_BRIGHT_COUNTS = 2000  # This many counts show such a change at over 4σ.


@dataclass(frozen=True)
class PointingMaps:
    """One pointing's `counts[i, j]` and `expected` counts, and each fitted source's y + iz."""

    number: int
    counts: Floats
    expected: Floats
    positions: tuple[complex, ...]


@dataclass(frozen=True)
class FileRefinement(Result):
    """The ground fit of one file, with all its pointings.

    Attributes
    ----------
    file : str
        The file's name, as it was given.
    background : float or None
        The background counts over the detector. None if the file failed.
    sources : tuple of FittedSource
        The significant sources, the brightest first.
    unevenness : float
        The steepest slope of the background, or 0 if it shows none.
    core_width_factor : float or None
        The PSF's core over the release's, if the photons call for another width.
    on_board : tuple of OnBoardSource
        The sources detected on board in each pointing, with their offsets from the fitted ones.
    reproduced : bool or None
        Whether the model gives what the instrument sent. None without packets for this file.
    noisy_pixels : tuple of str
        Hot pixels and bright lines that the release lacks. The fit leaves them out.
    remarks : tuple of str
        What else a user must know.
    maps : tuple of PointingMaps
        The data and the model, in 64 × 64 bins.
    error : InputError, FitError or None
        Why the file has no result.
    """

    file: str
    background: float | None = None
    sources: tuple[FittedSource, ...] = ()
    unevenness: float = 0.0
    core_width_factor: float | None = None
    on_board: tuple[OnBoardSource, ...] = ()
    reproduced: bool | None = None
    noisy_pixels: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    maps: tuple[PointingMaps, ...] = ()
    error: GroundToolsError | None = None

    def as_json(self) -> dict[str, Any]:
        """Return the entry that `refine --json` prints for this file."""
        sources = [source.as_json() for source in self.sources]
        entry = {"file": self.file, "background": self.background, "sources": sources}
        if self.error:
            return entry | {"error": str(self.error)}
        more = {
            "unevenness": self.unevenness,
            "core_width_factor": self.core_width_factor,
            "on_board": [source.as_json() for source in self.on_board],
            "reproduced": self.reproduced,
            "remarks": list(self.remarks),
        }
        return entry | {key: value for key, value in more.items() if value is not None}

    def to_table(self) -> Table:
        """Return a table with a row for each source, and a column for each of its attributes."""
        return _source_table([self])

    def _in_a_line(self) -> str:
        return f"{Path(self.file).name}, {self.error or f'{len(self.sources)} found'}"


@dataclass(frozen=True)
class Refinement(Result):
    """The ground fits of several files, and what they say of the on-board tables.

    Attributes
    ----------
    files : tuple of FileRefinement
        The fit of each file, in the order given.
    """

    files: tuple[FileRefinement, ...]

    def to_table(self) -> Table:
        """Return a table with a row for each source of each file.

        `name` is masked where no catalogue names the source.
        """
        return _source_table(self.files)

    def _in_a_line(self) -> str:
        failed = sum(one.error is not None for one in self.files)
        found = sum(len(one.sources) for one in self.files)
        return f"files: {len(self.files)}, failed: {failed}, sources: {found}"

    @property
    def on_board(self) -> list[OnBoardSource]:
        """Return the on-board sources of all files."""
        return [source for file in self.files for source in file.on_board]

    @property
    def against_fit(self) -> Agreement | None:
        """Return how on-board positions agree with fitted ones, or None if none are paired."""
        return agreement_of([(one.offset_arcmin, one.r90_arcmin) for one in self.on_board])

    @property
    def against_catalogue(self) -> Agreement | None:
        """Return how on-board positions agree with the catalogue, or None if none are paired.

        Only the catalogue can show that the geometry has moved.
        """
        return agreement_of([(s.catalogue_offset_arcmin, s.r90_arcmin) for s in self.on_board])

    @property
    def reasons_to_recalibrate(self) -> list[str]:
        """List the reasons to recalibrate that the files give, if any."""
        reasons = []
        for name, found in (("fit", self.against_fit), ("catalogue", self.against_catalogue)):
            if found and found.is_shifted:
                shift = abs(found.mean_arcmin)
                reasons.append(f"on-board positions are off the {name} by {shift:.2f}′ on average")
            elif found and found.covers_too_few:
                reasons.append(f"only {found.coverage:.0%} of the radii hold the {name}'s position")
        if abs((factor := _typical_width_factor(self.files)) - 1) > _AGED_SHARE:
            reasons.append(f"the PSF's core is {factor:.2f} times as wide as the release's")
        if noisy := sum(bool(file.noisy_pixels) for file in self.files):
            reasons.append(f"noisy pixels that the release lacks show in {noisy} of the files")
        return reasons

    @property
    def time_to_recalibrate(self) -> bool | None:
        """Return whether to recalibrate, or None if there are too few sources to say."""
        if self.reasons_to_recalibrate:
            return True
        found = self.against_fit
        return False if found and found.pairs >= FEWEST_PAIRS else None


def _source_table(files: Sequence[FileRefinement]) -> Table:
    names = ["file", *(one.name for one in fields(FittedSource) if one.name != "better_window_s")]
    rows = [
        {"file": file.file} | {name: getattr(source, name) for name in names[1:]}
        for file in files
        for source in file.sources
    ]
    return table_of(rows, names, counts="count")


def _typical_width_factor(files: Sequence[FileRefinement]) -> float:
    """Return the median width factor of the bright fields, or 1 if there are too few of them.

    One field alone may be smeared, or show an extended source.
    """
    factors = [
        file.core_width_factor or 1.0
        for file in files
        if sum(source.counts for source in file.sources) > _BRIGHT_COUNTS
    ]
    return float(np.median(factors)) if len(factors) >= FEWEST_PAIRS else 1.0
