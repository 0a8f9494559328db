"""Put an APID's packets in order, and find the gaps and restarts in their sequence count."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple, TypeVar

from groundtools.link.telemetry.time_codes import YEAR_S
from onboard_model.packets import SEQUENCE_COUNTS

_Item = TypeVar("_Item")
_HALF_TURN = SEQUENCE_COUNTS // 2

#: A packet without a time sorts as if it had this one.
NO_TIME = -math.inf

_NEIGHBOURS = 8  # The pace of the count is measured from this many packets on each side of a break.
# Localizations come at this pace, which is assumed where a break has no neighbours.
_USUAL_PACE_S = 30.0
_BURST = 512  # The reports of one upload come all at once, and are fewer than this.
_JUST_RESTARTED = 16  # A count under this may be the first that was heard after a restart.
_PACE_TOLERANCE = 0.1


def sort_time(time_s: float | None) -> float:
    """Return a packet's time as a number to sort by."""
    return NO_TIME if time_s is None else time_s


class Stamp(NamedTuple):
    """A packet's `sort_time` and sequence count."""

    time: float
    number: int


@dataclass(frozen=True)
class Gap:
    """A run of `missing` packets, from `first_count` on, that were sent between two times."""

    after_s: float | None
    before_s: float | None
    first_count: int
    missing: int


@dataclass(frozen=True)
class Restart:
    """A restart of the count, which goes from `last_count` to `next_count` between two times.

    The time between them does not fit a loss of all the counts between, so the count or the clock
    has started afresh. How many packets were lost there, if any, is not known.
    """

    after_s: float | None
    before_s: float | None
    last_count: int
    next_count: int


def in_order(items: Iterable[_Item], stamp_of: Callable[[_Item], Stamp]) -> Iterator[_Item]:
    """Yield items in order of time, and within one time by their count, which may wrap."""
    for _, group in groupby(sorted(items, key=stamp_of), key=lambda item: stamp_of(item).time):
        alike = list(group)
        steps = (stamp_of(b).number - stamp_of(a).number for a, b in pairwise(alike))
        first = next((k for k, step in enumerate(steps, start=1) if step > _HALF_TURN), 0)
        yield from alike[first:] + alike[:first]


class Coverage:
    """The sequence counts that were seen. Only the packets near the ends of each run are kept."""

    def __init__(self) -> None:
        self._firsts: list[Stamp] = []
        self._lasts: list[Stamp] = []
        self._near_ends: set[Stamp] = set()
        # These are the latest packets of the present run.
        self._latest: deque[Stamp] = deque(maxlen=_NEIGHBOURS)

    def add(self, stamp: Stamp) -> None:
        """Note a packet, in the order of the file."""
        latest = self._latest
        if latest and _step(latest[-1], stamp) == 1 and stamp.time >= latest[-1].time:
            self._lasts[-1] = stamp
        else:
            self._near_ends.update(latest)
            latest.clear()
            self._firsts.append(stamp)
            self._lasts.append(stamp)
        if len(latest) < _NEIGHBOURS:
            self._near_ends.add(stamp)
        latest.append(stamp)

    def breaks(self) -> Iterator[Gap | Restart]:
        """Yield in time order each place where the count jumps and no file fills it in."""
        kept = list(in_order({*self._near_ends, *self._latest}, lambda stamp: stamp))
        places = {stamp: place for place, stamp in enumerate(kept)}
        ends = [(stamp, +1) for stamp in self._firsts] + [(stamp, -1) for stamp in self._lasts]
        open_runs = 0
        for (earlier, change), (later, _) in pairwise(in_order(ends, lambda end: end[0])):
            open_runs += change
            step = _step(earlier, later)
            if open_runs != 0 or step == 1 or earlier == later:
                continue
            after_s, before_s = (None if s.time == NO_TIME else s.time for s in (earlier, later))
            middle = places[later]
            neighbours = kept[max(middle - _NEIGHBOURS, 0) : middle + _NEIGHBOURS]
            if _is_loss(earlier, later, _pace_s(neighbours)):
                yield Gap(after_s, before_s, (earlier.number + 1) % SEQUENCE_COUNTS, step - 1)
            else:
                yield Restart(after_s, before_s, earlier.number, later.number)


def _is_loss(earlier: Stamp, later: Stamp, pace_s: float) -> bool:
    """Return whether the counts between two packets were sent and lost.

    The other cause of a jump is a restart, which takes the count to 0.
    """
    step, elapsed_s = _step(earlier, later), later.time - earlier.time
    if NO_TIME in (earlier.time, later.time):
        return 0 < step <= _HALF_TURN and later.number != 0
    if step == 0 or elapsed_s > YEAR_S:  # The clock has been reset, or set.
        return False
    # Reports may come all at once, so a short jump is a loss however little time it took.
    short = _HALF_TURN if later.number > earlier.number else _BURST
    if later.number < min(earlier.number, _JUST_RESTARTED):
        short = _JUST_RESTARTED if later.number else 0
    if step <= short:
        return True
    steps_in_time = elapsed_s / pace_s if pace_s else math.inf
    if later.number < _JUST_RESTARTED and step > _BURST:
        # A long loss seldom ends just here, and a restart may follow a silence of any length.
        return abs(steps_in_time - step) <= _PACE_TOLERANCE * step
    # The time that has passed is nearer to that of `step` counts than to that of one.
    return steps_in_time >= (step + 1) / 2


def _pace_s(stamps: Sequence[Stamp]) -> float:
    """Return the usual time from one count to the next."""
    timed = [stamp for stamp in stamps if stamp.time != NO_TIME]
    intervals_s = [b.time - a.time for a, b in pairwise(timed) if _step(a, b) == 1]
    return median(intervals_s) if intervals_s else _USUAL_PACE_S


def _step(earlier: Stamp, later: Stamp) -> int:
    return (later.number - earlier.number) % SEQUENCE_COUNTS
