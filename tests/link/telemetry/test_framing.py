"""Frames as other missions write them give all their reports, or a warning."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from spacepackets.ccsds.spacepacket import PacketType, SequenceFlags, SpacePacketHeader

import groundtools
from groundtools import InputError
from groundtools.link.telemetry.archive import read_archive
from groundtools.link.telemetry.tally import Tally
from onboard_model import UplinkProfile

from support import write
from telemetry_support import BURST_S, MARKER, RECORD, Framer, report, ticking_instrument

_INSTRUMENT = ticking_instrument(start_s=BURST_S)
OURS = [_INSTRUMENT.report(RECORD, number) for number in range(60)]


def segments(rng, apid=0x155):
    """One packet of another application in three segments, which have no CRC."""
    flags = "FIRST_SEGMENT", "CONTINUATION_SEGMENT", "LAST_SEGMENT"
    for number, name in enumerate(flags):
        data = rng.bytes(rng.integers(1, 300))
        header = SpacePacketHeader(
            PacketType.TM,
            apid,
            number,
            len(data) - 1,
            sec_header_flag=True,
            seq_flags=SequenceFlags[name],
        )
        yield bytes(header.pack()) + data


def traffic(rng, ours):
    """Our reports among housekeeping of a fixed size, other packets of any size, and segments."""
    packets = []
    for number, one in enumerate(ours):
        packets += [report((3, 25), bytes(40), number=number, apid=9)] * rng.integers(2)
        packets += [report((5, 1), rng.bytes(rng.integers(400)), apid=11)] * rng.integers(2)
        packets += [*segments(rng), one] if rng.random() < 0.2 else [one]
    return packets


def stream(seed):
    """A seeded mission's frames, each with what is stored around it, and the length of one."""
    rng = np.random.default_rng(seed)
    marker, crc, control_field, in_turn = (rng.random(4) < 0.5).tolist()
    framer = Framer(
        room=int(rng.choice([rng.integers(20, 300), rng.integers(300, 2030), 1107])),
        marker=marker,
        crc=crc,
        control_field=control_field,
        secondary_header=int(rng.choice([0, 0, 4])),
        check_symbols=int(rng.choice([0, 0, 0, 32, 160])),
        segment_length_id=int(rng.choice([0, 1, 2, 3, 3])),
    )
    # Each channel is a spacecraft ID and a virtual channel, and two may share either.
    ids = rng.integers(1024, size=rng.integers(1, 3)).tolist()
    channels = sorted({(one, int(rng.integers(2))) for one in ids * 2})
    queues = [
        [(*channel, *cut[:2]) for cut in framer.cut(traffic(rng, OURS[k :: len(channels)]))]
        for k, channel in enumerate(channels)
    ]
    if in_turn:
        turns = [
            k for n in range(max(map(len, queues))) for k, q in enumerate(queues) if n < len(q)
        ]
    else:
        turns = [k for k, queue in enumerate(queues) for _ in queue]
        turns = turns if rng.random() < 0.3 else rng.permutation(turns).tolist()
    contents, private_every = [], rng.choice([1, 2, 3, 7, 10**6, 10**6])
    for number, k in enumerate(turns, start=1):
        contents.append(queues[k].pop(0))
        if number % private_every == 0:
            contents.append((ids[0], 5, int(rng.integers(2048)), rng.bytes(framer.room)))

    frames, counts = [], {}
    for spacecraft, channel, pointer, data in contents:
        for key in (spacecraft, (spacecraft, channel)):
            counts[key] = counts.get(key, seed) + 1
        one = replace(framer, spacecraft_id=spacecraft, private=channel == 5)
        frames.append(
            one.frame(channel, counts[spacecraft, channel], pointer, data, counts[spacecraft])
        )
    return frames, len(frames[0]) - 4 * marker - framer.check_symbols


@pytest.fixture
def read(tmp_path):
    """The archive, and the warnings about frames as one text."""

    def read(pieces, frame_bytes=None):
        path = write(tmp_path / "archive", b"".join(pieces))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            archive = read_archive([path], UplinkProfile(frame_bytes=frame_bytes))
        return archive, "".join(str(one.message) for one in caught)

    return read


def is_warned(text):
    return "reports may be missing" in text and "uplink.frame_bytes" in text


@pytest.mark.parametrize("seed", range(18))
def test_whole_streams_give_every_report_and_no_warning(read, seed):
    frames, length = stream(seed)
    archive, warned = read(frames, length if seed % 3 == 0 else None)
    assert (archive.tally.ours, archive.tally.frames, warned) == (len(OURS), len(frames), "")


@pytest.mark.parametrize("seed", range(30, 38))
def test_a_wrong_length_gives_every_report_or_a_warning(read, seed):
    frames, length = stream(seed)
    archive, warned = read(frames, min(length + [-2, 4, -10, 1][seed % 4], 2048))
    assert archive.tally.ours == len(OURS) or is_warned(warned)


@pytest.mark.parametrize("seed", range(42, 45))
def test_a_change_of_length_within_a_file_gets_a_warning(read, seed):
    assert is_warned(read(stream(seed)[0] + Framer(333, False, False).frames(OURS))[1])


def test_a_stated_length_reads_what_no_guess_would(read, cli, tmp_path):
    """Without a CRC, nothing shows where a frame ends and a station's record begins."""
    frames = [one + b"pass %5d" % k for k, one in enumerate(Framer(250, crc=False).frames(OURS))]
    assert is_warned(read(frames)[1])
    archive, warned = read(frames, 256)
    assert (archive.tally.ours, warned) == (60, "")
    run = cli("telemetry", tmp_path / "archive", "--frame-bytes", 256)
    assert ("60 packets of ours" in run.out, run.err) == (True, "")


@pytest.mark.parametrize("length", [0, 6, 2049])
def test_a_length_that_no_frame_has_is_refused(tmp_path, length):
    with pytest.raises(
        InputError, match=f"frame_bytes is {length}; it must lie between 7 and 2048"
    ):
        groundtools.read_telemetry([write(tmp_path / "tm", OURS[0])], frame_bytes=length)


@pytest.mark.parametrize("frame_bytes", [None, 130, 1115])
def test_segments_of_another_application_are_foreign(read, rng, frame_bytes):
    packets = [one for ours in OURS for one in (*segments(rng), ours)]
    archive, warned = read(packets, frame_bytes)
    assert (archive.tally, warned) == (Tally(ours=60, foreign=180), "")


def test_segments_with_our_apid_are_damage(read, rng):
    archive, _ = read([OURS[0], *segments(rng, 0x2A0), OURS[1]])
    assert (archive.tally.foreign, archive.tally.damaged) == (0, 1)


@pytest.mark.parametrize("marker", [MARKER, b""])
def test_damaged_packets_of_one_size_are_not_taken_for_frames(read, marker):
    packets = [marker + (one[:-1] + b"?" if k % 9 == 4 else one) for k, one in enumerate(OURS)]
    archive, warned = read(packets)
    assert (archive.tally, warned) == (Tally(ours=53, damaged=7), "")


def test_aos_frames_without_markers_get_a_warning(read):
    cuts = enumerate(Framer(500).cut(OURS))
    frames = [
        b"\x44\x81" + k.to_bytes(3) + b"\0" + p.to_bytes(2) + data for k, (p, data, _) in cuts
    ]
    assert is_warned(read(frames)[1])


@pytest.mark.parametrize(
    ("name", "ours", "foreign"),
    [
        ("private_every_4th", 200, 323),
        ("segment_length_00", 200, 323),
        ("segmented_foreign", 20, 60),
    ],
)
def test_the_archives_of_other_missions_are_read_whole(read, data, name, ours, foreign):
    archive, warned = read([(data / f"telemetry/{name}.tm.gz").read_bytes()])
    assert (replace(archive.tally, frames=0), warned) == (Tally(ours, foreign), "")
