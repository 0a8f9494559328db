"""A row of pointings with slews between them, and what the camera sees of the sky meanwhile."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from groundtools.optics.attitude import Attitude
from groundtools.optics.geometry import to_detector, to_tangent
from groundtools.optics.sky import Pointing
from groundtools.simulate.observation import SimulatedSource
from onboard_model.layout import Geometry

_STEPS_A_SLEW = 12  # a source is drawn at this many places along a slew
_SAMPLE_S = 1.0  # as in SVOM's attitude product


@dataclass(frozen=True)
class Manoeuvre:
    """Each pointing is held for `dwell_s`, and each slew turns at a steady rate for `slew_s`."""

    pointings: Sequence[Pointing]
    dwell_s: float
    slew_s: float

    @property
    def duration_s(self) -> float:
        """Return the time from the start of the first pointing to the end of the last."""
        return len(self.pointings) * self.dwell_s + (len(self.pointings) - 1) * self.slew_s

    def ending_at(self, duration_s: float) -> "Manoeuvre":
        """Return the manoeuvre with each pointing lengthened or shortened to give this duration."""
        slews = len(self.pointings) - 1
        return replace(self, dwell_s=(duration_s - slews * self.slew_s) / len(self.pointings))

    def attitude(self) -> Attitude:
        """Return the attitude, sampled each second from time 0 to the end."""
        time = np.arange(0, self.duration_s + _SAMPLE_S, _SAMPLE_S)
        # Only the slews take a rotation each, since an exposure may last for days.
        number = np.minimum(time // (self.dwell_s + self.slew_s), len(self.pointings) - 1)
        angles = np.array([astuple(one) for one in self.pointings], float)[number.astype(int)]
        is_slewing = time - number * (self.dwell_s + self.slew_s) > self.dwell_s
        for row in np.flatnonzero(is_slewing & (time < self.duration_s)):
            angles[row] = astuple(self._pointing_at(time[row]))
        return Attitude(time, angles)

    def views(
        self, source: SimulatedSource, geometry: Geometry
    ) -> Iterator[tuple[float, float, SimulatedSource]]:
        """Yield (start in s, length in s, source as seen) for each step with the source in view.

        `source` is as it is seen in the first pointing. It keeps its place on the sky and its
        light curve. Once its centre has left the detector, it gives no photons.
        """
        yield 0.0, self.dwell_s, source
        tangent = complex(to_tangent(geometry, np.array(source.y + 1j * source.z)))
        on_sky = self.pointings[0].ra_dec_deg(tangent)
        counts_per_fluence = source.counts / _fluence(source, 0, self.dwell_s)
        for start, stop in pairwise(self._later_steps()):
            tangent = self._pointing_at((start + stop) / 2).tangent(*on_sky)
            place = complex(to_detector(geometry, np.array(tangent)))
            if 0 <= place.real <= 1 and 0 <= place.imag <= 1:
                counts = round(counts_per_fluence * _fluence(source, start, stop))
                moved = replace(source, y=place.real, z=place.imag, counts=counts)
                yield start, stop - start, replace(moved, decay_start_s=moved.decay_start_s + start)

    def _later_steps(self) -> list[float]:
        """Return the times that divide the slews and the pointings after the first."""
        slew = np.linspace(0, self.slew_s, _STEPS_A_SLEW + 1)
        starts = self.dwell_s + np.arange(len(self.pointings) - 1) * (self.dwell_s + self.slew_s)
        return [*np.add.outer(starts, slew).ravel().tolist(), self.duration_s]

    def _pointing_at(self, time_s: float) -> Pointing:
        number, since_s = divmod(time_s, self.dwell_s + self.slew_s)
        if since_s <= self.dwell_s:
            return self.pointings[int(number)]
        ends = Rotation.from_matrix([one.axes for one in self.pointings[int(number) :][:2]])
        turn = Slerp([0, self.slew_s], ends)(min(since_s - self.dwell_s, self.slew_s))
        x, _, z = turn.as_matrix()
        return Pointing.along(x, z)


def _fluence(source: SimulatedSource, start_s: float, stop_s: float) -> float:
    """Return the integral of the source's light curve, to any scale."""
    age = np.geomspace(source.decay_start_s + start_s, source.decay_start_s + stop_s, 1001)
    return float(np.trapezoid((age / source.decay_start_s) ** -source.decay_index, age))
