"""The part of an observation that a user selects, by a file of good times or by a window."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundtools.compute import intervals
from groundtools.data.clock import GoodTimes
from groundtools.data.recording import Events, Observation
from groundtools.errors import InputError
from groundtools.screening.good_times import combined
from onboard_model.arrays import Floats

#: A start and a stop, in seconds from the start of a file's first good time.
Window = tuple[float, float]

_QUIET_GAPS = 20  # a silence of this many mean gaps shows that the camera was not recording
_ROUNDING_S = 1e-3


def check_window(window_s: Window | None) -> None:
    """Raise `InputError` unless the window starts at 0 or later, and stops after that."""
    if window_s is not None and not (len(window_s) == 2 and 0 <= window_s[0] < window_s[1]):
        given = " to ".join(f"{end:g}" for end in window_s)
        raise InputError(f"the window is {given} s; it must start at 0 or later, and stop after")


def in_window(whole: Observation, window_s: Window | None) -> Observation:
    """Return the part in the window. Raise `InputError` if it is empty or cannot be cut."""
    whole = replace(whole, window_zero_s=whole.start_s)
    if window_s is None:
        return whole
    what = "the window from {:g} to {:g} s".format(*window_s)
    if (part := _during(whole, np.array([window_s]) + (whole.start_s or 0), what)) is None:
        raise InputError(
            f"{whole.path}: nothing is left in {what}; a window counts from the start of the first "
            f"good time, and the last ends {whole.duration_s:g} s later"
        )
    return part


def in_good_times(whole: Observation, lists: Sequence[GoodTimes], has_own: bool) -> Observation:
    """Return the part of an observation that lies in the given good times.

    Unless an event list `has_own` good times, the given ones stand in for them.

    Raises
    ------
    InputError
        If nothing is left, or the file cannot be cut.
    """
    paths = ", ".join(dict.fromkeys(str(one.path) for one in lists))
    on_clock = [one.on(whole.clock) for one in lists]
    good = combined(whole.path, on_clock, f"the {len(lists)} lists of good times in {paths}")
    if not has_own:
        whole = _widened(whole, good)
    if (part := _during(whole, good, f"the good times of {paths}")) is not None:
        return part
    span = np.concatenate(on_clock)
    epochs = {one.clock.or_else(whole.clock).epoch_text for one in lists} - {whole.clock.epoch_text}
    raise InputError(
        f"{whole.path}: nothing is left in the good times of {paths}; it runs from "
        f"{whole.start_s:.3f} to {whole.stop_s:.3f} s, and on the same clock they run from "
        f"{span.min():.3f} to {span.max():.3f} s"
        + (f"; it has {whole.clock.epoch_text}, and they have {min(epochs)}" if epochs else "")
    )


def _during(whole: Observation, times: Floats, what: str) -> Observation | None:
    if whole.good_times is None:
        raise InputError(f"{whole.path}: has no times, so it cannot be cut to {what}")
    if not isinstance(whole.recording, np.ndarray):
        return whole.during(times)
    shared_s = intervals.length(intervals.intersection(whole.good_times, times))
    if shared_s < intervals.length(whole.good_times) - _ROUNDING_S:
        raise InputError(f"{whole.path}: a photon map cannot be cut to {what}")
    return whole


def _widened(whole: Observation, good: Floats) -> Observation:
    """Extend an event list without good times to the ends of the given intervals around it.

    Such a list is taken to run from its first event to its last, but the observation was a little
    longer. An end moves only if that of the interval is near enough.
    """
    events = whole.recording
    if not isinstance(events, Events) or events.time_s is None or whole.good_times is None:
        return whole
    first, last = whole.good_times[0]
    reach_s = _QUIET_GAPS * (last - first) / len(events.time_s)
    starts = good[(good[:, 0] < first) & (good[:, 0] >= first - reach_s) & (good[:, 1] >= first), 0]
    stops = good[(good[:, 1] > last) & (good[:, 1] <= last + reach_s) & (good[:, 0] <= last), 1]
    start, stop = starts.min(initial=first), stops.max(initial=last)
    moved = replace(events, time_s=events.time_s + (first - start))
    return replace(whole, recording=moved, good_times=np.array([[start, stop]]))
