from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spacepackets.ecss import pus_1_verification as service_1
from spacepackets.ecss import tm

from groundtools.link.telemetry.time_codes import decode_time
from groundtools.link.uplink import plan
from groundtools.link.uplink.telecommands import telecommands
from groundtools.tables.encode import with_values
from onboard_model import Instrument, UplinkProfile, load_tables
from onboard_model.clock import encode_time
from onboard_model.errors import Failure
from onboard_model.messages import Area, Function, FunctionCall, MemoryMessage, Operation
from onboard_model.packets import crc16

from support import ROOT, SAMPLE
from telemetry_support import answers, resealed

PROFILE = UplinkProfile(alignment_bytes=4, first_sequence_count=300)
STAGING = PROFILE.staging_base_address
OLD = load_tables(SAMPLE)


def call(function, *ids):
    return telecommands([FunctionCall(function, *ids)], PROFILE)[0]


def load(address, memory_id=1, data=b"word"):
    area = Area(address, 4, data, crc16(b"word"))
    return telecommands([MemoryMessage(Operation.LOAD, memory_id, (area,))], PROFILE)[0]


def with_byte(packet, index, value):
    return resealed(packet[:index] + bytes([value]) + packet[index + 1 :])


def verification(raw):
    packet = tm.PusTm.unpack(raw, timestamp_len=7)
    return service_1.Service1Tm.from_tm(packet, service_1.ManagedParamsVerification())


@pytest.mark.parametrize(
    ("flags", "kinds"),
    [(0b0000, [(6, 10)]), (0b0001, [(1, 1), (6, 10)]), (0b1000, [(6, 10), (1, 7)]),
     (0b1111, [(1, 1), (6, 10), (1, 7)])],
)  # fmt: skip
def test_success_is_reported_as_the_commands_flags_ask(flags, kinds):
    request = MemoryMessage(Operation.CHECK, 1, (Area(STAGING, 4),))
    (packet,) = telecommands([request], replace(PROFILE, ack_flags=flags))
    replies = Instrument().receive(packet)
    assert [tuple(raw[7:9]) for raw in replies] == kinds
    assert [raw[3] for raw in replies] == list(range(len(kinds)))
    for raw in replies:
        if raw[7] == 1:
            assert verification(raw).tc_req_id.pack() == packet[:4]


ARM, CLEAR = call(Function.ARM), call(Function.CLEAR, 5)
STAGED = telecommands(plan.upload(OLD, PROFILE)[:-1], PROFILE)
FAILURES = {
    Failure.WRONG_APID: [with_byte(ARM, 1, 0)],
    Failure.WRONG_LENGTH: [ARM[:-1]],
    Failure.WRONG_CRC: [ARM[:-1] + bytes([ARM[-1] ^ 1])],
    Failure.UNKNOWN_SERVICE: [with_byte(ARM, 7, 17)],
    Failure.UNKNOWN_SUBTYPE: [with_byte(load(STAGING), 8, 12)],
    Failure.MALFORMED_DATA: [resealed(ARM + b"\0")],
    Failure.WRONG_HEADER: [with_byte(ARM, 10, 9)],
    Failure.UNKNOWN_FUNCTION: [with_byte(ARM, 12, 99)],
    Failure.UNKNOWN_MEMORY: [load(STAGING, memory_id=9)],
    Failure.OUTSIDE_MEMORY: [load(0)],
    Failure.MISALIGNED: [CLEAR, load(STAGING + 2)],
    Failure.WRONG_DATA_CHECKSUM: [load(STAGING, data=b"ward")],
    Failure.READ_ONLY: [load(PROFILE.active_base_address, memory_id=2)],
    Failure.NO_LOAD_OPEN: [load(STAGING)],
    Failure.NOTHING_TO_COPY: [call(Function.COPY, 5)],
    Failure.WRONG_BASE: [call(Function.ACTIVATE, 5, 6)],
    Failure.INVALID_TABLES: [CLEAR, call(Function.ACTIVATE, 5)],
    Failure.WRONG_SET: [*STAGED, call(Function.ACTIVATE, 5)],
    Failure.NOT_THE_PREVIOUS_SET: [call(Function.REVERT, 5)],
}


@pytest.mark.parametrize("failure", Failure, ids=lambda failure: failure.name)
def test_each_failure_is_reported_with_its_documented_code(failure):
    instrument = Instrument(PROFILE)
    replies = [instrument.receive(packet) for packet in FAILURES[failure]][-1]
    assert [raw[8] for raw in replies] == ([2] if failure < 16 else [1, 8])
    report = verification(replies[-1])
    assert report.error_code.val == failure
    assert report.tc_req_id.pack() == FAILURES[failure][-1][:4]
    assert f"| {failure.value} | `{failure.name}` |" in (ROOT / "docs/formats.md").read_text()


@settings(max_examples=300)
@given(st.binary(max_size=40), st.sampled_from([ARM, load(STAGING)]), st.integers(7, 25))
def test_any_bytes_get_an_answer(noise, command, kept):
    instrument = Instrument(PROFILE)
    assert [raw[7:9] for raw in instrument.receive(noise)] == [b"\1\2"]
    assert instrument.receive(resealed(command[:kept] + noise + b"\0\0"))


@pytest.mark.parametrize(
    ("width", "code"),
    [(0, ""), (3, "000000"), (4, "01020304"), (5, "2C 01020304"), (7, "2E 01020304 C000"),
     (8, "2F 01020304 C00000"), (10, "AF04 01020304 C0000000")],
)  # fmt: skip
def test_the_bytes_of_the_time_code(width, code):
    assert encode_time(0x01020304 + 0.75, UplinkProfile(time_bytes=width)) == bytes.fromhex(code)


@given(st.integers(7, 16), st.floats(1, 2**32 - 1))
def test_a_time_comes_back_to_within_a_tick(width, time_s):
    profile = UplinkProfile(time_bytes=width)
    field = encode_time(time_s, profile)
    assert len(field) == width
    assert decode_time(field, profile) == pytest.approx(time_s, abs=2**-16, rel=0)


def test_telemetry_carries_the_present_time():
    before = datetime.now(UTC) - datetime(2017, 1, 1, tzinfo=UTC)
    time = tm.PusTm.unpack(Instrument().receive(ARM)[0], timestamp_len=7).timestamp
    assert 0 <= int.from_bytes(time[1:5]) - int(before.total_seconds()) < 600


def test_time_moves_on_even_if_the_clock_does_not():
    instrument = Instrument(clock=iter([50.0, 50.0, 20.0]).__next__)
    times = [instrument.receive(ARM)[0][13:20] for _ in range(3)]
    assert times[0] < times[1] < times[2]


@pytest.mark.parametrize("word", [2, 4, 8, 64])
def test_every_area_lies_on_word_boundaries(tables, word):
    profile = UplinkProfile(alignment_bytes=word, max_packet_bytes=501, length_bytes=1)
    instrument, changed = Instrument(profile), with_values(OLD, search={"alpha": 0.7})
    for new, base in [(OLD, None), (changed, OLD), (tables, changed), (OLD, tables)]:
        messages = plan.upload(new, profile, base) + plan.dump_request(new, profile)
        areas = [area for one in messages for area in getattr(one, "areas", ())]
        assert {(area.address % word, area.length % word) for area in areas} == {(0, 0)}
        replies = answers(instrument, messages)
        assert instrument.store.active == new
        assert not {raw[8] for raw in replies if raw[7] == 1} - {1, 7}
        assert max(map(len, replies + telecommands(messages, profile))) <= 501
