"""The ground fit. Its sources follow the built-in formula unless a test takes the ray trace."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from regions import Regions

import groundtools
import onboard_model
from groundtools.calibrate.fitting.dataset import BAND_EDGES_KEV, Dataset, DetectorGrid
from groundtools.calibrate.fitting.sky_model import Candidate, SkyModel
from groundtools.calibrate.fitting.source_search import sigma_of
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.calibrate.refine import refine_file
from groundtools.calibrate.refine.estimates import counts_of
from groundtools.operations.refine import refine_files
from groundtools.optics.psf_model import DEFAULT_PSF_MODEL
from groundtools.tables.encode import with_values

import reference
from skies import (
    during,
    formula_source,
    image_of,
    stray_light,
    traced_optic,
    write_attitude,
    write_events,
)
from support import BASELINE, FIELD_ARCMIN, repack, sky_position, write, write_fits

POINTING = (359.95, 62.0, 40.0)
HEADER = dict(zip(["RA_PNT", "DEC_PNT", "PA_PNT"], POINTING, strict=True))


def observe(path, rng, *sources, light=600, slope=0j, optic=formula_source, **keywords):
    """`sources` are (y + iz, counts)."""
    parts = [optic(rng, *source) for source in sources]
    photons = during(rng, 0, 120, *parts, stray_light(rng, light, slope, (0.3, 3)))
    return write_events(path, photons, good_times=[(0, 120)], **keywords)


def refined(path, release=BASELINE, **options):
    (file,) = refine_files(release, [path], **options).files
    return file


def error_arcmin(source, position):
    return abs(complex(source.y, source.z) - position) * FIELD_ARCMIN


def on_sky(position):
    return sky_position(POINTING, (position - 0.5 - 0.5j) * 19.2 / 1137)


def catalogue_of(path, **places):
    rows = [
        f"{name},{ra:.6f},{dec:.6f}\n" for name, at in places.items() for ra, dec in [on_sky(at)]
    ]
    return write(path, "name,ra,dec\n" + "".join(rows))


def test_more_sources_than_the_instrument_holds_come_back_brightest_first(tmp_path, rng):
    truth = [(0.3 + 0.3j, 4000), (0.47 + 0.33j, 2500), (0.99 + 0.1j, 1500), (0.2 + 0.8j, 900)]
    truth.append((0.75 + 0.7j, 500))
    file = refined(observe(tmp_path / "a.evt", rng, *truth, light=3000, slope=0.6j, **HEADER))
    assert len(file.sources) == 5
    for source, (position, counts) in zip(file.sources, truth, strict=True):
        assert error_arcmin(source, position) < 1.7 * source.r90_arcmin
        assert abs(source.counts - counts) < 3.5 * source.counts_error
        assert (source.ra_deg, source.dec_deg) == pytest.approx(on_sky(complex(source.y, source.z)))
    assert file.unevenness == pytest.approx(0.6, abs=0.2)
    assert file.background == pytest.approx(3000, abs=500)


def test_radii_hold_nine_in_ten_and_reach_the_bound(tmp_path, rng, tables):
    bare = with_values(tables, error_radius={"systematic_arcmin": 0})
    places = rng.uniform(0.36, 0.64, (40, 2)) @ [1, 1j]
    paths = [observe(tmp_path / f"{k}.evt", rng, (at, 1000)) for k, at in enumerate(places)]
    files = refine_files(repack(BASELINE, tmp_path / "bare", bare), paths).files
    errors = np.array([error_arcmin(f.sources[0], at) for f, at in zip(files, places, strict=True)])
    radii = np.array([file.sources[0].r90_arcmin for file in files])
    # r90 is 1.517 times the rms, which 40 trials give to 8%. The bound, blind to energy, is 0.6′.
    assert 1.517 * np.sqrt(np.mean((errors / radii) ** 2)) == pytest.approx(1, abs=0.24)
    assert 0.5 < np.median(radii) < 0.6
    assert sum(len(file.sources) for file in files) <= 41
    stated = refined(paths[0]).sources[0].r90_arcmin
    assert stated == pytest.approx(np.hypot(radii[0], 0.4))


def test_empty_fields_stay_empty(tmp_path, rng):
    levels = [(3, 0), (30, 0), (600, 0.35), (6000, 0.35j), (20_000, -0.4 + 0.4j)] * 4
    paths = [
        observe(tmp_path / f"{k}.evt", rng, light=light, slope=complex(slope))
        for k, (light, slope) in enumerate(levels)
    ]
    paths.append(write_fits(tmp_path / "dark.fits", fits.PrimaryHDU(np.zeros((128, 128)))))
    files = refine_files(BASELINE, paths).files
    assert [file.error for file in files] == [None] * 21
    assert sum(len(file.sources) for file in files) <= 1


def test_the_lumps_of_a_real_optic_are_no_sources(data, tmp_path, rng):
    optic = traced_optic(data)
    for counts in (20_000, 200_000):
        file = refined(observe(tmp_path / "a.evt", rng, (0.4 + 0.55j, counts), optic=optic))
        assert [source.counts for source in file.sources] == pytest.approx([counts], rel=0.04)


@pytest.mark.parametrize(
    ("place", "counts", "is_listed"),
    [(0.15 + 0.08j, 600, False), (0.15 + 0.08j, 2000, True), (0.75 + 0.08j, 4000, True)],
    ids=["a lump that a real arm may have", "a source on that arm", "a neighbour at 10 arcmin"],
)
def test_the_margin_beside_a_bright_source_in_a_corner(tmp_path, rng, place, counts, is_listed):
    path = observe(tmp_path / "a.evt", rng, (0.92 + 0.08j, 20_000), (place, counts))
    assert len(refined(path).sources) == 1 + is_listed


def test_the_arm_of_a_source_outside_is_no_source(tmp_path, rng):
    file = refined(observe(tmp_path / "a.evt", rng, (1.5 + 0.4j, 3000), (0.3 + 0.7j, 800)))
    assert [error_arcmin(source, 0.3 + 0.7j) < 1.5 for source in file.sources] == [True]
    assert "a source outside" in file.remarks[-1]


def test_an_aged_optic_gives_one_source_and_calls_for_a_recalibration(tmp_path, rng):
    paths = [
        observe(tmp_path / f"{k}.evt", rng, (0.4 + 0.2j * k, 8000, (16, 20))) for k in (1, 2, 3)
    ]
    refinement = refine_files(BASELINE, paths)
    assert [len(file.sources) for file in refinement.files] == [1, 1, 1]
    assert refinement.files[0].core_width_factor == pytest.approx(18 / 12.7, rel=0.07)
    assert "as wide as the release's" in refinement.reasons_to_recalibrate[-1]


def test_each_photon_is_given_the_psf_of_its_energy(tmp_path, rng):
    x = ((np.arange(256) + 0.5) / 256 - 0.5) * FIELD_ARCMIN
    profile = reference.leicester(x, 17.32, 1.818, 2.09)  # the built-in shape at 8.05 keV
    i, j = rng.choice(256, (2, 10_000), p=profile / profile.sum())
    path = write_events(tmp_path / "hard.evt", during(rng, 0, 1, (i, j, np.full(10_000, 8.05))))
    file = refined(path)
    assert [source.counts for source in file.sources] == pytest.approx([10_000], rel=0.03)
    assert file.core_width_factor is None


def test_a_soft_source_is_found_under_a_hard_background(tmp_path, rng):
    for place in rng.uniform(0.2, 0.8, (4, 2)) @ [1, 1j]:  # 3σ without energies, and 10σ with them
        photons = during(rng, 0, 1, formula_source(rng, place, 220), stray_light(rng, 10_000))
        (source,) = refined(write_events(tmp_path / "a.evt", photons)).sources
        assert error_arcmin(source, place) < 2 * source.r90_arcmin


def test_a_map_gives_what_its_events_give_without_their_energies(tmp_path, rng):
    events = fits.getdata(observe(tmp_path / "a.evt", rng, (0.3 + 0.6j, 2000)), "EVENTS")
    image = np.histogram2d(events["RAWY"], events["RAWX"], 128, [(0, 256)] * 2)[0]
    (source,) = refined(write_fits(tmp_path / "map.fits", fits.PrimaryHDU(image))).sources
    assert error_arcmin(source, 0.3 + 0.6j) < source.r90_arcmin
    with fits.open(tmp_path / "a.evt", mode="update") as hdus:
        hdus["EVENTS"].columns.change_name("ENERGY", "OTHER")
    with pytest.warns(groundtools.InputWarning, match="no ENERGY"):
        assert refined(tmp_path / "a.evt").sources == (source,)


def test_dead_columns_and_a_new_hot_pixel_move_nothing(tmp_path, rng, tables):
    dead = [(i, j) for i in range(130, 138) for j in range(256)]
    masked = with_values(tables, bad_pixels={"count": len(dead), "pixels": dead})
    hot = np.full(300, 60), np.full(300, 200), np.ones(300)
    photons = during(rng, 0, 120, formula_source(rng, 0.5 + 0.5j, 20_000), hot)
    with pytest.warns(groundtools.InputWarning, match=r"hot pixel \(60, 200\)"):
        file = refined(
            write_events(tmp_path / "a.evt", photons), repack(BASELINE, tmp_path / "r", masked)
        )
    (source,) = file.sources
    assert error_arcmin(source, 0.5 + 0.5j) < 0.2
    assert source.counts == pytest.approx(20_000, rel=0.02)


def test_pointings_are_fitted_together_on_the_sky(tmp_path, rng):
    target, stays = (200.0, 88.0), []
    for k, (east, north) in enumerate(
        [(0, 0), (7, 0.1), (-6, 0.2), (2, -0.3), (-3, -0.1), (0, -9)]
    ):
        stays.append((400 * k, 400 * k + 300, (200.0 + east, 88.0 + north, 25.0 * k)))
    parts = [
        during(rng, start, stop, formula_source(rng, image_of(at, target), 60), light)
        for start, stop, at in stays[:5]
        for light in [stray_light(rng, 300, kev=(0.4, 1.1))]
    ]
    parts.append(during(rng, *stays[5][:2], formula_source(rng, 0.3 + 0.3j, 1000)))
    with pytest.warns(groundtools.InputWarning, match="6 stable pointings"):
        file = refined(
            write_events(tmp_path / "a.evt", *parts),
            attitude=write_attitude(tmp_path / "attitude.csv", stays),
        )
    elsewhere, faint = file.sources
    assert (elsewhere.pointing, faint.pointing) == (6, 1)
    assert error_arcmin(elsewhere, 0.3 + 0.3j) < 1
    place = SkyCoord(faint.ra_deg, faint.dec_deg, unit="deg")
    # One pointing alone would give 3.7′.
    assert place.separation(SkyCoord(*target, unit="deg")).arcmin < 1.5 * faint.r90_arcmin < 3
    assert abs(faint.counts - 300) < 3 * faint.counts_error


def test_counts_do_not_follow_the_noise_of_many_faint_pointings(rng, tables):
    grid, datasets = DetectorGrid(np.zeros((256, 256), bool), FIELD_ARCMIN), []
    for _ in range(60):
        parts = formula_source(rng, 0.5 + 0.5j, 20), stray_light(rng, 400, kev=(0.4, 4))
        data = grid.banded(*during(rng, 0, 1, *parts)[:3], BAND_EDGES_KEV)
        psf = BandedPsf.of(DEFAULT_PSF_MODEL, data.energies_kev)
        datasets.append(Dataset(data.counts, psf, grid, tables.geometry))
    source = Candidate("s", datasets[0], 0.5 + 0.5j)
    best = SkyModel.empty(datasets, slope=None).adding(source).fitted("x")
    counts, error = counts_of(best, 0)
    assert best.source_counts[0] > 1200 + 3 * error  # the fault, which the fit itself has
    assert abs(counts - 1200) < 3 * error


def test_a_file_beyond_the_attitude_keeps_its_own_pointing(tmp_path, rng):
    attitude = write_attitude(tmp_path / "attitude.csv", [(5000, 5300, POINTING)])
    covered = write_events(tmp_path / "a.evt", during(rng, 5000, 5300, stray_light(rng, 100)))
    beyond = observe(tmp_path / "b.evt", rng, (0.5 + 0.5j, 1000), **HEADER)
    with pytest.warns(groundtools.InputWarning, match="pointing in its header is used"):
        files = refine_files(BASELINE, [covered, beyond], attitude=attitude).files
    assert files[1].sources[0].dec_deg == pytest.approx(POINTING[1], abs=0.03)
    with pytest.raises(groundtools.InputError, match="attitude has no sample"):
        refined(beyond, attitude=attitude)


def test_an_afterglow_is_told_from_the_stars_of_a_catalogue(tmp_path, rng):
    star, faint, afterglow, dark = 0.4 + 0.5j, 0.85 + 0.15j, 0.58 + 0.52j, 0.6 + 0.57j
    catalogue = catalogue_of(tmp_path / "c.csv", star=star, faint=faint, dark=dark, far=9 + 9j)
    path = observe(tmp_path / "a.evt", rng, (star, 4000), (afterglow, 2000), (faint, 130), **HEADER)
    file = refined(path, catalogue=catalogue)
    assert [(s.name, s.new) for s in file.sources] == [
        ("star", False),
        (None, True),
        ("faint", False),
    ]
    assert error_arcmin(file.sources[0], star) < 1e-3
    assert error_arcmin(file.sources[1], afterglow) < 1.5 * file.sources[1].r90_arcmin
    assert file.remarks[-1] == "In the catalogue, but not seen: dark."


@pytest.mark.parametrize("shift_arcmin", [0, 2])
def test_a_catalogue_shows_whether_the_axis_has_moved(tmp_path, rng, shift_arcmin):
    places = {f"star{k}": 0.2 + 0.15 * k + 0.5j + 0.2j * (-1) ** k for k in range(5)}
    paths = [
        observe(tmp_path / f"{name}.evt", rng, (at + shift_arcmin / FIELD_ARCMIN, 4000), **HEADER)
        for name, at in places.items()
    ]
    refinement = refine_files(BASELINE, paths, catalogue=catalogue_of(tmp_path / "c.csv", **places))
    assert refinement.time_to_recalibrate is bool(shift_arcmin)
    assert refinement.against_catalogue.mean_arcmin == pytest.approx(shift_arcmin, abs=0.3)
    assert abs(refinement.against_fit.mean_arcmin) < 0.2


def packets_of(path, observations, tables, release=BASELINE):
    instrument = onboard_model.Instrument()
    results = groundtools.localize_files(release, observations, timeline=True)
    records = [record for result in results for record in result.timeline]
    return write(path, b"".join(instrument.report(record, tables.set_id) for record in records))


def test_packets_find_their_files_and_are_reproduced(tmp_path, rng, tables):
    paths = [observe(tmp_path / f"{k}.evt", rng, (0.2 * k + 0.5j, 1500)) for k in (1, 2, 3)]
    archive = packets_of(tmp_path / "tm.bin", [paths[2], paths[0]], tables)
    files = refine_files(BASELINE, paths, telemetry=archive).files
    assert [file.reproduced for file in files] == [True, None, True]
    assert "4 records" in files[0].remarks[-1]
    assert "has no packets" in files[1].remarks[-1]


def test_packets_of_files_with_one_date_are_told_apart(tmp_path, rng):
    date = {"MJDREF": 61000.0, "TIMESYS": "UTC"}
    paths = [observe(tmp_path / f"{k}.evt", rng, (0.3 * k + 0.5j, 900), **date) for k in (1, 2)]
    groundtools.localize_files(BASELINE, paths, packets=tmp_path / "tm.bin")
    files = refine_files(BASELINE, paths, telemetry=tmp_path / "tm.bin").files
    assert [file.reproduced for file in files] == [True, True]


def test_what_the_instrument_sent_is_judged_and_not_the_model(tmp_path, rng, tables):
    moved = with_values(tables, geometry={"axis_z": 0.5 - 1.5 / FIELD_ARCMIN})
    paths = [observe(tmp_path / f"{k}.evt", rng, (0.2 * k + 0.5j, 3000)) for k in (1, 2, 3, 4)]
    # The packets claim the release's set, so only their content can give them away.
    archive = packets_of(
        tmp_path / "tm.bin", paths, tables, repack(BASELINE, tmp_path / "r", moved)
    )
    refinement = refine_files(BASELINE, paths, telemetry=archive)
    assert [file.reproduced for file in refinement.files] == [False] * 4
    assert "1.50′ from the model's" in refinement.files[0].remarks[-1]
    found = refinement.against_fit
    assert (found.mean_arcmin, found.coverage) == (pytest.approx(1.5j, abs=0.2), 0)
    assert refinement.time_to_recalibrate
    entry = refinement.files[0].as_json()["on_board"][0]
    assert entry["distance_in_radii"] == entry["distance_arcmin"] / entry["r90_arcmin"]


def test_the_outputs_agree_and_keep_a_users_text(cli, tmp_path, rng):
    name = "<b>é} $x$"
    observe(tmp_path / "a.evt", rng, (0.3 + 0.3j, 2000), (0.7 + 0.7j, 800), **HEADER)
    observe(tmp_path / "b.evt", rng, (0.25 + 0.6j, 1000))
    catalogue_of(tmp_path / "c.csv", **{name: 0.3 + 0.3j})
    run = cli("refine", BASELINE, "a.evt", "b.evt", "--catalogue", "c.csv", "--json", "-o", "out")
    assert run.status == 0
    assert "b.evt: has no pointing" in run.err
    first, second = json.loads(run.out)
    assert (first["file"], first["sources"][0]["name"]) == ("a.evt", name)
    assert "ra_deg" not in second["sources"][0]

    table = Table.read(tmp_path / "out/sources.fits", "SOURCES")
    assert table["COUNTS"].tolist() == [s["counts"] for s in first["sources"] + second["sources"]]
    assert table["NEW"].tolist() == [False, True, False]
    circles = Regions.read(tmp_path / "out/sources.reg", format="ds9")
    fitted = [one for one in circles if "on board" not in one.meta["text"]]
    assert fitted[0].center.ra.deg == pytest.approx(on_sky(0.3 + 0.3j)[0], abs=1e-5)
    assert fitted[1].radius.to_value("arcmin") == pytest.approx(table["R90"][1], abs=1e-3)
    assert fitted[2].center.xy == pytest.approx((0.25 * 256, 0.6 * 256), abs=5)
    assert "&lt;b&gt;é} $x$" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    if shutil.which("fitsverify"):
        subprocess.run(["fitsverify", "-q", tmp_path / "out/sources.fits"], check=True)

    write(tmp_path / "out/notes.txt", "mine")
    observe(tmp_path / "empty.evt", rng)
    assert cli("refine", BASELINE, "empty.evt", "-o", "out").status == 2
    assert (
        "No source is significant"
        in cli("refine", BASELINE, "empty.evt", "-o", "out", "--force").out
    )
    assert len(Table.read(tmp_path / "out/sources.fits", "SOURCES")) == 0
    assert (tmp_path / "out/notes.txt").read_text() == "mine"


def test_a_file_that_fails_stops_no_other(cli, tmp_path, rng, monkeypatch):
    fit = refine_file.fit_observation

    def failing(what, *arguments):
        if what == "hard.evt":
            raise groundtools.FitError("the fit of hard.evt did not converge")
        return fit(what, *arguments)

    monkeypatch.setattr(refine_file, "fit_observation", failing)
    for name in ("hard.evt", "good.evt"):
        observe(tmp_path / name, rng, (0.5 + 0.5j, 1000))
    write(tmp_path / "text.evt", "not FITS")
    for bad, status in (("hard.evt", 1), ("text.evt", 2)):
        run = cli("refine", BASELINE, bad, "good.evt", "--json")
        failed, good = json.loads(run.out)
        assert (run.status, failed["sources"], len(good["sources"])) == (status, [], 1)
        assert bad in failed["error"]
        assert f"error: {failed['error']}" in run.err
    with pytest.raises(groundtools.InputError, match=r"text\.evt"):
        refine_files(BASELINE, [tmp_path / "text.evt"])


def test_workers_give_the_same_results_errors_and_warnings(tmp_path, rng):
    paths = [observe(tmp_path / "a.evt", rng, (0.5 + 0.5j, 1000)), tmp_path / "missing.evt"]
    catalogue = catalogue_of(tmp_path / "c.csv", star=0.5 + 0.5j)
    results = []
    for count in (1, 2):
        with groundtools.start_workers(count) as workers, pytest.warns(match="has no pointing"):
            files = refine_files(BASELINE, paths, catalogue=catalogue, workers=workers).files
        results.append([file.as_json() for file in files])
    assert results[0] == results[1]


def test_the_significance_of_one_free_count_is_the_root_of_ts():
    assert [sigma_of(ts, 1) for ts in (9, 25, 10_000)] == pytest.approx([3, 5, 100], rel=1e-3)
