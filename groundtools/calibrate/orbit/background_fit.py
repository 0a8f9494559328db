"""Measure the background's rate, slope and spectrum in the pointings of a recalibration."""

from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.fitting.background import Slope
from groundtools.calibrate.orbit.joint_fit import Target
from groundtools.calibrate.orbit.recalibration import HELD_OUT_SHARE, Recalibration
from onboard_model.arrays import Floats

# Over the usual band, each bin ends about a quarter higher in energy than it begins.
_SPECTRUM_BINS = 16
# A background that is measured at less than this significance has no spectrum worth keeping.
_FEWEST_SIGMA = 5.0
# A source's far wings look like a background. On ray-traced optics, the formula takes from 1.5 to
# 4% of the source's counts from it.
_WINGS_SHARE = 0.03


@dataclass(frozen=True)
class PointingBackground:
    """The background of one pointing. Its counts are over the whole detector, bad pixels too."""

    name: str
    counts: float
    live_time_s: float | None
    slope: Slope

    @property
    def rate_per_s(self) -> float | None:
        """Return the rate over the whole detector and band, or None without a live time."""
        return self.counts / self.live_time_s if self.live_time_s else None


@dataclass(frozen=True)
class MeasuredBackground:
    """The background of all pointings together.

    `shares` has the share of the counts between each two `edges_kev`, or is None if the background
    is too faint to show a spectrum.
    """

    pointings: list[PointingBackground]
    relative_error: float  # This is the 1σ error of the counts of all pointings together.
    edges_kev: Floats
    shares: Floats | None

    @property
    def rate_per_s(self) -> float | None:
        """Return the mean rate of the pointings that have a live time, or None if none has."""
        timed = [(one.counts, one.live_time_s) for one in self.pointings if one.live_time_s]
        if not timed:
            return None
        counts, seconds = np.sum(timed, axis=0)
        return float(counts / seconds)

    @property
    def steepest(self) -> Slope:
        """Return the steepest significant slope, or else a slope of 0 with the smallest error."""
        slopes = [one.slope for one in self.pointings]
        if real := [slope for slope in slopes if slope.is_called_for]:
            return max(real, key=lambda slope: abs(slope.value))
        return Slope(0j, min(slope.error for slope in slopes))


def measure_background(result: Recalibration, band_kev: tuple[float, float]) -> MeasuredBackground:
    """Share out all photons between sources and background, with the fitted optic held."""
    joint, edges = result.joint, np.geomspace(*band_kev, _SPECTRUM_BINS + 1)
    pointings, spectrum = [], np.zeros(_SPECTRUM_BINS)
    for target in result.whole:
        own = _spectrum(result, target, edges) / result.grid.live.mean()
        spectrum += own
        # The joint fit knows a slope better than the detection did.
        slope = Slope(target.background.slope or target.slope.value, target.slope.error)
        exposure = target.exposure
        pointings.append(PointingBackground(exposure.name, own.sum(), exposure.live_time_s, slope))

    # The fit saw only the photons that were not held out.
    in_fit = max(spectrum.sum(), 1.0) * (1 - HELD_OUT_SHARE)
    noise = max(joint.fit.counts_error(0), np.sqrt(in_fit))
    wings = _WINGS_SHARE * sum(mixture.counts[1:].sum() for mixture in joint.fit.mixtures)
    error = float(np.hypot(noise, wings) / in_fit)
    shares = spectrum / spectrum.sum() if in_fit > _FEWEST_SIGMA * noise else None
    return MeasuredBackground(pointings, error, edges, shares)


def _spectrum(result: Recalibration, target: Target, edges_kev: Floats) -> Floats:
    """Return the background's counts on the good pixels, in each bin of energy."""
    joint, energy = result.joint, target.exposure.energy_kev
    bin_of = np.searchsorted(edges_kev[1:-1], energy)
    counts = np.zeros(len(edges_kev) - 1)
    for k in np.unique(bin_of):
        data = target.exposure.selected(bin_of == k).banded(result.grid, ())
        counts[k] = target.mixture(data, result.grid, joint.model, joint.geometry).counts[0]
    return counts
