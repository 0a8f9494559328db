"""Put together the packets that transfer frames carry, across the frames' borders.

Each virtual channel of each spacecraft is a stream of its own. A frame's first header pointer says
where its first packet begins, so after a lost frame the stream is taken up again there.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from groundtools.link.decode import LONGEST_PACKET, packet_end, split_packets
from groundtools.link.telemetry.frames import IDLE, FrameFinder, Framing
from groundtools.link.telemetry.tally import Tally
from onboard_model.packets import crc16

FRAME_COUNTS = 256
_VIRTUAL_CHANNELS = 8
_BATCH_BYTES = 2**20


@dataclass(frozen=True)
class FrameGap:
    """A run of `missing` frames of a virtual channel, from `first_count` on, lost or damaged."""

    virtual_channel: int
    first_count: int
    missing: int


@dataclass(slots=True)
class _Channel:
    """One virtual channel of one file.

    The pieces in `whole` end where packets do, and `rest` runs from there to the end of the last
    frame. `lead` is what came before the file's first packet, and None until that begins.
    """

    first_count: int
    next_count: int
    whole: list[bytes] = field(default_factory=list)
    rest: bytes = b""
    is_broken: bool = True  # This says whether frames are missing from `rest`.
    lead: bytes | None = None
    # This has the latest frame of each count.
    frames: dict[int, bytes] = field(default_factory=dict)

    def add(self, pointer: int, data: bytes) -> None:
        if pointer >= len(data):
            if len(self.rest) < 2 * LONGEST_PACKET:
                self.rest += data
            return
        ending, self.rest = self.rest + data[:pointer], data[pointer:]
        if self.is_broken:
            self.is_broken = False
            self.lead = ending if self.lead is None else self.lead
            # The missing frames may have been idle ones, and the packet whole all the same.
            if not _is_sealed(ending):
                return
        self.whole.append(ending)

    def break_off(self) -> None:
        """Keep the packets that have ended, and leave in `rest` the one that has not."""
        pieces = [self.rest] if self.is_broken else [*split_packets(self.rest)]
        has_ended = _is_sealed if self.is_broken else _is_whole
        self.rest = b"" if has_ended(pieces[-1]) else pieces.pop()
        self.whole += pieces
        self.is_broken = True


class Unpacker:
    """A reader that turns files of frames into packets that lie back to back.

    Attributes
    ----------
    gaps : list of FrameGap
        The runs of missing frames, in the order of the files.
    """

    def __init__(self, tally: Tally) -> None:
        self.gaps: list[FrameGap] = []
        self._tally = tally
        self._explained = 0  # This many damaged frames have shown as gaps already.
        # These hold the pieces of packets at the ends of the files, by channel and frame count.
        self._starts: dict[tuple[int, int], list[bytes]] = defaultdict(list)
        self._ends: dict[tuple[int, int], list[bytes]] = defaultdict(list)

    def packets(self, chunks: Iterable[bytes], framing: Framing) -> Iterator[bytes]:
        """Yield one file's packets in batches, without those that a missing frame touched."""
        channels: dict[int, _Channel] = {}
        self._explained = self._tally.damaged_frames
        batch_frames = _BATCH_BYTES // framing.length
        for done, frame in enumerate(FrameFinder(framing, self._tally).frames(chunks), start=1):
            number, count, pointer, data = framing.contents(frame)
            channel = channels.get(number) or channels.setdefault(number, _Channel(count, count))
            if count != channel.next_count:
                is_repeat = channel.frames.get(count) == frame
                # Some missions do not count their idle frames.
                if (count + 1) % FRAME_COUNTS == channel.next_count and (
                    is_repeat or pointer == IDLE
                ):
                    continue
                channel.break_off()
                if not is_repeat:
                    self._note_gap(number, channel.next_count, count)
            channel.frames[count], channel.next_count = frame, (count + 1) % FRAME_COUNTS
            if pointer != IDLE:
                channel.add(pointer, data)
            if done % batch_frames == 0:
                yield _drained(channels.values())
        joined = [self._join(number, channel) for number, channel in channels.items()]
        yield _drained(channels.values()) + b"".join(joined)

    def _note_gap(self, number: int, expected: int, found: int) -> None:
        missing = (found - expected) % FRAME_COUNTS
        self.gaps.append(FrameGap(number % _VIRTUAL_CHANNELS, expected, missing))
        damaged = min(missing, self._tally.damaged_frames - self._explained)
        self._explained += damaged
        self._tally.lost_frames += missing - damaged

    def _join(self, number: int, channel: _Channel) -> bytes:
        """Return the packets that span this file and one read before, whichever was sent first."""
        channel.break_off()
        start, end = channel.rest, channel.rest if channel.lead is None else channel.lead
        before, after = (number, channel.first_count), (number, channel.next_count)
        packets = [other + end for other in self._starts[before] if end]
        packets += [start + other for other in self._ends[after] if start]
        self._starts[after] += [start] if start else []
        self._ends[before] += [end] if end else []
        return b"".join(packet for packet in packets if _is_sealed(packet))


def _is_whole(packet: bytes) -> bool:
    return len(packet) == packet_end(packet)


def _is_sealed(packet: bytes) -> bool:
    return _is_whole(packet) and crc16(packet) == 0


def _drained(channels: Iterable[_Channel]) -> bytes:
    batch: list[bytes] = []
    for channel in channels:
        batch += channel.whole
        channel.whole.clear()
    return b"".join(batch)
