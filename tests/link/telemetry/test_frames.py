"""Archives of transfer frames, and of packets after sync markers."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import groundtools
from groundtools.link import packet_file
from groundtools.link.telemetry.archive import read_archive
from groundtools.link.telemetry.channels import FrameGap, Unpacker
from groundtools.link.telemetry.framing import find_framing
from groundtools.link.telemetry.tally import Tally
from onboard_model import UplinkProfile

from support import write
from telemetry_support import (
    BURST_S,
    MARKER,
    RECORD,
    Framer,
    idle_packet,
    report,
    ticking_instrument,
)

# These streams are damaged on purpose. test_framing.py checks that such a stream gets its warning.
pytestmark = pytest.mark.filterwarnings("ignore:.*reports may be missing")

DEFAULT = UplinkProfile()
IDLE_POINTER = 0x7FE
FRAMERS = [Framer(250, marker, crc) for marker in (True, False) for crc in (True, False)]
each_framer = pytest.mark.parametrize(
    "framer", FRAMERS, ids=["marker and CRC", "marker", "CRC", "bare"]
)


def localizations(count):
    """Each has its own number as its set ID."""
    instrument = ticking_instrument(start_s=BURST_S)
    return [instrument.report(RECORD, number) for number in range(count)]


OURS = localizations(40)


def numbers(archive):
    return [one.set_id for one in archive.localizations]


@pytest.fixture
def read(tmp_path):
    def read(*files):
        paths = [write(tmp_path / f"{k}.tm", b"".join(one)) for k, one in enumerate(files)]
        return read_archive(paths, DEFAULT)

    return read


@st.composite
def framers(draw):
    framer = Framer(
        marker=draw(st.booleans()),
        crc=draw(st.booleans()),
        control_field=draw(st.booleans()),
        secondary_header=draw(st.sampled_from([0, 0, 2, 4, 64])),
        spacecraft_id=draw(st.integers(0, 1023)),
    )
    most = 2048 - 6 - 2 * framer.crc - 4 * framer.control_field - framer.secondary_header
    return replace(framer, room=draw(st.integers(1, 140) | st.integers(1, most) | st.just(most)))


@settings(max_examples=120)
@given(framers(), st.integers(1, 3), st.floats(0, 0.7), st.integers(0, 2**32))
def test_packets_come_back_less_those_that_lost_frames_touched(
    tmp_path_factory, framer, channels, lost_share, seed
):
    rng = np.random.default_rng(seed)
    ours = OURS[: 2 + framer.room // 10]
    others = [report((3, 25), rng.bytes(rng.integers(3 * framer.room)), apid=9) for _ in ours[::3]]
    packets = [*ours, *others, idle_packet(7), idle_packet(30)]
    packets = [packets[k] for k in rng.permutation(len(packets))]

    queues, touched, kept = [], set(), []
    for channel in range(channels):
        carried = packets[channel::channels]
        cut = [(p, data, {*carried[min(k) : max(k) + 1]}) for p, data, k in framer.cut(carried)]
        cut.insert(rng.integers(len(cut) + 1), (IDLE_POINTER, rng.bytes(framer.room), set()))
        queues.append(list(enumerate(cut, start=rng.integers(256))))
    turns = rng.permutation([k for k, queue in enumerate(queues) for _ in queue])
    for master_count, channel in enumerate(turns.tolist()):
        number, (pointer, data, inside) = queues[channel].pop(0)
        if rng.random() < lost_share:
            touched |= inside
        else:
            kept.append(framer.frame(channel, int(number), pointer, data, master_count))

    if kept:
        path = write(tmp_path_factory.getbasetemp() / "frames", b"".join(kept))
        expected = [number for number, packet in enumerate(ours) if packet not in touched]
        if len(kept) == 1 and not (framer.marker or framer.crc):
            return  # nothing tells one bare frame from noise
        archive = read_archive([path], DEFAULT)
        assert numbers(archive) == expected
        assert (archive.tally.frames, archive.tally.damaged_frames) == (len(kept), 0)
        assert archive.tally.damaged == 0


@each_framer
def test_a_lost_frame_is_reported_as_a_frame(framer, cli, tmp_path):
    frames = framer.frames(OURS, channel=3)
    del frames[2]  # bytes 500 to 749, which packets 3 to 5 of 130 bytes each touch
    run = cli("telemetry", write(tmp_path / "frames", b"".join(frames)))
    assert "Transfer frames: 1 lost or damaged on virtual channel 3, from count 2" in run.out
    assert "Gap: 3 missing from count 3" in run.out
    assert "37 packets of ours" in run.out
    assert "0 damaged; transfer frames: 20 good, 1 lost, 0 damaged" in run.out


@pytest.mark.parametrize("marker", [True, False])
@pytest.mark.parametrize("place", [0, 1, 3, 4, 5, 100, -1])
@pytest.mark.parametrize(("number", "cost"), [(0, {0, 1}), (2, {3, 4, 5}), (20, {38, 39})])
def test_a_frame_that_fails_its_crc_costs_only_its_own_packets(read, marker, place, number, cost):
    frames = [bytearray(frame) for frame in Framer(250, marker).frames(OURS)]
    frames[number][place + 4 * marker if place >= 0 else place] ^= 0x50
    archive = read(frames)
    assert numbers(archive) == sorted({*range(40)} - cost)
    assert replace(archive.tally, foreign=0) == Tally(40 - len(cost), frames=20, damaged_frames=1)


@each_framer
def test_frames_cut_short_cost_only_their_own_packets(read, framer):
    frames = framer.frames(OURS)
    frames[0], frames[2], frames[20] = frames[0][77:], frames[2][:100], frames[20][:-9]
    archive = read(frames)
    assert numbers(archive) == [2, *range(6, 38)]
    assert (archive.tally.damaged_frames, archive.tally.lost_frames) == (3, 0)


@each_framer
def test_repeated_frames_lose_nothing(read, framer):
    frames = replace(framer, room=50).frames(OURS)
    archive = read(frames[:9] + frames[8:40] + frames[20:])
    assert (numbers(archive), archive.frame_gaps) == ([*range(40)], [])


@each_framer
def test_a_packet_may_span_two_files_in_either_order(read, framer):
    frames = framer.frames(OURS)
    for files in ([frames[:7], frames[7:]], [frames[15:], frames[:7], frames[7:15]]):
        assert numbers(read(*files)) == [*range(40)]


@each_framer
def test_idle_frames_that_are_not_counted_hide_nothing(read, framer):
    idle = framer.frame(7, 0, IDLE_POINTER, b"\x55" * framer.room)
    archive = read([idle] * 400 + [frame + idle for frame in framer.frames(OURS)])
    assert (numbers(archive), archive.frame_gaps) == ([*range(40)], [])


@each_framer
@pytest.mark.parametrize("symbols", [32, 160])
def test_check_symbols_after_each_frame_are_passed_over(read, framer, symbols):
    archive = read(replace(framer, check_symbols=symbols).frames(OURS))
    assert archive.tally == Tally(ours=40, foreign=1, frames=21)


@each_framer
def test_frames_are_found_after_long_noise(read, rng, framer):
    archive = read([rng.bytes(130_000), *framer.frames(OURS)])
    assert numbers(archive) == [*range(40)]


def test_a_stations_record_before_each_frame_is_passed_over(read):
    frames = Framer(250).frames(OURS)
    archive = read([b"pass 12 %5d" % number + frame for number, frame in enumerate(frames)])
    assert archive.tally == Tally(ours=40, foreign=1, frames=21)


def test_the_loss_of_a_whole_turn_of_frames_makes_no_false_packet(read):
    frames = Framer(13).frames(OURS)
    archive = read(frames[:25] + frames[25 + 256 :])
    assert numbers(archive) == [0, 1, *range(29, 40)]


@each_framer
@pytest.mark.parametrize("size", [1, 333, 2000])
def test_the_size_of_the_chunks_changes_nothing(framer, size):
    frames = framer.frames(OURS)
    frames[2] = bytes(range(256)) * 3
    data, tally = b"".join(frames), Tally()
    unpacker, chunks = Unpacker(tally), (data[k : k + size] for k in range(0, len(data), size))
    found = b"".join(unpacker.packets(chunks, find_framing(data, [DEFAULT])))
    assert found == b"".join(OURS[:3] + OURS[6:]) + idle_packet(50)
    assert unpacker.gaps == [FrameGap(0, 2, 1)]


def test_a_gzipped_archive_of_frames_is_read_in_pieces(read, monkeypatch):
    monkeypatch.setattr(packet_file, "_CHUNK_BYTES", 1500)
    assert numbers(read([gzip.compress(b"".join(Framer(250).frames(OURS)))])) == [*range(40)]


def test_frames_of_another_standard_get_a_warning(read):
    aos = [MARKER + b"\x44" + frame[5:] for frame in Framer(crc=False).frames(OURS)]
    with pytest.warns(groundtools.InputWarning, match="every 1,117 bytes, but no plain TM"):
        read(aos)


@pytest.mark.parametrize("size", range(0x18, 0x20))
def test_packets_that_look_like_frames_stay_packets(read, size):
    """From its second byte, each of the foreign ones has the header of a frame."""
    alike = [report((3, 25), bytes(size - 14), number=k, apid=0x123) for k in range(300)]
    archive = read([b"\xe7\x01", *alike, *OURS[:3]])
    assert archive.tally == Tally(ours=3, foreign=300, damaged=1)


def test_sync_markers_before_packets_are_framing(read):
    foreign = report((3, 25), b"with " + MARKER, apid=9)
    packets = [OURS[0], foreign, idle_packet(9), foreign, OURS[1], OURS[2][:-5], OURS[3], foreign]
    archive = read([MARKER + packet for packet in packets])
    assert (numbers(archive), archive.tally) == ([0, 1, 3], Tally(ours=3, foreign=4, damaged=1))


@each_framer
def test_inspect_reads_frames(framer, cli, tmp_path):
    run = cli("inspect", write(tmp_path / "frames", b"".join(framer.frames(OURS))))
    assert (run.out.count("LOCALIZATION"), "frames: 21 good" in run.out) == (40, True)
