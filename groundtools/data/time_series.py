"""What a file gives against time, on its own clock: an attitude, or good times."""

from dataclasses import dataclass

from groundtools.data.clock import Clock
from groundtools.data.source import Source
from onboard_model.arrays import Floats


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
        """The same times on an observation's clock. Raises `InputError` if they cannot be."""
        return self.clock.convert(self.times_s, clock, self.path)
