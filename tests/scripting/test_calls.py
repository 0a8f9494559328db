"""Objects in, and tables out."""

import pickle
import shutil
import sys
import tomllib

import numpy as np
import pytest
import yaml
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time

import groundtools
from groundtools.io.config_file import read_config, with_changes
from groundtools.release.inputs import read_inputs

from support import BASELINE, ROOT, SAMPLE


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    path = tmp_path_factory.mktemp("calls") / "one.evt"
    source = groundtools.SimulatedSource(0.3, 0.7, 2000)
    groundtools.simulate_observation(BASELINE, path, source, pointing=(10, 20, 0))
    return path


def test_one_path_serves_where_a_call_takes_several(events):
    forms = (events, str(events), [events], events.parent.glob("*.evt"))
    results = [groundtools.localize_files(BASELINE, form) for form in forms]
    assert len({tuple(one.sources for one in found) for found in results}) == 1


def test_an_array_is_a_photon_map_with_its_first_index_along_y(psf):
    photon_map = psf.expected_map(0.3, 0.7, 2000, 600)
    first, second = groundtools.localize_files(BASELINE, [photon_map, photon_map.T])
    (alone,) = groundtools.localize_files(BASELINE, photon_map)
    assert (first.sources[0].y, first.sources[0].z) == pytest.approx((0.3, 0.7), abs=0.003)
    assert (second.sources[0].y, second.sources[0].z) == pytest.approx((0.7, 0.3), abs=0.003)
    assert alone.sources == first.sources


def test_a_table_is_an_event_list(events):
    (from_file,) = groundtools.localize_files(BASELINE, events)
    (from_table,) = groundtools.localize_files(BASELINE, Table.read(events, "EVENTS"))
    assert from_table.sources == from_file.sources
    assert from_table.pointing == from_file.pointing


def test_a_table_in_a_config_is_kept_in_the_release(tmp_path, quick_closure):
    area = Table({"energy": [0.1, 12] * u.keV, "area": [2e-3, 2e-3] * u.m**2})
    config = {"optics": {"n_d": 64, "effective_area": area}}
    closure = groundtools.generate_release(tmp_path / "out", config, report=False)
    assert closure.to_table()["passed"].all()
    stored = groundtools.derive_products(tmp_path / "out")
    assert stored.tables == groundtools.derive_products(config).tables
    assert stored.fwhm_arcmin != pytest.approx(11.03, abs=0.03)  # that of the built-in area


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (
            lambda: groundtools.localize_files(BASELINE, 3),
            "type int; it must be a path, or an astropy",
        ),
        (
            lambda: groundtools.localize_files({}, "a.evt"),
            "release is of the type dict; it must be a path$",
        ),
        (
            lambda: groundtools.localize_files(BASELINE, np.ones((5, 7))),
            "^files-1-in-memory.fits: ",
        ),
        (
            lambda: groundtools.localize_files(BASELINE, "a.evt", columns="RAWX"),
            "it must be a dict",
        ),
        (lambda: groundtools.generate_release("out", [1]), "it must be a path, or a dict"),
        (lambda: groundtools.localize_files(BASELINE, "a", window_s=300), "must be 2 numbers"),
        (lambda: groundtools.localize_files(BASELINE, "a", band_kev=[1, 2] * u.m), "be in keV"),
        (lambda: groundtools.localize_files(BASELINE, "a", force="no"), "True or False"),
        (lambda: groundtools.localize_files(BASELINE, fits.HDUList()), "the HDUList is empty"),
        (lambda: groundtools.localize_files(BASELINE, []), "no observations"),
        (lambda: groundtools.simulate_observation(BASELINE, "a", [(1, 2)]), "a SimulatedSource"),
        (lambda: groundtools.release_history("a", on=2027), "it must be a date"),
        (lambda: groundtools.verify_release(None), "release is None"),
        (lambda: groundtools.forecast_release(BASELINE, start_s="late"), "it must be a number"),
        (lambda: groundtools.verify_release(BASELINE, workers="many"), 'processes, "all", or'),
    ],
)
def test_a_wrong_type_is_told_what_would_do(call, cause):
    with pytest.raises(groundtools.InputError, match=cause):
        call()


def test_a_number_of_workers_gives_the_same_result():
    options = {
        "bursts": Table({"time": [50, 5000] * u.s, "flux": [2e-11, 2e-11] * u.Unit("erg/(cm2 s)")})
    }
    alone, shared = (
        groundtools.forecast_release(BASELINE, trials=96, workers=count, **options)
        for count in (1, 2)
    )
    assert alone == shared
    assert alone.to_table()["start_s"].quantity[0] == 300 * u.s


def test_the_calls_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(groundtools.localize_files)) is groundtools.localize_files


def test_the_version_is_the_projects_and_the_citations():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert groundtools.__version__ == project == citation["version"]


def test_results_are_tables_with_units_and_show_themselves_briefly(events):
    found = groundtools.localize_files(BASELINE, [events, events])
    table, first = found.to_table(), found[0].sources[0]
    assert len(table) == 6
    assert table["r90_arcmin"].quantity[0] == first.r90_arcmin * u.arcmin
    assert (table["ra_deg"].unit, table["counts"].unit) == (u.deg, u.count)

    star = Table({"name": ["<b>Star"], "ra": table["ra_deg"][:1], "dec": table["dec_deg"][:1]})
    refined = groundtools.refine_files(BASELINE, events, catalogue=star)
    assert refined.to_table()["name"].tolist() == ["<b>Star"]
    assert "&lt;b&gt;Star" in refined._repr_html_()
    assert groundtools.refine_files(BASELINE, events).to_table()["name"].mask.all()
    for result in (found[0], refined, refined.files[0]):
        assert len(repr(result)) < 80


def test_the_results_of_the_other_calls_are_tables_too(events, tmp_path):
    groundtools.localize_files(BASELINE, events, packets=tmp_path / "sent.tm")
    telemetry = groundtools.read_telemetry(tmp_path / "sent.tm")
    history = groundtools.release_history(shutil.copytree(BASELINE, tmp_path / "all/one").parent)
    port = groundtools.conform_port(SAMPLE, [sys.executable, "-c", "raise SystemExit(3)"])
    assert telemetry.to_table()["time_s"].quantity[-1] == 600 * u.s
    assert history.to_table()["fwhm_arcmin"].quantity[0] == 10.95 * u.arcmin
    assert (len(port.to_table()), "does not agree" in repr(port)) == (0, True)
    for result in (telemetry, history, port):
        assert "<table" in result._repr_html_()
        assert len(repr(result)) < 80


def test_quantities_and_times_are_converted(events):
    (plain,) = groundtools.localize_files(BASELINE, events, window_s=(0, 300), band_kev=(0.5, 2))
    options = {"window_s": [0, 5] * u.min, "band_kev": (500 * u.eV, 2)}
    assert groundtools.localize_files(BASELINE, events, **options)[0].sources == plain.sources
    start = Time("2027-01-01T00:01:09.184", scale="tt")
    config = read_config({"release": {"valid_from": start}, "spectrum": {"nh_cm2": 1e24 / u.m**2}})
    assert (str(config.release.valid_from), config.spectrum.nh_cm2) == ("2027-01-01", 1e20)


@pytest.mark.parametrize("rate", ["2 count/s", "120 cts/min", "2 1/s", "2 cps", 2 * u.ph / u.s])
def test_counts_are_pure_numbers_in_a_config(rate):
    assert read_config({"background": {"rate_per_s": rate}}).background.rate_per_s == 2


def test_a_table_in_a_config_outlasts_a_change_to_it():
    area = Table({"energy": [0.1, 12] * u.keV, "area": [2e-3, 2e-3] * u.m**2})
    config = with_changes(read_config({"optics": {"effective_area": area}}), {"optics.n_d": 64})
    assert (config.optics.n_d, read_inputs(config).effective_area(1.0)) == (64, 20)


def test_a_simulated_source_takes_quantities(tmp_path):
    plain = groundtools.SimulatedSource(0.3, 0.7, 400, nh_cm2=1e21, decay_start_s=120)
    given = groundtools.SimulatedSource(
        0.3, 0.7, 400 * u.ct, nh_cm2=1e21 / u.cm**2, decay_start_s=2 * u.min
    )
    for name, source in (("plain", plain), ("given", given)):
        groundtools.simulate_observation(BASELINE, tmp_path / name, source)
    assert np.array_equal(*(fits.getdata(tmp_path / name) for name in ("plain", "given")))
    with pytest.raises(groundtools.InputError, match=r"counts is 400\.0 m"):
        groundtools.simulate_observation(
            BASELINE, "a", groundtools.SimulatedSource(0, 0, 400 * u.m)
        )


@pytest.mark.filterwarnings("ignore:Time column")
def test_events_with_a_time_column_keep_their_date(events):
    table = Table.read(events, "EVENTS")
    table.meta.update(MJDREFI=61465, MJDREFF=0.0)
    table["TIME"] = Time(61465, format="mjd") + table["TIME"].quantity
    good = Table({"start": ["2027-03-01T00:00"], "stop": ["2027-03-01T00:05"]})
    (found,) = groundtools.localize_files(BASELINE, table, gti=good)
    assert found.photon_map.sum() == pytest.approx(len(table) / 2, rel=0.1)


def test_an_object_is_called_by_its_label(events):
    table = Table(Table.read(events, "EVENTS"), masked=True)
    table["RAWX"] = table["RAWX"].astype("u1")
    table["RAWX"].mask[:5] = True
    with pytest.warns(groundtools.InputWarning, match="^files-1-in-memory.fits: 5 rows") as caught:
        (found,) = groundtools.localize_files(BASELINE, table)
        star = SkyCoord(*found.ra_dec_deg(found.sources[0]), unit="deg")
        refined = groundtools.refine_files(BASELINE, [table, np.ones((5, 7))], catalogue=star)
    assert refined.to_table()["name"].tolist() == ["row 1"]
    assert "/" not in str([found.file, refined.as_json(), [str(one.message) for one in caught]])
