"""Whether a file holds transfer frames, and how it stores them.

A frame states neither its length nor whether it ends in a CRC: a mission fixes those. They are
found from the start of the file. Headers that recur give the stride, and either the CRCs or the
first header pointers show where each frame ends.
"""

import binascii
import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import filterfalse, islice, pairwise

from groundtools.link.decode import packet_end
from groundtools.link.telemetry.channels import FRAME_COUNTS
from groundtools.link.telemetry.frames import (
    HEADER_BYTES,
    IDLE,
    NO_PACKET_BEGINS,
    STATUS_PATTERN,
    SYNC_MARKER,
    FrameFinder,
    Framing,
)
from groundtools.link.telemetry.tally import Tally
from onboard_model.packets import CRC_BYTES, PRIMARY_HEADER, crc16

_HEADER = re.compile(rb"(?=[\x00-\x3f]..." + STATUS_PATTERN + b".)", re.DOTALL)  # version 0
_MARKER = re.compile(re.escape(SYNC_MARKER))
_SHORTEST_FRAME, _LONGEST_FRAME = HEADER_BYTES + 1, 2048
_MOST_BETWEEN = 384  # bytes between frames: a marker, 256 check symbols and a station's record
_LONGEST_STRIDE = _LONGEST_FRAME + _MOST_BETWEEN
#: What may follow a frame that has no CRC: nothing, or Reed-Solomon check symbols (CCSDS 131.0).
_TRAILERS = 0, 16, 32, 48, 64, 80, 96, 128, 160, 256
_SAMPLE_BYTES = 2**16
_MOST_TRIED = 8  # strides, and frames of each whose CRC is looked for
_MOST_LOOKALIKES = 32  # within one frame, of places that pass for its header
_PACKETS_IN_A_ROW = 8


def find_framing(start: bytes) -> Framing | None:
    """The framing of a file that begins with these bytes, or None if it holds no TM frames."""
    if _is_plain(start[:_SAMPLE_BYTES]):
        return None
    offset = 0
    # A recording may begin with noise, before the receiver has locked.
    while not (framing := _framing_at(start[offset:])):
        offset = max(2 * offset, _SAMPLE_BYTES)
        if offset + _LONGEST_STRIDE >= len(start):
            break
    return framing


def _framing_at(start: bytes) -> Framing | None:
    sample = start[:_SAMPLE_BYTES]
    for starts, stride in _recurring_headers(sample):
        # Idle frames bear no pointer out, and a pass may begin with many.
        data = start if any(_pointer(sample, one) == IDLE for one in starts) else sample
        if framing := _by_crc(sample, starts, stride) or _by_pointers(data, starts, stride):
            return framing
    return None


def other_frames_stride(start: bytes) -> int | None:
    """The distance between sync markers, if it is fixed and no packets follow them."""
    markers = [match.end() for match in _MARKER.finditer(start, 0, _SAMPLE_BYTES)]
    strides = Counter(later - earlier for earlier, later in pairwise(markers))
    if not strides:
        return None
    ((stride, count),) = strides.most_common(1)
    packets = sum(packet_end(start, marker) - marker <= stride for marker in markers)
    is_regular = count > 1 and 2 * count * stride > min(len(start), _SAMPLE_BYTES)
    return stride if is_regular and 2 * packets < len(markers) else None


def _is_plain(sample: bytes) -> bool:
    """Whether packets follow each other from the first byte, further than any frame would allow."""
    position = packets = 0
    while packets < _PACKETS_IN_A_ROW or position < 2 * _LONGEST_STRIDE:
        position += len(SYNC_MARKER) * sample.startswith(SYNC_MARKER, position)
        header = sample[position : position + PRIMARY_HEADER.size]
        if len(header) < PRIMARY_HEADER.size or header[0] >> 5 != 0 or header[2] >> 6 != 0b11:
            return position == len(sample)
        position, packets = packet_end(sample, position), packets + 1
    return True


def _recurring_headers(sample: bytes) -> Iterator[tuple[list[int], int]]:
    """Where frames could begin, and their stride. The likeliest come first."""
    headers = [match.start() for match in _HEADER.finditer(sample)]
    marked = [start for start in headers if _is_marked(sample, start)]
    found: dict[tuple[int, int], list[int]] = {}  # by spacecraft ID and stride
    latest: dict[int, deque[int]] = defaultdict(lambda: deque(maxlen=_MOST_LOOKALIKES))
    for start in marked or headers:
        spacecraft_id = _spacecraft_id(sample, start)
        for earlier in latest[spacecraft_id]:
            if _SHORTEST_FRAME <= start - earlier <= _LONGEST_STRIDE:
                found.setdefault((spacecraft_id, start - earlier), []).append(earlier)
        latest[spacecraft_id].append(start)

    def is_multiple(key: tuple[int, int]) -> bool:
        spacecraft_id, stride = key
        parts = (stride // k for k in range(2, _MOST_LOOKALIKES + 1) if stride % k == 0)
        return any(len(found.get((spacecraft_id, part), ())) >= len(found[key]) for part in parts)

    runs = {key: _in_step(starts, key[1]) for key, starts in found.items()}
    ranked = sorted(runs, key=lambda key: (not _tiles(sample, runs[key]), -len(runs[key])))
    for key in islice(filterfalse(is_multiple, ranked), _MOST_TRIED):
        yield runs[key], key[1]
    # A file may hold one frame, or one whose header is whole.
    first = len(SYNC_MARKER) * sample.startswith(SYNC_MARKER)
    if first in headers[: first + 1]:
        following = _MARKER.search(sample, first) if first else None
        stride = following.start() if following else len(sample)
        if _SHORTEST_FRAME + first <= stride <= _LONGEST_STRIDE:
            yield [first], stride


def _in_step(starts: Sequence[int], stride: int) -> list[int]:
    """The longest run of headers, each a stride after the last. Each of `starts` has a next."""
    lengths: dict[int, int] = {}
    for start in starts:
        lengths[start + stride] = lengths.get(start, 0) + 1
    last = max(lengths, key=lambda start: lengths[start])
    return list(range(last - lengths[last] * stride, last + 1, stride))


def _tiles(sample: bytes, run: Sequence[int]) -> bool:
    """Whether a run of headers that are not all alike reaches from the first byte to the last."""
    if run[0] != 0 or len({sample[start : start + HEADER_BYTES] for start in run}) < 2:
        return False
    left = len(sample) - run[-1] - run[1]
    return left == 0 or (len(run) > 3 and left < HEADER_BYTES)


def _by_crc(sample: bytes, starts: Sequence[int], stride: int) -> Framing | None:
    """A CRC that fits by chance is not found at one length twice, nor just where a frame ends."""
    has_marker = _is_marked(sample, starts[0])
    longest = stride - len(SYNC_MARKER) * has_marker
    shortest = max(longest - _MOST_BETWEEN, _SHORTEST_FRAME + CRC_BYTES)
    votes: Counter[int] = Counter()
    distinct = list(
        {sample[start : start + HEADER_BYTES]: start for start in starts[::-1]}.values()
    )
    for start in distinct[:: max(len(distinct) // _MOST_TRIED, 1)]:
        crc = crc16(sample[start : start + shortest - 1])
        for length in range(shortest, min(longest, len(sample) - start) + 1):
            crc = binascii.crc_hqx(sample[start + length - 1 : start + length], crc)
            votes[length] += crc == 0
    # Zeros after a CRC leave it right, so the shortest of equals is the frame.
    length = max(votes, key=lambda length: (votes[length], -length), default=0)
    if votes[length] < 2:
        length = longest
        if not (votes[length] and len(distinct) <= 3 and (has_marker or starts[0] == 0)):
            return None
    return Framing(_spacecraft_id(sample, starts[0]), length, stride, has_marker, has_crc=True)


def _by_pointers(data: bytes, starts: Sequence[int], stride: int) -> Framing | None:
    """Of the lengths that frames without a CRC could have, the one that their pointers bear out."""
    has_marker = _is_marked(data, starts[0])
    longest = stride - len(SYNC_MARKER) * has_marker
    scores = {}
    for length in (longest - trailer for trailer in _TRAILERS):
        if _SHORTEST_FRAME <= length <= _LONGEST_FRAME:
            framing = Framing(_spacecraft_id(data, starts[0]), length, stride, has_marker, False)
            right, wrong = _pointers_borne_out(data, framing)
            scores[framing] = right - wrong
            if right > 1 and not wrong:
                return framing
    if not scores:
        return None
    best = max(scores, key=lambda framing: scores[framing])
    sample = data[:_SAMPLE_BYTES]
    is_evident = 2 * len(starts) * stride > len(sample) if has_marker else _tiles(sample, starts)
    return best if is_evident or scores[best] > 1 else None


def _pointers_borne_out(data: bytes, framing: Framing) -> tuple[int, int]:
    """How many pointers lie where the packets of the frames before them end, and how many not."""
    right = wrong = seen_bytes = 0
    channels: dict[int, tuple[int, bytes]] = {}  # the next count, and the bytes since a pointer
    for frame in FrameFinder(framing, Tally()).frames([data]):
        number, count, pointer, packets = framing.contents(frame)
        expected, rest = channels.get(number, (count, b""))
        rest = rest if count == expected else b""
        if pointer == NO_PACKET_BEGINS:
            rest = rest and rest + packets
        elif pointer != IDLE:
            if rest:
                stream, position = rest + packets[:pointer], 0
                while position < len(stream):
                    position = packet_end(stream, position)
                right, wrong = right + (position == len(stream)), wrong + (position != len(stream))
            rest = packets[pointer:]
        channels[number] = (count + 1) % FRAME_COUNTS, rest
        seen_bytes += len(frame) * (pointer != IDLE)
        if seen_bytes > _SAMPLE_BYTES:
            break
    return right, wrong


def _is_marked(data: bytes, start: int) -> bool:
    return data.endswith(SYNC_MARKER, 0, start)


def _pointer(data: bytes, start: int) -> int:
    return int.from_bytes(data[start + 4 : start + 6], "big") & 0x7FF


def _spacecraft_id(data: bytes, start: int) -> int:
    return int.from_bytes(data[start : start + 2], "big") >> 4
