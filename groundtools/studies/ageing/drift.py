"""Measure how fast the instrument drifts, and when that will cost 0.5′ without new tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from scipy import stats

from groundtools.data.calibration import GEOMETRY
from groundtools.optics.geometry import field_arcmin
from groundtools.release.epochs import Epoch
from groundtools.simulate.statistics import Estimate
from onboard_model.arrays import Floats
from onboard_model.layout import Geometry

YEAR = timedelta(days=365.25)
BUDGET_ARCMIN = 0.5  # This is a quarter of the mission's 2′.
FOLLOWED = (
    "fwhm_arcmin",
    "axis_y",
    "axis_z",
    "roll_deg",
    "focal_length_mm",
    "bad_pixels",
    "background_rate_per_s",
    "r90_arcmin",
)

_FEWEST_POINTS = 3  # With fewer points, nothing shows whether a line fits.
_BAD_FIT = 0.001  # Points on a true line are rejected as a bad fit with this probability.
# This is the chance of 3σ. Eight figures are followed, so 2σ would find a false drift in every
# third mission.
_BY_CHANCE = 0.0027
_SHORTEST_SPAN = timedelta(days=1)
_HORIZON_YEARS = 50


@dataclass(frozen=True)
class Trend:
    """A straight line through the latest values of one figure.

    Attributes
    ----------
    per_year : Estimate
        The slope, and its 1σ error.
    is_significant : bool
        Whether the slope differs from 0 at 3σ.
    first, last : datetime
        The ends of the fitted points, which number `points`.
    latest : float
        The line's value at `last`.
    """

    per_year: Estimate
    is_significant: bool
    first: datetime
    last: datetime
    points: int
    latest: float

    def at(self, time: datetime) -> float:
        """Return the value of the line at this time."""
        return self.latest + self.per_year.value * ((time - self.last) / YEAR)


@dataclass(frozen=True)
class Drift:
    """The trends of a mission, and the shift in positions that they cause.

    Attributes
    ----------
    trends : mapping of str to Trend
        The trends, by the names in FOLLOWED. A figure with too few points is absent.
    since : datetime or None
        The epoch of the last tables that came into force. None if the geometry has no trend.
    shift_per_year : Estimate or None
        The yearly shift of positions in arcmin, rms over the field. None if no drift of the
        geometry is significant.
    most_shift_per_year : float or None
        The same with every slope 2σ steeper, significant or not.
    """

    trends: Mapping[str, Trend]
    since: datetime | None = None
    shift_per_year: Estimate | None = None
    most_shift_per_year: float | None = None

    @property
    def due(self) -> datetime | None:
        """Return when positions will have shifted by 0.5′, or None if not within 50 years."""
        if self.since is None or self.shift_per_year is None:
            return None
        return spent_by(self.since, self.shift_per_year.value)


def spent_by(since: datetime, arcmin_per_year: float) -> datetime | None:
    """Return when a shift that grows at this rate reaches 0.5′, or None if not in 50 years."""
    if arcmin_per_year * _HORIZON_YEARS < BUDGET_ARCMIN:
        return None
    return since + YEAR * (BUDGET_ARCMIN / arcmin_per_year)


def measure_drift(epochs: Sequence[Epoch]) -> Drift:
    """Fit the present trend of each figure, from epochs in time order.

    All figures are fitted to the same releases: the recalibrations if there are at least two, and
    otherwise all releases. If these are too few for a trend in the geometry, no other figure gets a
    trend either.
    """
    fitted = [one for one in epochs if "axis_y" in one.measured]
    epochs = fitted if len(fitted) > 1 else epochs
    trends = {name: trend for name in FOLLOWED if (trend := _trend_of(epochs, name))}
    moving = {name: trends[name] for name in GEOMETRY if name in trends}
    if not moving:
        return Drift({})
    lever = arcmin_per_unit(epochs)
    slopes, errors = np.abs([np.multiply(t.per_year, lever[name]) for name, t in moving.items()]).T
    real = np.where([trend.is_significant for trend in moving.values()], slopes, 0)
    shift = None
    if rate := float(np.linalg.norm(real)):
        shift = Estimate(rate, float(np.linalg.norm(real * errors)) / rate)
    since = max((one.time for one in epochs if one.is_uploaded), default=epochs[0].time)
    return Drift(trends, since, shift, float(np.linalg.norm(slopes + 2 * errors)))


def arcmin_per_unit(epochs: Sequence[Epoch]) -> dict[str, float]:
    """Return the rms shift of a source for a unit change of each part of the latest geometry.

    About the centre of the detector, a shift, a turn and a stretch add in quadrature. A point of a
    square of side 1 lies 1/√6 from its centre, rms.
    """
    stated = next(epoch.stated for epoch in reversed(epochs) if "detector_size_mm" in epoch.stated)
    geometry = Geometry(**{name: stated[name] for name in (*GEOMETRY, "detector_size_mm")})
    field = field_arcmin(geometry)
    radius = field / np.sqrt(6)
    return {
        "axis_y": field,
        "axis_z": field,
        "roll_deg": float(radius * np.radians(1)),
        "focal_length_mm": float(radius / geometry.focal_length_mm),
    }


def _trend_of(epochs: Sequence[Epoch], name: str) -> Trend | None:
    """Fit a figure's measurements if there are at least two, and otherwise its stated values.

    The stated values have no errors.
    """
    measured = {one.time: one.measured[name] for one in epochs if name in one.measured}
    if len(measured) > 1:
        values, errors = np.array(list(measured.values())).T
        return fit_trend(list(measured), values, errors if errors.all() else None)
    stated = {one.time: one.stated[name] for one in epochs if name in one.stated}
    # A recalibration that does not measure a part of the geometry only repeats its parent's value.
    is_held = name in GEOMETRY and sum("axis_y" in one.measured for one in epochs) > 1
    return None if is_held else fit_trend(list(stated), np.array(list(stated.values())), None)


def fit_trend(times: Sequence[datetime], values: Floats, errors: Floats | None) -> Trend | None:
    """Fit a straight line to the longest run of latest points that a line fits well.

    A step or a change of pace long ago is therefore not mistaken for the present drift. If the
    points
    scatter by more than their `errors`, or have none, the scatter sets the error of the slope.
    The result is None for too few points, or for points of a single day.
    """
    fewest = _FEWEST_POINTS if errors is None else 2
    if len(times) < fewest or times[-1] - times[0] < _SHORTEST_SPAN:
        return None
    years = np.array([(time - times[-1]) / YEAR for time in times])
    weights = np.ones(len(times)) if errors is None else 1 / errors
    for first in range(len(times)):
        x, y, w = years[first:], values[first:], weights[first:]
        # Values are taken relative to the last, so a constant figure has a slope of exactly 0.
        (slope, offset), covariance = np.polyfit(x, y - y[-1], 1, w=w, cov="unscaled")
        chi2, freedom = np.sum(((y - y[-1] - offset - slope * x) * w) ** 2), len(x) - 2
        is_shortest = len(x) <= _FEWEST_POINTS or times[-1] - times[first + 1] < _SHORTEST_SPAN
        if errors is None or is_shortest or stats.chi2.sf(chi2, freedom) > _BAD_FIT:
            break

    scatter = chi2 / max(freedom, 1)
    if errors is None:
        error, sigmas = np.sqrt(covariance[0, 0] * scatter), stats.t.isf(_BY_CHANCE / 2, freedom)
    else:
        error, sigmas = np.sqrt(covariance[0, 0] * max(scatter, 1)), stats.norm.isf(_BY_CHANCE / 2)
    return Trend(
        per_year=Estimate(float(slope), float(error)),
        is_significant=bool(abs(slope) > sigmas * error),
        first=times[first],
        last=times[-1],
        points=len(x),
        latest=float(y[-1] + offset),
    )
