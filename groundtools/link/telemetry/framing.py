"""Find whether a file holds transfer frames, and how it stores them.

A frame states neither its length nor whether it ends in a CRC, and a station may store bytes of
its own between frames. So a sample of the file is read in each way that its recurring headers
suggest, and also as plain packets. The way that gives the most packets wins.
"""

import binascii
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise

import numpy as np

from groundtools.link.decode import looks_like_packets, packet_end
from groundtools.link.telemetry.channels import Unpacker
from groundtools.link.telemetry.frames import SYNC_MARKER, Framing, spacecraft_id
from groundtools.link.telemetry.scanner import Scanner
from groundtools.link.telemetry.tally import Tally
from onboard_model import UplinkProfile
from onboard_model.packets import crc16
from onboard_model.profile import LONGEST_FRAME, SHORTEST_FRAME

SAMPLE_BYTES = 2**16
_MOST_BETWEEN = 384  # This is room for a marker, 256 check symbols and a station's record.
_STRIDES = range(SHORTEST_FRAME, LONGEST_FRAME + _MOST_BETWEEN + 1)
#: A frame without a CRC may be followed by this many Reed-Solomon check symbols (CCSDS 131.0).
_TRAILERS = 0, 16, 32, 48, 64, 80, 96, 128, 160, 256
# This matches a header whose flags announce packets.
_STANDARD_HEADER = re.compile(rb"....[\x18-\x1f\x98-\x9f]", re.DOTALL)
_MOST_TRIED = 8  # This limits the strides, the frames of each, and the channels that take turns.
_ENOUGH_PACKETS = 8  # Noise does not give this many packets by chance.


def find_framing(
    start: bytes, profiles: Sequence[UplinkProfile], lengths: Sequence[int] = ()
) -> Framing | None:
    """Return the framing of a file that begins with these bytes, or None if it has no TM frames.

    If any `lengths` of a frame are stated, no other is tried.
    """
    tried: list[tuple[Framing | None, Tally]] = []
    # A recording may begin with noise or with idle frames, so later samples may be needed.
    for offset in (0, *(SAMPLE_BYTES << k for k in range((len(start) >> 16).bit_length()))):
        sample = start[offset : offset + SAMPLE_BYTES]
        # Each cut end of the sample may cause one fault.
        cuts = (offset > 0) + (offset + SAMPLE_BYTES < len(start))
        plain = _trial(sample, None, profiles)
        if plain.faults <= cuts and looks_like_packets(sample.removeprefix(SYNC_MARKER)):
            return None
        tried.append((None, plain))
        most_packets, hopeless = plain.packets, set[object]()
        for framing, is_standard in _framings(sample, lengths):
            if (spacing := (framing.stride, framing.spacecraft_ids)) in hopeless:
                continue
            tally = _trial(sample, framing, profiles)
            if not framing.has_crc and tally.damaged_frames > 2 * tally.frames:
                hopeless.add(spacing)  # No other length would put the headers in their places.
            most_packets = max(most_packets, tally.packets)
            # Where a frame would fit between two, another channel's frames may have been missed.
            is_clean = tally.faults <= cuts and framing.stride < 2 * framing.length
            if is_clean and tally.packets == most_packets >= _ENOUGH_PACKETS:
                return framing
            if is_standard or tally.ours or tally.packets >= _ENOUGH_PACKETS:
                tried.append((framing, tally))
        if most_packets >= _ENOUGH_PACKETS:
            break
    return max(tried, key=lambda one: _score(*one))[0]


def apparent_stride(sample: bytes) -> int | None:
    """Return the stride at which frames of any standard seem to recur, unless packets do."""
    found = _recurrences(sample)[:_MOST_TRIED]
    for stride, places in found:
        end = places[0]
        while end < places[0] + stride:
            end = packet_end(sample, end)
            end += len(SYNC_MARKER) * sample.startswith(SYNC_MARKER, end)
        if end == places[0] + stride:
            return None
    regular = (s for s, places in found if len(places) > 1 and 4 * s * len(places) > len(sample))
    return next(regular, None)


def _trial(sample: bytes, framing: Framing | None, profiles: Sequence[UplinkProfile]) -> Tally:
    tally = Tally()
    data = Unpacker(tally).packets([sample], framing) if framing else [sample]
    tally.ours = sum(1 for _ in Scanner(profiles, tally).packets(data))
    return tally


def _score(framing: Framing | None, tally: Tally) -> tuple[float, ...]:
    """Rank a reading by its packets, then by its damage, and then by how simple it is.

    A foreign packet may be chance, so it counts little. Damage cannot outweigh our reports.
    """
    damage = tally.damaged + tally.damaged_frames
    packets = max(tally.ours + tally.foreign // _ENOUGH_PACKETS - damage, tally.ours / 2)
    if framing is None:
        return packets, -damage
    has_trailer = framing.stride - framing.length > len(SYNC_MARKER)
    return packets, -damage, not has_trailer, -len(framing.spacecraft_ids), tally.frames


def _framings(sample: bytes, stated: Sequence[int]) -> Iterator[tuple[Framing, bool]]:
    """Yield framings to try, each with whether its header's flags are the usual ones."""
    found = (one for one in _recurrences(sample) if _are_tm_headers(sample, *one))
    for stride, places in chain(islice(found, _MOST_TRIED), _from_first_byte(sample)):
        has_marker = sample.endswith(SYNC_MARKER, 0, places[-1])
        is_standard = any(_STANDARD_HEADER.match(sample, one) for one in places)
        ids = frozenset(() if has_marker else (spacecraft_id(sample, one) for one in places))
        longest = stride - len(SYNC_MARKER) * has_marker
        possible = range(max(longest - _MOST_BETWEEN, SHORTEST_FRAME), longest + 1)
        sealed = _sealed_length(sample, places, possible)
        for length in stated or [sealed, *(longest - one for one in _TRAILERS)]:
            if length in possible:
                yield Framing(ids, length, stride, has_marker, length == sealed), is_standard


def _are_tm_headers(sample: bytes, stride: int, places: Sequence[int]) -> bool:
    """Return whether most of these places, and of those a stride later, have version 0."""
    versions = [sample[one + k : one + k + 1] < b"\x40" for one in places for k in (0, stride)]
    ids = {spacecraft_id(sample, one) for one in places}
    return sum(versions) > 0.8 * len(versions) and len(ids) <= _MOST_TRIED


def _recurrences(sample: bytes) -> list[tuple[int, list[int]]]:
    """Return strides, each with the places where a header recurs, those that cover most first.

    A header recurs where a sync marker does, or where its ID does with a count that is one higher.
    """
    pairs = [*pairwise(one.end() for one in re.finditer(re.escape(SYNC_MARKER), sample))]
    data = np.frombuffer(sample, np.uint8).astype(np.int64)
    channel, place = data[:-3] << 8 | data[1:-2], np.arange(len(data) - 3)
    # The first is the count of the master channel, and the second that of the virtual channel.
    for identity, count in ((channel >> 4, data[2:-1]), (channel, data[3:])):
        known = np.sort((identity << 8 | count) << 16 | place)
        wanted = (identity << 8 | (count - 1) % 256) << 16 | place
        nearest = known[np.searchsorted(known, wanted) - 1]
        is_next = nearest >> 16 == wanted >> 16
        pairs += zip((nearest[is_next] & 0xFFFF).tolist(), place[is_next].tolist(), strict=True)
    found: dict[tuple[int, int], list[int]] = {}
    for earlier, later in pairs:
        for frames in range(1, _MOST_TRIED + 1):
            stride, rest = divmod(later - earlier, frames)
            if rest == 0 and stride in _STRIDES:
                found.setdefault((stride, earlier % stride), []).append(earlier)
    ranked = sorted(found, key=lambda key: (-key[0] * len(found[key]), found[key][0]))
    least = max((key[0] * len(found[key]) for key in ranked), default=0) / _MOST_TRIED
    return [(key[0], found[key]) for key in ranked if key[0] * len(found[key]) >= least]


def _from_first_byte(sample: bytes) -> list[tuple[int, list[int]]]:
    """Return strides at which headers follow the file's first. They need no counts in a row."""
    first, found = len(SYNC_MARKER) * sample.startswith(SYNC_MARKER), []
    for stride in _STRIDES:
        places = range(first, len(sample), stride)[: 2 * _MOST_TRIED]
        fits = len(places) > 3 or (places and len(sample) % stride == 0)
        if fits and all(sample[one] < 0x40 for one in places):
            ids = {spacecraft_id(sample, one) for one in places}
            if len(ids) <= (len(places) + 1) // 2:
                found.append((len(ids), stride, [*places]))
    return [(stride, places) for _, stride, places in sorted(found)[:_MOST_TRIED]]


def _sealed_length(sample: bytes, places: Sequence[int], possible: range) -> int:
    """Return the length at which most frames that begin at these places pass a CRC, or 0."""
    votes: Counter[int] = Counter()
    for start in places[:_MOST_TRIED]:
        crc = crc16(sample[start : start + possible.start - 1])
        for length in possible:
            crc = binascii.crc_hqx(sample[start + length - 1 : start + length], crc)
            if crc == 0:
                votes[length] += 1
    # Zeros after a CRC leave it right, so the shortest length wins a tie.
    return max(votes, key=lambda length: (votes[length], -length), default=0)
