import json
from dataclasses import replace

import numpy as np
import pytest

import groundtools
from groundtools.compute.workers import SERIAL
from groundtools.config.settings import Config
from groundtools.release.files.table_twin import twin_text
from groundtools.release.folder import open_release
from groundtools.release.inputs import read_inputs
from groundtools.release.publish.derivation import derive_release
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, anywhere, central
from groundtools.tables.encode import encode_table, with_values
from groundtools.verify.closure import check_truth, prepare_verification
from groundtools.verify.integrity import check_integrity

from support import BASELINE, SAMPLE, psf_model, repack, write, write_model

pytestmark = pytest.mark.xdist_group("closure")


def generate(folder, model, n_d=64):
    config = write(folder / "config.yaml", f"optics: {{n_d: {n_d}}}")
    psf = write_model(folder / "model.yaml", model)
    return groundtools.generate_release(folder / "out", config, psf=psf, report=False)


@pytest.fixture(scope="module")
def verification(tables):
    return prepare_verification(open_release(BASELINE), tables)


def scaled_radius(tables, factor):
    law = tables.error_radius
    squares = {k: getattr(law, k) * factor**2 for k in ("a", "b", "b_growth", "c", "edge_floor")}
    return {"error_radius": squares | {"systematic_arcmin": factor * law.systematic_arcmin}}


def shifted(tables):
    table = tables.psf_fourier.coefficients @ np.array([1, 1j])
    table = table * np.exp(-2j * np.pi * np.fft.fftfreq(128))[:, None]
    return {"psf_fourier": {"coefficients": np.stack([table.real, table.imag], axis=-1)}}


SHARED_FAULTS = {
    "T shifted": (shifted, "noise-free error, centre"),
    "β × 1.3": (lambda t: {"beta": {"coefficients": 1.3 * t.beta.coefficients}}, "true S"),
    "the paper's B": (lambda _: {"counts": {"floor_share": 0, "needs_detection": 0}}, "SNR"),
    "radius × 0.7": (lambda t: scaled_radius(t, 0.7), "inside the error radius, centre"),
    "radius × 1.4": (lambda t: scaled_radius(t, 1.4), "without its systematic"),
    "no ghosts": (lambda _: {"detection": {"ghost_second": 0}}, "a ghost detected"),
    "low threshold": (lambda _: {"detection": {"noise_slope": 4}}, "empty fields"),
}


@pytest.mark.parametrize("fault", SHARED_FAULTS)
def test_the_truth_catches_a_fault_that_the_reference_tables_share(verification, fault):
    change, expected = SHARED_FAULTS[fault]
    wrong = with_values(verification.tables, **change(verification.tables))
    checks = check_truth(replace(verification, tables=wrong, reference=wrong), [])
    assert any(expected in check.name and not check.passed for check in checks)


def test_verify_fails_a_spoiled_release_whose_hashes_all_hold(cli, tmp_path, tables):
    beta = tables.beta.coefficients.copy()
    beta[1, 0] += 0.02
    spoiled = with_values(
        tables,
        beta={"coefficients": beta},
        counts={"background_floor": 600},
        detection={"noise_slope": 1.02 * tables.detection.noise_slope},
        **scaled_radius(tables, 1.05),
    )
    run = cli("verify", repack(BASELINE, tmp_path / "spoiled", spoiled), "--json")
    failed = {check["name"] for check in json.loads(run.out)["checks"] if not check["passed"]}
    assert run.status == 1
    assert failed >= {
        "tables match the config",
        "S as expected",
        "error radius as expected",
        "detection threshold as expected",
    }
    assert "manifest hashes hold" not in failed


def test_an_old_release_is_told_why_it_fails_and_what_mends_it(cli):
    run = cli("verify", SAMPLE)
    failed = [line for line in run.err.splitlines() if line.startswith("failed")]
    assert run.status == 1
    assert any("inside the error radius" in line for line in failed)
    assert all("Generating it again" in line for line in failed)


def test_the_papers_rule_and_dead_columns_close_with_a_warning_each(tmp_path):
    dead = [[i, j] for i in range(120, 124) for j in range(256)]
    config = write(
        tmp_path / "config.yaml",
        f"optics: {{n_d: 64}}\ncamera: {{bad_pixels: {dead}}}\n"
        "counts: {floor_share: 0, needs_detection: false}",
    )
    warnings = groundtools.generate_release(tmp_path / "out", config, report=False).warnings
    assert any("the SNR is off" in warning for warning in warnings)
    assert any("beside the bad pixels" in warning for warning in warnings)


def test_an_uneven_background_is_allowed_for(rng):
    inputs = read_inputs(Config().changed(background={"unevenness": 0.2}))
    tables = derive_release(inputs, SERIAL)[0].tables
    scenes = [
        Scenes.empty(np.full(1000, 6000)).sloping(0.2),
        Scenes.single(anywhere(rng, 1000), 200, 600),
        Scenes.single(anywhere(rng, 1000), 1000, 6000).sloping(0.2),
    ]
    empty, faint, tilted = MonteCarlo(inputs.optic, 1).run("test", tables, scenes)
    assert empty.found.detected.any(axis=1).mean() <= 0.01
    assert faint.found.detected[:, 0].mean() >= 0.97
    assert (tilted.error_arcmin < tilted.found.r90_arcmin[:, 0]).mean() >= 0.85


@pytest.mark.parametrize("snr", [10, 40, 100, 408])
def test_the_snr_is_true_with_all_three_passes(tables, psf, rng, snr):
    scenes = Scenes.single(anywhere(rng, 200, 0.4), snr * np.sqrt(600), 600)
    (trials,) = MonteCarlo(Optic(psf), 1).run("test", tables, [scenes])
    assert np.median(trials.found.snr[:, 0]) == pytest.approx(snr, rel=0.2)


def test_the_papers_three_sources_give_its_background(tables, psf):
    places = [np.tile(place, (300, 1)) for place in ((0.5, 0.5), (0.2, 0.25), (0.78, 0.8))]
    scenes = Scenes.several(places, [1000, 300, 300], 600)
    (trials,) = MonteCarlo(Optic(psf), 1).run("test", tables, [scenes])
    assert np.median(trials.found.background) == pytest.approx(600, rel=0.15)


@pytest.mark.parametrize(("scale", "fwhm", "warned"), [(0.46, 5, False), (1.76, 20, True)])
def test_right_tables_close_for_a_sharp_and_a_wide_optic(tmp_path, scale, fwhm, warned):
    closure = generate(tmp_path, psf_model(scale))
    assert open_release(tmp_path / "out").psf.fwhm_arcmin == pytest.approx(fwhm, abs=0.2)
    assert closure.passed
    assert bool(closure.warnings) == warned


OTHER = encode_table("search", {"alpha": 0.8, "half_window": 25})
TAMPERED = {
    "tables/search.yaml": (lambda _: twin_text(OTHER).encode(), "YAML twins agree"),
    "tables/edge.bin": (lambda data: data[:-1], "tables are valid"),
    "telecommands.bin": (lambda data: data[:-20], "packets deliver the tables"),
    "psf.fits": (lambda data: data + bytes(2880), "manifest hashes hold"),
}


@pytest.mark.parametrize("name", TAMPERED)
def test_a_changed_file_fails_its_check(release, name):
    change, expected = TAMPERED[name]
    write(release / name, change((release / name).read_bytes()))
    failed = [check for check in check_integrity(open_release(release))[0] if not check.passed]
    assert expected in [check.name for check in failed]
    assert name in failed[-1].finding


def test_the_packets_of_another_release_fail(release, tables, tmp_path):
    other = repack(BASELINE, tmp_path / "other", with_values(tables, search={"alpha": 0.8}))
    write(release / "telecommands.bin", (other / "telecommands.bin").read_bytes())
    (check,) = (
        c for c in check_integrity(open_release(release))[0] if c.name.startswith("packets")
    )
    assert "table search" in check.finding


def test_the_radius_does_not_swell_under_a_very_high_background(tables, psf, rng):
    scenes = Scenes.single(central(rng, 2000, psf.field_arcmin), 600, 30_000)
    (trials,) = MonteCarlo(Optic(psf), 1).run("test", tables, [scenes], n_sources=1)
    detected = trials.found.detected[:, 0]
    assert 0.85 <= (trials.error_arcmin < trials.found.r90_arcmin[:, 0])[detected].mean() <= 0.95


def test_the_radius_holds_for_central_sources_that_are_barely_detected(tables, psf, rng):
    scenes = Scenes.single(central(rng, 20_000, psf.field_arcmin), 120, 6000)
    (trials,) = MonteCarlo(Optic(psf), 1).run("test", tables, [scenes], n_sources=1)
    detected = trials.found.detected[:, 0]
    assert detected.mean() < 0.1
    assert 0.85 <= (trials.error_arcmin < trials.found.r90_arcmin[:, 0])[detected].mean() <= 0.95
