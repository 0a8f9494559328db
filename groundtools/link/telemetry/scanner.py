"""Find our telemetry in a stream of bytes, as a ground station stores it.

Our packets are found by their headers and their CRC, wherever they lie, so no damage to their
neighbours can hide one. What lies between them is followed by its length fields, in order to count
it and to pass over a foreign packet that merely carries a copy of ours. A sync marker between two
packets is framing, and is not counted.
"""

import re
import struct
from collections.abc import Generator, Iterable, Iterator, Sequence

from groundtools.link.decode import LONGEST_PACKET, packet_end
from groundtools.link.telemetry.frames import SYNC_MARKER
from groundtools.link.telemetry.tally import Tally
from onboard_model import UplinkProfile
from onboard_model.packets import CRC_BYTES, crc16, header_bytes

# The first word has the version, type, APID, flags and count. The length less 7 follows.
_HEADER = struct.Struct(">IH")
_SOURCE_BITS = 0xFFFF_C000  # This masks all of the first word but the count.
_LOOK_AHEAD = 3 * LONGEST_PACKET  # A packet can be judged only with the two that follow it.
# In noise, it would take too long to check the CRC of every possible packet longer than this.
_CHEAP_CRC_BYTES = 2048
# This matches a header of version 0 that is unsegmented.
_ANY_HEADER = re.compile(rb"[\x00-\x1f].[\xc0-\xff]", re.DOTALL)
# This matches a header of version 0 that is segmented.
_SEGMENT = re.compile(rb"[\x00-\x1f].[\x00-\xbf]", re.DOTALL)
_MOST_SEGMENTS = 8  # Noise does not hold this many segments in a row.
_FILL = re.compile(rb"(.)\1\1", re.DOTALL)
_MARKER_WORD = int.from_bytes(SYNC_MARKER, "big")
# The standards give these sources no CRC: time packets, and idle ones with any sequence flags.
_UNSEALED = {0x0000_C000, *(0x07FF_0000 | flags << 14 for flags in range(4))}


class Scanner:
    """A reader that yields the profiles' undamaged telemetry, and counts the rest in `tally`."""

    def __init__(self, profiles: Sequence[UplinkProfile], tally: Tally) -> None:
        self._tally = tally
        self._shortest = min(header_bytes(one, telemetry=True) for one in profiles) + CRC_BYTES
        self._our_header = re.compile(b"|".join(sorted({*map(_header_of, profiles)})), re.DOTALL)
        self._our_sources = {(1 << 11 | one.apid) << 16 | 0xC000 for one in profiles}
        # These are the foreign sources that were seen so far, whose lengths are trusted.
        self._foreign_sources = set(_UNSEALED)
        self._data = b""
        # These are some of the byte values in the present stretch that is no packet.
        self._skipped: set[int] = set()
        self._skipped_bytes = 0

    def packets(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Yield our packets in one file, in order. Little more than one chunk is held at a time."""
        self._data, position = b"", 0
        for chunk in chunks:
            done = max(position - CRC_BYTES, 0)
            self._data = self._data[done:] + chunk
            position = yield from self._scan(position - done, len(self._data) - _LOOK_AHEAD)
        yield from self._scan(position, len(self._data))
        self._end_stretch()

    def _scan(self, position: int, stop: int) -> Generator[bytes, None, int]:
        """Yield our packets that begin before `stop`, and return the position reached."""
        while position < stop:
            # A packet that has lost its last byte can now and then pass its CRC with the next
            # packet's first.
            start, end = self._next_of_ours(max(position - CRC_BYTES, 0))
            position = self._pass_over(position, start, end, stop)
            if start < stop and start <= position < end:
                self._end_stretch()
                yield self._data[start:end]
                position = end
        return position

    def _next_of_ours(self, position: int) -> tuple[int, int]:
        """Return the start and end of our next good packet, or else the end of the data twice."""
        while match := self._our_header.search(self._data, position):
            start, end = match.start(), packet_end(self._data, match.start())
            if end - start >= self._shortest and self._is_sealed(start, end):
                return start, end
            position = start + 1
        return len(self._data), len(self._data)

    def _pass_over(self, position: int, ours: int, our_end: int, stop: int) -> int:
        """Count what lies before our next packet, and return where that ends."""
        while position < min(ours, stop):
            if not self._skipped_bytes:
                position = self._hop(position, ours, stop)
                if position >= min(ours, stop):
                    break
            end = packet_end(self._data, position)
            if self._data.startswith(SYNC_MARKER, position, ours):
                self._end_stretch()
                position += len(SYNC_MARKER)
                continue
            if self._our_header.match(self._data, position):
                self._end_stretch()
                if self._is_boundary(end, ours):
                    self._tally.damaged += 1
                    position = end
                    continue
            elif self._is_foreign(position, end, ours, our_end):
                self._end_stretch()
                self._tally.foreign += 1
                position = end
                continue
            position = self._skip(position, min(ours, stop))
        return position

    def _hop(self, position: int, ours: int, stop: int) -> int:
        """Pass the packets of known foreign sources. Nearly all the time is spent in this loop."""
        data, known, unpack = self._data, self._foreign_sources, _HEADER.unpack_from
        last_start, count, bits = min(stop, ours - _HEADER.size), 0, _SOURCE_BITS
        while position < last_start:
            word, length = unpack(data, position)
            if word & bits in known and (end := position + length + 7) <= ours:
                position = end
                count += 1
            elif word == _MARKER_WORD:
                position += len(SYNC_MARKER)
            else:
                break
        self._tally.foreign += count
        return position

    def _is_foreign(self, start: int, end: int, ours: int, our_end: int) -> bool:
        """Return whether a foreign packet lies here, and if so remember its source."""
        source = self._source(start)
        version = source >> 29
        if source == 0 or version != 0:
            return False
        is_known, is_in_step = source in self._foreign_sources, not self._skipped_bytes
        if end > ours:
            return (is_known or is_in_step) and end >= our_end and self._is_sealed(start, end)
        # Noise holds much that looks like a header, so more evidence is needed there.
        fits = self._is_boundary(end, ours)
        if is_in_step:
            # We send no segments, so one with our APID is a damaged report unless it has a CRC.
            is_our_segment = (
                source not in self._our_sources and source | 0xC000 in self._our_sources
            )
            is_packet = (fits and not is_our_segment) or self._is_sealed(start, end)
        else:
            is_likely = is_known or fits or end - start <= _CHEAP_CRC_BYTES
            is_packet = (is_known and fits) or (is_likely and self._is_sealed(start, end))
        if is_packet and source not in self._our_sources:
            self._foreign_sources.add(source)
        return is_packet

    def _is_boundary(self, position: int, ours: int) -> bool:
        """Return whether a packet could end here: before another, or before padding."""
        for _ in range(_MOST_SEGMENTS):
            if position >= ours:
                return position == ours
            if ours - position < _HEADER.size or _FILL.match(self._data, position):
                return True
            if not _SEGMENT.match(self._data, position):
                return bool(_ANY_HEADER.match(self._data, position))
            position = packet_end(self._data, position)
        return True

    def _skip(self, position: int, limit: int) -> int:
        """Go on to the next place where a packet could begin."""
        first = self._data[position]
        run_end = _end_of_run(self._data, position, limit)
        match = _ANY_HEADER.search(self._data, max(position + 1, run_end - 2), limit + 2)
        end = match.start() if match else limit
        self._skipped.add(first)
        if run_end < end:
            self._skipped.add(self._data[run_end])
        self._skipped_bytes += end - position
        return end

    def _end_stretch(self) -> None:
        """Count the skipped bytes: as padding if they are all alike, or else as damage."""
        if len(self._skipped) > 1:
            self._tally.damaged += 1
        else:
            self._tally.padding_bytes += self._skipped_bytes
        self._skipped, self._skipped_bytes = set(), 0

    def _source(self, start: int) -> int:
        return int.from_bytes(self._data[start : start + 4], "big") & _SOURCE_BITS

    def _is_sealed(self, start: int, end: int) -> bool:
        return end <= len(self._data) and crc16(self._data[start:end]) == 0


def _header_of(profile: UplinkProfile) -> bytes:
    """Return a pattern for a report's first seven bytes: its APID, flags and PUS version."""
    identity = (1 << 11 | profile.apid).to_bytes(2, "big")
    version = bytes(range(profile.version_number << 4, profile.version_number + 1 << 4))
    return re.escape(identity) + rb"[\xc0-\xff]...[" + re.escape(version) + rb"]"


def _end_of_run(data: bytes, start: int, limit: int) -> int:
    """Return where the run of bytes that equal the one at `start` ends."""
    run = re.compile(re.escape(data[start : start + 1]) + b"+").match(data, start, limit)
    return run.end() if run else start
