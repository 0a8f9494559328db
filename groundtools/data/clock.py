"""Hold times together with their clock, and convert them from one clock to another."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from astropy.time import Time, TimeDelta
from astropy.utils import iers

from groundtools.data.readings import Source
from groundtools.errors import InputError
from onboard_model.arrays import Floats

#: For each TIMESYS that can be converted: astropy's scale, and the seconds that it lags that by.
_SCALES = {name: (name.lower(), 0) for name in ("UTC", "TT", "TAI", "TDB", "TCG", "TCB")} | {
    "GPS": ("tai", 19)
}
_DAY_S = 86400
_FIRST_LEAP_MJD = 41317  # 1972, before which UTC did not count SI seconds
_DATED_MJD = (15020, 124593)  # 1900 to 2200: outside these, a time is not meant as a date


@dataclass(frozen=True)
class Clock:
    """A clock counts seconds from an epoch. An attribute is None if the file does not state it.

    Attributes
    ----------
    epoch_mjd : (float, float) or None
        MJDREF, in two parts that add up to it.
    scale : str or None
        TIMESYS, in capitals.
    place : str or None
        TREFPOS: where the times are measured.
    counts_days : bool
        Whether the times were given in days. A day of UTC is one of the calendar, leap second or
        not, while a count of seconds includes every leap second since its epoch.
    """

    epoch_mjd: tuple[float, float] | None = None
    scale: str | None = None
    place: str | None = None
    counts_days: bool = False

    def or_else(self, other: "Clock") -> "Clock":
        """Return this clock, with whatever it does not state taken from `other`."""
        dated = other if self.epoch_mjd is None else self
        scale, place = self.scale or other.scale, self.place or other.place
        return replace(dated, scale=scale, place=place)

    @property
    def epoch_text(self) -> str:
        """Return the epoch as a message states it."""
        if self.epoch_mjd is None:
            return "no MJDREF"
        return f"MJDREF = {sum(self.epoch_mjd):.11g}" + (f" ({self.scale})" if self.scale else "")

    def other_epoch(self, name: str, others: Mapping[str, "Clock"]) -> str:
        """Return the end of an error that names the first of `others` with another epoch, or ""."""
        for whose, other in others.items():
            if self.epoch_mjd and (theirs := other.or_else(self).epoch_text) != self.epoch_text:
                return f"; {name} has {self.epoch_text}, but {whose} has {theirs}; one may be wrong"
        return ""

    def utc(self, seconds: float) -> Time | None:
        """Return the instant at which this clock reads `seconds`, or None if that is unknown."""
        if self.epoch_mjd is None or (self.scale or "UTC") not in _SCALES:
            return None
        if not _DATED_MJD[0] < sum(self.epoch_mjd) + seconds / _DAY_S < _DATED_MJD[1]:
            return None
        with offline():
            return self._instant(seconds).utc

    def convert(self, times: Floats, to: "Clock", whose: object) -> Floats:
        """Return what the clock `to` reads when this one reads `times`.

        The two are taken to agree in whatever only one of them states. If they cannot be compared,
        an `InputError` names the keyword, and says `whose` times these are.
        """
        mine, theirs = self.or_else(to), to.or_else(self)
        finite = times[np.isfinite(times)]
        if mine == theirs or len(finite) == 0:
            return times
        fault = f"{whose}: its times cannot be compared with the observation's"
        if mine.place != theirs.place:
            raise InputError(f"{fault}: TREFPOS or TIMEREF is {mine.place} against {theirs.place}")
        if mine.scale == theirs.scale and (mine.scale or "UTC") not in _SCALES:
            epochs = np.subtract(mine.epoch_mjd or 0, theirs.epoch_mjd or 0)
            return times + float(epochs.sum()) * _DAY_S
        if mine.epoch_mjd is None or not {mine.scale or "UTC", theirs.scale or "UTC"} <= {*_SCALES}:
            lack = "there is no MJDREF" if mine.epoch_mjd is None else "one cannot be converted"
            raise InputError(f"{fault}: TIMESYS is {mine.scale} against {theirs.scale}, and {lack}")

        # The offset between two scales changes by under 2 ms a day, so one value serves a file.
        middle = float(np.median(finite))
        reading = middle + (sum(mine.epoch_mjd) - sum(theirs.epoch_mjd or ())) * _DAY_S
        with offline():
            reading += float((mine._instant(middle) - theirs._instant(reading)).sec)
        return times + round(reading - middle, 6)

    def _instant(self, seconds: float) -> Time:
        """Return the instant of a reading. The FITS standard makes UTC the default scale."""
        assert self.epoch_mjd is not None
        scale, lag_s = _SCALES[self.scale or "UTC"]
        day, fraction = self.epoch_mjd
        if scale == "utc" and (self.counts_days or day + fraction < _FIRST_LEAP_MJD):
            # Counts of days and Unix times follow the calendar, and count no leap seconds.
            return Time(day, fraction + seconds / _DAY_S, format="mjd", scale=scale)
        epoch = Time(day, fraction, format="mjd", scale=scale)
        return epoch + TimeDelta(seconds + lag_s, format="sec")


@contextmanager
def offline() -> Iterator[None]:
    """Make astropy use the leap seconds that came with it, without a download or a warning."""
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@dataclass(frozen=True)
class AttitudeFile:
    """The rows of one file: `time_s[n]` on `clock`, and `angles_deg[n, (RA, Dec, PA)]` in ICRS.

    The angles are those of the frame that the file describes, which need not be MXT's.
    """

    path: Source
    clock: Clock
    time_s: Floats
    angles_deg: Floats


@dataclass(frozen=True)
class GoodTimes:
    """One list of a file: `times_s[n, (start, stop)]` on `clock`, sorted and disjoint."""

    path: Source
    clock: Clock
    times_s: Floats

    def on(self, clock: Clock) -> Floats:
        """Return the times on an observation's clock, or raise `InputError` if we cannot."""
        return self.clock.convert(self.times_s, clock, self.path)


def utc_text(time: Time) -> str:
    """Return a time of any scale and format as ISO 8601 text in UTC."""
    with offline():
        return str(time.utc.isot)
