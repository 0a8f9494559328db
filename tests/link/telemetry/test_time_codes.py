"""The mission's clock: epochs, leap seconds, and each code that a preamble can state."""

import json
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
import yaml
from astropy.time import Time
from spacepackets.ccsds.time import CdsShortTimestamp

import groundtools
from groundtools.config.settings import Config
from groundtools.data.clock import offline
from groundtools.io.config_file import config_text, read_config
from groundtools.link.telemetry.archive import read_archive
from groundtools.link.telemetry.playback import played_back
from groundtools.link.telemetry.time_codes import decode_time, utc_text
from onboard_model import Instrument, OnboardError, PacketError, UplinkProfile
from onboard_model.clock import seconds_of, tai_minus_utc_s

from support import write
from telemetry_support import BURST_S, RECORD, report

DEFAULT = UplinkProfile()
ACCEPTED = bytes.fromhex("1AA0 C005")


def test_the_leap_seconds_are_astropys():
    """If this fails on a recent month, a leap second has been announced."""
    months = [datetime(y, m, 1, tzinfo=UTC) for y in range(1969, 2032) for m in (1, 7)]
    moments = [month + timedelta(days=days) for month in months for days in (-2, 0)]
    with offline():
        atomic = Time(moments).tai.datetime
    for moment, tai in zip(moments, atomic, strict=True):
        lag_s = (tai.replace(tzinfo=UTC) - moment).total_seconds()
        assert tai_minus_utc_s(seconds_of(moment)) == pytest.approx(lag_s, abs=1e-5), moment


@pytest.mark.parametrize(
    "epoch",
    ["1950-01-01", "1958-01-01", "1970-01-01", "1980-01-06", "2000-01-01T11:58:55.816",
     "2016-12-31T23:59:59", "2024-06-22T07:00:00"],
)  # fmt: skip
@pytest.mark.parametrize("has_preamble", [True, False])
def test_the_count_is_of_elapsed_seconds(epoch, has_preamble):
    profile = UplinkProfile(time_epoch=epoch, time_preamble=has_preamble)
    field = Instrument(profile, lambda: BURST_S + 0.25).report(RECORD, 1)[13:20]
    with offline():
        elapsed_s = (Time("2027-03-01T14:30:30.25") - Time(epoch)).sec
    count = int.from_bytes(field[1:]) / 2**16 if has_preamble else int.from_bytes(field) / 2**24
    assert count == pytest.approx(elapsed_s, abs=2e-5, rel=0)
    assert utc_text(decode_time(field, profile)) == "2027-03-01T14:30:30.250"


@pytest.mark.parametrize(
    ("code", "utc"),
    [
        # 25,261 days from 1958 are 2027-03-01; TAI is then 37 s ahead, and was 36 s in 2016.
        ("1E 8217DFAB 8000", "2027-03-01T14:30:30.500"),
        ("1C 8217DFAB", "2027-03-01T14:30:30.000"),
        ("1C 6EFAA523", "2016-12-31T23:59:59.000"),
        ("1C 6EFAA525", "2017-01-01T00:00:00.000"),
        ("9F24 008217DFAB 40000000", "2027-03-01T14:30:30.250"),
        ("2D 131D3A86 C0", "2027-03-01T14:30:30.750"),
        ("40 62AD 031CF771", "2027-03-01T14:30:30.001"),
        ("41 62AD 031CF770 0384", "2027-03-01T14:30:30.001"),  # and 900 µs
        ("46 0062AD 031CF770 35A4E900", "2027-03-01T14:30:30.001"),  # the same in picoseconds
        ("48 0E7F 031CF770", "2027-03-01T14:30:30.000"),  # 3,711 days from our epoch
        ("51 20270301 143030 25", "2027-03-01T14:30:30.250"),
        ("58 20270060 143030", "2027-03-01T14:30:30.000"),
    ],
)
def test_each_code_that_a_preamble_states(code, utc):
    assert utc_text(decode_time(bytes.fromhex(code), DEFAULT)) == utc


def test_a_code_from_the_ccsds_epoch_ignores_the_missions():
    stamp = CdsShortTimestamp.from_datetime(datetime(2027, 3, 1, 14, 30, 30, tzinfo=UTC))
    for field in (bytes(stamp.pack()), bytes.fromhex("1E 8217DFAB 0000")):
        assert decode_time(field, UplinkProfile(time_epoch="1980-01-06")) == BURST_S


@pytest.mark.parametrize(
    "code",
    ["2F 131D3A86 0000", "70 131D3A86 0000", "40 62AD FFFFFFFF", "44 FFFFFF 00000000",
     "50 20271301 143030", "50 2027030A 143030", "9C60 FFFFFFFFFFFFFF"],
)  # fmt: skip
def test_a_field_that_is_no_time_is_refused(code):
    with pytest.raises(PacketError, match="the time"):
        decode_time(bytes.fromhex(code), DEFAULT)


def test_packets_in_different_codes_are_put_in_time_order(tmp_path):
    codes = "40 62AD 031CF770", "2E 131D3A87 0000", "1E 8217DFAD 0000"
    packets = [report((1, 1), ACCEPTED, bytes.fromhex(c), k) for k, c in enumerate(codes)]
    archive = read_archive([write(tmp_path / "tm", b"".join(reversed(packets)))], DEFAULT)
    assert [one.time_s - BURST_S for one in archive.packets] == [0, 1, 2]
    assert (archive.gaps, archive.restarts) == ([], [])


@pytest.mark.parametrize(
    ("sent", "read", "advice"),
    [
        ({"time_epoch": "1980-01-06"}, {}, "time_epoch: 1980-01-06 it would be 2027-03-01"),
        ({}, {"time_epoch": "1980-01-06"}, "time_epoch: 2017-01-01 it would be 2027-03-01"),
        ({"time_epoch": "2024-06-22"}, {}, "check uplink.time_epoch, which is 2017-01-01"),
        ({"time_epoch": "2010-01-01"}, {}, "check uplink.time_epoch, which is 2017-01-01"),
        ({}, {"time_preamble": False}, "time_preamble: true it would be 2027-03-01"),
    ],
)  # fmt: skip
def test_an_implausible_date_gets_a_warning(tmp_path, monkeypatch, sent, read, advice):
    monkeypatch.setattr("groundtools.link.telemetry.time_codes.now_s", lambda: BURST_S)
    packet = Instrument(UplinkProfile(**sent), lambda: BURST_S).report(RECORD, 1)
    with pytest.warns(groundtools.InputWarning, match=advice):
        archive = read_archive([write(tmp_path / "tm", packet)], UplinkProfile(**read))
    assert len(archive.localizations) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("epoch", "day"), [("1980-01-06", "2017-01-01"), ("2020-02-02",) * 2])
def test_an_observation_without_a_date_begins_where_the_clock_does(tmp_path, epoch, day):
    profile = UplinkProfile(time_epoch=epoch)
    path = write(tmp_path / "tm", *played_back([(None, [RECORD])], 1, profile))
    assert utc_text(read_archive([path], profile).localizations[0].time_s) == f"{day}T00:00:30.250"


def test_one_moment_makes_one_profile_however_it_is_given():
    paris = datetime(1980, 1, 6, 1, tzinfo=timezone(timedelta(hours=1)))
    given = date(1980, 1, 6), datetime(1980, 1, 6), paris, "1980-01-06", "1980-01-06T00:00:00Z"
    (profile,) = {UplinkProfile(time_epoch=epoch) for epoch in given}
    assert UplinkProfile(**json.loads(json.dumps(asdict(profile)))) == profile


@pytest.mark.parametrize(
    "choice",
    [{"time_epoch": "GPS"}, {"time_epoch": "0001-01-01"}, {"time_epoch": 1980},
     {"time_preamble": "no"}, {"failure_code_bytes": 0}, {"failure_code_bytes": 5}],
)  # fmt: skip
def test_a_setting_that_cannot_be_is_named(choice):
    with pytest.raises(OnboardError, match=next(iter(choice))):
        UplinkProfile(**choice)


@pytest.mark.parametrize("epoch", ["1980-01-06", "2000-01-01T11:58:55.816"])
def test_a_config_keeps_the_settings(tmp_path, epoch):
    text = f"uplink: {{time_epoch: {epoch}, time_preamble: false, failure_code_bytes: 2}}"
    expected = UplinkProfile(time_epoch=epoch, time_preamble=False, failure_code_bytes=2)
    stored = config_text(read_config(write(tmp_path / "given.yaml", text)))
    assert read_config(write(tmp_path / "stored.yaml", stored)).uplink.profile == expected
    assert UplinkProfile(**yaml.safe_load(stored)["uplink"]) == expected
    assert Config().uplink.profile == DEFAULT
