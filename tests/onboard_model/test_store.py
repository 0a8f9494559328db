import contextlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from puslib.packet import PusTcPacket
from spacepackets.ecss import tm, tm_pus_a

from groundtools.link.decode import decode_packets, split_packets
from groundtools.link.telemetry.archive import Archive
from groundtools.link.telemetry.dump import compare_archive
from groundtools.link.telemetry.tally import Tally
from groundtools.link.uplink.plan import dump_request, upload
from groundtools.link.uplink.telecommands import telecommands
from groundtools.tables.encode import with_values
from onboard_model import OnboardError, PacketError, TableStore, UplinkProfile, load_tables
from onboard_model.layout import MEMORY_SIZE
from onboard_model.messages import Area, Function, FunctionCall, MemoryMessage, Operation
from onboard_model.packets import crc16

from support import BASELINE, SAMPLE

DEFAULT = UplinkProfile()
SMALL = UplinkProfile(max_packet_bytes=200)
STAGING = DEFAULT.staging_base_address


@pytest.fixture(scope="module")
def old():
    return load_tables(SAMPLE)


@pytest.fixture(scope="module")
def new(old):
    coefficients = old.psf_fourier.coefficients.transpose(1, 0, 2)
    return with_values(old, search={"alpha": 0.7}, psf_fourier={"coefficients": coefficients})


def packets(tables, profile=DEFAULT, base=None):
    return telecommands(upload(tables, profile, base), profile)


def send(store, stream):
    return [reply for packet in stream for reply in store.receive(packet)]


def holding(tables, profile=DEFAULT):
    send(store := TableStore(profile), packets(tables, profile))
    return store


def one(message):
    return telecommands([message], DEFAULT)[0]


def load(address, data, memory_id=1):
    return one(
        MemoryMessage(Operation.LOAD, memory_id, (Area(address, len(data), data, crc16(data)),))
    )


def resealed(packet):
    """With a right CRC, and the length field as it is."""
    return bytes(packet[:-2]) + crc16(bytes(packet[:-2])).to_bytes(2, "big")


def altered(packet, index, mask):
    return resealed(packet[:index] + bytes([packet[index] ^ mask]) + packet[index + 1 :])


@pytest.mark.parametrize(
    ("data", "crc"),
    [("0000", 0x1D0F), ("000000", 0xCC9C), ("ABCDEF01", 0x04A2), ("1456F89A0001", 0x7FD5)],
)
def test_the_crc_has_the_standards_vectors(data, crc):
    assert crc16(bytes.fromhex(data)) == crc


def test_the_bytes_of_a_load():
    expected = bytes.fromhex("1AA0 C000 0014  29 06 02 0001  01 01 00100004 0004 ABCDEF01 04A2")
    assert load(STAGING + 4, bytes.fromhex("ABCDEF01"))[:-2] == expected


def test_a_second_implementation_reads_every_packet(tables):
    stream = list(split_packets((BASELINE / "telecommands.bin").read_bytes()))
    messages = upload(tables, DEFAULT)
    for count, (raw, message) in enumerate(zip(stream, messages, strict=True)):
        packet = PusTcPacket.deserialize(raw)
        kind = (8, 1) if isinstance(message, FunctionCall) else (6, message.operation)
        assert (packet.apid, packet.name, packet.source) == (0x2A0, count, 1)
        assert (packet.service, packet.subservice) == kind
        assert (packet.secondary_header.pus_version, packet.secondary_header.ack_flags) == (
            2,
            0b1001,
        )
        assert packet.app_data == message.pack(DEFAULT)
    assert max(map(len, stream)) == 1016
    send(store := TableStore(), stream)
    assert store.active == tables


@settings(max_examples=40)
@given(
    pus=st.sampled_from([("C", 2), ("A", 0), ("A", 1), ("A", 4)]),
    widths=st.lists(st.integers(1, 4), min_size=4, max_size=4),
    address_bytes=st.integers(3, 8),
    size=st.integers(64, 5000),
    apid=st.integers(0, 0x7FE),
)
def test_any_profile_delivers_the_set_and_dumps_it(old, pus, widths, address_bytes, size, apid):
    names = ("memory_id_bytes", "count_bytes", "length_bytes", "function_id_bytes")
    profile = UplinkProfile(
        pus_version=pus[0], source_id_bytes=pus[1], address_bytes=address_bytes, apid=apid,
        max_packet_bytes=size, **dict(zip(names, widths, strict=True)),
    )  # fmt: skip
    store = holding(old, profile)
    dump = send(store, telecommands(dump_request(old, profile), profile))
    assert store.active == old
    assert max(map(len, dump)) <= size
    archive = Archive(decode_packets(b"".join(dump), profile), [], Tally())
    assert compare_archive(archive, old, profile).holds_release


def test_the_sequence_count_wraps(old):
    profile = replace(DEFAULT, first_sequence_count=16382)
    counts = [PusTcPacket.deserialize(packet).name for packet in packets(old, profile)]
    assert counts[:4] == [16382, 16383, 0, 1]


@pytest.mark.parametrize(
    "choice",
    [{"ack_flags": 16}, {"apid": 2047}, {"source_id": 65536}, {"source_id_bytes": 1},
     {"address_bytes": 2}, {"staging_base_address": 0xFFFF_FF00}, {"active_memory_id": 1},
     {"pus_version": "B"}, {"count_bytes": 0}, {"subcounter_bytes": 0}, {"alignment_bytes": 3},
     {"destination_id_bytes": 1}, {"alignment_bytes": 4, "staging_base_address": 2},
     {"alignment_bytes": 64, "max_packet_bytes": 64}],
)  # fmt: skip
def test_a_choice_that_does_not_fit_its_field_is_refused(choice):
    with pytest.raises(OnboardError, match=next(iter(choice))):
        UplinkProfile(**choice)


@pytest.mark.parametrize("version", ["A", "C"])
def test_check_and_dump_are_answered_in_packets_that_spacepackets_reads(old, version):
    profile = replace(DEFAULT, pus_version=version)
    store, index = holding(old, profile), old.binaries["index"]
    area = Area(profile.active_base_address, len(index))
    requests = [
        MemoryMessage(operation, 2, (area,)) for operation in (Operation.CHECK, Operation.DUMP)
    ]
    replies = send(store, telecommands(requests, profile))
    if version == "C":
        check, dump = (tm.PusTm.unpack(raw, timestamp_len=7) for raw in replies)
    else:
        check, dump = (tm_pus_a.PusTm.unpack(raw, 7, True, dest_id_len=2) for raw in replies)
    head, crc = bytes.fromhex("02 01 00200000 006C"), crc16(index).to_bytes(2, "big")
    assert [raw[7:9] for raw in replies] == [b"\x06\x0a", b"\x06\x06"]
    assert (check.source_data, dump.source_data) == (head + crc, head + index + crc)


def mangled(draw, stream, foreign):
    """One fault of the link."""
    k = draw(st.integers(0, len(stream) - 1))
    packet, elsewhere = stream[k], draw(st.integers(0, len(stream) - 1))
    index, mask = draw(st.integers(0, max(0, len(packet) - 1))), 1 << draw(st.integers(0, 7))
    fault = draw(st.sampled_from(["drop", "repeat", "move", "cut", "flip", "alter", "data", "mix"]))
    stream = list(stream)
    if fault in ("drop", "move") and len(stream) > 1:
        del stream[k]
    if fault in ("repeat", "move", "mix"):
        stream.insert(elsewhere, draw(st.sampled_from(foreign)) if fault == "mix" else packet)
    elif fault == "cut":
        stream[k] = packet[:index]
    elif fault == "flip" and packet:
        stream[k] = packet[:index] + bytes([packet[index] ^ mask]) + packet[index + 1 :]
    elif fault == "alter" and len(packet) > 2:
        stream[k] = altered(packet, index, mask)
    elif fault == "data":  # with every CRC of the packet valid
        stream.insert(elsewhere, load(STAGING + draw(st.integers(0, 0x4400)), bytes([mask])))
    return stream


@settings(max_examples=250)
@given(st.data(), st.booleans())
def test_whatever_the_link_does_the_active_set_is_wholly_old_or_wholly_new(old, new, data, partial):
    store, clean = holding(old, SMALL), packets(new, SMALL, old if partial else None)
    stream, foreign = clean, packets(old, SMALL)
    for _ in range(data.draw(st.integers(1, 4))):
        stream = mangled(data.draw, stream, foreign)
    for packet in stream:
        with contextlib.suppress(PacketError):
            store.receive(packet)
        assert store.active in (old, new)
    send(store, clean)  # and sending it again from the start always mends it
    assert store.active == new


@given(st.data())
def test_a_repeated_packet_is_harmless_whenever_it_comes(old, new, data):
    store, stream = holding(old, SMALL), packets(new, SMALL, old)
    k = data.draw(st.integers(0, len(stream) - 1))
    stream.insert(data.draw(st.integers(k + 1, len(stream))), stream[k])
    send(store, stream)
    assert (store.active, store.previous) == (new, old)


GOOD = load(STAGING, b"MXTT")
REJECTED = {
    "APID": altered(GOOD, 1, 1),
    "type bit": altered(GOOD, 0, 0x10),
    "PUS version": altered(GOOD, 6, 0x30),
    "source ID": altered(GOOD, 10, 2),
    "unknown service": altered(GOOD, 7, 1),
    "trailing bytes": GOOD + b"\0\0",
    "cut short": GOOD[:-1],
    "CRC mismatch": GOOD[:-1] + bytes([GOOD[-1] ^ 1]),
    "fail their CRC": altered(GOOD, 20, 1),
    "memory ID is 7": load(STAGING, b"x", memory_id=7),
    "read-only": load(DEFAULT.active_base_address, b"x", memory_id=2),
    "0xfffff .* overruns": load(STAGING - 1, b"xx"),
    "with length 3 overruns": load(STAGING + MEMORY_SIZE - 2, b"xxx"),
    "0xffffffff .* overruns": load(0xFFFF_FFFF, bytes(200)),
    "limit is 1016": load(STAGING, bytes(1000)),
}


@pytest.mark.parametrize("cause", REJECTED)
def test_a_bad_packet_is_rejected_with_its_cause_and_changes_nothing(old, new, cause):
    store, stream = holding(old), packets(new)
    send(store, stream[:-1])
    with pytest.raises(PacketError, match=cause):
        store.receive(REJECTED[cause])
    assert store.active == old
    store.receive(stream[-1])
    assert store.active == new


def test_a_byte_swapped_table_is_not_activated(old, new):
    store, stream = holding(old), packets(new)
    swapped = np.frombuffer(new.binaries["search"], ">u4").byteswap().tobytes()
    send(store, [*stream[:-1], load(STAGING + 0x200, swapped)])
    with pytest.raises(PacketError, match=r"table search: .*swapped"):
        store.receive(stream[-1])
    assert store.active == old


def test_a_partial_load_is_not_activated_until_it_is_whole(old, new):
    store, stream = holding(old), packets(new)
    send(store, stream[:3] + stream[4:-1])
    with pytest.raises(PacketError, match=r"refused: table \w+: "):
        store.receive(stream[-1])
    assert store.active == old
    send(store, [stream[3], stream[-1]])
    assert store.active == new


def test_a_partial_upload_is_refused_on_any_other_base(old, new):
    # This base differs only in what the upload overwrites, so the result would even be valid.
    other = with_values(old, search={"alpha": 0.71})
    store = holding(other)
    with pytest.raises(PacketError, match=f"its base is {old.set_id:08X}"):
        send(store, packets(new, base=old))
    assert store.active == other


def test_abort_and_revert(old, new):
    store, stream = holding(old), packets(new)
    send(store, [*stream[:-1], one(FunctionCall(Function.ABORT))])
    with pytest.raises(PacketError, match="no load is open"):
        store.receive(stream[-1])
    send(store, stream + 2 * [one(FunctionCall(Function.REVERT, old.set_id))])
    assert (store.active, store.previous) == (old, new)
    with pytest.raises(PacketError, match="the previous set is"):
        store.receive(one(FunctionCall(Function.REVERT, 1234)))


def test_the_map_size_can_change_in_a_partial_upload(old, tables):
    store = holding(old)
    send(store, packets(tables, base=old))
    assert store.active == tables
    shrinking = packets(old, base=tables)
    assert len(shrinking) < 12  # by way of a cleared staging area
    send(store, shrinking)
    assert store.active == old


@settings(max_examples=300)
@given(st.binary(max_size=60), st.integers(0, 25))
def test_any_bytes_raise_only_our_error(noise, kept):
    packet = bytearray(GOOD[:kept] + noise + b"\0\0")
    packet[4:6] = max(len(packet) - 7, 0).to_bytes(2, "big")
    store = TableStore()
    for raw in (noise, resealed(packet)):
        with contextlib.suppress(PacketError):
            store.receive(raw)
    assert store.active is None
