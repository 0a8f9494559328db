"""The order of our APID's packets, and the gaps in their sequence count."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple, TypeVar

from onboard_model.clock import decode_time
from onboard_model.packets import SEQUENCE_COUNTS

_Item = TypeVar("_Item")
_HALF_TURN = SEQUENCE_COUNTS // 2


class Stamp(NamedTuple):
    """A packet's time field and count. As bytes, the fields of any CCSDS time code sort by time."""

    time: bytes
    number: int


@dataclass(frozen=True)
class Gap:
    """`missing` packets, counted from `first_count`, and sent between two packet times."""

    after_s: float | None
    before_s: float | None
    first_count: int
    missing: int


def in_order(items: Iterable[_Item], stamp_of: Callable[[_Item], Stamp]) -> Iterator[_Item]:
    """By time, and within one time by count, which may wrap there."""
    for _, group in groupby(sorted(items, key=stamp_of), key=lambda item: stamp_of(item).time):
        alike = list(group)
        steps = (stamp_of(b).number - stamp_of(a).number for a, b in pairwise(alike))
        first = next((k for k, step in enumerate(steps, start=1) if step > _HALF_TURN), 0)
        yield from alike[first:] + alike[:first]


class Coverage:
    """Which counts have been seen. Only the ends of each unbroken run are kept."""

    def __init__(self) -> None:
        self._firsts: list[Stamp] = []
        self._lasts: list[Stamp] = []

    def add(self, stamp: Stamp) -> None:
        """Note a packet, in the order of the file."""
        last = self._lasts[-1] if self._lasts else None
        if last is not None and _step(last, stamp) == 1 and stamp.time >= last.time:
            self._lasts[-1] = stamp
        else:
            self._firsts.append(stamp)
            self._lasts.append(stamp)

    def gaps(self) -> list[Gap]:
        """A count that steps back, or returns to 0, is taken for a restart and not for a loss."""
        ends = [(stamp, +1) for stamp in self._firsts] + [(stamp, -1) for stamp in self._lasts]
        gaps, open_runs = [], 0
        for (earlier, change), (later, _) in pairwise(in_order(ends, lambda end: end[0])):
            open_runs += change
            step = _step(earlier, later)
            if open_runs == 0 and 1 < step <= _HALF_TURN and later.number != 0:
                times_s = decode_time(earlier.time), decode_time(later.time)
                gaps.append(Gap(*times_s, (earlier.number + 1) % SEQUENCE_COUNTS, step - 1))
        return gaps


def _step(earlier: Stamp, later: Stamp) -> int:
    return (later.number - earlier.number) % SEQUENCE_COUNTS
