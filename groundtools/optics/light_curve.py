"""The brightness of bursts against time."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from onboard_model.arrays import Flags, Floats

#: After its last point a burst fades as 1/t. Around 3,000 s, the median index of Swift's is 0.9.
LATE_DECAY_INDEX = 1.0


@dataclass(frozen=True)
class LightCurve:
    """A burst's flux in erg/cm²/s, observed from 0.3 to 10 keV, at rising times since the trigger.

    Between two points it is a power law, or a straight line if a time or a flux is not positive.
    Before the first point it is constant, and after the last it fades by `LATE_DECAY_INDEX`.
    """

    time_s: Floats
    flux: Floats

    def __call__(self, time_s: Floats) -> Floats:
        """Return the flux at these times."""
        flux = np.interp(time_s, self.time_s, self.flux)
        before = np.maximum(np.searchsorted(self.time_s, time_s, side="right") - 1, 0)
        is_power_law, index = self._power_laws()
        on = is_power_law[before] & (time_s >= self.time_s[0])
        point = before[on]
        flux[on] = self.flux[point] * (time_s[on] / self.time_s[point]) ** index[point]
        return np.asarray(flux)

    def fluence(self, edges_s: Floats) -> Floats:
        """Return the exact fluence in erg/cm² between each two of these rising times."""
        inside = (self.time_s > edges_s[0]) & (self.time_s < edges_s[-1])
        times = np.union1d(edges_s, self.time_s[inside])
        flux = self(times)
        pieces = np.diff(times) * (flux[1:] + flux[:-1]) / 2

        before = np.searchsorted(self.time_s, times[:-1], side="right") - 1
        is_power_law, index = self._power_laws()
        on = is_power_law[before] & (before >= 0)
        start, span = times[:-1][on], np.log(times[1:][on] / times[:-1][on])
        # This form of the integral of a power law also holds for an index of -1.
        pieces[on] = flux[:-1][on] * start * span * exprel((index[before[on]] + 1) * span)
        return np.asarray(np.add.reduceat(pieces, np.searchsorted(times, edges_s[:-1])))

    def _power_laws(self) -> tuple[Flags, Floats]:
        """Return whether the stretch after each point is a power law, and if so its index."""
        is_positive = (self.time_s > 0) & (self.flux > 0)
        log_time, log_flux = np.log(np.where(is_positive, [self.time_s, self.flux], 1))
        between = is_positive[:-1] & is_positive[1:]
        index = np.diff(log_flux) / np.where(between, np.diff(log_time), 1)
        return np.append(between, is_positive[-1]), np.append(index, -LATE_DECAY_INDEX)


@dataclass(frozen=True)
class Population:
    """A set of light curves of equal weight, with a note of their origin.

    `sample_size` is the number of bursts behind them, which is larger if they are quantiles.
    """

    origin: str
    curves: tuple[LightCurve, ...]
    sample_size: int

    def fluence(self, edges_s: Floats) -> Floats:
        """Return the fluence in erg/cm² between each two of these times, as [curve, interval]."""
        return np.array([curve.fluence(edges_s) for curve in self.curves])
