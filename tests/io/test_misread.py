"""Files that are easy to misread, and real ones, each with its known result."""

import json

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time

from groundtools import InputError, InputWarning, SimulatedSource, localize_files, refine_files
from groundtools import simulate_observation as simulate
from groundtools.io.bursts.burst_file import read_bursts
from groundtools.io.catalogue.catalogue_file import read_catalogue

from skies import formula_source, write_events
from support import BASELINE

SOURCE = SkyCoord(83.527, 22.173, unit="deg")


@pytest.fixture
def folder(data):
    return data / "misread"


@pytest.mark.parametrize(
    "name", ["attitude_utc.ecsv", "attitude_tt.ecsv", "attitude_tt.csv", "attitude_zone.csv"]
)
def test_an_attitude_in_any_time_scale_gives_the_clean_result(folder, name):
    (clean,) = localize_files(BASELINE, [folder / "burst.evt.gz"])
    (found,) = localize_files(
        BASELINE, [folder / "burst_no_pointing.evt.gz"], attitude=folder / name
    )
    np.testing.assert_array_equal(found.photon_map, clean.photon_map)
    assert found.sources[0].counts == pytest.approx(981, abs=1)
    assert found.ra_dec_deg(found.sources[0]) == pytest.approx((83.532, 22.177), abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*s are kept")
def test_a_fill_of_zeros_is_a_gap(folder):
    attitude = folder / "attitude_zero_rows.fits.gz"
    with pytest.warns(InputWarning, match="120 rows are a gap"):
        (found,) = localize_files(BASELINE, [folder / "burst.evt.gz"], attitude=attitude)
    assert found.live_time_s == pytest.approx(480, abs=1)
    place = SkyCoord(*found.ra_dec_deg(found.sources[0]), unit="deg")
    assert place.separation(SOURCE).arcmin < found.sources[0].r90_arcmin


@pytest.mark.filterwarnings("ignore:.*could be radians")
@pytest.mark.parametrize(
    ("name", "others", "cause"),
    [
        ("burst", {"attitude": "attitude_radians.fits.gz"}, "83.6000° and 22.0000°.*RA 1.4591°"),
        ("channels_512", {"response": "channels_1024.rmf.gz"}, "512 channels.* 1024"),
        ("mjdref_zero", {}, "MJDREF = 0 .*MJDREF = 51910.000743"),
    ],
)
def test_a_contradiction_is_refused_with_both_values(folder, name, others, cause):
    with pytest.raises(InputError, match=cause):
        files = {key: folder / one for key, one in others.items()}
        localize_files(BASELINE, [folder / f"{name}.evt.gz"], **files)


def test_each_catalogue_has_its_star_at_the_source(folder):
    others = {"stars_hash.csv": "Field #12", "stars_moving.csv": "Flare star"}
    names = [path.name for path in folder.glob("stars*")]
    assert len(names) == 9
    for name in names:
        entry = next(iter(read_catalogue(folder / name).on(Time("2027-03-01"), "burst")))
        apart = SkyCoord(entry.ra_deg, entry.dec_deg, unit="deg").separation(SOURCE).arcsec
        assert (entry.name, apart < 2) == (others.get(name, "Known star"), True), name


def test_refine_names_the_star_that_has_moved(folder):
    catalogue = folder / "stars_moving.csv"
    (found,) = refine_files(BASELINE, [folder / "burst.evt.gz"], catalogue=catalogue).files
    assert [one.name for one in found.sources] == ["Flare star"]


@pytest.mark.filterwarnings("ignore:.*the first pair is used")
@pytest.mark.parametrize(
    ("name", "row", "columns"),
    [
        ("svom_mxt", 500, ("XMM_NAME", "RA", "DEC")),
        ("swift_bat", 1, ("Name", "RAJ2000", "DEJ2000")),
    ],
)
def test_a_source_at_a_row_of_a_real_catalogue_is_named(data, tmp_path, name, row, columns):
    catalogue = data / f"real/catalogues/{name}.fits"
    star, ra, dec = (fits.getdata(catalogue)[row][column] for column in columns)
    source, pointing = SimulatedSource(0.5, 0.5, 500), (float(ra), float(dec), 70)
    simulate(BASELINE, tmp_path / "e.fits", [source], pointing=pointing)
    (found,) = refine_files(BASELINE, [tmp_path / "e.fits"], catalogue=catalogue).files
    assert [one.name for one in found.sources] == [star]


@pytest.mark.filterwarnings("ignore:.*null values")
@pytest.mark.parametrize("name", ["scaled", "band", "null_first", "megaseconds"])
def test_one_burst_however_it_is_written(folder, name):
    (curve,) = read_bursts(folder / f"bursts_{name}.csv").curves
    np.testing.assert_allclose([curve.time_s, curve.flux], [[100, 2000], [3e-9, 4e-12]])


def test_two_bursts_under_another_heading(cli, folder):
    command = "forecast", BASELINE, "--trials", 100, "--bursts", folder / "bursts_by_time.csv"
    run = cli(*command)
    assert (run.status, "column 'event'" in run.err) == (2, True)
    run = cli(*command, "--json", "--column", "name=event")
    assert json.loads(run.out)["localized_share"] == pytest.approx(0.5, abs=0.02)


def test_a_limit_is_not_forecast_as_a_flux(cli, folder):
    bursts = folder / "bursts_upper_limit.csv"
    run = cli("forecast", BASELINE, "--json", "--trials", 100, "--bursts", bursts)
    assert json.loads(run.out)["localized_share"] == 0
    assert "1 rows are upper limits" in run.err


@pytest.mark.filterwarnings("ignore")
def test_swifts_quaternions_place_a_source_as_its_angles_do(data, tmp_path, rng):
    """A source lies 8′ from each place where Swift stayed, and its image follows the slews."""
    swift = Table.read(data / "real/attitude/swift.fits.gz", hdu=1)
    time, (ra, dec, roll) = np.array(swift["TIME"]), np.array(swift["POINTING"], float).T
    axis = SkyCoord(ra, dec, unit="deg")
    is_still = axis[:-30].separation(axis[30:]).arcmin < 0.2
    stays = axis[np.flatnonzero(is_still)]
    _, first = np.unique(np.round([stays.ra.deg, stays.dec.deg]), axis=1, return_index=True)
    stars = stays[first].directional_offset_by(40 * u.deg, 8 * u.arcmin)

    star = stars[axis[:, None].separation(stars).argmin(axis=1)]
    angle = axis.position_angle(star).rad - np.radians(roll)
    offset = np.tan(axis.separation(star).rad.clip(max=1)) * 1137 / 19.2 * 256
    rows = np.repeat(np.arange(len(time)), 8)
    i, j, kev = formula_source(rng, 0.5 + 0.5j, len(rows))
    i, j = np.rint([i + (offset * np.sin(angle))[rows], j + (offset * np.cos(angle))[rows]])
    on = (np.minimum(i, j) >= 0) & (np.maximum(i, j) < 256)
    times = time[rows] + rng.uniform(-0.5, 0.5, len(rows))
    photons = i[on].astype(int), j[on].astype(int), kev[on], times[on]
    events = write_events(tmp_path / "e.fits", photons)

    places = []
    for column in ("POINTING", "QPARAM"):
        swift["TIME", column].write(tmp_path / column, format="fits")
        found = localize_files(BASELINE, [events], attitude=tmp_path / column)
        places.append(SkyCoord([one.ra_dec_deg(one.sources[0]) for one in found], unit="deg"))
    assert len(places[0]) == len(places[1]) >= 10
    assert places[0].separation(places[1]).arcmin.max() < 0.01
    assert np.median(places[1][:, None].separation(stars).arcmin.min(axis=1)) < 1
