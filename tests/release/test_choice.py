"""Commands that are given a folder of releases, or a release that is withdrawn."""

import json
from datetime import date, datetime

import pytest
from astropy.io import fits
from astropy.table import Table

import groundtools
from groundtools.operations.withdraw import withdraw_release
from groundtools.tables.encode import with_values
from onboard_model import Instrument

from missions import add_release, add_strays
from support import BASELINE, SAMPLE, repack, write
from telemetry_support import RECORD

SOURCE = [groundtools.SimulatedSource(0.4, 0.6, 1000)]


def build_mission(folder, tables, **uplink):
    add_release(folder, "launch", "2026-01-01", source=SAMPLE)
    add_release(folder, "spring", "2027-03-01")
    identity = {"name": "noon", "valid_from": datetime.fromisoformat("2027-09-01T12:00Z")}
    moved = with_values(tables, geometry={"axis_y": 0.55})
    repack(BASELINE, folder / "noon", moved, release=identity, uplink=uplink)
    add_strays(folder)
    return folder


@pytest.fixture(scope="module")
def mission(tmp_path_factory, tables):
    return build_mission(tmp_path_factory.mktemp("choice") / "mission", tables)


def observed(name, start, **options):
    groundtools.simulate_observation(BASELINE, name, SOURCE, exposure_s=60, start=start, **options)
    return name


def test_each_observation_gets_the_release_of_its_time(cli, mission):
    expected = {
        observed("a.evt", "2027-09-01T12:00"): "noon",
        observed("b.evt", date(2027, 3, 1)): "spring",
        observed("c.evt", "2027-02-28T23:59:59"): "launch",
        observed("d.evt", "2040-01-01"): "noon",
    }
    run = cli("localize", mission, *expected, "--json")
    for result, (file, name) in zip(json.loads(run.out), expected.items(), strict=True):
        (alone,) = json.loads(cli("localize", mission / name, file, "--json").out)
        set_id = groundtools.inspect_path(mission / name)["set_id"]
        assert result == alone | {"release": name, "set_id": set_id}
    assert run.err == (
        "warning: c.evt: runs on past 2027-03-01, when spring comes into force; "
        "launch is used for all of it\n"
    )
    assert "Release spring, set" in cli("localize", mission, "b.evt", "--picture", "b.png").out
    assert "of one release" in cli("localize", mission, *expected, "--picture", "c.png").err


def test_the_time_is_compared_in_utc(cli, mission):
    with fits.open(observed("tt.evt", "2027-03-01T00:01"), mode="update") as hdus:
        for hdu in hdus:
            hdu.header["TIMESYS"] = "TT"  # which is 69 s ahead
    assert json.loads(cli("localize", mission, "tt.evt", "--json").out)[0]["release"] == "launch"


@pytest.mark.parametrize("has_epoch", [True, False])
def test_each_pointing_gets_its_own(cli, mission, has_epoch):
    slews = {"pointing": (10, 20, 0), "slew_to": [(10, 20.1, 0)], "attitude": "attitude.fits"}
    observed("a.evt", "2027-09-01T11:58:30", **slews)
    for file in [] if has_epoch else ["a.evt", "attitude.fits"]:
        with fits.open(file, mode="update") as hdus:
            for hdu in hdus:
                for key in ("MJDREFI", "MJDREFF"):
                    hdu.header.remove(key, ignore_missing=True)
    run = cli("localize", mission, "a.evt", "--attitude", "attitude.fits", "--json")
    assert [one["release"] for one in json.loads(run.out)] == ["spring", "noon"]


@pytest.mark.parametrize(
    ("start", "cause"), [(None, "has no date"), ("2025-06-01", "no release is in force")]
)
def test_no_release_is_guessed(cli, mission, start, cause):
    run = cli("localize", mission, observed("a.evt", start))
    assert (run.status, "a.evt" in run.err, cause in run.err) == (2, True, True)


@pytest.mark.parametrize(
    "uplink",
    [{}, {"apid": 0x123}, {"pus_version": "A"}, {"time_bytes": 8}, {"source_id": 9}],
    ids=str,
)
def test_each_packet_gets_the_release_of_its_set(cli, tmp_path, tables, uplink):
    mission = build_mission(tmp_path / "mission", tables, **uplink)
    add_release(mission, "same tables", "2027-05-01")
    starts = {"a.evt": "2027-10-01", "b.evt": "2027-04-01", "c.evt": "2027-06-01"}
    cli("localize", mission, *map(observed, starts, starts.values()), "--packets", "sent.bin")
    write(tmp_path / "other.bin", Instrument(clock=lambda: 4e8).report(RECORD, 0xABCDEF01))
    withdraw_release(mission / "noon", "found wanting")

    command = "telemetry", "sent.bin", "other.bin", "--release", mission
    run = cli(*command, "--json", "-o", "table.fits")
    expected = [*["spring"] * 2, *["same tables"] * 2, *["noon"] * 2, None]
    assert [one["release"] for one in json.loads(run.out)] == expected
    assert list(Table.read("table.fits")["release"][:-3:3]) == expected[:-1]
    for remark in ("found wanting", "set ABCDEF01", "7 packets of ours; skipped 0 foreign"):
        assert remark in run.err
    assert "0 damaged" in run.err
    assert "Release same tables, set" in cli(*command).out


def test_refine_chooses_for_each_file_and_goes_on_past_one_without_a_date(cli, mission):
    files = (
        observed("a.evt", "2028-01-01"),
        observed("b.evt", None),
        observed("c.evt", "2027-04-01"),
    )
    cli("localize", mission, "a.evt", "c.evt", "--packets", "sent.bin")
    run = cli("refine", mission, *files, "--telemetry", "sent.bin", "--json", "-o", "out")
    late, undated, early = json.loads(run.out)
    assert (run.status, "has no date" in undated["error"]) == (2, True)
    assert [(one["release"], one["reproduced"]) for one in (late, early)] == [
        ("noon", True),
        ("spring", True),
    ]
    assert fits.getval("out/sources.fits", "RELEASE") == "noon, spring"
    assert "Release spring, set" in cli("refine", mission, "c.evt").out


def test_a_withdrawn_release_is_not_sent_but_can_be_left(cli, tmp_path, tables):
    mission = build_mission(tmp_path / "mission", tables)
    bad, good = mission / "noon", mission / "spring"
    withdraw_release(bad, "wrong catalogue")
    for command in (["uplink"], ["uplink", "--action", "revert"], ["export"]):
        run = cli(*command, bad, "-o", "refused")
        assert (run.status, "wrong catalogue" in run.err) == (1, True)
    assert not (tmp_path / "refused").exists()

    assert cli("uplink", bad, "--action", "dump", "-o", "dump.bin").status == 0
    assert cli("uplink", good, "--since", bad, "-o", "away.bin").status == 0
    for command in (
        ["export", good, "--since", bad, "-o", "away"],
        ["localize", bad, observed("a.evt", "2028-01-01")],
        ["inspect", bad],
    ):
        run = cli(*command)
        assert (run.status, "wrong catalogue" in run.err) == (0, True)
    assert "Release spring" in cli("localize", mission, "a.evt").out
