"""An observation: what the camera recorded, when, and where it pointed."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from astropy.time import Time, TimeDelta

from groundtools.compute import intervals
from groundtools.data.clock import Clock, offline
from groundtools.data.readings import Source
from groundtools.optics.sky import Pointing
from onboard_model import EventFrames
from onboard_model.arrays import Flags, Floats, Integers

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Events:
    """The rows of an event list, in the order of time.

    Attributes
    ----------
    i, j : ndarray
        Pixels along y and z, from 0.
    time_s : ndarray or None
        From the start of the observation. None if the list has no times.
    energy_kev : ndarray or None
        None if the list has no energies.
    pattern : ndarray or None
        The number of each event's pattern of pixels. None if the list does not say.
    """

    i: Integers
    j: Integers
    time_s: Floats | None
    energy_kev: Floats | None
    pattern: Integers | None = None

    def part(self, rows: Flags | slice, start_s: float = 0.0) -> "Events":
        """Return some of the rows, with their times counted from `start_s`."""
        kept: dict[str, Any] = {k: v if v is None else v[rows] for k, v in vars(self).items()}
        if start_s and self.time_s is not None:
            kept["time_s"] = kept["time_s"] - start_s
        return Events(**kept)


@dataclass(frozen=True)
class FullFrames:
    """A cube of frames.

    Attributes
    ----------
    energy_kev : ndarray
        [n, i, j], with each pixel's offset and noise still in it.
    frame : ndarray
        [n]: the number of each, from the start of the observation. Bad times leave gaps.
    frame_s : float
        The time from one frame to the next.
    """

    energy_kev: Floats
    frame: Integers
    frame_s: float


#: A bare array is a photon map [i, j], in counts.
Recording = Events | EventFrames | FullFrames | Floats


@dataclass(frozen=True)
class Observation:
    """One file, or one stable pointing of it, cut to its good times.

    Attributes
    ----------
    path : Path or InMemory
        The file.
    recording : Events, EventFrames, FullFrames or ndarray
        Its times and frame numbers count from `start_s`.
    good_times : ndarray or None
        [n, (start, stop)] in s on `clock`. None if the file has no times.
    clock : Clock
        The file's own time frame, with its TIMEZERO already added to every time.
    pointing : Pointing or None
        In ICRS.
    object_name : str
        OBJECT, or "".
    object_ra_dec : (float, float) or None
        RA_OBJ and DEC_OBJ, in degrees and in ICRS.
    number : int or None
        Which of the file's stable pointings this is, from 1. None without an attitude.
    stated_start : Time or None
        The date in the header, for a file whose clock has no epoch.
    stated_axis : (float, float) or None
        RA_PNT and DEC_PNT, in degrees and in ICRS.
    window_zero_s : float or None
        The start of the file's first good time on `clock`, from which a window counts.
    """

    path: Source
    recording: Recording
    good_times: Floats | None
    clock: Clock = field(default_factory=Clock)
    pointing: Pointing | None = None
    object_name: str = ""
    object_ra_dec: tuple[float, float] | None = None
    number: int | None = None
    stated_start: Time | None = None
    stated_axis: tuple[float, float] | None = None
    window_zero_s: float | None = None

    @property
    def label(self) -> str:
        """Return the name of the observation in a message."""
        return str(self.path) if self.number is None else f"{self.path}, pointing {self.number}"

    @property
    def start_s(self) -> float | None:
        """Return the start of the first good time, on the file's clock."""
        return None if self.good_times is None else float(self.good_times[0, 0])

    @property
    def stop_s(self) -> float | None:
        """Return the end of the last good time, on the file's clock."""
        return None if self.good_times is None else float(self.good_times[-1, 1])

    @property
    def duration_s(self) -> float | None:
        """Return the time from start to stop, bad times included."""
        return None if self.good_times is None else float(np.ptp(self.good_times))

    @property
    def live_time_s(self) -> float | None:
        """Return the sum of the good times."""
        return None if self.good_times is None else intervals.length(self.good_times)

    @property
    def start(self) -> Time | None:
        """Return the start in UTC, or None if the header does not say."""
        dated = None if self.start_s is None else self.clock.utc(self.start_s)
        return self.stated_start if dated is None else dated

    def during(self, times: Floats) -> "Observation | None":
        """Return the part that lies in `times`: [n, (start, stop)] in s on the file's clock.

        A frame counts if its middle does. The result is None if no event or frame is left. A map
        cannot be cut, and neither can a list without times: they raise `ValueError`.
        """
        if self.good_times is None or isinstance(self.recording, np.ndarray):
            raise ValueError(f"{self.label} has no times to cut by")
        kept = intervals.intersection(self.good_times, intervals.union(times))
        if len(kept) == 0:
            return None
        relative = kept - self.good_times[0, 0]
        if isinstance(self.recording, Events):
            events = _events_during(self.recording, relative)
            return self.moved_to(kept, events) if len(events.i) else None
        return self._frames_during(self.recording, relative)

    def moved_to(self, good_times: Floats, recording: Recording) -> "Observation":
        """Return a copy with other good times, and a recording that counts from their start."""
        start = self.stated_start
        if start is not None and self.start_s is not None:
            with offline():
                start = start + TimeDelta(good_times[0, 0] - self.start_s, format="sec")
        return replace(self, recording=recording, good_times=good_times, stated_start=start)

    def _frames_during(
        self, frames: EventFrames | FullFrames, relative: Floats
    ) -> "Observation | None":
        """Return the frames in some times, with good times that are rounded to whole frames."""
        first = np.ceil(relative[:, 0] / frames.frame_s - 0.5)
        end = np.floor(relative[:, 1] / frames.frame_s + 0.5)
        spans = intervals.union(np.stack([first, end], axis=1)[end > first])
        if len(spans) == 0:
            return None
        rows = intervals.is_within(spans, frames.frame + 0.5)
        frame, energy = frames.frame[rows] - int(spans[0, 0]), frames.energy_kev[rows]
        if isinstance(frames, EventFrames):
            i, j, n_frames = frames.i[rows], frames.j[rows], int(np.ptp(spans))
            frames = EventFrames(frame, i, j, energy, n_frames, frames.frame_s)
        else:
            frames = FullFrames(energy, frame, frames.frame_s)
        good_times = (self.start_s or 0) + spans * frames.frame_s
        return self.moved_to(good_times, frames)


def _events_during(events: Events, relative: Floats) -> Events:
    """Return the events in some times. Only their span is searched, as a day has many pointings."""
    assert events.time_s is not None
    first = np.searchsorted(events.time_s, relative[0, 0], side="left")
    span = slice(first, np.searchsorted(events.time_s, relative[-1, 1], side="right"))
    is_whole = len(relative) == 1  # then the columns need no copy
    rows = slice(None) if is_whole else intervals.is_within(relative, events.time_s[span])
    return events.part(span).part(rows, relative[0, 0])


def span_utc(observation: Observation) -> tuple[datetime, datetime] | None:
    """Return the start and the end of an observation, or None if its header gives no date.

    They are rounded to a millisecond, so that one which starts at midnight does not, by the last
    digit of its MJDREF, start on the day before.
    """
    with offline():
        if observation.start is None:
            return None
        start = _UNIX_EPOCH + timedelta(milliseconds=round(1000 * observation.start.unix))
    return start, start + timedelta(seconds=observation.duration_s or 0)
