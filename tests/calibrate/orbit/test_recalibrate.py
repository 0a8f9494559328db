from dataclasses import replace

import numpy as np
import pytest
import yaml

import groundtools
import onboard_model
from groundtools.calibrate.fitting import sky_model
from groundtools.calibrate.fitting.dataset import Dataset, DetectorGrid
from groundtools.calibrate.fitting.likelihood import fit_poisson
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.calibrate.orbit.consensus import find_consensus
from groundtools.calibrate.orbit.recalibration import recalibrate
from groundtools.calibrate.orbit.sky_errors import remaining_systematic_arcmin
from groundtools.calibrate.orbit.source_detection import brightest_source
from groundtools.camera.bad_pixels.defects import find_image_defects
from groundtools.compute.workers import SERIAL
from groundtools.config.settings import Config
from groundtools.errors import FitError
from groundtools.io.config_file import read_config
from groundtools.operations.recalibration_files import read_exposures
from groundtools.optics.psf_model import DEFAULT_PSF_MODEL
from groundtools.release.files.calibration import CALIBRATION, read_calibration
from groundtools.release.publish import proof, recalibrated
from groundtools.release.publish.derivation import derive_release
from groundtools.studies.review import effects
from groundtools.tables.encode import with_values

import browser
import reference
from skies import during, formula_source, stray_light, write_events
from support import (
    BASELINE,
    SAMPLE,
    repack,
    sky_error_arcmin,
    sky_position,
    table_hdu,
    write,
    write_fits,
)

NOMINAL = Config().optics.geometry
AGED = replace(NOMINAL, axis_y=0.54, axis_z=0.467, roll_deg=2.0, focal_length_mm=1150.0)
POINTINGS = [(0.5, 0.5), (0.05, 0.3), (0.95, 0.7), (0.3, 0.93), (0.7, 0.06), (0.2, 0.8), (0.8, 0.2)]


def aged_photons(rng, position, count):
    """A lopsided optic of about 18′, made without the product's own simulator."""
    x = (np.arange(256) + 0.5) / 256
    y, z = ((x - centre) * 57.4 for centre in position)
    image = np.outer(reference.leicester(y, 20, 1.4, 0.4), reference.leicester(z, 21, 1.4, 0.4))
    image += 0.1 * np.exp(-((y[:, None] + 4) ** 2 + (z - 8) ** 2) / 40)
    return rng.choice(256**2, count, p=image.ravel() / image.sum())


def observe(path, rng, position, counts=20_000, geometry=AGED, wrong_arcmin=0.0, other=None):
    pixels = [
        aged_photons(rng, position, counts),
        rng.integers(256**2, size=1500),
        [77 * 256 + 201] * 200,
    ]
    i, j = np.divmod(
        np.concatenate([*pixels, aged_photons(rng, other or position, 4000 * bool(other))]), 256
    )
    offset = complex(*position) - complex(geometry.axis_y, geometry.axis_z)
    tangent = offset * np.exp(-1j * np.radians(geometry.roll_deg)) * 19.2 / geometry.focal_length_mm
    pointing = rng.uniform([0, -89, 0], [360, 89, 360])
    sky = [*pointing, *sky_position(pointing, tangent + np.radians(wrong_arcmin / 60))]
    keywords = dict(zip(["RA_PNT", "DEC_PNT", "PA_PNT", "RA_OBJ", "DEC_OBJ"], sky, strict=True))
    columns = {"RAWX": i, "RAWY": j, "ENERGY": (rng.lognormal(0, 0.5, len(i)), "keV")}
    return write_fits(path, table_hdu("EVENTS", columns, TLMIN1=0, TLMIN2=0, **keywords))


def fit(paths, tables):
    exposures = read_exposures(paths, None, None, Config())
    return recalibrate(exposures, tables, DEFAULT_PSF_MODEL, NOMINAL, 0, SERIAL)


@pytest.fixture(scope="module")
def parent(tmp_path_factory):
    """A small, nominal release, so that a recalibration is quick."""
    folder = tmp_path_factory.mktemp("nominal")
    config = write(folder / "parent.yaml", "optics: {n_d: 64}")
    groundtools.generate_release(folder / "parent", config, report=False)
    return folder / "parent"


@pytest.mark.xdist_group("recalibrate")
def test_an_aged_optic_is_recovered_and_bad_pointings_are_named(parent, tmp_path, rng):
    good = [observe(tmp_path / f"good{k}.fits", rng, place) for k, place in enumerate(POINTINGS)]
    odd = [
        observe(tmp_path / "wrong.fits", rng, (0.6, 0.4), wrong_arcmin=3),
        observe(tmp_path / "empty.fits", rng, (0.6, 0.4), counts=0),
        observe(tmp_path / "double.fits", rng, (0.3, 0.3), other=(0.75, 0.7)),
    ]
    new = tmp_path / "new"
    summary = groundtools.recalibrate_release(parent, good + odd, new, name="aged")
    tables, manifest = (
        onboard_model.load_tables(new),
        yaml.safe_load((new / "manifest.yaml").read_text()),
    )

    assert summary.left_out.keys() == {"wrong.fits", "empty.fits"}
    assert [remark.split()[0] for remark in summary.remarks if "another source" in remark] == [
        "double.fits"
    ]
    assert tables.bad_pixels.pixels.tolist() == [[77, 201]]
    assert summary.gain_exceeds_noise
    assert (summary.advice, manifest["advice"], manifest["comes_into_force"]) == ("upload",) * 2 + (
        True,
    )
    assert summary.upload_packets == len(
        groundtools.write_uplink(new, tmp_path / "up", since=parent)
    )
    assert tables.geometry.roll_deg == pytest.approx(2, abs=0.3)
    assert tables.geometry.focal_length_mm == pytest.approx(1150, rel=0.006)
    assert (manifest["name"], manifest["parent"]["name"], len(manifest["observations"])) == (
        "aged",
        "baseline",
        10,
    )

    fresh = [
        observe(tmp_path / f"fresh{k}.fits", rng, rng.uniform(0.15, 0.85, 2), 50_000)
        for k in range(6)
    ]
    errors = list(map(sky_error_arcmin, groundtools.localize_files(new, fresh), fresh))
    assert np.sqrt(np.mean(np.square(errors))) < 0.25

    # The config keeps the axis as fitted; only the uploaded one takes up the method's bias.
    config, record = read_config(new / "config.yaml"), read_calibration(new / CALIBRATION)
    true, uploaded = (complex(one.axis_y, one.axis_z) for one in (config.optics, tables.geometry))
    fitted = complex(record.measured["axis_y"].value, record.measured["axis_z"].value)
    assert config.optics.correct_bias
    assert abs(true - fitted) < 2e-6
    assert abs(uploaded - true) > 1e-4
    groundtools.generate_release(tmp_path / "again", new / "config.yaml", report=False)
    assert onboard_model.load_tables(tmp_path / "again") == tables

    # These files have no times, so they give no rate and no date.
    assert (config.background.rate_per_s, config.background.unevenness) == (1, 0)
    assert ("background_rate_per_s" in record.measured, record.span_utc) == (False, None)


@pytest.mark.parametrize("radius", [0.15, 0.35])
def test_sources_at_one_place_leave_a_term_for_the_rest_of_the_field(
    tables, psf, tmp_path, rng, radius
):
    paths = []
    for k, place in enumerate(0.5 + 0.5j + radius * 1j ** np.arange(4)):
        target = sky_position((10, 10, 0), (place - 0.5 - 0.5j) * 19.2 / 1137)
        sky = dict(
            zip(
                ["RA_PNT", "DEC_PNT", "PA_PNT", "RA_OBJ", "DEC_OBJ"],
                [10, 10, 0, *target],
                strict=True,
            )
        )
        photons = during(rng, 0, 600, formula_source(rng, place, 30_000), stray_light(rng, 600))
        paths.append(write_events(tmp_path / f"{k}.evt", photons, **sky))
    result = fit(paths, tables)
    assert "roll_deg" in result.joint.fit.free  # so the scatter is measured in both cases
    assert (remaining_systematic_arcmin(tables, result, psf, 0) > 25 / 60) == (radius < 0.2)


def test_one_pointing_holds_roll_and_focal_length(tables, tmp_path, rng):
    geometry = fit([observe(tmp_path / "one.fits", rng, (0.54, 0.47))], tables).joint.geometry
    assert (geometry.roll_deg, geometry.focal_length_mm) == (0, 1137)
    assert (geometry.axis_y, geometry.axis_z) == pytest.approx((0.54, 0.467), abs=0.015)


@pytest.mark.xdist_group("recalibrate")
def test_an_unchanged_optic_is_not_worth_an_upload_and_no_radius_excuses_a_loss(
    cli, parent, quick_closure, tmp_path, rng, monkeypatch
):
    sky = dict.fromkeys(["RA_PNT", "DEC_PNT", "PA_PNT", "RA_OBJ", "DEC_OBJ"], 10.0)
    photons = during(rng, 0, 600, formula_source(rng, 0.5 + 0.5j, 20_000), stray_light(rng, 600))
    write_events(tmp_path / "a.evt", photons, **sky)
    derived = []

    def recorded(*arguments):
        derived[:] = derive_release(*arguments)
        return derived

    monkeypatch.setattr(recalibrated, "derive_release", recorded)
    monkeypatch.setattr(effects, "_BURSTS", 288)
    monkeypatch.setattr(effects, "_EMPTY_FIELDS", 100)
    same = cli("recalibrate", parent, "a.evt", "-o", "same").out
    assert same.startswith("Keep the present tables. An upload is not worth it")
    assert cli("diff", parent, "same").out.split("\n\n")[:2] == same.split("\n\n")[:2]
    assert cli("history", "same", "--on", "2999-01-01").status == 2
    assert f"Closure passed: {len(groundtools.verify_release('same').checks)} checks" in same

    # Tables that are 1.2′ off, and whose error radius is wide enough to hold that.
    products, tuning = derived
    radius = {"c": 25.0}  # in arcmin²
    spoiled = with_values(products.tables, geometry={"axis_y": 0.52}, error_radius=radius)
    monkeypatch.setattr(
        recalibrated, "derive_release", lambda *_: (replace(products, tables=spoiled), tuning)
    )
    run = cli("recalibrate", parent, "a.evt", "-o", "new")
    assert run.status == 1
    assert "sky error of held-out photons" in run.err
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["report.html"]

    # A date that is given brings a release into force, whatever the advice.
    monkeypatch.setattr(recalibrated, "derive_release", lambda *_: (products, tuning))
    monkeypatch.setattr(proof, "_plots", lambda *_: [])
    cli("recalibrate", parent, "a.evt", "-o", "dated", "--valid-from", "2027-03-01")
    in_force = groundtools.release_history("dated", on="2027-03-01").in_force
    assert in_force.manifest.advice == "keep"

    pages = browser.laid_out(
        [tmp_path / name / "report.html" for name in ("same", "new")], tmp_path
    )
    for headline, views in zip(["Keep the present tables", "Do not upload"], pages, strict=True):
        assert [(view["headline"], view["overflowing"]) for view in views] == [(headline, [])] * 2


def pointings_of(folder, rng, geometry, width=12.7):
    """Four bright sources of the built-in shape, or of another `width`, spread over the field."""
    paths = []
    for k, place in enumerate(0.5 + 0.5j + 0.33 * 1j ** (np.arange(4) + 0.5)):
        offset = (place - complex(geometry.axis_y, geometry.axis_z)) * 19.2 / 1137
        target = sky_position((10, 10, 0), offset * np.exp(-1j * np.radians(geometry.roll_deg)))
        sky = {"RA_PNT": 10, "DEC_PNT": 10, "PA_PNT": 0, "RA_OBJ": target[0], "DEC_OBJ": target[1]}
        source = formula_source(rng, place, 15_000, width)
        photons = during(rng, 0, 600, source, stray_light(rng, 600))
        paths.append(write_events(folder / f"{k}.evt", photons, **sky))
    return paths


@pytest.mark.xdist_group("recalibrate")
@pytest.mark.parametrize(("width", "keep"), [(12.7, None), (16, "psf")])
def test_an_axis_that_has_moved_is_sent_without_t(
    parent, quick_closure, tmp_path, rng, monkeypatch, width, keep
):
    monkeypatch.setattr(effects, "_BURSTS", 288)
    monkeypatch.setattr(effects, "_EMPTY_FIELDS", 100)
    monkeypatch.setattr(proof, "_plots", lambda *_: [])
    paths = pointings_of(tmp_path, rng, replace(NOMINAL, axis_y=0.53), width)
    summary = groundtools.recalibrate_release(parent, paths, tmp_path / "new", keep=keep)
    old, new = (onboard_model.load_tables(one) for one in (parent, tmp_path / "new"))
    for name in ("psf_fourier", "beta", "counts", "edge"):
        assert new.binaries[name] == old.binaries[name]
    assert new.geometry.axis_y == pytest.approx(0.53, abs=0.003)
    assert (summary.advice, summary.keeps_psf) == ("upload", True)
    assert summary.remarks[0].startswith(
        "The PSF has changed" if keep else "The parent's PSF still"
    )
    packets = groundtools.write_uplink(tmp_path / "new", tmp_path / "up.bin", since=parent)
    assert sum(map(len, packets)) < 600
    with pytest.warns(groundtools.InputWarning, match="kept whatever the other settings say"):
        assert groundtools.derive_products(tmp_path / "new/config.yaml").tables == new


def test_equation_11_as_printed_is_recalibrated_on_the_ray_traced_optic(data, tmp_path):
    equation_11 = {"geometry": {"axis_y": 0.5, "axis_z": 0.5, "roll_deg": 0}}
    config = {"flight_software": "paper", "fixed": equation_11}
    groundtools.generate_release(tmp_path / "old", config, report=False)
    summary = groundtools.recalibrate_release(
        tmp_path / "old", data / "orbit/calibration", tmp_path / "new"
    )
    files = sorted((data / "orbit/validation").glob("*.evt*"))
    found = groundtools.localize_files(tmp_path / "new", files)
    errors = np.array(list(map(sky_error_arcmin, found, files)))
    assert np.sqrt(np.mean(errors**2)) <= 0.5
    assert np.sum(errors <= [one.sources[0].r90_arcmin for one in found]) >= 7
    assert any("roll_deg cannot follow" in line for line in summary.review.watch)
    assert not any("fixed.geometry" in line for line in summary.review.conditions)


def test_nothing_is_written_without_a_source(cli, tmp_path, rng):
    run = cli(
        "recalibrate", BASELINE, observe(tmp_path / "dark.fits", rng, (0.5, 0.5), 0), "-o", "new"
    )
    assert (run.status, (tmp_path / "new").exists()) == (1, False)
    assert "dark.fits: no source bright enough" in run.err


def test_a_source_that_is_no_point_is_named_with_the_cause(tables, tmp_path, rng):
    i, j = rng.integers(90, 170, (2, 20_000))  # an even square, which no core can be
    i[:1000], j[:1000] = rng.integers(256, size=(2, 1000))  # a background, as a whole image has
    columns = {"RAWX": i, "RAWY": j, "ENERGY": (np.ones(len(i)), "keV")}
    keywords = dict.fromkeys(["RA_PNT", "DEC_PNT", "PA_PNT", "RA_OBJ", "DEC_OBJ"], 10.0)
    hdu = table_hdu("EVENTS", columns, TLMIN1=0, TLMIN2=0, **keywords)
    with pytest.raises(groundtools.FitError, match=r"square\.fits: the formula cannot.*extended"):
        fit([write_fits(tmp_path / "square.fits", hdu)], tables)


def test_the_tuning_of_the_parent_is_kept(tmp_path, rng, monkeypatch):
    class ReachedError(Exception):
        pass

    def stop(inputs, _):
        raise ReachedError(inputs.config.tuning.mode)

    monkeypatch.setattr(recalibrated, "derive_release", stop)
    parent = repack(SAMPLE, tmp_path / "parent", onboard_model.load_tables(SAMPLE))
    with pytest.raises(ReachedError, match="tuned"):
        groundtools.recalibrate_release(
            parent, [observe(tmp_path / "a.fits", rng, (0.5, 0.5))], tmp_path / "new"
        )


def test_a_source_is_found_where_no_plane_fits_without_it(rng, monkeypatch):
    def fit_unless_a_bare_plane(what, images, *more):
        background, *sources = images[0].components
        if background.parameters and not sources:
            raise FitError("did not converge")
        return fit_poisson(what, images, *more)

    monkeypatch.setattr(sky_model, "fit_poisson", fit_unless_a_bare_plane)
    photons = during(rng, 0, 1, formula_source(rng, 0.25 + 0.8j, 20_000), stray_light(rng, 3600))
    grid = DetectorGrid(np.zeros((256, 256), bool), 57.4)
    psf = BandedPsf(*DEFAULT_PSF_MODEL.shapes_at([1.0]))
    found = brightest_source("obs", Dataset(grid.banded(*photons[:3]).counts, psf, grid))
    assert found.position == pytest.approx(0.25 + 0.8j, abs=0.005)


def test_the_majority_sets_the_geometry():
    tangents = np.array([0, 0.006, -0.006j, 0.004 + 0.005j, -0.005, 0.003j])
    positions = 0.52 + 0.49j + tangents * 1140 / 19.2 * np.exp(0.01j) + [0, 0, 0.03, 0, 0, 0.2j]
    found = find_consensus(NOMINAL, tangents, positions, np.full(6, 0.05), 11)
    assert found.agrees.tolist() == [True, True, False, True, True, False]
    assert tuple(vars(found.geometry).values()) == pytest.approx(
        (19.2, 1140, 0.52, 0.49, np.degrees(0.01))
    )


def test_hot_pixels_are_told_from_a_very_bright_sharp_source(rng):
    profile = reference.leicester((np.arange(256) - 100.0) * 0.227, 5, 1.4, 0.4)
    images = rng.poisson(2000 * np.outer(profile, profile) + 0.03, (3, 256, 256))
    images[:, [0, 200, 200], [255, 30, 31]] += [15, 400, 20]
    assert np.argwhere(find_image_defects(list(images)).hot).tolist() == [
        [0, 255],
        [200, 30],
        [200, 31],
    ]


def test_the_simulated_orbit_is_recalibrated(data, tmp_path):
    truth = yaml.safe_load((data / "orbit/truth.yaml").read_text())
    groundtools.recalibrate_release(
        BASELINE, sorted(data.glob("orbit/calibration/*")), tmp_path / "new"
    )
    tables = onboard_model.load_tables(tmp_path / "new")
    assert tables.bad_pixels.pixels.tolist() == truth["hot_pixels"]
    for name, tolerance in {
        "axis_y": 0.005,
        "axis_z": 0.005,
        "roll_deg": 0.2,
        "focal_length_mm": 5.7,
    }.items():
        assert getattr(tables.geometry, name) == pytest.approx(truth[name], abs=tolerance)

    files = sorted(data.glob("orbit/validation/*"))
    before, after = (
        np.sqrt(
            np.mean(
                np.square(
                    list(map(sky_error_arcmin, groundtools.localize_files(one, files), files))
                )
            )
        )
        for one in (BASELINE, tmp_path / "new")
    )
    assert read_config(tmp_path / "new/config.yaml").background.unevenness == 0
    assert before == pytest.approx(1.70, abs=0.03)
    assert after <= 0.25
