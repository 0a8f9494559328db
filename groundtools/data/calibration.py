"""What a recalibration measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

GEOMETRY = ("axis_y", "axis_z", "roll_deg", "focal_length_mm")


class Measurement(NamedTuple):
    """A value and its 1σ error."""

    value: float
    error: float


class Parameter(NamedTuple):
    """One fitted value beside the parent's. Its `error` is 1σ, or None if it was held."""

    name: str
    before: float
    after: float
    error: float | None


class Observed(NamedTuple):
    """How the sources of a recalibration fare with the parent's tables, and with the new ones.

    The rms sky errors are those of all photons. The second allows for what the fit took up of
    their noise. `hot_share` is the part of the events that came from the new `hot_pixels`.
    """

    pointings: int
    rms_before_arcmin: float
    rms_after_arcmin: float
    gain_error_arcmin: float
    held_out_before_arcmin: float
    held_out_after_arcmin: float
    hot_pixels: int
    hot_share: float


@dataclass(frozen=True)
class Calibration:
    """The state of the instrument that a recalibration measured, and when, if that is known.

    `measured` may have `fwhm_arcmin` (of the weighted PSF), the names in GEOMETRY,
    `background_rate_per_s` and `background_unevenness`. What was not measured is absent.
    Releases before format 3 have no `observed`.
    """

    measured: Mapping[str, Measurement]
    span_utc: tuple[datetime, datetime] | None
    observed: Observed | None = None
