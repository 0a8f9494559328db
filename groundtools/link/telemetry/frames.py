"""Find CCSDS TM transfer frames (CCSDS 132.0-B-3) in a stream of bytes.

A frame is a header of six bytes, perhaps a secondary header, a stretch of one virtual channel's
packets, perhaps an operational control field, and perhaps a CRC.
"""

import binascii
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat, takewhile
from operator import not_

from groundtools.link.telemetry.tally import Tally
from onboard_model.packets import CRC_BYTES, crc16

SYNC_MARKER = bytes.fromhex("1ACFFC1D")
HEADER_BYTES = 6
#: This first header pointer marks a frame of idle data.
IDLE = 0x7FE
_CONTROL_FIELD_BYTES = 4
_RUN = 64  # This many frames are checked in one go.
_SECONDARY_HEADER_FLAG, _PRIVATE_DATA_FLAG = 0x80, 0x40
# A header is known only by its version, 0, since missions differ in their flags. Eight equal bytes
# are fill, and not a header.
_ANY_HEADER = re.compile(rb"(?!(.)\1{7})[\x00-\x3f]", re.DOTALL)


def spacecraft_id(data: bytes, start: int) -> int:
    """Return the spacecraft ID of the frame that begins at `start`."""
    return int.from_bytes(data[start : start + 2], "big") >> 4


@dataclass(frozen=True)
class Framing:
    """How a file stores its frames. A frame says none of this about itself.

    Attributes
    ----------
    spacecraft_ids : frozenset of int
        Frames without a marker are looked for by these, and by any that are met later.
    length : int
        The length of a frame, in bytes.
    stride : int
        The bytes from one frame to the next, with any marker, check symbols or station's record.
    has_marker, has_crc : bool
    """

    spacecraft_ids: frozenset[int]
    length: int
    stride: int
    has_marker: bool
    has_crc: bool

    def contents(self, frame: bytes) -> tuple[int, int, int, bytes]:
        """Return the channel, its frame count, the first header pointer and the packets' bytes.

        A channel's number is its spacecraft ID, followed by the three bits of its virtual channel.
        """
        identity, status = frame[1], frame[4]
        start, end = HEADER_BYTES, self.length - CRC_BYTES if self.has_crc else self.length
        if status & _SECONDARY_HEADER_FLAG:
            start += (frame[HEADER_BYTES] & 0x3F) + 1
        if identity & 1:
            end -= _CONTROL_FIELD_BYTES
        pointer = IDLE if status & _PRIVATE_DATA_FLAG else (status & 0b111) << 8 | frame[5]
        return frame[0] << 7 | identity >> 1, frame[3], pointer, frame[start:end]


class FrameFinder:
    """A reader that yields a file's good frames, and counts good and damaged ones in `tally`."""

    def __init__(self, framing: Framing, tally: Tally) -> None:
        self._framing, self._tally = framing, tally
        self._look_for(framing.spacecraft_ids)
        self._data = b""
        self._skipped_bytes = 0
        # These are some of the byte values in the stretch that is being skipped.
        self._skipped: set[int] = set()

    def _look_for(self, ids: frozenset[int]) -> None:
        """Set how a header is recognized: by its sync marker, or else by these spacecraft IDs."""
        self._ids = ids
        if self._framing.has_marker:
            sign = b"(?<=%s)" % re.escape(SYNC_MARKER)
        else:
            starts = (divmod(one << 4, 256) for one in sorted(ids))
            words = (rb"\x%02x[\x%02x-\x%02x]" % (high, low, low + 0x0F) for high, low in starts)
            sign = b"(?=%s)" % b"|".join(words)
        self._header = re.compile(sign + _ANY_HEADER.pattern, re.DOTALL)

    def frames(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Yield the frames in order. Little more than one chunk is held at a time."""
        length, stride = self._framing.length, self._framing.stride
        self._data, position, spacing = b"", 0, stride - length
        for chunk in chain(chunks, [None]):
            done = max(min(position, len(self._data)) - len(SYNC_MARKER), 0)
            data = self._data = self._data[done:] + (chunk or b"")
            position -= done
            # A frame can be judged only with the two that follow it.
            stop = len(data) if chunk is None else len(data) - 3 * stride
            while position < stop:
                if not self._skipped_bytes and (run := self._good_run(position, stop)):
                    self._tally.frames += len(run)
                    yield from run
                    position, spacing = position + stride * len(run), 0
                    continue
                if not self._is_frame(position):
                    position = self._skip(position, stop)
                    continue
                if self._skipped_bytes:
                    self._end_stretch(spacing)
                self._tally.frames += 1
                yield data[position : position + length]
                position, spacing = position + stride, 0
        self._end_stretch(0)

    def _good_run(self, start: int, stop: int) -> list[bytes]:
        """Return the next few frames, up to one that needs a closer look. This is for speed."""
        data, length, stride = self._data, self._framing.length, self._framing.stride
        starts = range(start, min(stop, len(data) - length + 1), stride)[:_RUN]
        run = [data[place : place + length] for place in starts]
        if self._framing.has_crc:
            crcs = map(binascii.crc_hqx, run, repeat(0xFFFF))
            return run[: len([*takewhile(not_, crcs)])]
        headers = map(self._header.match, repeat(data), starts)
        return run[: len([*takewhile(bool, headers)])][:-1]  # No header follows the last.

    def _is_frame(self, start: int) -> bool:
        data, end = self._data, start + self._framing.length
        if end > len(data):
            return False
        if self._framing.has_crc:
            return crc16(data[start:end]) == 0
        if self._skipped_bytes and not self._framing.has_marker:
            return self._is_confirmed(start)
        if not self._header.match(data, start) and not self._is_new_spacecraft(start):
            return False
        # Without a CRC, a frame that was cut short shows only by the next one beginning inside it.
        if self._header.match(data, start + self._framing.stride):
            return True
        inside = self._header.finditer(data, start + 1, end + HEADER_BYTES)
        return not any(self._is_confirmed(one.start()) for one in inside if one.start() < end)

    def _is_confirmed(self, start: int) -> bool:
        """Return whether a header lies here, with another or the file's end after its frame."""
        following = start + self._framing.stride
        ends = start + self._framing.length, following - len(SYNC_MARKER) * self._framing.has_marker
        is_last = len(self._data) in ends or 0 <= len(self._data) - following < HEADER_BYTES
        is_followed = is_last or self._header.match(self._data, following)
        return bool(self._header.match(self._data, start) and is_followed)

    def _is_new_spacecraft(self, start: int) -> bool:
        """Return whether another spacecraft's frame lies here, and if so remember its ID."""
        if self._framing.has_marker or not _ANY_HEADER.match(self._data, start):
            return False
        new, *later = (
            spacecraft_id(self._data, start + k * self._framing.stride) for k in range(3)
        )
        if {new, *self._ids}.isdisjoint(later):
            return False
        self._look_for(self._ids | {new})
        return True

    def _skip(self, position: int, stop: int) -> int:
        """Go on to the next place where a frame could begin."""
        match = self._header.search(self._data, position + 1)
        end = min(match.start(), stop) if match else stop
        if self._skipped_bytes < self._framing.stride:
            stretch = self._data[position : min(end, position + self._framing.stride)]
            self._skipped.update(stretch.removesuffix(SYNC_MARKER))
        self._skipped_bytes += end - position
        return end

    def _end_stretch(self, spacing: int) -> None:
        """Count the skipped bytes, less `spacing`: as padding if they are alike, or as damage."""
        size = self._skipped_bytes - spacing
        if size > 0 and len(self._skipped) > 1:
            self._tally.damaged_frames += max(round(size / self._framing.stride), 1)
        elif size > 0:
            self._tally.padding_bytes += size
        self._skipped, self._skipped_bytes = set(), 0
