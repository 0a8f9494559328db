"""`telemetry` with `--vet` and `--attitude`, as a user runs it."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table

import groundtools
from groundtools import SimulatedSource
from onboard_model import Instrument, load_tables

from support import BASELINE, FIELD_ARCMIN, PAPER, sky_position, write
from telemetry_support import BURST_S, RECORD

POINTING = 83.5, 22.0, 30.0
KEYS = "verdict", "ground_counts", "ground_r90_arcmin"
CAUTION = "later sources may be ghosts"


@pytest.fixture(scope="module")
def burst(tmp_path_factory):
    """Two records of a lone source of 4,000 counts, from the paper's software."""
    folder = tmp_path_factory.mktemp("burst")
    groundtools.simulate_observation(
        PAPER, folder / "burst.evt", sources=[SimulatedSource(0.1, 0.2, 4000)], exposure_s=60,
        start="2027-03-01T14:30", pointing=POINTING, attitude=folder / "attitude.fits",
    )  # fmt: skip
    groundtools.localize_files(PAPER, [folder / "burst.evt"], packets=folder / "burst.tm")
    return folder


def packet(record, release=PAPER, time_s=BURST_S):
    return Instrument(clock=lambda: time_s).report(record, load_tables(release).set_id)


def attitude_file(path, ra_deg, day="01"):
    rows = [f"2027-03-{day}T14:30:{s:02},{ra_deg(s)},22,30" for s in range(60)]
    return write(path, "\n".join(["time,ra (deg),dec (deg),psi (deg)", *rows]))


def test_the_json_gains_three_keys_and_keeps_the_rest(cli, burst):
    command = "telemetry", burst / "burst.tm", "--release", PAPER, "--json"
    plain, vetted = json.loads(cli(*command).out), json.loads(cli(*command, "--vet").out)
    first, second, _ = ([one.pop(key) for key in KEYS] for one in vetted[1]["sources"])
    assert vetted[1] == plain[1]
    assert first[:2] == ["source", pytest.approx(4000, rel=0.06)] and 0.4 < first[2] < 1.5
    assert second == ["ghost", None, None]


def test_a_verdict_depends_on_its_record_alone(burst, tmp_path):
    packets = (burst / "burst.tm").read_bytes()
    last = write(tmp_path / "last.tm", packets[len(packets) // 2 :])
    both, one = (
        groundtools.read_telemetry([path], release=PAPER, vet=True).vetted
        for path in (burst / "burst.tm", last)
    )
    assert one == both[1:] and both[0] != both[1]


def test_the_listing_cautions_against_ghosts_until_they_are_vetted(cli, burst, tmp_path):
    command = "telemetry", burst / "burst.tm"
    assert "SNR" in cli(*command).out and cli(*command).out.count(CAUTION) == 1
    out = cli(*command, "--release", PAPER, "--vet").out
    ghosts = [line.split() for line in out.splitlines() if line.endswith("ghost")]
    assert CAUTION not in out and ghosts and {len(cells) for cells in ghosts} == {7}
    assert max(map(len, out.splitlines())) <= 80

    first, second, third = RECORD.sources
    pair = replace(RECORD, sources=(first, replace(second, detected=True), third))
    extended = write(tmp_path / "extended.tm", packet(pair, BASELINE))
    assert CAUTION not in cli("telemetry", extended, "--release", BASELINE).out


def test_a_record_of_another_set_gets_a_warning_and_no_verdict(cli, burst):
    run = cli("telemetry", burst / "burst.tm", "--release", BASELINE, "--vet", "--json")
    assert run.status == 0 and run.err.count("have no verdict") == 1
    sources = [one for record in json.loads(run.out) for one in record["sources"]]
    assert {one[key] for one in sources for key in KEYS} == {None}


def test_a_record_that_is_not_a_number_gets_a_warning_and_no_verdict(cli, tmp_path):
    path = write(tmp_path / "nan.tm", packet(replace(RECORD, background=np.nan)))
    run = cli("telemetry", path, "--release", PAPER, "--vet")
    assert run.status == 0 and "not a number" in run.err and "Verdict" not in run.out


def test_a_folder_of_releases_vets_each_record_with_its_own(burst, tmp_path):
    shutil.copytree(PAPER, tmp_path / "mission" / "paper")
    other = write(tmp_path / "other.tm", packet(RECORD, BASELINE, BURST_S + 900))
    with pytest.warns(groundtools.InputWarning, match="holds no release of set"):
        found = groundtools.read_telemetry(
            [burst / "burst.tm", other], release=tmp_path / "mission", vet=True
        )
    assert [one and one[0].verdict for one in found.vetted] == ["source", "source", None]


def test_an_altered_release_gives_no_verdict(cli, burst, tmp_path):
    config = shutil.copytree(PAPER, tmp_path / "paper") / "config.yaml"
    config.write_text(config.read_text().replace("axis_y: 0.5", "axis_y: 0.6"))
    run = cli("telemetry", burst / "burst.tm", "--release", config.parent, "--vet")
    assert (run.status, run.out) == (1, "") and "config.yaml" in run.err


def test_vetting_needs_a_release(cli, burst):
    run = cli("telemetry", burst / "burst.tm", "--vet")
    assert run.status == 2 and "--release" in run.err


@pytest.mark.parametrize("name", ["alerts.ecsv", "alerts.fits"])
def test_the_table_has_the_verdicts_and_the_true_place_on_the_sky(cli, burst, name):
    options = "--release", PAPER, "--vet", "--attitude", burst / "attitude.fits", "-o", name
    assert cli("telemetry", burst / "burst.tm", *options).status == 0
    first, second = Table.read(name)[3:5]
    assert (first["verdict"], second["verdict"]) == ("source", "ghost")
    assert second["ground_counts"] is np.ma.masked
    true = sky_position(POINTING, np.radians(FIELD_ARCMIN / 60) * complex(-0.4, -0.3))
    found = SkyCoord(first["ra_deg"], first["dec_deg"], unit="deg")
    assert found.separation(SkyCoord(*true, unit="deg")).arcmin < 0.7


def test_a_record_that_spans_a_slew_has_no_place_on_the_sky(cli, burst, tmp_path):
    path = attitude_file(tmp_path / "slew.csv", lambda s: 83.5 if s < 40 else 84.5)
    run = cli("telemetry", burst / "burst.tm", "--attitude", path, "--column", "roll=psi", "--json")
    assert ["ra_deg" in one["sources"][0] for one in json.loads(run.out)] == [True, False]
    assert "no RA and Dec for 1 of 2" in run.err


def test_the_attitude_of_another_day_is_refused(cli, burst, tmp_path):
    path = attitude_file(tmp_path / "late.csv", lambda s: 83.5, day="02")
    run = cli("telemetry", burst / "burst.tm", "--attitude", path, "--column", "roll=psi")
    assert run.status == 2 and "late.csv" in run.err and "2027-03-02T14:30:00" in run.err
