import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from astropy.coordinates import SkyCoord
from astropy.io import fits

import groundtools
from groundtools.config.settings import Config
from groundtools.derive.products import published_products
from groundtools.io.psf.model import read_psf_model
from groundtools.release.folder import open_release
from groundtools.release.inputs import read_inputs
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.scenes import Scenes, central
from groundtools.verify.closure import true_optic

import reference
from support import BASELINE, FIELD_ARCMIN, write_fits

TRUE = {
    "core_width_arcmin": 14.0,
    "core_index": 1.5,
    "arm_strength": 0.6,
    "arm_half_length_arcmin": 70.0,
}


def image(rng, shape, steps, centre=(0, 0), counts=3e5, lump=0.0, true=TRUE, **keywords):
    """`shape` is (NAXIS1, NAXIS2), and `steps` the CD matrix in arcmin. Pixels are oversampled."""
    fine = [(np.arange(5 * n) + 0.5) / 5 - n / 2 for n in shape]
    y, z = np.tensordot(steps, np.meshgrid(*fine), axes=1) - np.reshape(centre, (2, 1, 1))
    psf = reference.leicester(y, *true.values()) * reference.leicester(z, *true.values())
    psf += lump * np.exp(-((y - 7) ** 2 + z**2) / 18)
    psf = psf.reshape(shape[1], 5, shape[0], 5).sum(axis=(1, 3))
    hdu = fits.PrimaryHDU(rng.poisson(counts * (psf / psf.sum() + 0.1 / psf.size)).astype(float))
    hdu.header.update({f"CD{i + 1}_{j + 1}": v for (i, j), v in np.ndenumerate(steps)})
    hdu.header.update({"CUNIT1": "arcmin", "CUNIT2": "arcmin", "ENERGY": 1.5} | keywords)
    return hdu


def fitted(tmp_path, hdu, **options):
    source = write_fits(tmp_path / "image.fits", hdu)
    summary = groundtools.fit_psf([source], tmp_path / "model.yaml", force=True, **options)
    return yaml.safe_load((tmp_path / "model.yaml").read_text()), summary


TURN = np.array([[np.cos(0.5), -np.sin(0.5)], [np.sin(0.5), np.cos(0.5)]])


@pytest.mark.parametrize(
    ("shape", "steps", "centre"),
    [
        ((181, 140), np.diag([0.6, 0.7]), (9.3, -6.1)),
        ((45, 47), np.diag([-2.5, 2.5]), (0.4, 0.2)),
        ((101, 100), 1.1 * TURN, (-4, 3)),
    ],
    ids=["odd and off centre", "coarse and flipped", "rotated"],
)
def test_known_parameters_come_back_within_their_errors(tmp_path, rng, shape, steps, centre):
    hdu = image(rng, shape, steps, centre)
    hdu.data[10:14, :] = np.nan
    model, summary = fitted(tmp_path, hdu)
    (line,) = model["lines"]
    for name, true in TRUE.items():
        assert abs(line[name] - true) < 3.5 * line["errors"][name] < 0.15 * true
    assert "residual_map" not in model  # the formula is right, so a map cannot help
    assert "offset_arcmin" not in line
    assert model["systematic_arcmin"] == 0.578  # 24″ and 25″ in quadrature
    assert float(summary.images[0]["χ², formula"]) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("unevenness", [0.0, 0.6])
def test_a_background_slopes_only_where_it_does(tmp_path, rng, unevenness):
    hdu = image(rng, (120, 120), np.eye(2), centre=(8, -5))
    hdu.data += rng.poisson(200 * (1 + unevenness * np.linspace(-1, 1, 120)), (120, 120))
    model, summary = fitted(tmp_path, hdu)
    (line,) = model["lines"]
    for name, true in TRUE.items():
        assert abs(line[name] - true) < 3.5 * line["errors"][name]
    centre = [float(x) for x in summary.images[0]["Centre (′)"].split(",")]
    assert centre == pytest.approx([8, -5], abs=0.1)
    assert "residual_map" not in model
    assert any("slopes by ±6" in line or "slopes by ±59" in line for line in summary.remarks) == (
        unevenness > 0
    )


@pytest.mark.parametrize("arms", [25.0, 40.0, 55.0])
def test_short_arms_are_found(tmp_path, rng, arms):
    truth = TRUE | {"arm_half_length_arcmin": arms}
    hdu = image(rng, (91, 91), 2 * np.eye(2), true=truth)
    (line,) = fitted(tmp_path, hdu, residual_map=False)[0]["lines"]
    for name, true in truth.items():
        assert abs(line[name] - true) < 3.5 * line["errors"][name] + 0.005 * true


def test_a_normalized_image_gives_the_same_shape_without_errors(tmp_path, rng):
    hdu = image(rng, (81, 81), np.eye(2))
    (counted,) = fitted(tmp_path, hdu)[0]["lines"]
    hdu.data /= hdu.data.sum()
    (normalized,) = fitted(tmp_path, hdu)[0]["lines"]
    assert "errors" not in normalized
    assert [normalized[k] for k in TRUE] == pytest.approx([counted[k] for k in TRUE], rel=2e-3)


def test_a_lump_goes_into_the_map_on_the_right_side_of_a_flipped_image(tmp_path, rng):
    hdu = image(rng, (101, 91), np.diag([-1.0, 1.0]), counts=3e6, lump=0.25)
    fitted(tmp_path, hdu)
    model, map_file = read_psf_model(tmp_path / "model.yaml")
    grid = replace(read_inputs(Config()), model=model).psf.grid
    assert map_file == tmp_path / "model_residual.fits"
    # 7′ from the source, the lump adds 0.25 to a formula that is 0.53 there.
    assert grid[143, 128] / grid[112, 128] == pytest.approx(1 + 0.25 / 0.53, abs=0.06)
    assert grid[128, 143] / grid[128, 112] == pytest.approx(1, abs=0.06)
    assert "residual_map" not in fitted(tmp_path, hdu, residual_map=False)[0]


def test_the_arm_length_is_held_where_the_image_cannot_tell_it(tmp_path, rng):
    model, summary = fitted(tmp_path, image(rng, (50, 50), 0.7 * np.eye(2), counts=5000))
    assert model["lines"][0]["arm_half_length_arcmin"] == 80
    assert "held" in summary.images[0]["H (′)"]


def test_a_fixed_index_takes_the_error_out_of_g_that_their_correlation_says(cli, tmp_path, rng):
    (free,) = fitted(tmp_path, image(rng, (61, 61), 2 * np.eye(2)))[0]["lines"]
    report = (tmp_path / "model_report.html").read_text(encoding="utf-8")
    first = re.search(r"[+-]\d\.\d{3}", report.partition("G, a")[2])
    run = cli("fit-psf", "image.fits", "-o", "held.yaml", "--fix", "core_index=1.5")
    (held,) = yaml.safe_load((tmp_path / "held.yaml").read_text())["lines"]
    assert (held["core_index"], "core_index" in held["errors"]) == (1.5, False)
    assert "1.500 (held)" in run.out
    assert abs(held["core_width_arcmin"] - 14) < 3.5 * held["errors"]["core_width_arcmin"]
    # To hold one of two parameters leaves √(1 - r²) of the other's error. Errors have two digits.
    left = held["errors"]["core_width_arcmin"] / free["errors"]["core_width_arcmin"]
    assert float(first[0]) > 0.9
    assert left == pytest.approx(np.sqrt(1 - float(first[0]) ** 2), rel=0.1)


def test_every_parameter_can_be_fixed(tmp_path, rng):
    model, summary = fitted(tmp_path, image(rng, (41, 41), 2 * np.eye(2), (3, 0)), fix=TRUE)
    assert model["lines"] == [{"energy_kev": 1.5} | TRUE]
    assert float(summary.images[0]["Centre (′)"].split(",")[0]) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a=1.4", "'a' cannot be fixed; it must be one of core_width_arcmin, core_index"),
        ("core_index", "write NAME=VALUE"),
        ("core_index=nan", "must be a number from 0.3 to 12"),
        ("core_index=13", "must be a number from 0.3 to 12"),
        ("core_index=1 --fix core_index=2", "fixed twice"),
        ("arm_half_length_arcmin=70 --arm-half-length 80", "fixed twice"),
    ],
)
def test_a_wrong_fix_is_refused(cli, words, cause):
    run = cli("fit-psf", BASELINE / "psf.fits", "-o", "model.yaml", "--fix", *words.split())
    assert run.status == 2
    assert cause in " ".join(run.err.split())


@pytest.mark.parametrize("unevenness", [0.0, 0.6])
def test_an_image_without_a_source_writes_nothing(cli, tmp_path, rng, unevenness):
    hdu = image(rng, (60, 60), np.eye(2))
    hdu.data = rng.poisson(50 * (1 + unevenness * np.linspace(-1, 1, 60)), (60, 60))
    run = cli("fit-psf", write_fits(tmp_path / "flat.fits", hdu), "-o", "model.yaml")
    assert run.status == 2
    assert "flat.fits[0]: shows no source" in run.err
    assert [path.name for path in tmp_path.iterdir()] == ["flat.fits"]


def test_a_model_of_the_ray_trace_locates_its_photons(data, tmp_path, rng):
    groundtools.fit_psf([data / "raytrace/psf_lines.fits.gz"], tmp_path / "model.yaml")
    inputs = read_inputs(Config().changed(optics={"psf": tmp_path / "model.yaml"}))
    tables = published_products(inputs.config, inputs.psf).tables
    simulation = MonteCarlo(true_optic(open_release(BASELINE), data / "raytrace/photons.fits"), 1)
    scenes = [Scenes.single(central(rng, 3000, FIELD_ARCMIN), s, 600) for s in (1000, 10_000)]
    usual, bright = (
        np.quantile(t.error_arcmin, 0.9) for t in simulation.run("test", tables, scenes, 1)
    )
    assert usual <= 0.68
    assert bright <= 0.24


def test_the_crab_in_another_lobster_eye_has_its_place_and_the_published_width(data, tmp_path):
    # Einstein Probe's WXT has a FWHM of 3′ to 6′, and places a source to 1.3′ (arXiv:2606.28101).
    path = data / "real/lobster_eye/ep_wxt_crab.fits"
    summary = groundtools.fit_psf([path], tmp_path / "model.yaml", energies_kev=[1.5])
    (line,) = yaml.safe_load((tmp_path / "model.yaml").read_text())["lines"]
    x = np.linspace(-20, 20, 4001)
    profile = reference.leicester(x, *(line[name] for name in TRUE))
    assert 3 < np.ptp(x[profile > profile.max() / 2]) < 6

    header = fits.getheader(path)
    origin = SkyCoord(header["CRVAL1"], header["CRVAL2"], unit="deg")
    east, north = origin.spherical_offsets_to(SkyCoord(83.633, 22.0145, unit="deg"))
    y, z = map(float, summary.images[0]["Centre (′)"].split(","))
    assert np.hypot(y - east.arcmin, z - north.arcmin) < 1.3
