"""Hold the spacecraft's attitude against time, and find the stable pointings in it.

Attitudes are compared as vectors, never as angles, so RA = 0 and the poles are like any place.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter

from groundtools.compute import intervals
from groundtools.optics.geometry import ARCMIN_PER_RADIAN
from groundtools.optics.sky import Pointing, angles_of_axes, spacecraft_axes
from onboard_model.arrays import Flags, Floats

#: A source that stays this near its mean position is blurred by under 1% of the PSF's width.
TOLERANCE_ARCMIN = 0.5
#: A stable stretch that is shorter than this is only a turning point in a slew.
SHORTEST_S = 10.0
#: A change of roll is measured by how far it moves a source at this distance, the field's edge.
HALF_FIELD_ARCMIN = 29.0

# Jitter never widens the tolerance beyond this, since it is the whole error that is allowed.
_WIDEST_TOLERANCE_ARCMIN = 2.0
# A sample this many times the median scatter away is not jitter (the chance is 1 in 65,000).
_JITTERS = 4
# A movement to and fro within this time counts as jitter, and not as a dither.
_LONGEST_WOBBLE_S = 120.0
# This limit on the samples in a window bounds the work on an attitude faster than 10 Hz.
_WIDEST_WINDOW = 1200
_FEWEST_FOR_JITTER = 10  # Jitter is measured only from at least this many samples.
# A drift that is slower than this is followed as a series of pointings.
_SLOWEST_SLEW_ARCMIN_PER_S = 0.5 / 60
_GAP_STEPS = 5  # A step this many times the usual one is a gap, so a few lost samples are bridged.
# The last sample before a gap holds until the next was due, but no longer than at 1 Hz.
_LONGEST_HOLD_S = 1.0


@dataclass(frozen=True)
class Attitude:
    """Samples of the attitude.

    Attributes
    ----------
    time_s : ndarray
        [n], rising.
    angles_deg : ndarray
        [n, (RA, Dec, PA)], in ICRS.
    """

    time_s: Floats
    angles_deg: Floats

    def between(self, start_s: float, stop_s: float) -> "Attitude":
        """Return the samples between these times, and the nearest one on either side."""
        first, last = np.searchsorted(self.time_s, [start_s, stop_s])
        rows = slice(max(first - 1, 0), last + 1)
        return Attitude(self.time_s[rows], self.angles_deg[rows])

    def turned(self, alignment: Floats) -> "Attitude":
        """Return the attitude of a frame whose x, y and z, in this frame, are `alignment`'s rows.

        A matrix that was rounded is replaced by the nearest rotation.
        """
        if np.array_equal(alignment, np.eye(3)):
            return self
        left, _, right = np.linalg.svd(alignment)
        axes = left @ right @ spacecraft_axes(self.angles_deg)
        return Attitude(self.time_s, angles_of_axes(axes))

    @cached_property
    def track(self) -> Floats:
        """Return the samples as points [n, 6], in arcminutes.

        The distance between two points is about how far a source moves in the field between them.
        """
        axes = spacecraft_axes(self.angles_deg)
        return np.hstack([axes[:, 0] * ARCMIN_PER_RADIAN, axes[:, 2] * HALF_FIELD_ARCMIN])

    def mean_pointing(self, times: Floats) -> Pointing:
        """Return the mean pointing in these intervals, or beside them if they hold no sample."""
        near = self.between(times[0, 0], times[-1, 1])
        inside = intervals.is_within(times, near.time_s)
        mean = (near.track[inside] if inside.any() else near.track).mean(axis=0)
        return Pointing.along(mean[:3], mean[3:])


def stable_times(attitude: Attitude) -> list[Floats]:
    """Return the times of each stable pointing, without slews and gaps.

    A pointing that resumes after a gap or a brief excursion is the same pointing.

    Returns
    -------
    list of ndarray
        [n, (start, stop)] in s for each pointing, in the order of time.
    """
    time, track = attitude.time_s, attitude.track
    if len(time) < 2:
        return []
    steps = np.diff(time)
    usual_steps = median_filter(steps, size=9, mode="mirror")
    before_gap = np.append(steps > _GAP_STEPS * usual_steps, True)
    hold_s = np.minimum(np.append(usual_steps, usual_steps[-1]), _LONGEST_HOLD_S)
    holds_until = time + np.where(before_gap, hold_s, 0)
    tolerance = _tolerance_arcmin(track, float(np.median(steps)))

    found: list[list[tuple[float, float]]] = []
    place = np.full(6, np.inf)
    for first, end in _dwells(track, before_gap, tolerance):
        if holds_until[end - 1] - time[first] < SHORTEST_S:
            continue
        centre = np.median(track[first:end], axis=0)
        settled = first + np.flatnonzero(_is_settled(track[first:end] - centre, tolerance))
        if _is_slewing(time[settled], track[settled], tolerance):
            continue
        if np.linalg.norm(centre - place) > tolerance / 2:
            found.append([])
            place = centre
        found[-1].append((time[settled[0]], holds_until[settled[-1]]))
    return [intervals.union(np.array(rows)) for rows in found]


def _tolerance_arcmin(track: Floats, step_s: float) -> float:
    """Return how far a stable pointing may wander, which is further if the attitude jitters.

    Jitter is the scatter about a running median, which follows any slew or drift but no wobble.
    """
    window = min(int(_LONGEST_WOBBLE_S / step_s), _WIDEST_WINDOW) // 2 * 2 + 1
    if min(window, len(track)) < _FEWEST_FOR_JITTER:
        return TOLERANCE_ARCMIN
    steady = np.transpose([median_filter(axis, size=window, mode="nearest") for axis in track.T])
    jitter = np.median(np.linalg.norm(track - steady, axis=1))
    return float(np.clip(_JITTERS * jitter, TOLERANCE_ARCMIN, _WIDEST_TOLERANCE_ARCMIN))


def _dwells(track: Floats, before_gap: Flags, tolerance: float) -> list[tuple[int, int]]:
    """Split the samples into runs [first, end) in which the pointing stays in one place.

    Each sample lies within the tolerance of the mean of those before it in its run.
    """
    runs, first, total = [], 0, np.zeros(6)
    for k, point in enumerate(track):
        if k > first:
            offset = point - total / (k - first)
            if before_gap[k - 1] or offset @ offset > tolerance**2:
                runs.append((first, k))
                first, total = k, np.zeros(6)
        total += point
    return [*runs, (first, len(track))]


def _is_slewing(time: Floats, track: Floats, tolerance: float) -> bool:
    """Return whether these samples cross the tolerance at a steady rate, as in a slow slew."""
    if len(time) < 2:
        return True
    rate = np.linalg.norm(np.polyfit(time - time[0], track, 1)[0])
    return bool(rate > _SLOWEST_SLEW_ARCMIN_PER_S and rate * np.ptp(time) > tolerance)


def _is_settled(offsets: Floats, tolerance: float) -> Flags:
    """Flag the samples that are as near the centre as most. A run's ends are still in the slew."""
    distance = np.linalg.norm(offsets, axis=1)
    return np.asarray(distance <= max(_JITTERS * np.median(distance), tolerance / 10))
