"""Reports of failure, reports that do not fit the profile, and other missions' archives."""

from dataclasses import replace

import pytest
from spacepackets.ecss import pus_1_verification as service_1
from spacepackets.ecss.fields import PacketFieldEnum
from spacepackets.ecss.tc import PusTc

import groundtools
from groundtools.link.telemetry.archive import read_archive
from groundtools.link.telemetry.time_codes import utc_text
from groundtools.link.uplink import plan
from onboard_model import UplinkProfile, load_tables
from onboard_model.messages import Function, FunctionCall

from support import SAMPLE, repack, write
from telemetry_support import BURST_S, RECORD, answers, report, ticking_instrument

pytestmark = pytest.mark.filterwarnings("error::groundtools.InputWarning")

DEFAULT = UplinkProfile()
REQUEST = bytes.fromhex("1AA0 C005")
REFUSED = FunctionCall(Function.REVERT, 1)


@pytest.fixture
def read(tmp_path):
    return lambda packets, *profiles: read_archive(
        [write(tmp_path / "tm", b"".join(packets))], *profiles or [DEFAULT]
    )


@pytest.mark.parametrize("code_bytes", [1, 2, 4])
@pytest.mark.parametrize("step_bytes", [1, 2, 4])
def test_every_report_of_failure_is_listed(read, code_bytes, step_bytes):
    command, time = PusTc(6, 2, apid=0x2A0, seq_count=5), bytes.fromhex("2E 131D3A86 0000")
    notice = service_1.FailureNotice(PacketFieldEnum.with_byte_size(code_bytes, 19), b"")
    step = PacketFieldEnum.with_byte_size(step_bytes, 3)
    sent = [
        service_1.create_acceptance_failure_tm(0x2A0, command, notice, time),
        service_1.create_start_failure_tm(0x2A0, command, notice, time),
        service_1.create_step_success_tm(0x2A0, command, step, time),
        service_1.create_step_failure_tm(0x2A0, command, step, notice, time),
        service_1.create_completion_failure_tm(0x2A0, command, notice, time),
    ]
    packets = [*(one.pack() for one in sent), report((1, 10), REQUEST + (19).to_bytes(code_bytes))]
    archive = read(packets, UplinkProfile(failure_code_bytes=code_bytes))
    assert {(one.stage, one.step) for one in archive.failed_commands} == {
        ("rejected", None), ("not started", None), ("step failed", 3), ("failed", None),
        ("not routed", None),
    }  # fmt: skip
    assert {(one.command_count, one.cause) for one in archive.failed_commands} == {
        (5, "WRONG_DATA_CHECKSUM")
    }
    assert archive.tally.ours == 6


def test_the_model_sends_a_code_of_the_missions_width():
    *_, failure = answers(ticking_instrument(UplinkProfile(failure_code_bytes=2)), [REFUSED])
    assert failure[24:-2] == bytes([0, 26])


@pytest.mark.parametrize(
    ("subtype", "notice", "width"),
    [(8, "0013", 2), (8, "0113", 2), (2, "00000013", 4), (6, "01 0013", 2), (10, "0003", 2)],
)
def test_a_wider_code_is_not_read_by_its_first_byte(read, subtype, notice, width):
    with pytest.warns(groundtools.InputWarning, match=f"with uplink.failure_code_bytes: {width}$"):
        archive = read([report((1, subtype), REQUEST + bytes.fromhex(notice))])
    assert (archive.failed_commands, archive.tally.damaged) == ([], 1)


def test_a_wider_code_that_ends_in_zeros_gets_a_warning(read):
    packet = report((1, 8), REQUEST + bytes.fromhex("1300"))
    with pytest.warns(groundtools.InputWarning, match="check uplink.failure_code_bytes"):
        read([packet])
    (failed,) = read([packet], UplinkProfile(failure_code_bytes=2)).failed_commands
    assert failed.cause == "code 4864"


def test_data_after_a_code_are_shown(cli, tmp_path):
    path = write(tmp_path / "tm", report((1, 8), REQUEST + bytes.fromhex("11 00100004")))
    run = cli("telemetry", path)
    assert "OUTSIDE_MEMORY, with data 00100004" in run.out
    assert "check uplink.failure_code_bytes" in run.err


@pytest.mark.parametrize(
    ("sent", "setting"),
    [
        ({"time_preamble": False}, "time_preamble: false"),
        ({"time_preamble": False, "time_epoch": "1980-01-06"}, "time_preamble: false"),
        ({"time_bytes": 8}, "time_bytes: 8"),
        ({"time_bytes": 6}, "time_bytes: 6"),
        ({"time_preamble": False, "time_bytes": 6},
         "time_preamble: false and uplink.time_bytes: 6"),
    ],
)  # fmt: skip
def test_a_report_that_does_not_fit_is_left_out_and_the_setting_named(read, sent, setting):
    instrument = ticking_instrument(UplinkProfile(**sent), BURST_S + 0.3)
    for packet in (instrument.report(RECORD, 1), *answers(instrument, [REFUSED])):
        with pytest.warns(groundtools.InputWarning, match=f"would fit with uplink.{setting}$"):
            assert read([packet]).packets == []


def test_a_dump_that_does_not_fit_names_the_width(read):
    profile = UplinkProfile(address_bytes=5, ack_flags=0)
    packets = answers(ticking_instrument(profile), plan.dump_request(load_tables(SAMPLE), profile))
    with pytest.warns(groundtools.InputWarning, match="would fit with uplink.address_bytes: 5"):
        read(packets)


def test_a_longer_localization_is_not_read_in_part(read):
    data = ticking_instrument().report(RECORD, 1)[20:-2]
    with pytest.warns(groundtools.InputWarning, match="110 bytes of data, where 108 are expected"):
        assert read([report((130, 1), data + b"\1\2")]).packets == []


def test_an_archive_may_span_a_change_of_all_three_settings(read):
    choices = [{}, {"time_epoch": "1980-01-06"}, {"time_preamble": False, "failure_code_bytes": 2}]
    profiles, packets = [UplinkProfile(**one) for one in choices], []
    for number, profile in enumerate(profiles):
        instrument = ticking_instrument(profile, BURST_S + 100 * number)
        packets += [instrument.report(RECORD, number), *answers(instrument, [REFUSED])]
    for order in (profiles, profiles[::-1]):
        archive = read(packets, *order)
        assert [one.time_s - BURST_S for one in archive.localizations] == [0, 100, 200]
        assert [one.cause for one in archive.failed_commands] == 3 * ["NOT_THE_PREVIOUS_SET"]
    with pytest.warns(groundtools.InputWarning, match=r"do not fit .* \(3 in all\)"):
        read(packets, *profiles[:2])


@pytest.mark.parametrize(
    ("name", "choices", "count"),
    [
        ("gap_at_wrap", {}, 17), ("sync_markers", {}, 20), ("transfer_frames", {}, 20),
        ("cuc_1958", {}, 4), ("cds", {}, 4), ("cuc_gps", {"time_epoch": "1980-01-06"}, 4),
        ("cuc_no_preamble", {"time_preamble": False}, 4),
    ],
)  # fmt: skip
def test_localizations_as_other_missions_write_them(data, name, choices, count):
    archive = read_archive([data / f"telemetry/{name}.tm"], replace(DEFAULT, **choices))
    assert utc_text(archive.localizations[0].time_s) == "2027-03-01T14:30:30.000"
    assert (len(archive.localizations), archive.tally.damaged) == (count, 0)
    assert [gap.missing for gap in archive.gaps] == ([3] if name == "gap_at_wrap" else [])


def test_failures_as_other_missions_write_them(data, cli, tmp_path):
    wide, steps = (data / f"telemetry/{name}.tm" for name in ("wide_failure_code", "failed_step"))
    release = repack(SAMPLE, tmp_path / "r", load_tables(SAMPLE), uplink={"failure_code_bytes": 2})
    found = groundtools.read_telemetry([wide], release=release).failed_commands
    assert [one.cause for one in found] == ["WRONG_DATA_CHECKSUM", "WRONG_SET"]
    run = cli("telemetry", wide)
    assert ("WRONG_APID" in run.out, "failure_code_bytes: 2" in run.err) == (False, True)
    assert cli("telemetry", steps).out.count("Command ") == 2
