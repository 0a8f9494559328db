"""Closure away from the defaults. The tables are judged by `benchmarks/fresh_maps.py`."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import groundtools
from groundtools.config.promised_range import likely_cause, outside_the_range
from groundtools.config.settings import Config
from groundtools.derive import corrections
from groundtools.derive.products import products_for
from groundtools.derive.suspects import naming_the_setting
from groundtools.release.folder import open_release
from groundtools.release.inputs import read_inputs
from groundtools.tables.encode import with_values
from groundtools.verify import closure, counts, requirement
from groundtools.verify.camera import CameraYield, check_yield, measure_yield
from groundtools.verify.chain import check_chain
from groundtools.verify.ladder import check_ladder
from groundtools.verify.requirement import measure_requirement
from groundtools.verify.verification import Results

import fresh_maps
import settings_sweep
from support import BASELINE, PAPER, psf_model, write_model

pytestmark = pytest.mark.xdist_group("ordinary settings")

STRAY_LIGHT = fresh_maps.Sky(12.8, 1.39, 0.35, rate_per_s=10, unevenness=0.3)


def config_of(sky, software, n_d=64, false_alarm_rate=0.002):
    return {
        "flight_software": software,
        "optics": {"n_d": n_d},
        "background": {"rate_per_s": sky.rate_per_s, "unevenness": sky.unevenness},
        "confidence": {"false_alarm_rate": false_alarm_rate},
    }


def derived(sky, folder, *settings):
    psf = settings_sweep.write_psf(sky, folder)
    return groundtools.derive_products(config_of(sky, *settings), psf=psf).tables


@pytest.mark.parametrize("seed", [7, 12], ids=["extended", "paper"])
def test_a_drawn_config_passes_with_sound_tables(seed, tmp_path):
    verdict, figures = settings_sweep.judge(*settings_sweep.draw(seed), tmp_path)
    assert verdict == "sound", figures


def test_stray_light_gets_a_true_radius_and_closure_fails_the_bare_law(tmp_path, rng, monkeypatch):
    with monkeypatch.context() as patch:
        for slow in ("check_truth", "measure_limits", "measure_requirement"):
            patch.setattr(closure, slow, lambda *_: [])
        folder = settings_sweep.generate(STRAY_LIGHT, config_of(STRAY_LIGHT, "extended"), tmp_path)
    release = open_release(folder)
    for source in (700, 900, 1400):
        assert fresh_maps.inside(release.tables, STRAY_LIGHT, rng, source, 400).mean() > 0.85

    # Without its stated corrections, the reference is the law of the noise-free maps.
    release.__dict__["corrections"] = {}
    bare = closure.prepare_verification(release, release.tables)
    failed = [check.name for check in closure.check_tables(release, bare) if not check.passed]
    assert failed == ["error radius as expected"]
    (check,) = check_ladder(replace(bare, tables=bare.reference))
    assert (check.passed, check.value < 60) == (False, True)


@pytest.mark.parametrize(
    ("sky", "n_d"),
    [(fresh_maps.Sky(3, 1.39, 0.35, 1, 0), 128), (fresh_maps.Sky(12.8, 1.39, 0.35, 0.02, 0), 64)],
    ids=["a sharp PSF", "12 counts of background"],
)
def test_the_papers_threshold_keeps_its_rate_where_the_small_fields_do_not(sky, n_d, tmp_path, rng):
    tables = derived(sky, tmp_path, "paper", n_d, 0.01)
    assert fresh_maps.false_alarms(tables, sky, rng, 0.01) < 1.5


def test_a_high_pixel_threshold_fails_and_singles_alone_cost_photons(tables, rng):
    inputs = open_release(BASELINE).inputs
    deaf = measure_yield(with_values(tables, camera={"threshold_sigma": 100}), inputs, rng)
    check = check_yield(deaf, 100, [])
    assert (check.passed, "camera.threshold_sigma is 100" in str(check)) == (False, True)

    singles, cautions = with_values(tables, patterns={"count": 1, "masks": [0]}), []
    measured = measure_yield(singles, inputs, rng)
    assert check_yield(measured, 4, cautions).passed
    assert "camera.patterns" in cautions[0]
    # A photon is a single if it lands 0.21 pixels, or 1.8σ of its cloud, from each side.
    assert measured.kept == pytest.approx(0.58**2, abs=0.08)


def test_the_photons_for_two_arcminutes_allow_for_those_that_the_camera_loses(monkeypatch):
    in_the_map = SimpleNamespace(value=100)
    monkeypatch.setattr(requirement, "photons_for_requirement", lambda *_: in_the_map)
    lossy = SimpleNamespace(tables=0, simulation=0, psf=0, camera_yield=CameraYield(1, 0.4))
    assert [point.photons for point in measure_requirement(lossy)] == [250] * 3


@pytest.mark.parametrize(
    ("ours", "reference", "passes"),
    [
        ((1.2, 1.1, 1.1, 3.0), (1.2, 1.1, 1.1, 3.0), True),
        ((1.2, 1.1, 1.1, 3.2), (1.2, 1.1, 1.1, 3.0), False),
        ((2.5, 1.1, 1.1, 3.0), (1.2, 1.1, 1.1, 3.0), False),
        ((1.2, 2.5, 1.1, 3.0), (1.2, 2.5, 1.1, 3.0), False),
    ],
)
def test_a_misread_bright_snr_excuses_nothing_else(ours, reference, passes):
    """Each number is the SNR that is read over the true one, from the faintest source up."""

    def trials(factor):
        found = SimpleNamespace(snr=np.array([[factor * 1000 / np.sqrt(600)]]))
        return SimpleNamespace(found=found, scenes=SimpleNamespace(counts=np.array([[1000]])))

    central = [Results(trials(a), trials(b)) for a, b in zip(ours, reference, strict=True)]
    verification, cautions = SimpleNamespace(config=Config(flight_software="paper")), []
    assert counts._check_snr(verification, central, cautions).passed == passes
    assert "10,000 central counts" in cautions[0]


def test_a_setting_outside_its_range_is_named(tmp_path):
    assert outside_the_range(read_inputs(Config())) == []
    model = replace(psf_model(), offsets_arcmin=(4 - 3j,) * 8)
    psf = write_model(tmp_path / "psf.yaml", model)
    inputs = read_inputs(Config().changed(optics={"psf": psf}, background={"rate_per_s": 31}))
    rate, offset = outside_the_range(inputs)
    assert rate.startswith("background.rate_per_s is 31,")
    assert offset.startswith("offset_arcmin of optics.psf, in core widths, is 0.39,")
    assert offset in likely_cause(inputs)


def test_a_value_that_its_table_cannot_hold_names_the_changed_settings(tables):
    inputs = read_inputs(Config().changed(search={"half_window": 2}))
    with (
        pytest.raises(groundtools.FitError, match=r"search.half_window \(2\)"),
        naming_the_setting(inputs),
    ):
        with_values(tables, error_radius={"faint_gain": 1e4})


def test_tuning_for_a_source_that_is_lost_in_the_noise_is_refused():
    with pytest.raises(groundtools.InputError, match=r"tuning\.expected"):
        groundtools.derive_products({"tuning": {"mode": "tuned", "expected": [[30, 100_000]]}})


def test_a_sharp_lopsided_psf_on_the_smallest_map_gets_the_steepest_edge_correction(tmp_path):
    sky = fresh_maps.Sky(3, 1.5, 0.25, 1, 0, offset_arcmin=0.7 - 0.7j)
    optics = {"psf": settings_sweep.write_psf(sky, tmp_path), "n_d": 64}
    inputs = read_inputs(Config().changed(optics=optics))
    products = products_for(inputs)
    assert products.tables.edge.y_h3 == -400
    assert max(fit.worst for fit in products.fits if "edge" in fit.name) < 58 / 64  # one bin


def test_the_trial_draws_a_sharp_psf_without_the_blur_of_coarse_bins(tmp_path, rng):
    sky = fresh_maps.Sky(3, 1.39, 0.35, 1, 0)
    optics = {"psf": settings_sweep.write_psf(sky, tmp_path), "n_d": 64}
    optic = corrections._sharp_optic(read_inputs(Config().changed(optics=optics)))
    drawn, true = optic.photons(rng, 0.5, 0.5, 10**5).real, sky.source(rng, np.full(10**5, 0.5))
    in_the_core = [np.mean(np.abs(y - 0.5) < 0.5 / 64) for y in (drawn, true)]
    assert in_the_core[0] == pytest.approx(in_the_core[1], rel=0.025)  # Coarse bins lose 8%.


def test_the_source_of_the_frames_may_go_undetected_only_if_the_reference_misses_it_too():
    release = open_release(PAPER)
    verification = closure.prepare_verification(release, release.tables)
    deaf = with_values(release.tables, snr_law={"threshold": 900})
    assert not check_chain(replace(verification, tables=deaf)).passed
    assert check_chain(replace(verification, tables=deaf, reference=deaf)).passed
