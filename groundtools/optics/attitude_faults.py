"""Find the samples of an attitude that no spacecraft could have flown."""

from itertools import pairwise

import numpy as np

from groundtools.optics.sky import spacecraft_axes
from onboard_model.arrays import Flags, Floats

#: This is over three times the fastest turn in twelve hours of Swift's slews, which was 1.5°/s.
FASTEST_DEG_PER_S = 5.0

_SMALLEST_JUMP_DEG = 0.5  # A smaller jump than this may be a correction by the star tracker.
_SUDDEN = 3  # In a slew, no step is this many times as large as the one next to it.
_SAME_TIME_S = 1e-3


def unflyable(time_s: Floats, angles_deg: Floats, is_blank: Flags) -> Flags:
    """Flag the samples that hold a fill value, or that the attitude jumps to and back from.

    Parameters
    ----------
    time_s, angles_deg : ndarray
        [n], rising, and [n, (RA, Dec, PA)].
    is_blank : ndarray
        The samples whose values are those of a fill, such as zeros. A spacecraft can point there
        too, so they are a fill only if it does not slew there.
    """
    axes = spacecraft_axes(angles_deg)
    bad = _fills(axes, is_blank)
    rest = np.flatnonzero(~bad)
    bad[rest] = _excursions(time_s[rest], axes[rest])
    return bad


def jumps_deg(time_s: Floats, angles_deg: Floats) -> Floats:
    """Return the turn from each sample to the next where it is too fast to fly, and 0 elsewhere."""
    axes = spacecraft_axes(angles_deg)
    turns = _turn_deg(axes[:-1], axes[1:])
    return np.where(_is_too_fast(turns, np.diff(time_s)), turns, 0)


def _fills(axes: Floats, is_blank: Flags) -> Flags:
    bad = np.zeros(len(axes), bool)
    # turns[k + 1] is the turn from sample k - 1 to sample k, and there is none beyond the ends.
    turns = np.pad(_turn_deg(axes[:-1], axes[1:]), 2)
    for first, end in np.flatnonzero(np.diff(is_blank, prepend=0, append=0)).reshape(-1, 2):
        edges = (turns[first + 1], turns[first]), (turns[end + 1], turns[end + 2])
        bad[first:end] = any(
            turn > max(_SMALLEST_JUMP_DEG, _SUDDEN * min(beside, FASTEST_DEG_PER_S))
            for turn, beside in edges
        )
    return bad


def _excursions(time_s: Floats, axes: Floats) -> Flags:
    """Flag each stretch between two jumps after which the attitude is back where it was."""
    bad, steps = np.zeros(len(axes), bool), np.diff(time_s)
    turns = _turn_deg(axes[:-1], axes[1:])
    is_jump = _is_too_fast(turns, steps)
    if (steps[is_jump] < _SAME_TIME_S).any():
        return bad  # One time has two attitudes, and nothing tells which is wrong.
    starts = 1 + np.flatnonzero(is_jump)
    for first, end in pairwise(starts):
        is_back = _turn_deg(axes[first - 1], axes[end]) < min(turns[[first - 1, end - 1]]) / 2
        if is_back and not bad[first - 1] and 2 * (end - first) < len(axes):
            bad[first:end] = True
    return bad


def _is_too_fast(turns_deg: Floats, steps_s: Floats) -> Flags:
    return np.asarray(turns_deg > np.maximum(FASTEST_DEG_PER_S * steps_s, _SMALLEST_JUMP_DEG))


def _turn_deg(first: Floats, second: Floats) -> Floats:
    """Return the angle of the rotation between two sets of axes, [..., 3, 3]."""
    chord = np.linalg.norm(first - second, axis=(-2, -1)) / np.sqrt(8)
    return np.asarray(np.degrees(2 * np.arcsin(np.minimum(chord, 1))))
