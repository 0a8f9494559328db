import json

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table

import groundtools
from groundtools import SimulatedSource

from support import BASELINE, FIELD_ARCMIN, sky_position


@pytest.mark.parametrize(("kind", "updates"), [("events", 20), ("frames", 20), ("full-frames", 1)])
def test_localize_finds_what_simulate_placed(cli, kind, updates):
    pointing = (359.9, 60, 30)
    options = [
        "--source",
        "0.3,0.65,800",
        "--kind",
        kind,
        "--pointing",
        *pointing,
        "--cosmic-rays",
        5,
    ]
    assert cli("simulate", BASELINE, "-o", "s.fits", *options).status == 0
    (found,) = json.loads(cli("localize", BASELINE, "s.fits", "--json", "--timeline").out)
    source = found["sources"][0]
    assert (found["file"], [one["detected"] for one in found["sources"]]) == (
        "s.fits",
        [True, False, False],
    )
    assert np.hypot(source["y"] - 0.3, source["z"] - 0.65) * FIELD_ARCMIN < 2 * source["r90_arcmin"]
    assert source["counts"] == pytest.approx(800, rel=0.2)
    tangent = complex(source["y"] - 0.5, source["z"] - 0.5) * 19.2 / 1137
    assert (source["ra_deg"], source["dec_deg"]) == pytest.approx(
        sky_position(pointing, tangent), abs=1e-6
    )
    assert len(found["timeline"]) == updates
    assert found["timeline"][-1]["sources"] == found["sources"]
    assert Table.read("s.fits", "TRUTH")["Y", "Z", "COUNTS"][0][:] == (0.3, 0.65, 800)


def test_without_a_pointing_there_is_no_sky_position(cli, tmp_path):
    cli("simulate", BASELINE, "-o", "$a$ é.fits.gz", "--exposure", 90)
    (found,) = json.loads(cli("localize", BASELINE, "$a$ é.fits.gz", "--json").out)
    assert found.keys() == {"file", "background", "sources"}
    assert list(found["sources"][0]) == [
        "y",
        "z",
        "theta_deg",
        "phi_deg",
        "counts",
        "snr",
        "r90_arcmin",
        "detected",
    ]
    run = cli("localize", BASELINE, "$a$ é.fits.gz", "--timeline", "--picture", "maps.png")
    assert [line.split()[0] for line in run.out.splitlines()[2:5]] == ["30", "60", "90"]
    assert (tmp_path / "maps.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", ["events", "frames"])
def test_a_source_stays_on_the_sky_through_slews(cli, kind):
    where = ["--pointing", 359.9, 89.8, 30, "--slew-to", "20,89.9,80", "--slew-to", "100,10,0"]
    options = ["--kind", kind, "--exposure", 100, "--source", "0.5,0.4,1000,decay_index=1", *where]
    assert cli("simulate", BASELINE, "-o", "s.fits", "--attitude", "a.fits", *options).status == 0
    run = cli("localize", BASELINE, "s.fits", "--attitude", "a.fits", "--json", "--timeline")
    found = json.loads(run.out)
    assert "300 of 420 s are kept, in 3 stable pointings" in run.err
    assert [(one["start_s"], one["stop_s"]) for one in found] == [(0, 100), (160, 260), (320, 420)]
    assert [one["timeline"][-1]["time_s"] for one in found] == [100] * 3

    true = SkyCoord(*sky_position((359.9, 89.8, 30), -0.1j * 19.2 / 1137), unit="deg")
    first, second, away = (one["sources"][0] for one in found)
    for source in (first, second):
        error = SkyCoord(source["ra_deg"], source["dec_deg"], unit="deg").separation(true)
        assert error.arcmin < 2 * source["r90_arcmin"]
    assert second["counts"] == pytest.approx(1000 * np.log(3.6 / 2.6) / np.log(2), rel=0.2)
    assert not away["detected"]


def simulated(tmp_path, *sources, **options):
    groundtools.simulate_observation(BASELINE, tmp_path / "s.fits", sources, force=True, **options)
    return fits.getdata(tmp_path / "s.fits", "EVENTS", memmap=False)


def test_a_light_curve_decays_as_asked(tmp_path):
    events = simulated(
        tmp_path, SimulatedSource(0.5, 0.5, 10_000, decay_index=1), background_per_s=0
    )
    assert len(events) == 10_000
    assert (events["TIME"] < 100).mean() == pytest.approx(np.log(2) / np.log(7), abs=0.02)


def test_each_source_has_its_own_spectrum_and_so_its_own_psf(tmp_path):
    soft, hard = (
        simulated(tmp_path, SimulatedSource(0.5, 0.5, 5000, index, column), background_per_s=0)
        for index, column in ((3, 0), (0, 1e23))
    )
    assert np.median(soft["ENERGY"]) < 0.6 < 5 < np.median(hard["ENERGY"])
    soft_core, hard_core = (
        np.mean(np.hypot(e["RAWX"] - 128.0, e["RAWY"] - 128.0) < 30) for e in (soft, hard)
    )
    assert soft_core > 1.3 * hard_core


def test_the_background_and_the_hot_pixels(tmp_path):
    assert len(simulated(tmp_path)) == pytest.approx(600, abs=4 * np.sqrt(600))
    events = simulated(tmp_path, background_per_s=0, hot_pixels=3)
    truth = Table.read(tmp_path / "s.fits", "HOT_PIXELS")
    assert {*zip(events["RAWX"], events["RAWY"], strict=True)} == {tuple(row) for row in truth}


def test_a_seed_gives_the_same_file(tmp_path):
    first, again, other = (simulated(tmp_path, seed=seed).tobytes() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--source", "0.5,0.5"], "needs y, z and counts"),
        (["--source", "0.5,1.5,10"], "a source's z is 1.5"),
        (["--source", "0.5,0.5,10,index=2"], "photon_index"),
        (["--source", "0.5,0.5,10"] * 4, "number of sources is 4"),
        (["--exposure", "nan"], "exposure"),
        (["--slew-to", "1,2,3"], "needs --attitude"),
        (["--slew-to", "1,2", "--attitude", "a.fits"], "needs RA, Dec and PA"),
        (["--attitude", "a.fits"], "needs --pointing"),
        (["--attitude", "s.fits", "--pointing", 0, 0, 0], "a file of its own"),
        (["--kind", "full-frames", "--exposure", "1e5"], "limit of 800"),
    ],
)
def test_bad_options_are_refused(cli, tmp_path, options, cause):
    run = cli("simulate", BASELINE, "-o", "s.fits", *options)
    assert (run.status, cause in run.err, list(tmp_path.iterdir())) == (2, True, [])
